"""Answers to the exercises of chapter 6."""

from twoechelon import ReorderPoints, Retailer, System, evaluate
from twoechelon.exercises import Answer
from twoechelon.formulas import lost_sales_rate, mean_stock


def exercise_1(store: Retailer, wait: float) -> Answer:
    def cost(lead_time: float) -> float:
        demand = store.demand_rate * lead_time
        lost = lost_sales_rate(store.demand_rate, store.batch_size, demand)
        stock = mean_stock(0, store.batch_size, demand, demand)
        return float(store.lost_sale_cost * lost + store.holding_cost * stock)

    return Answer(
        cost(store.lead_time + wait),
        hint="Find m by equation 21. Here n equals m. Then use equations 19, 20 and 18.",
        slips=[(cost(store.lead_time), "The lead time is the travel time plus the wait.")],
    )


def exercise_2(system: System, points: ReorderPoints) -> Answer:
    raised = [point + 1 for point in points.per_retailer(len(system.retailers))]
    low = evaluate(system, points, model="paper")
    high = evaluate(system, ReorderPoints(points.warehouse, raised), model="paper")
    holding = (high.total_cost - high.lost_sale_cost) - (low.total_cost - low.lost_sale_cost)
    return Answer(
        holding / (low.lost_sales - high.lost_sales),
        hint="What does the step add to the cost of stock, and how many units per unit time does it save?",
    )
