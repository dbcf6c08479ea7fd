"""Answers to the exercises of chapter 13."""

import math
from collections.abc import Sequence

from twoechelon.course.exercises import Answer, Case


def exercise_1(mean: float, variance_to_mean: float) -> Answer:
    slips = [(float(mean), "That is the mean with the outages counted as days without demand.")]
    hint = "Equation 13.1 gives two equations in p and λ. Both hold the product pλ."
    return Answer(float(mean + variance_to_mean - 1), hint=hint, slips=slips)


def _level(sold: Sequence[float | None], half_life: float) -> float:
    units = days = 0.0
    for each in sold:
        if each is not None:
            units, days = units * 0.5 ** (1 / half_life) + each, days * 0.5 ** (1 / half_life) + 1
    return units / days


def exercise_2() -> list[Case]:
    def trial(sold: list[int | None], half_life: int) -> Case:
        slips = [
            (_level(sold[::-1], half_life), "The last day of the list is the newest, and weighs most."),
            (_level([each or 0 for each in sold], half_life), "A day without stock is not a zero."),
            (_level([each or None for each in sold], half_life), "A day with stock and no sales does count."),
        ]
        hint = (
            "Drop the days without stock first. Then weigh the rest by age, and divide by the weights' sum."
        )
        return Case((sold, half_life), Answer(_level(sold, half_life), hint=hint, slips=slips))

    return [
        trial([2, 8], 1),
        trial([9, 4, 1, 2], 3),
        trial([6, None, None, 2, None], 2),
        trial([5, 0, None, 3], 2),
    ]


def exercise_3(retailers: int, demand_rate: float) -> Answer:
    excess = 0.1**2 * 8 * demand_rate
    slips = [
        (1 + excess * retailers, "That is the factor on the variance."),
        (math.sqrt(1 + excess), "That holds if each store has a factor of its own."),
    ]
    hint = "Use equation 13.3 with the rate of all the stores together."
    return Answer(math.sqrt(1 + excess * retailers), hint=hint, slips=slips)
