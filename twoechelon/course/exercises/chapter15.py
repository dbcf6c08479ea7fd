"""Answers to the exercises of chapter 15."""

import numpy as np

from twoechelon.course.exercises import Answer, Case
from twoechelon.formulas import poisson_tail


def exercise_1(demand: float) -> Answer:
    tails = poisson_tail(np.arange(1, 100, 2), demand)
    slips = [
        (float(tails.sum()), "That is the number of orders. Each is for Q units."),
        (float(2 * tails[0]), "The store may order more than once."),
        (demand, "That is its mean demand. It orders whole batches, and the first very soon."),
    ]
    return Answer(float(2 * tails.sum()), hint="At which of its sales does it order?", slips=slips)


def exercise_2() -> list[Case]:
    hint = "Order the sum of the positions up to the level, but no more than the cap and no less than 0."
    orders = {(9, 6, 7, 5): 8, (9, 0, 2, 1): 10, (20, 9, 9, 9): 0}
    return [Case((35, 10, list(positions)), Answer(order, hint=hint)) for positions, order in orders.items()]
