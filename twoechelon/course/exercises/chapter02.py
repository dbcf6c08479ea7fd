"""Answers to the exercises of chapter 2."""

from itertools import count

import numpy as np
from scipy.special import ndtr

from twoechelon.course.exercises import Answer, Case
from twoechelon.formulas import mean_backorders, normal_loss, normal_second_loss


def exercise_1(deviation: float) -> Answer:
    loss = float(normal_loss(1))
    slips = [
        (loss, "G counts in standard deviations. Turn that into units."),
        (deviation * float(normal_second_loss(1)), "The position is known, so there is no need for H."),
    ]
    hint = "How many standard deviations does the position lie above the mean? Then use G."
    return Answer(deviation * loss, hint=hint, slips=slips)


def exercise_2(batch_size: int) -> Answer:
    slips = [
        (batch_size / 4, "That is the peak, just before a delivery."),
        (batch_size / 8, "That is the mean while there are backorders. For much of the time there are none."),
    ]
    hint = "The backorders form triangles. How high are they, and what share of the time do they cover?"
    return Answer(batch_size / 32, hint=hint, slips=slips)


def exercise_3(batch_size: int, mean: float, deviation: float) -> Answer:
    point = next(r for r in count(-batch_size) if mean_backorders(r, batch_size, mean, deviation) <= 0.01)
    slip = (point - 1, "There the backorders are still above the limit.")
    return Answer(point, hint="Call `backorders` for one reorder point after another.", slips=[slip])


def exercise_5() -> list[Case]:
    inputs = [
        ((10, 16, 10.0, 3.0), "The integral of 1 − Φ is −G. Change the variable as for equation 1."),
        ((9, 2, 10.0, 4.0), "With a small batch, G at the upper limit R + Q matters too."),
        ((-4, 8, 2.0, 0.5), "The formula holds for a negative R as it stands."),
    ]
    cases = []
    for (point, size, mean, deviation), hint in inputs:
        positions = point + size * (np.arange(1000) + 0.5) / 1000
        share = float(ndtr((mean - positions) / deviation).mean())
        cases.append(Case((point, size, mean, deviation), Answer(share, hint=hint)))
    return cases
