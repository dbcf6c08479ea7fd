"""The usual mistakes in the function exercises of chapters 12 and 13 each get their own hint."""

import pandas as pd
import pytest

from twoechelon.course import exercises


def smoothed(sold, half_life):
    return pd.Series(sold, dtype=float).ewm(halflife=half_life, ignore_na=True).mean().iloc[-1]


@pytest.mark.parametrize(
    ("number", "function", "words"),
    [
        ("12.2", lambda days: 3.5 / len(days), "equal gaps"),
        ("13.2", smoothed, "Correct"),
        ("13.2", lambda sold, half_life: smoothed(sold[::-1], half_life), "is the newest"),
        ("13.2", lambda sold, half_life: smoothed([units or 0 for units in sold], half_life), "not a zero"),
        (
            "13.2",
            lambda sold, half_life: smoothed([units for units in sold if units], half_life),
            "does count",
        ),
    ],
)
def test_the_verdict_names_the_mistake(number, function, words, monkeypatch):
    said = []
    monkeypatch.setattr(exercises, "say", said.append)
    exercises.Exercise(number).check(function)
    assert words in said[0]
