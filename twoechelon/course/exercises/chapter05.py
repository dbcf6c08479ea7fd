"""Answers to the exercises of chapter 5."""

from twoechelon import ReorderPoints, System, evaluate
from twoechelon.course.exercises import Answer, Case
from twoechelon.formulas import lost_sales_per_cycle


def exercise_1(retailers: int, sales_rate: float, batch_size: int, units_waiting: float) -> Answer:
    wait = units_waiting / (retailers * sales_rate)
    slips = [
        (wait * batch_size, "Count the backorders and the flow both in units, or both in orders."),
        (wait * retailers, "The flow through the warehouse is that of all the retailers together."),
    ]
    return Answer(wait, hint="Divide what is waiting by the rate at which it flows through.", slips=slips)


def exercise_2(demand_rate: float, lead_time: float) -> Answer:
    prompt, mean, late = lost_sales_per_cycle(1, [demand_rate * (lead_time + wait) for wait in (0, 0.5, 2)])
    uneven = 0.75 * prompt + 0.25 * late
    return Answer(
        uneven - mean,
        hint="Find n for each of the two waits and average. Then subtract n at the mean wait.",
        tolerance=0.02,
        slips=[(uneven, "That is all it loses with uneven waits. Subtract the loss at the mean wait.")],
    )


def exercise_3(system: System, reorder_point: int) -> Answer:
    batch = system.retailers[0].batch_size
    points = ReorderPoints(-batch, reorder_point)
    wait = evaluate(system.with_warehouse(batch_size=batch), points, model="paper").mean_wait
    return Answer(
        wait - system.warehouse.lead_time,
        hint="The warehouse holds nothing, and passes each order straight on to its supplier.",
        slips=[(wait, "That is the paper's mean wait. Subtract the real one.")],
    )


def exercise_5() -> list[Case]:
    inputs = [
        (([1.0, 2.0], [2.5, 1.0], 10.0), "Add up the lengths of the bars, and divide by the time."),
        (([0.5, 1.0, 4.0], [0.0, 2.0, 0.0], 5.0), "Divide by the time, and not by the number of orders."),
        (([1.0, 3.0], [1.0, 6.0], 4.0), "Cut a bar off where the watch ends."),
        (([1.0, 7.0], [2.0, 3.0], 5.0), "An order that comes after the end adds nothing."),
    ]
    cases = []
    for (times, waits, end), hint in inputs:
        area = sum(min(time + wait, end) - min(time, end) for time, wait in zip(times, waits, strict=True))
        cases.append(Case((times, waits, end), Answer(area / end, hint=hint)))
    return cases
