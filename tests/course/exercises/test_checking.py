import sys
from types import SimpleNamespace

import numpy as np
import pytest

from twoechelon.course import exercises
from twoechelon.course.exercises import Answer, Case, Exercise


@pytest.fixture
def said(monkeypatch):
    chapter = SimpleNamespace(
        exercise_1=lambda rate: Answer(1 / rate, hint="One over.", slips=[(rate * 1.0, "Upside down.")]),
        exercise_2=lambda: Answer(200, hint="Count."),
        exercise_4=lambda: [
            Case(([1, 2],), Answer(3, hint="Add them.")),
            Case(([],), Answer(0, hint="Mind the empty list.")),
        ],
    )
    monkeypatch.setitem(sys.modules, "twoechelon.course.exercises.chapter99", chapter)
    texts = []
    monkeypatch.setattr(exercises, "say", texts.append)
    return texts


@pytest.mark.parametrize(
    ("answer", "verdict"),
    [
        (0.333, "Correct"),
        (np.float64(1 / 3), "Correct"),
        (0.32, "Close, but not within rounding.** One over."),
        (0.9, "Not yet.** One over."),
        (3, "Upside down."),
        (33.3, "percentage"),
        (None, "Put your answer"),
        ("0.333", "a single number"),
        ([1, 2], "a single number"),
    ],
)
def test_an_answer_gets_its_verdict_and_never_the_right_value(said, answer, verdict):
    Exercise("99.1", rate=3).check(answer)
    assert verdict in said[0]
    assert "0.33" not in said[0]


def test_a_whole_number_must_be_met_exactly(said):
    for answer in (200.0, 201):
        Exercise("99.2").check(answer)
    Exercise("99.2").hint()
    assert said == ["✓ **Correct.**", "✗ **Not yet.** Count.", "**Hint.** Count."]


def test_a_worked_solution_shows_its_answer(said):
    Exercise("99.1", rate=-3).confirm(np.float64(-1 / 3))
    Exercise("99.2").confirm(np.int64(200))
    Exercise("99.4").confirm(sum)
    assert said[:2] == ["✓ **The answer is −0.3333.**", "✓ **The answer is 200.**"]
    assert said[2].splitlines()[2:] == ["- `sum([1, 2])` is 3", "- `sum([])` is 0"]


@pytest.mark.parametrize("wrong", [0.3, np.nan, None])
def test_a_wrong_worked_solution_is_an_error(said, wrong):
    with pytest.raises(AssertionError, match="exercise 99.1"):
        Exercise("99.1", rate=3).confirm(wrong)


@pytest.mark.parametrize(
    ("function", "verdict"),
    [
        (sum, "passed all 2 tests"),
        (len, "Add them. (`len([1, 2])` returned `2`.)"),
        (lambda items: sum(items) or 1, "Mind the empty list."),
        (lambda items: items.pop() + items.pop(), "`<lambda>([])` raised `IndexError"),
        (lambda: 3, "raised `TypeError"),
        (lambda items: None, "Make the function return"),
        (lambda items: sum(items) or None, "a single number"),
        (3, "The answer is a function"),
    ],
)
def test_a_function_is_judged_by_its_first_wrong_call(said, function, verdict):
    Exercise("99.4").check(function)
    assert verdict in said[0]
    if function is not sum:
        with pytest.raises(AssertionError, match="exercise 99.4"):
            Exercise("99.4").confirm(function)


@pytest.mark.parametrize("number", ["99.3", "98.1", "three"])
def test_an_unknown_exercise_is_refused(said, number):
    with pytest.raises(ValueError, match="there is no exercise"):
        Exercise(number)
