"""Results in a planner's words, as plain text for the terminal and the report."""

import math
from collections.abc import Callable, Sequence
from typing import Any
from unicodedata import combining, east_asian_width

from twoechelon._internal.phrases import counted
from twoechelon.planner.planning.advice import Advice, advice, falls
from twoechelon.planner.planning.changes import KEEP
from twoechelon.planner.planning.plans import Comparison, Plan, Verdict
from twoechelon.planner.planning.promotions import item_orders
from twoechelon.planner.planning.result_rows import location_records, stock_value
from twoechelon.planner.planning.targets import has_target, missed_targets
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
    """Such as "± 0.02". It is rounded up, so that an uncertain figure never looks exact."""
    return f"± {_rounded(half_width, like, math.ceil)}"


def _interval(low: float, high: float) -> str:
    size = max(abs(low), abs(high))
    return f"95% confidence interval {_rounded(low, size, math.floor)} to {_rounded(high, size, math.ceil)}"


def share(value: float) -> str:
    """A fill rate, which is never rounded up to all of the demand."""
    return f"{value:.1%}" if value < 0.9995 else ">99.9%"


def target(value: float) -> str:
    """A fill-rate target, with all the digits that it was given."""
    return f"{100 * value:.6g}%"


def units(value: float) -> str:
    """A mean number of units."""
    return f"{value:,.1f}"


def per(time_unit: str | None) -> str:
    """Such as "per day"."""
    return f"per {time_unit or 'time unit'}"


def cost_sentence(plan: Plan) -> str:
    """The plan's cost and fill rate, and where they come from."""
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
    if value := stock_value(plan.item, result):
        sentence += f" The mean stock is worth {amount(value)}."
    missed = plan.stores_under_target
    return f"{sentence} The fill-rate target is missed at {counted(missed, 'store')}." if missed else sentence


def saving_sentence(plan: Plan) -> str:
    """`advice_sentences` as one text."""
    return " ".join(advice_sentences(plan))


def advice_sentences(plan: Plan) -> list[str]:
    """The `advice` in a sentence, if there is any, and then the evidence for it."""
    kind, tested = advice(plan), plan.backtest
    if kind == Advice.STOPPED:
        return [
            "Sales have stopped at every store, so no saving is claimed.",
            "The points are for when it sells again.",
        ]
    if not tested:
        return _simulated_saving(plan)
    ours, theirs = tested.outcomes["recommended"], tested.outcomes.get("current")
    failure = [tested.failure, *([f"The current ones served {share(theirs.fill_rate)}."] if theirs else [])]
    if kind == Advice.KEEP_PROMISE_FAILED:
        return ["Keep the current reorder points, unless you know that the cause has passed.", *failure]
    if kind == Advice.PROMISE_FAILED:
        return ["Use the reorder points below, but do not count on their fill rate.", *failure]
    past = f"On past sales, points set this way served {share(ours.fill_rate)}"
    if not theirs:
        return [f"{past}, against a promise of {share(tested.promised.fill_rate)}."]
    if kind == Advice.NOT_CONFIRMED:
        return [
            "Keep the current reorder points for now: the simulation favours a change, but your sales do not.",
            f"{past} for {amount(ours.daily_cost)} a day, and the current ones {share(theirs.fill_rate)} for "
            f"{amount(theirs.daily_cost, ours.daily_cost)}.",
        ]
    if tested.target and falls(tested.target, ours.fill_rate):
        past += f", which is below the target of {share(tested.target)}"
    return [*_simulated_saving(plan), f"{past}, and the current ones {share(theirs.fill_rate)}."]


def _simulated_saving(plan: Plan) -> list[str]:
    """What the simulation alone says of changing from the current reorder points."""
    if (compared := plan.comparison) is None:
        return []
    saving, unit, before = compared.saving, per(plan.item.time_unit), compared.current.total_cost
    portion = f", or {abs(saving.mean) / before:.1%}" if before else ""
    interval = _interval(*saving)
    extra = f"{amount(-saving.mean)} more {unit} ({_interval(-saving.high, -saving.low)}){portion}"
    unclear = f"The change has no clear saving ({interval} {unit})."
    match compared.verdict:
        case Verdict.UNCHANGED:
            return ["Keep the current reorder points: they are the best that were found."]
        case Verdict.FITS:
            change = f"{amount(abs(saving.mean))} {'more' if saving.mean < 0 else 'less'} {unit}"
            return [
                "The current reorder points bring in more than max_stock.",
                f"The new ones fit, and cost {change}.",
            ]
        case Verdict.SAVES:
            what = "reorder points and batches" if plan.chose_batches else "reorder points"
            saves = f"Changing the {what} saves {amount(saving.mean)} {unit} ({interval}){portion}"
            return _with_service(saves, plan, compared)
        case Verdict.MEETS_TARGETS:
            under = missed_targets(compared.current)
            stores = counted(under, "store") if under else "the stores together"
            price = f"The new ones buy service, and cost {extra}." if saving.high < 0 else unclear
            return [
                f"Change the reorder points: the current ones miss the fill-rate target at {stores}.",
                price,
            ]
        case Verdict.COSTS_MORE:
            return [f"Keep the current reorder points: in simulation the ones found here cost {extra}."]
    return [unclear, "The current reorder points may as well stay."]


def _with_service(saves: str, plan: Plan, compared: Comparison) -> list[str]:
    """The words on a saving, and on what it does to the service."""
    old, new = (each.fill_rate for each in compared)
    fall = f"fill rate falls from {share(old)} to {share(new)}" * falls(old, new)
    if advice(plan) == Advice.SAVES:
        return [f"{saves}.", *[f"The {fall}, which still meets the target."] * bool(fall)]
    if under := missed_targets(compared.recommended, surely=True):
        return [f"{saves}, but misses the fill-rate target at {counted(under, 'store')}."]
    if fall and not has_target(plan.item):
        return [f"{saves}, but serves fewer customers: the {fall}."]
    return [f"{saves}, but at a risk to service."]


def row_label(name: str, count: int) -> str:
    """A row's name, and how many stores it stands for."""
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
        ("Target", "target_fill_rate", target),
        ("Mean stock", "mean_stock", units),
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
    """The numbers that a system should hold, whichever rule it has: those in use, if the advice is to keep them."""
    keeps, rows = advice(plan) in KEEP, []
    for record in location_records(plan):
        point, batch = record["reorder_point"], record["batch_size"]
        if keeps:
            point, batch = record["previous_reorder_point"], record["previous_batch_size"] or batch
        rows.append(
            [row_label(record["location"], record["count"]), *map(str, (point, point + 1, point + batch))]
        )
    return [["Location", "Order at", "Order below", "Maximum"], *rows]


def _width(text: str) -> int:
    return sum(0 if combining(char) else 2 if east_asian_width(char) in "WF" else 1 for char in text)


def aligned(cells: Sequence[Sequence[str]]) -> list[str]:
    """A table as lines of text: the first column to the left, the others to the right."""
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
    if orders := [each for each in item_orders(plan.item, plan.performance) if each.extra_units]:
        rows = [
            [each.location, *map(str, (each.start, each.end, each.extra_units, each.order_by))]
            for each in orders
        ]
        lines += ["Those figures are for ordinary days. For promotions, order:"]
        lines += aligned([["Location", "From", "To", "Extra units", "Order by"], *rows])
    return "\n".join(filter(None, lines))
