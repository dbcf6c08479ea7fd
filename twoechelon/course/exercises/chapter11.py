"""Answers to the exercises of chapter 11."""

from scipy.stats import poisson

from twoechelon.course.exercises import Answer, Case


def exercise_1(units: int) -> Answer:
    mean, square = (4 + units) / 5, (4 + units**2) / 5
    slips = [
        (square / mean - mean, "That is for one purchase. The number of customers in a day varies too."),
        (mean, "That is the mean purchase."),
    ]
    return Answer(
        square / mean, hint="Equation 11.3 needs the mean purchase and its mean square.", slips=slips
    )


def exercise_2(best: int, used: int) -> Answer:
    rise = (used - best) ** 2 / (2 * used * best)
    slips = [
        (1 + rise, "That is the ratio of the two costs. By what share does the cost rise?"),
        (used / best - 1, "The holding cost rises by that much, but the cost of ordering falls."),
    ]
    return Answer(rise, hint="At the root, how do the costs of ordering and of holding compare?", slips=slips)


def exercise_3(lead_time_demand: float) -> Answer:
    position, lost = 0, 1.0
    while lost > 0.05:  # Erlang's loss formula, as a recursion
        position += 1
        lost = lead_time_demand * lost / (position + lead_time_demand * lost)
    slips = [(position, "That is the inventory position, which is one above the reorder point.")]
    return Answer(position - 1, hint="Raise R until equation 11.2 gives 0.05 or less.", slips=slips)


def exercise_5() -> list[Case]:
    usual = "The position is R + 1, and the sum runs from 0 to R + 1."
    large = "Work from one position to the next, so that no power or factorial arises."
    cases = [(3, 2.0, usual), (0, 0.5, usual), (5, 9.0, usual), (420, 400.0, large)]
    return [
        Case((point, m), Answer(float(poisson.pmf(point + 1, m) / poisson.cdf(point + 1, m)), hint=hint))
        for point, m, hint in cases
    ]
