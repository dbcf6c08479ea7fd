"""Answers to the exercises of chapter 1."""

from twoechelon.course.exercises import Answer, Case


def exercise_1(batch_size: int, reorder_point: int) -> Answer:
    slips = [
        (batch_size - 3, "A lost sale is no backorder: it does not lower the position."),
        (0, "That is the stock on hand. The position also counts what is on order."),
        (reorder_point + batch_size, "That is the position just after the order. More customers follow."),
    ]
    hint = "Follow the customers one by one. When is an order placed, and when is the shelf empty?"
    return Answer(batch_size, hint=hint, slips=slips)


def exercise_2(retailers: int, demand_rate: float, warehouse_batch_size: int) -> Answer:
    time = warehouse_batch_size / (0.9 * retailers * demand_rate)
    slips = [
        (0.9 * time, "Lost sales are never replaced, so only the demand that is served counts."),
        (retailers * time, "The warehouse supplies all the retailers."),
        (1 / time, "That is the number of orders per unit time."),
    ]
    return Answer(time, hint="How many units are sold per unit time, at all retailers together?", slips=slips)


def exercise_3(warehouse_lead_time: float) -> Answer:
    slip = (0.0, "That is the warehouse's stock. How long does a retailer's order stay in the queue?")
    hint = "What does the warehouse do at the moment when a retailer's order comes in?"
    return Answer(float(warehouse_lead_time), hint=hint, slips=[slip])


def _sales_lost(times: list[float], point: int, size: int, lead_time: float) -> int:
    """The customers whom one retailer loses. Every `size`th sale orders, so each sale's delivery is known."""
    sales: list[float] = []
    for time in times:
        batch = (len(sales) - point) // size  # 0 for the stock at the start
        if batch <= 0 or sales[batch * size - 1] + lead_time <= time:
            sales.append(time)
    return len(times) - len(sales)


def exercise_5() -> list[Case]:
    steady = [float(time) for time in range(1, 13)]
    cases = [
        (([1.0, 2.0, 3.0], 1, 3, 1.5), "The shelf starts with R + Q units."),
        ((steady[:7], 0, 2, 2.5), "The sale that takes the position to R orders. The batch comes L later."),
        ((steady, 1, 3, 3.5), "A lost sale does not lower the position."),
        ((steady, 2, 1, 4.5), "With R at or above Q, several orders can be on their way at once."),
        (([], 1, 3, 1.5), "With no customers, nothing is lost."),
    ]
    return [Case(arguments, Answer(_sales_lost(*arguments), hint=hint)) for arguments, hint in cases]
