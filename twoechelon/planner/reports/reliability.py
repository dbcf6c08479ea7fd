"""The report's account of how far it can be trusted, and of what it takes to repeat it."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from twoechelon import __version__
from twoechelon.models import evaluate
from twoechelon.planner import Item
from twoechelon.planner.forecast.diagnostics import demand_error
from twoechelon.planner.forecast.forecasts import Forecast
from twoechelon.planner.forecast.messages import gaps_of
from twoechelon.planner.history import SalesHistory
from twoechelon.planner.planning import Plan, check_sales
from twoechelon.planner.planning.result_rows import location_records
from twoechelon.planner.planning.summaries import amount
from twoechelon.planner.planning.targets import TARGET_MISSED, with_codes
from twoechelon.planner.reports.markup import Html, render
from twoechelon.results import SimulatedPerformance
from twoechelon.system import LOCATION_FIELDS

#: The columns of the results that a report lists as its input, and their headings.
INPUT_TITLES = {
    "location": "Location",
    "count": "Count",
    **{field.column: field.label for field in LOCATION_FIELDS.values()},
    "order_days": "Order days",
    "demand_swing": "Shared swing",
    "overall_fill_rate": "Target for all stores",
    "unit_cost": "Unit cost",
    "previous_batch_size": "Pack size",
    "previous_reorder_point": "Current reorder point",
}
#: The codes of the warnings that keep the advice from being a plain one, and what each adds to it.
RESERVATIONS = {
    "promise_unconfirmed": "their fill rate is unconfirmed",
    "promotion_uncertain": "do not count on the target during promotions",
}


def other_cautions(plan: Plan) -> list[str]:
    """The reasons for doubt, but for those that the report shows beside the advice."""
    notes = [*plan.warnings, *plan.item.cautions]
    shown = with_codes(notes, ("promise_failed", "sales_stopped", *TARGET_MISSED, *RESERVATIONS))
    return [each for each in notes if each not in shown]


def cautions(plan: Plan) -> Html:
    """A box for each reason to doubt the plan."""
    return render("reliability", "cautions", other_cautions(plan))


def _second_opinion(result: SimulatedPerformance) -> str:
    try:
        other = evaluate(result.system, result.reorder_points)
    except ValueError:
        return "No formula covers this network, so there is no second opinion on the cost."
    return (
        f"As a second opinion, the closest formula (the {other.method}) gives {amount(other.total_cost)} for "
        f"the cost, against the simulation's {amount(result.total_cost)}."
    ) + (" The formula is known to be poor for networks like this one." if other.warnings else "")


def method(plan: Plan, result: SimulatedPerformance) -> Html:
    """Which method chose the reorder points and why, with a second opinion on their cost if there is one."""
    opinion = "" if plan.model else _second_opinion((plan.selling or plan).simulated or result)
    rules = replace(plan.item, swing=0).system.other_rules
    lead_times = [f"{end(result.mean_lead_times):.3g}" for end in (np.nanmin, np.nanmax)]
    assumptions = render("reliability", "assumptions", plan.item, result, rules, lead_times)
    return render("reliability", "method", plan, result, opinion) + assumptions


def time_unit(item: Item) -> Html:
    """The unit in which the file was read, and what a column in another would do."""
    return render("reliability", "time_unit", item.time_unit)


def demand(item: Item) -> Html:
    """Whether the sales look like the assumed demand, and what sales cannot show."""
    if not (history := item.history):
        return render("reliability", "steady_demand")
    if item.is_forecast and not item.typed_demand:
        return render("reliability", "forecast_demand", history, item.outlook)
    return render("reliability", "steady_demand", history, demand_error(history), check_sales(history))


def left_out(history: SalesHistory, forecast: Forecast) -> Html:
    """Every period that the forecast left out, by store, in the order of the picture of the sales."""
    spans: dict[str, list[tuple[date, date]]] = {}
    for gap in sorted(gaps_of(history, forecast.left_out), key=lambda gap: (gap.row, gap.first)):
        first = history.first_day + timedelta(gap.first)
        spans.setdefault(history.stores[gap.row], []).append((first, first + timedelta(gap.days - 1)))
    return render("reliability", "left_out", spans.items())


def repeating(plan: Plan, notes: Sequence[str], command: str) -> Html:
    """The inputs as they were read, what was decided in reading them, the seed and the version."""
    records, usual = location_records(plan), {"count": 1, "variance_to_mean": 1}
    keys = [
        key for key in INPUT_TITLES if any(each[key] not in (None, usual.get(key, 0)) for each in records)
    ]

    def shown(value: str | float | None) -> str:
        return "" if value is None else value if isinstance(value, str) else f"{value:.12g}"

    cells = [[INPUT_TITLES[key] for key in keys], *([shown(each[key]) for key in keys] for each in records)]
    notes = [each for each in (*notes, *plan.item.notes) if each not in plan.item.cautions]
    return render("reliability", "repeating", plan, __version__, command, cells, notes)
