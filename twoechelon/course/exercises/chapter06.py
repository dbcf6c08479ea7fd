"""Answers to the exercises of chapter 6."""

from scipy.optimize import brentq

from twoechelon import ReorderPoints, Retailer, System, evaluate
from twoechelon.course.exercises import Answer, Case
from twoechelon.course.exercises.chapter03 import lost_and_stock
from twoechelon.formulas import cycle_rate, lost_sales_per_cycle, mean_backorders


def exercise_1(store: Retailer, wait: float) -> Answer:
    def cost(lead_time: float) -> float:
        lost, stock = lost_and_stock(store.demand_rate, store.batch_size, lead_time)
        return float(store.lost_sale_cost * lost[0] + store.holding_cost * stock[0])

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


def exercise_4(system: System) -> list[Case]:
    store, warehouse = system.retailers[0], system.warehouse
    batch = store.batch_size

    def rate_at(wait: float, point: int) -> float:
        lost = lost_sales_per_cycle(point, store.demand_rate * (store.lead_time + wait))
        return len(system.retailers) * float(cycle_rate(store.demand_rate, batch, lost))

    def excess(rate: float, batches: int, point: int) -> float:
        mean = rate * warehouse.lead_time
        waiting = float(mean_backorders(batches, warehouse.batch_size // batch, mean, mean**0.5))
        return rate_at(waiting / rate, point) - rate

    cases = []
    for batches, point in ((0, 1), (-2, 0), (2, batch - 1)):
        cut = rate_at(0, point)
        closed = brentq(excess, 1e-6 * cut, 2 * cut, args=(batches, point))
        slip = (cut, "That is the paper's rate, with no wait in step 1.")
        answer = Answer(
            closed, "Repeat steps 1 to 4 until the rate stops changing.", tolerance=1e-4, slips=[slip]
        )
        cases.append(Case((batches * batch, point), answer))
    return cases
