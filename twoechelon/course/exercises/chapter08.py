"""Answers to the exercises of chapter 8."""

import math

from scipy.special import stdtrit

from twoechelon.course.exercises import Answer


def exercise_1(deviation: float) -> Answer:
    error, multiple = deviation / math.sqrt(10), float(stdtrit(9, 0.975))
    slips = [
        (multiple * deviation, "The mean of 10 runs varies less than a single run does."),
        (error, "That is the standard error. The interval reaches a multiple of it to each side."),
        (2 * multiple * error, "That is the whole width."),
    ]
    return Answer(multiple * error, hint="Start from the standard error of a mean of 10.", slips=slips)


def exercise_2(formula: float, simulated: float) -> Answer:
    gap = abs(formula - simulated)
    return Answer(
        gap / (100 - simulated),
        hint="Take each service level from 100% first, and divide by the simulated loss.",
        tolerance=0.02,
        slips=[(gap / simulated, "That is the error in the share served, not in the share lost.")],
    )
