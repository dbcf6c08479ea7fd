"""The report's account of a recommendation: the decision, its costs, its service and its neighbours."""

from dataclasses import replace
from datetime import timedelta
from functools import partial
from statistics import fmean
from typing import Any

import numpy as np
import pandas as pd

from twoechelon.planner.forecast.messages import stopped_note
from twoechelon.planner.planning import Plan
from twoechelon.planner.planning.advice import Advice, advice, falls
from twoechelon.planner.planning.changes import KEEP
from twoechelon.planner.planning.plans import Verdict
from twoechelon.planner.planning.result_rows import stock_value
from twoechelon.planner.planning.summaries import (
    advice_sentences,
    entry_cells,
    location_cells,
    per,
    row_label,
)
from twoechelon.planner.planning.targets import TARGET_MISSED, with_codes
from twoechelon.planner.reports.markup import Html, render, signed
from twoechelon.planner.reports.reliability import RESERVATIONS, other_cautions
from twoechelon.planner.reports.sales_evidence import MOST_STORES, demand_by_store, extra_units
from twoechelon.results import SimulatedPerformance

STOCK_COSTS = {
    "Stock at the warehouse": "warehouse_holding_cost",
    "Stock at the stores": "retailer_holding_cost",
}
COSTS = STOCK_COSTS | {
    "Lost sales": "lost_sale_cost",
    "Waiting customers": "backorder_cost",
    "Ordering": "order_cost",
}
PER_YEAR = {"day": 365, "week": 52, "month": 12}


def _roughly(value: float) -> str:
    rounded = float(f"{value:.2g}")
    return f"{rounded:,.0f}" if rounded >= 10 else f"{rounded:g}"


def _stakes(plan: Plan, cases: pd.DataFrame) -> str:
    """A saving by the year, beside the sales that it costs, and under other inputs."""
    compared, unit, words = plan.comparison, plan.item.time_unit, ""
    if not compared or advice(plan) not in (Advice.SAVES, Advice.SAVES_WITH_LESS_SERVICE):
        return ""
    saving, (now, new) = compared.saving.mean, compared
    if unit in PER_YEAR:
        words = f"At this rate the cost falls by about {_roughly(saving * PER_YEAR[unit])} a year"
        if falls(now.fill_rate, new.fill_rate) and new.lost_sales > now.lost_sales:
            words += (
                f", and {_roughly((new.lost_sales - now.lost_sales) * PER_YEAR[unit])} more units go unsold"
            )
        words += ". "
    low, high = (signed(each, saving) for each in cases["saving"].agg(["min", "max"]))
    return f"{words}If demand or the supplier's lead time is 20% off, the saving is {low} to {high} {per(unit)}. "


def headline(plan: Plan, result: SimulatedPerformance, cases: pd.DataFrame) -> Html:
    """The advice, and what to enter. The figures are simulated, also where a model chose the points."""
    kind, sentences = advice(plan), advice_sentences(plan)
    reservations = [words for code, words in RESERVATIONS.items() if with_codes(plan.warnings, [code])]
    if reservations and kind not in (*KEEP, Advice.STOPPED, Advice.PROMISE_FAILED):
        sentences.insert(0, f"Use the reorder points below, but {reservations[0]}.")
    elif kind == Advice.SET_POINTS:
        sentences.insert(0, "Set the reorder points below.")
    verdict, *reasons = sentences
    context = {
        "stakes": _stakes(plan, cases),
        "doubts": with_codes(plan.warnings, (*TARGET_MISSED, *RESERVATIONS)),
        "extra_units": extra_units(plan),
        "cautions": len(other_cautions(plan)),
        "entries": entry_cells(plan),
        "keeps": kind in KEEP,
    }
    return render("recommendation", "headline", plan, result, kind, verdict, reasons, **context)


def points(plan: Plan, result: SimulatedPerformance) -> Html:
    """The recommended reorder points beside the current ones, and what they rest on."""
    item, until = plan.item, None
    if item.is_forecast and item.history and item.outlook:
        until = item.history.last_day + timedelta(item.outlook.horizon)
    stopped = item.stopped and stopped_note(item.stopped, len(item.retailers))
    cells = location_cells(replace(plan, performance=result), brief=True)
    is_rejected = advice(plan) in KEEP and advice(plan) != Advice.UNCHANGED
    return render(
        "recommendation", "points", plan, result, is_rejected, stopped, until, cells, demand_by_store(plan)
    )


def decision(plan: Plan, result: SimulatedPerformance, cases: pd.DataFrame) -> Html:
    """`headline` and `points` together, as the notebooks of the first release ask for them."""
    return headline(plan, result, cases) + points(plan, result)


def cost_parts(plan: Plan, result: SimulatedPerformance) -> pd.DataFrame:
    """The parts of the cost that are not zero, for the current reorder points and the recommended ones."""
    results = {"Recommended": result}
    if plan.comparison and plan.comparison.verdict != Verdict.UNCHANGED:
        results = {"Current": plan.comparison.current} | results
    columns = {label: [getattr(each, name) for name in COSTS.values()] for label, each in results.items()}
    parts = pd.DataFrame(columns, index=list(COSTS))
    return parts[parts.any(axis=1) | parts.index.isin(STOCK_COSTS)]


def money(plan: Plan, result: SimulatedPerformance) -> Html:
    """The stock and the lost sales in words, and the cost that the recommendation changes most."""
    parts = cost_parts(plan, result)
    change = parts["Recommended"] - parts["Current"] if "Current" in parts else None
    return render("recommendation", "money", plan, result, change, partial(stock_value, plan.item))


def fill_rates(plan: Plan, result: SimulatedPerformance) -> Html:
    """A table of the stores, the worst served first, with bars that work in any script and at any width."""
    item, compared = plan.item, plan.comparison
    rows: list[dict[str, Any]] = [
        {
            "label": row_label(store.name, count),
            "rate": fmean(result.fill_rates[at]),
            "current": fmean(compared.current.fill_rates[at]) if compared else None,
            "target": store.target_fill_rate,
        }
        for at, store, count in zip(item.row_slices, item.retailers, item.counts, strict=True)
        if not (plan.selling and store.name in item.stopped)
    ]
    rows.sort(key=lambda row: row["rate"])
    error = max(100 * np.nanmax(result.confidence_interval("fill_rates").half_width), 0.01)
    return render("recommendation", "fill_rates", rows[:MOST_STORES], len(rows), error)


def neighbours(nearby: pd.DataFrame, result: SimulatedPerformance) -> Html:
    """What to see in `nearby_costs`, and a plain word if a neighbour beats the recommendation."""
    total = result.total_cost or 1
    close = nearby[nearby["extra_cost"].abs() <= 0.05 * total]
    noise = max(close["extra_cost_half_width"].max() / total, 0.001)
    allowed = nearby[nearby["missed_targets"] == 0]
    better = allowed[allowed["extra_cost"] + 2 * allowed["extra_cost_half_width"] < -0.002 * total]
    best = better.loc[better["extra_cost"].idxmin()] if len(better) else None
    has_stopped = np.isnan(result.fill_rates).any()
    return render("recommendation", "neighbours", nearby, noise, total, has_stopped, best)


def service(curve: pd.DataFrame, plan: Plan) -> Html:
    """The price of the next step up in service, and what the next step down brings."""
    return render("recommendation", "service", curve.set_index("store_steps").to_dict("index"), plan)


def what_if(cases: pd.DataFrame, plan: Plan) -> Html:
    """`sensitivity` as a table, and whether the change pays in every case."""
    rows = cases.to_dict("records")
    doubtful = [row["case"] for row in rows if plan.comparison and row["saving"] <= row["saving_half_width"]]
    return render("recommendation", "what_if", rows, plan, advice(plan), doubtful)
