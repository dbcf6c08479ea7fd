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
from typing import Any

from twoechelon.course.tables import say

CORRECT = "✓ **Correct.**"


@dataclass(frozen=True)
class Answer:
    """The right value, and what to tell a student who has another.

    `tolerance` is relative and `margin` absolute; either suffices. An `int` must be met exactly. `slips`
    pairs the values that common mistakes lead to with a hint for each.
    """

    value: float
    hint: str
    tolerance: float = 0.01
    margin: float = 1e-9
    slips: Sequence[tuple[float, str]] = ()

    def agrees(self, given: float, value: float) -> bool:
        tolerance = 0 if isinstance(value, int) else self.tolerance
        return abs(given - value) <= max(tolerance * abs(value), self.margin)


@dataclass(frozen=True)
class Case:
    """One call of a student's function, and what it should return. An exercise may be a list of these."""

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


def _function_verdict(function: Callable[..., Any], trials: Sequence[Case]) -> str:
    """The verdict on the first call that goes wrong."""
    if not callable(function):
        return "✗ **The answer is a function.** Give its name, with no brackets after it."
    for trial in trials:
        call = f"{getattr(function, '__name__', 'function')}({', '.join(map(repr, trial.arguments))})"
        try:
            result = function(*copy.deepcopy(trial.arguments))
        except Exception as error:  # whatever a student's code raises
            return f"✗ **Not yet.** `{call}` raised `{error!r}`."
        if result is None and trial is trials[0]:
            return "*Make the function return its result, and run the cell to test it.*"
        if (verdict := _number_verdict(result, trial.answer)) != CORRECT:
            return f"{verdict} (`{call}` returned `{result}`.)"
    return f"{CORRECT} The function passed all {len(trials)} tests."


def _module_name(chapter: str) -> str:
    return "appendix" if chapter == "A" else f"chapter{int(chapter):02d}"


class Exercise:
    """An exercise whose answer is a number or a function, with its data: `Exercise("3.2", demand_rate=2)`."""

    def __init__(self, number: str, /, **given: Any) -> None:
        found = re.fullmatch(r"(\d+|A)\.(\d+)", str(number))
        try:
            module = importlib.import_module(f"{__name__}.{_module_name(found[1])}") if found else None
            solve = getattr(module, f"exercise_{found[2] if found else ''}")
        except (ModuleNotFoundError, AttributeError):
            raise ValueError(f"there is no exercise {number!r} with an answer to check") from None
        self.number = number
        self._answer = lambda: solve(**given)  # put off, since an unanswered exercise should cost no time

    def __repr__(self) -> str:
        return f"Exercise {self.number}"

    def hint(self) -> None:
        """Show a hint."""
        right = self._answer()
        say(f"**Hint.** {(right if isinstance(right, Answer) else right[0].answer).hint}")

    def check(self, answer: Any) -> None:
        """Say whether an answer is right, and give a hint if it is not. None means "not answered yet"."""
        say(self._verdict(answer))

    def confirm(self, answer: Any) -> None:
        """Like `check`, but a wrong answer is an error. Worked solutions end with this."""
        verdict = self._verdict(answer)
        if not verdict.startswith(CORRECT):
            raise AssertionError(f"{answer!r} is not the answer to exercise {self.number}: {verdict}")
        say(verdict)

    def _verdict(self, answer: Any) -> str:
        if answer is None or answer is ...:
            return "*Put your answer in place of `None`, and run the cell to check it.*"
        right = self._answer()
        return (
            _number_verdict(answer, right) if isinstance(right, Answer) else _function_verdict(answer, right)
        )
