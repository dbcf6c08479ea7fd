"""Answers to the exercises of chapter 3."""

from twoechelon.course.exercises import Answer, Case
from twoechelon.formulas import lost_sales_per_cycle, lost_sales_rate, mean_stock
from twoechelon.system import FloatArray


def lost_and_stock(demand_rate: float, batch_size: int, lead_time: float) -> tuple[FloatArray, FloatArray]:
    """E and D of equations 4 and 5, for each reorder point from 0 to Q − 1."""
    points, demand = range(batch_size), demand_rate * lead_time
    per_cycle = lost_sales_per_cycle(points, demand)
    lost = lost_sales_rate(demand_rate, batch_size, per_cycle)
    return lost, mean_stock(points, batch_size, demand, per_cycle)


def exercise_1(lead_time_demand: float) -> Answer:
    slip = (lead_time_demand - 1.0, "If nobody comes, the store loses 0 sales and not −1.")
    hint = "Find the mean leftover s first: when is the one unit still there? Then use s = R − m + n."
    return Answer(float(lost_sales_per_cycle(1, lead_time_demand)), hint=hint, slips=[slip])


def exercise_2(reorder_point: int, lead_time_demand: float) -> Answer:
    steady, late = lost_sales_per_cycle(reorder_point, [lead_time_demand, 2 * lead_time_demand])
    slips = [
        (steady, "That is for a constant lead time. Average the lost sales, and not the lead times."),
        (late, "Only half of the deliveries are late."),
    ]
    hint = "Find the lost sales for each of the two lead times."
    return Answer(float(late / 2), hint=hint, margin=0, slips=slips)


def exercise_3(demand_rate: float, batch_size: int, lead_time: float, holding_cost: float) -> Answer:
    lost, stock = lost_and_stock(demand_rate, batch_size, lead_time)
    saved = lost[0] - lost[1]
    slip = (holding_cost / saved, "The mean stock rises by less than one unit. Work it out from equation 5.")
    hint = "Write the cost πE + hD for both reorder points, and set the two equal."
    return Answer(float(holding_cost * (stock[1] - stock[0]) / saved), hint=hint, slips=[slip])


def exercise_5(demand_rate: float, batch_size: int, holding_cost: float) -> list[Case]:
    def best(lead_time: float, lost_sale_cost: float) -> int:
        lost, stock = lost_and_stock(demand_rate, batch_size, lead_time)
        return int((lost_sale_cost * lost + holding_cost * stock).argmin())

    usual = "Work out πE + hD for every R from 0 to Q − 1, with m = λL for this L."
    cases = [
        ((1.0, 25.0), usual),
        ((2.5, 100.0), usual),
        ((1.0, 0.0), "If a lost sale costs nothing, the lowest R is best, and that is 0."),
        ((4.0, 1e9), "The formulas hold only for R below Q."),
    ]
    return [Case(arguments, Answer(best(*arguments), hint=hint)) for arguments, hint in cases]
