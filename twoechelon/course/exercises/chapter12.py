"""Answers to the exercises of chapter 12."""

import math

from twoechelon.course.exercises import Answer, Case


def exercise_1(demand_rate: float, lead_time: float) -> Answer:
    mean, calendar = demand_rate * (lead_time + 3.5), (7 * demand_rate) ** 2 / 12
    slips = [
        (mean + calendar, "That is the variance."),
        (math.sqrt(mean), "The wait for the review is not always half a week. Its variance counts too."),
    ]
    return Answer(math.sqrt(mean + calendar), hint="Use equation 12.2 with a period of 7.", slips=slips)


def exercise_2() -> list[Case]:
    def case(days: list[int]) -> Case:
        # Averaged over the moment of need: the middle of each day of the week will do, as the wait is linear.
        wait = sum(min((day - noon - 0.5) % 7 for day in days) for noon in range(7)) / 7
        slips = [(3.5 / len(days), "That holds for equal gaps. A need is more likely to fall in a long one.")]
        hint = "Weigh each gap's mean wait by its share of the week, and mind the gap over the weekend."
        return Case((days,), Answer(wait, hint=hint, slips=slips))

    return [case(days) for days in ([0], [0, 3], [0, 1, 2, 3, 4], [2, 3], [*range(7)])]


def exercise_3(demand_rate: float, deviation: float) -> Answer:
    slips = [((demand_rate * deviation) ** 2, "That is the variance to match. How much does one day add?")]
    hint = "By equation 12.1, what does each of the two add to the variance?"
    return Answer(float(demand_rate * deviation**2), hint=hint, slips=slips)
