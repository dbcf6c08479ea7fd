"""Answers to the exercises of chapter 14."""

import math

from twoechelon import ReorderPoints, Retailer, System, Warehouse, evaluate
from twoechelon.course.exercises import Answer, Case


def exercise_1(demand_rate: float, batch_size: int, lost_sale_cost: float) -> list[Case]:
    store = Retailer(
        demand_rate=demand_rate,
        batch_size=batch_size,
        lead_time=1,
        holding_cost=1,
        lost_sale_cost=lost_sale_cost,
    )

    def cost(retailers: int, lead_time: float) -> float:
        warehouse = Warehouse(batch_size=batch_size, lead_time=lead_time, holding_cost=1)
        plans = (ReorderPoints(-batch_size, point) for point in range(batch_size))
        return min(evaluate(System(warehouse, [store] * retailers), plan).total_cost for plan in plans)

    cases = [
        ((1, 0.0), "With no supplier's lead time this is chapter 3's store: the least πE + hD over R."),
        ((1, 2.0), "Every order waits L_o, so the store's lead time is L + L_o. Choose R again for it."),
        ((20, 2.0), "Each of the N stores has that cost."),
        ((3, 40.0), "The formulas hold only for R below Q."),
    ]
    return [Case(given, Answer(cost(*given), hint=hint, tolerance=0.001)) for given, hint in cases]


def exercise_2(batch_size: int, rise: float) -> Answer:
    hint = "The potential saving is N times one store's rise. Set it beside the holding cost of one batch."
    slips = [(math.floor(batch_size / rise), "With that many it is still just short. Round up.")]
    return Answer(math.floor(batch_size / rise) + 1, hint=hint, slips=slips)
