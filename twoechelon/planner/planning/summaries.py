"""Results in a planner's words, as plain text for the terminal and the report."""

import math
from collections.abc import Callable, Sequence
from typing import Any
from unicodedata import combining, east_asian_width

from twoechelon._internal.phrases import counted
from twoechelon.planner.planning.advice import advice, falls
from twoechelon.planner.planning.plans import Plan, missed_targets
from twoechelon.planner.planning.result_rows import location_records
from twoechelon.results import SimulatedPerformance

Cells = list[list[str]]  # a header and the rows under it
ENTRY_NOTE = (
    'If your system orders when stock is below its minimum, not at it, enter "Or below". '
    "A min/max system needs the maximum too, and orders rounded down to whole batches."
)


def _decimals(size: float) -> int:
    if abs(size) >= 1000:
        return 0
    return min(12, max(2, 2 - math.floor(math.log10(abs(size))))) if size else 2


def amount(value: float, like: float | None = None) -> str:
    """Money or stock, to three digits or more of `like`, or of itself. Under 1,000 it keeps its cents."""
    return f"{value:z,.{_decimals(value if like is None else like)}f}"


def _rounded(value: float, like: float, rounding: Callable[[float], int]) -> str:
    scale = 10 ** _decimals(like)
    return amount(rounding(value * scale) / scale, like)


def margin(half_width: float, like: float) -> str:
    """Rounded up, so that an uncertain figure never looks exact."""
    return f"± {_rounded(half_width, like, math.ceil)}"


def _interval(low: float, high: float) -> str:
    size = max(abs(low), abs(high))
    return f"95% confidence interval {_rounded(low, size, math.floor)} to {_rounded(high, size, math.ceil)}"


def share(value: float) -> str:
    """A fill rate, which is never rounded up to all of the demand."""
    return f"{value:.1%}" if value < 0.9995 else ">99.9%"


def per(time_unit: str | None) -> str:
    return f"per {time_unit or 'time unit'}"


def cost_sentence(plan: Plan) -> str:
    result = plan.performance
    cost = amount(result.total_cost)
    if isinstance(result, SimulatedPerformance):
        cost += f" {margin(result.confidence_interval().half_width, result.total_cost)}"
        source = "simulation, 95% interval"
    else:
        source = f"the {result.method}"
    sentence = f"Cost {cost} {per(plan.item.time_unit)} ({source}); fill rate {share(result.fill_rate)}."
    if (simulated := plan.simulated) and simulated is not result:
        sentence += f" In simulation: {amount(simulated.total_cost)} and {share(simulated.fill_rate)}."
    missed = missed_targets(result, surely=True)
    return f"{sentence} The fill-rate target is missed at {counted(missed, 'store')}." if missed else sentence


def saving_sentence(plan: Plan) -> str:
    """The `advice` in words: what changing from the current reorder points brings, and on what evidence."""
    kind, tested = advice(plan), plan.backtest
    if kind == "stopped":
        return "Sales have stopped at every store, so no saving is claimed. The points are for when it sells again."
    if not tested:
        return _simulated_saving(plan)
    ours, theirs = tested.outcomes["recommended"], tested.outcomes.get("current")
    if kind == "keep_promise_failed" and theirs:
        served = f"{tested.failure} The current ones served {share(theirs.fill_rate)}."
        return f"Keep the current reorder points, unless you know that the cause has passed. {served}"
    if kind == "promise_failed":
        served = f" The current ones served {share(theirs.fill_rate)}." if theirs else ""
        return f"Use the reorder points below, but do not count on their fill rate. {tested.failure}{served}"
    past = f"On past sales, points set this way served {share(ours.fill_rate)}"
    if not theirs:
        return f"{past}, against a promise of {share(tested.promised.fill_rate)}."
    if kind == "not_confirmed":
        return (
            f"Keep the current reorder points for now: the simulation favours a change, but your sales do not. "
            f"{past} for {amount(ours.daily_cost)} a day, and the current ones {share(theirs.fill_rate)} for "
            f"{amount(theirs.daily_cost, ours.daily_cost)}."
        )
    if tested.target and falls(tested.target, ours.fill_rate):
        past += f", which is below the target of {share(tested.target)}"
    return f"{_simulated_saving(plan)} {past}, and the current ones {share(theirs.fill_rate)}."


def _simulated_saving(plan: Plan) -> str:
    if (compared := plan.comparison) is None:
        return ""
    saving, unit, before = compared.saving, per(plan.item.time_unit), compared.current.total_cost
    portion = f", or {abs(saving.mean) / before:.1%}" if before else ""
    interval = _interval(*saving)
    missed = f"miss the fill-rate target at {counted(missed_targets(compared.current), 'store')}"
    if compared.verdict == "unchanged":
        return "Keep the current reorder points: they are the best that were found."
    if compared.verdict == "fits":
        change = f"{amount(abs(saving.mean))} {'more' if saving.mean < 0 else 'less'} {unit}"
        return (
            f"The current reorder points bring in more than max_stock. The new ones fit, and cost {change}."
        )
    if compared.verdict == "saves":
        what = "reorder points and batches" if plan.chose_batches else "reorder points"
        saves = f"Changing the {what} saves {amount(saving.mean)} {unit}{portion} ({interval})"
        if advice(plan) == "saves":
            return f"{saves}."
        old, new = (each.fill_rate for each in compared)
        if falls(old, new):
            return (
                f"{saves}, but serves fewer customers: the fill rate falls from {share(old)} to {share(new)}."
            )
        if under := missed_targets(compared.recommended, surely=True):
            return f"{saves}, but misses the fill-rate target at {counted(under, 'store')}."
        return f"{saves}, but at a risk to service."
    if saving.high < 0:
        extra = f"{amount(-saving.mean)} more {unit}{portion} ({_interval(-saving.high, -saving.low)})"
        if compared.verdict == "meets_targets":
            return f"Change the reorder points: the current ones {missed}. The new ones buy service, and cost {extra}."
        return f"Keep the current reorder points: in simulation the ones found here cost {extra}."
    unclear = f"The change has no clear saving ({interval} {unit})."
    if compared.verdict == "meets_targets":
        return f"Change the reorder points: the current ones {missed}. {unclear}"
    return f"{unclear} The current reorder points may as well stay."


def row_label(name: str, count: int) -> str:
    return name if count == 1 else f"{name} (each of {count:,})"


def location_cells(plan: Plan, *, brief: bool = False) -> Cells:
    """The table of reorder points, if `brief` narrow enough for a phone. Empty columns are left out."""
    records, stopped = location_records(plan), plan.item.stopped
    styles: list[tuple[str, str, Callable[[Any], str]]] = [
        ("Current", "previous_reorder_point", str),
        ("Reorder point", "reorder_point", str),
        ("Current batch", "previous_batch_size", str),
        ("Batch", "batch_size", str),
        ("Fill rate", "fill_rate", share),
        ("Target", "target_fill_rate", lambda value: f"{100 * value:.6g}%"),
        ("Mean stock", "mean_stock", "{:,.1f}".format),
        ("Cost", "cost", lambda value: amount(value, plan.performance.total_cost / len(records) * 10)),
        ("Or below", "reorder_below", str),
        ("Maximum", "order_up_to", str),
    ]
    labels = (
        row_label(each["location"], each["count"]) + " (stopped)" * (each["location"] in stopped)
        for each in records
    )
    columns = [["Location", *labels]]
    for title, key, style in styles[:5] if brief else styles:
        if any(record[key] is not None for record in records):
            columns.append([title, *("" if each[key] is None else style(each[key]) for each in records)])
    return [list(row) for row in zip(*columns, strict=True)]


def entry_cells(plan: Plan) -> Cells:
    """The numbers to type into a system, whichever rule it has."""
    keys = {"Order at": "reorder_point", "Order below": "reorder_below", "Maximum": "order_up_to"}
    rows = (
        [row_label(record["location"], record["count"]), *(str(record[key]) for key in keys.values())]
        for record in location_records(plan)
    )
    return [["Location", *keys], *rows]


def _width(text: str) -> int:
    return sum(0 if combining(char) else 2 if east_asian_width(char) in "WF" else 1 for char in text)


def aligned(cells: Sequence[Sequence[str]]) -> list[str]:
    rows = [[" ".join(cell.split()) for cell in row] for row in cells]
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        pads = [" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)]
        lines.append("  ".join([row[0] + pads[0], *map(str.__add__, pads[1:], row[1:])]))
    return lines


def plan_text(plan: Plan) -> str:
    """A plan for the terminal."""
    lines = [plan.item.name, *aligned(location_cells(plan)), cost_sentence(plan), saving_sentence(plan)]
    return "\n".join(filter(None, lines))
