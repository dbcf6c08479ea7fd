"""Let a student check a number or a function, and get a hint, without seeing the right one.

The right answers are worked out from the notebook's own parameters by the modules of this package:
exercise "3.2" by the function `exercise_2` in `chapter03.py`. Reading those spoils the exercises.
"""

import copy
import importlib
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from twoechelon.course.tables import format_value, say

CORRECT = "✓ **Correct.**"


@dataclass(frozen=True)
class Answer:
    """The right value of an exercise, and what to tell a student who has another.

    Attributes
    ----------
    value : float or int
        The right value. An `int` must be met exactly.
    hint : str
        Markdown, shown on request and after a wrong answer.
    tolerance, margin : float
        The relative and the absolute error allowed. Meeting either suffices.
    slips : sequence of (float, str)
        The values that common mistakes lead to, each with its own hint.

    Examples
    --------
    >>> answer = Answer(1 / 3, hint="How long does one sale take?")
    >>> answer.agrees(0.333, answer.value), answer.agrees(0.3, answer.value)
    (True, False)
    """

    value: float
    hint: str
    tolerance: float = 0.01
    margin: float = 1e-9
    slips: Sequence[tuple[float, str]] = ()

    def agrees(self, given: float, value: float) -> bool:
        """Whether a student's number is within this answer's tolerance of a value.

        Parameters
        ----------
        given : float
            The student's number.
        value : float or int
            The right value, or that of a slip.
        """
        tolerance = 0 if isinstance(value, int) else self.tolerance
        return abs(given - value) <= max(tolerance * abs(value), self.margin)


@dataclass(frozen=True)
class Case:
    """One test of a student's function. An exercise that asks for a function is a list of these.

    Attributes
    ----------
    arguments : tuple
        The positional arguments of the call.
    answer : Answer
        What the call should return.
    """

    arguments: tuple[Any, ...]
    answer: Answer


def _as_number(answer: Any) -> float:
    try:
        return math.nan if isinstance(answer, str | bool) else float(answer)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _number_verdict(answer: Any, right: Answer) -> str:
    given = _as_number(answer)
    if not math.isfinite(given):
        return "✗ **The answer is a single number,** such as `0.25`, with no quotes or units."
    if right.agrees(given, right.value):
        return CORRECT
    slips = list(right.slips)
    if 0 < abs(right.value) < 1:
        slips.append((100.0 * right.value, "If that is a percentage, give it as a fraction: 0.25 for 25%."))
    hint = next((hint for value, hint in slips if right.agrees(given, value)), right.hint)
    close = not isinstance(right.value, int) and math.isclose(given, right.value, rel_tol=5 * right.tolerance)
    return f"✗ **{'Close, but not within rounding' if close else 'Not yet'}.** {hint}"


def _call_text(function: Callable[..., Any], case: Case) -> str:
    return f"{getattr(function, '__name__', 'function')}({', '.join(map(repr, case.arguments))})"


def _function_verdict(function: Callable[..., Any], cases: Sequence[Case]) -> str:
    """What to tell a student about a function: its first call that goes wrong, or that all are right."""
    if not callable(function):
        return "✗ **The answer is a function.** Give its name, with no brackets after it."
    for case in cases:
        call = _call_text(function, case)
        try:
            result = function(*copy.deepcopy(case.arguments))
        except Exception as error:  # whatever a student's code raises
            return f"✗ **Not yet.** `{call}` raised `{error!r}`."
        if result is None and case is cases[0]:
            return "*Make the function return its result, and run the cell to test it.*"
        if (verdict := _number_verdict(result, case.answer)) != CORRECT:
            return f"{verdict} (`{call}` returned `{result}`.)"
    return f"{CORRECT} The function passed all {len(cases)} tests."


class Exercise:
    """An exercise whose answer is a number or a function.

    Parameters
    ----------
    number : str
        The chapter and the exercise, such as "3.2".
    **given
        The question's data: the arguments of the function that works out its answer.

    Raises
    ------
    ValueError
        If no exercise of that number has an answer to check.

    Examples
    --------
    >>> Exercise("3.1", lead_time_demand=3.0)
    Exercise 3.1
    """

    def __init__(self, number: str, /, **given: Any) -> None:
        found = re.fullmatch(r"(\d+)\.(\d+)", str(number))
        try:
            module = importlib.import_module(f"{__name__}.chapter{found[1]:0>2}") if found else None
            solve = getattr(module, f"exercise_{found[2] if found else ''}")
        except (ModuleNotFoundError, AttributeError):
            raise ValueError(f"there is no exercise {number!r} with an answer to check") from None
        self.number = number
        self._answer = cache(lambda: solve(**given))  # put off: an unanswered exercise should cost no time

    def __repr__(self) -> str:
        return f"Exercise {self.number}"

    def hint(self) -> None:
        """Display a hint for the exercise."""
        right = self._answer()
        say(f"**Hint.** {(right if isinstance(right, Answer) else right[0].answer).hint}")

    def check(self, answer: Any) -> None:
        """Say whether an answer is right, and give a hint if it is not. The right value is never shown.

        Parameters
        ----------
        answer : float, callable or None
            The student's number or function. None means "not answered yet".
        """
        say(self._verdict(answer))

    def confirm(self, answer: Any) -> None:
        """End a worked solution: display its answer, or fail the chapter if that is wrong.

        Parameters
        ----------
        answer : float or callable
            The solution's number, or its function, which is shown with the right result of each test.

        Raises
        ------
        AssertionError
            If the answer is wrong.
        """
        verdict = self._verdict(answer)
        if not verdict.startswith(CORRECT):
            raise AssertionError(f"{answer!r} is not the answer to exercise {self.number}: {verdict}")
        if callable(answer):
            calls = (f"- `{_call_text(answer, c)}` is {format_value(c.answer.value)}" for c in self._answer())
            say("\n".join(["✓ **The function passes every test:**\n", *calls]))
        else:
            say(f"✓ **The answer is {format_value(float(answer))}.**")

    def _verdict(self, answer: Any) -> str:
        if answer is None or answer is ...:
            return "*Put your answer in place of `None`, and run the cell to check it.*"
        right = self._answer()
        if isinstance(right, Answer):
            return _number_verdict(answer, right)
        return _function_verdict(answer, right)
