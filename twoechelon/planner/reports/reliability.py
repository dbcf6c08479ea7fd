"""The report's account of how far it can be trusted, and of what it takes to repeat it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from twoechelon import __version__
from twoechelon.models import evaluate, unmet_assumption
from twoechelon.planner import Item
from twoechelon.planner.forecast.diagnostics import demand_error
from twoechelon.planner.forecast.messages import stopped_note
from twoechelon.planner.planning import Plan, check_sales
from twoechelon.planner.planning.result_rows import location_records
from twoechelon.planner.planning.summaries import amount, per, share
from twoechelon.planner.reports.markup import Html, bullets, lead_in, paragraphs, table, tag
from twoechelon.results import SimulatedPerformance

INPUT_TITLES = {
    "location": "Location",
    "count": "Count",
    "demand_rate": "Demand rate",
    "variance_to_mean": "Variance to mean",
    "demand_swing": "Shared swing",
    "lead_time": "Lead time",
    "lead_time_deviation": "Its deviation",
    "order_days": "Order days",
    "review_period": "Review period",
    "review_times": "Review times",
    "previous_batch_size": "Pack size",
    "batch_size": "Batch size",
    "max_stock": "Max. stock",
    "holding_cost": "Holding cost",
    "lost_sale_cost": "Lost sale cost",
    "backorder_cost": "Backorder cost",
    "order_cost": "Order cost",
    "target_fill_rate": "Target fill rate",
    "previous_reorder_point": "Current reorder point",
}
FORECAST = (
    "It is forecast from {days:,} days of sales{totals}. Days flagged as out of stock are left out, and so are "
    "silences that chance would not explain. Where the level moves, recent weeks count most, and slow stores follow "
    "the others. A season needs more than a year of sales. The variance is that of the forecast's own past errors, "
    "so it takes in weekdays and runs of busy days. The forecast knows nothing of coming promotions or prices. Short "
    "stockouts that are not flagged make it too low."
)


def other_cautions(plan: Plan) -> list[str]:
    """All but a failed backtest and stopped stores, which the report names where they bear on the advice."""
    item = plan.item
    named = (plan.backtest and plan.backtest.failure, stopped_note(item.stopped, len(item.retailers)))
    return [each for each in (*plan.warnings, *plan.item.cautions) if each not in named]


def cautions(plan: Plan) -> Html:
    return Html("".join(tag("p", each, kind="caution") for each in other_cautions(plan)))


def _second_opinion(result: SimulatedPerformance) -> str:
    if reason := unmet_assumption(result.system, result.reorder_points):
        return f"Nor do the formulas cover this case, since for them {reason}."
    try:
        other = evaluate(result.system, result.reorder_points)
    except ValueError:
        return "This network is also past the formulas' limits."
    return (
        f"As a second opinion, the closest formula (the {other.method}) gives {amount(other.total_cost)} for "
        f"the cost, against the simulation's {amount(result.total_cost)}."
    ) + (" The formula is known to be poor for networks like this one." if other.warnings else "")


def method(plan: Plan, result: SimulatedPerformance) -> Html:
    """Which method chose the reorder points and why, with a second opinion on their cost if there is one."""
    chosen, system = plan.performance, result.system
    aim = "the lowest cost"
    if any(store.target_fill_rate for store in system.retailers):
        aim += " that meets the fill-rate targets"
    if not isinstance(chosen, SimulatedPerformance):
        why = (
            f"As requested, the {chosen.method} chose the reorder points, for {aim}. It is an approximation, "
            f"which puts their cost at {amount(chosen.total_cost)} and their fill rate at "
            f"{share(chosen.fill_rate)}. All other figures in this report are simulated."
        )
    else:
        batches = " and the batches, in whole packs" * plan.chose_batches
        why = f"A search by simulation chose the reorder points{batches}, for {aim}. It was used "
        why += "because it follows every order, and needs none of the approximations that formulas make. "
        why += _second_opinion((plan.selling or plan).simulated or result)
    runs = (
        f"The figures come from {result.runs} fresh runs of {result.horizon:,.0f} "
        f"{plan.item.time_unit or 'time unit'}s each, which played no part in the choice. "
    )
    if plan.comparison:
        runs += "The current reorder points were run alike. "
    runs += "A ± is a 95% confidence interval. It covers the simulation's noise, not errors in the inputs."
    return paragraphs(
        lead_in("Method", why),
        lead_in("Precision", runs),
        lead_in("Assumptions", _assumed(plan.item, result)),
    )


def _assumed(item: Item, result: SimulatedPerformance) -> str:
    system, rules = result.system, replace(item, swing=0).system.other_rules
    words = [
        "Locations with order days or a review period order only then, and any others watch their stock all the time."
        if "review_period" in rules
        else "Stock is watched all the time: if you order only on certain days, give order_days, or "
        "service will be lower than shown."
    ]
    if "lead_time_deviation" in rules:
        ends = dict.fromkeys(f"{end(result.mean_lead_times):.3g}" for end in (np.nanmin, np.nanmax))
        words.append(
            "Lead times vary as given, and no delivery overtakes another. That makes their means "
            f"{result.warehouse_lead_time:.3g} to the warehouse and {' to '.join(ends)} to the stores."
        )
    else:
        words.append("Lead times are constant.")
    if item.swing:
        words.append(
            f"During a delivery from the supplier, all stores' demand strays together by about {item.swing:.0%}. "
            "That is simulated as deliveries that come early or late."
        )
    words.append("The supplier always delivers, and the warehouse ships whole batches in the order asked.")
    if "backorder_cost" in rules:
        words.append(
            "Customers wait at stores with a backorder cost, where the fill rate is the share served at once."
        )
    if not system.column("backorder_cost").all():
        where = "Elsewhere a" if "backorder_cost" in rules else "A"
        words.append(f"{where} customer who finds an empty shelf does not come back for the item.")
    return " ".join([*words, "Costs are long-run means, without the one-off cost of changing stock levels."])


def time_unit(item: Item) -> Html:
    unit = item.time_unit
    if unit:
        words = (
            f"One {unit}. Lead times are read as {unit}s, demand as units {per(unit)}, and holding costs as "
            f"per unit {per(unit)}. If a column is in another unit, such as a yearly holding cost beside "
            "daily demand, the answer is wrong."
        )
    else:
        words = (
            "The file names none, so it is whichever its lead times are in. Demand and holding costs must be "
            "per that same unit: a yearly holding cost beside daily demand gives a wrong answer."
        )
    return paragraphs(lead_in("Time unit", words))


def demand(item: Item) -> Html:
    """Whether the sales look like the assumed demand, and what sales cannot show."""
    assumed = "Customers are assumed to come at random, at a steady rate. "
    hidden = lead_in(
        "Sales are not demand",
        "Recorded sales understate demand where shelves were empty, since nobody records what was not sold. "
        "If the demand rates come from such sales, the reorder points are too low for those stores: see the "
        "case of higher demand above.",
    )
    if not item.history:
        unchecked = "Without sales, that could not be checked for a trend, a weekday pattern or lumpiness."
        return paragraphs(lead_in("Demand", assumed + unchecked), hidden)
    totals = "" if item.history.period == "day" else f", in totals by {item.history.period}"
    if item.is_forecast and not item.typed_demand:
        return paragraphs(lead_in("Demand", FORECAST.format(days=item.history.days, totals=totals)))
    estimated = (
        f"The rates are estimated from {item.history.days:,} days of sales{totals}, which leaves a typical "
        f"store's rate uncertain by ± {demand_error(item.history):.0%}."
    )
    states = {True: ("as assumed", ""), False: ("not as assumed", "doubt"), None: ("cannot tell", "doubt")}
    checks = bullets(
        lead_in(f"{each.topic}: {states[each.fits][0]}", each.text, states[each.fits][1])
        for each in check_sales(item.history)
    )
    return Html(paragraphs(hidden, lead_in("Demand", assumed + estimated)) + checks)


def repeating(plan: Plan, notes: Sequence[str], command: str) -> Html:
    """The inputs as they were read, what was decided in reading them, the seed and the version."""
    records, usual = location_records(plan), {"count": 1, "variance_to_mean": 1}
    keys = [
        key for key in INPUT_TITLES if any(each[key] not in (None, usual.get(key, 0)) for each in records)
    ]

    def shown(value: str | float | None) -> str:
        return "" if value is None else value if isinstance(value, str) else f"{value:.12g}"

    cells = [[INPUT_TITLES[key] for key in keys], *([shown(each[key]) for key in keys] for each in records)]
    made = f"Made by twoechelon {__version__} from {plan.item.source}, with the seed {plan.seed}."
    notes = [each for each in (*notes, *plan.item.notes) if each not in plan.item.cautions]
    return tag(
        "div",
        paragraphs(
            f"{made} The same inputs, seed and version give the same figures.",
            command and tag("code", command),
        ),
        tag("div", table(cells), kind="inputs"),
        Html(tag("h3", "Notes on reading the files") + bullets(notes)) if notes else "",
    )
