"""The report's account of a recommendation: the decision, its costs, its service and its neighbours."""

import re
from dataclasses import replace
from datetime import timedelta
from statistics import fmean

import numpy as np
import pandas as pd

from twoechelon._internal.phrases import counted
from twoechelon.planner.forecast.messages import stopped_note
from twoechelon.planner.planning import Plan
from twoechelon.planner.planning.advice import advice, falls
from twoechelon.planner.planning.summaries import (
    amount,
    entry_cells,
    location_cells,
    margin,
    per,
    row_label,
    saving_sentence,
    share,
)
from twoechelon.planner.reports.markup import Html, bar, paragraphs, table, tag, tiles, title, with_remark
from twoechelon.planner.reports.reliability import other_cautions
from twoechelon.planner.reports.sales_evidence import MOST_STORES, demand_by_store
from twoechelon.results import SimulatedPerformance

PARTS = {
    "Stock at the warehouse": "warehouse_holding_cost",
    "Stock at the stores": "retailer_holding_cost",
    "Lost sales": "lost_sale_cost",
    "Waiting customers": "backorder_cost",
    "Ordering": "order_cost",
}
PER_YEAR = {"day": 365, "week": 52, "month": 12}


def _tiles(plan: Plan, result: SimulatedPerformance) -> Html:
    compared, tested, unit = plan.comparison, plan.backtest, per(plan.item.time_unit)
    cost_remark = margin(result.confidence_interval().half_width, result.total_cost)
    rate_remark, last = "of demand is served", []
    if compared and compared.verdict != "unchanged":
        now, saving = compared.current, compared.saving
        cost_remark, rate_remark = (
            f"now {amount(now.total_cost, result.total_cost)}",
            f"now {share(now.fill_rate)}",
        )
        label = "Extra cost" if saving.mean < 0 else "Saving" if advice(plan) == "saves" else "Lower cost"
        last = [(f"{label} {unit}", amount(abs(saving.mean)), margin(saving.half_width, saving.mean))]
    figures = [
        (f"Cost {unit}", amount(result.total_cost), cost_remark),
        ("Fill rate", share(result.fill_rate), rate_remark),
    ]
    if not tested:
        return tiles([*figures, *last])
    ours, theirs = tested.outcomes["recommended"], tested.outcomes.get("current")
    remark = (
        f"points in use: {share(theirs.fill_rate)}"
        if theirs
        else f"promised: {share(tested.promised.fill_rate)}"
    )
    ahead = [(f"{label}, simulated", value, rest) for label, value, rest in figures[::-1]]
    return tiles([("Served on past sales", share(ours.fill_rate), remark), *ahead])


def _roughly(value: float) -> str:
    rounded = float(f"{value:.2g}")
    return f"{rounded:,.0f}" if rounded >= 10 else amount(rounded)


def _stakes(plan: Plan, cases: pd.DataFrame) -> str:
    """A saving by the year, beside the sales that it costs, and under other inputs."""
    compared, unit, words = plan.comparison, plan.item.time_unit, ""
    if not compared or advice(plan) not in ("saves", "saves_with_less_service"):
        return ""
    saving, (now, new) = compared.saving.mean, compared
    if unit in PER_YEAR:
        words = f"At this rate the cost falls by about {_roughly(saving * PER_YEAR[unit])} a year"
        if falls(now.fill_rate, new.fill_rate) and new.lost_sales > now.lost_sales:
            words += (
                f", and {_roughly((new.lost_sales - now.lost_sales) * PER_YEAR[unit])} more units go unsold"
            )
        words += ". "
    low, high = (amount(each, saving).replace("-", "−") for each in cases["saving"].agg(["min", "max"]))
    return f"{words}If demand or the supplier's lead time is 20% off, the saving is {low} to {high} {per(unit)}. "


def headline(plan: Plan, result: SimulatedPerformance, cases: pd.DataFrame) -> Html:
    """The top of the report. Its figures are simulated, also where a model chose the reorder points."""
    item = plan.item
    verdict, *reasons = re.split(
        r"(?<=\.) (?=[A-Z])", saving_sentence(plan) or "Set the reorder points below."
    )
    if plan.backtest and not plan.comparison and not advice(plan):
        verdict, reasons = "Set the reorder points below.", [verdict]
    cautions = len(other_cautions(plan))
    caution = f"Before you act, read the {'caution' if cautions == 1 else f'{cautions} cautions'} under "
    return tag(
        "div",
        tag("h1", title(item.name)),
        tag("p", f"From {item.source}", kind="source"),
        tag("p", verdict, kind="verdict"),
        paragraphs(" ".join(reasons)),
        _tiles(plan, result),
        paragraphs(f"{_stakes(plan, cases)}Amounts are in the currency of your file."),
        tag("p", caution, tag("a", "How far to trust it", href="#How-far-to-trust-it"), ".", kind="caution")
        if cautions
        else "",
    )


def points(plan: Plan, result: SimulatedPerformance) -> Html:
    """The reorder points, and how to enter them."""
    item, kind = plan.item, advice(plan)
    rule = (
        "Each location orders a batch when its stock, counting what is on order, falls to its reorder point. "
        "The warehouse subtracts what it owes the stores."
    )
    if "review_period" in result.system.other_rules:
        rule += " A location with order days looks only then, and orders as many batches as lift it above."
    if min(plan.row_points[1:]) < 0:
        rule += " A store subtracts what it owes waiting customers, so its reorder point may be negative."
    if plan.row_points[0] < 0:
        rule += " The warehouse's reorder point is negative on purpose: it orders only once it owes that many units."
    if item.is_forecast and item.history and item.outlook:
        until = item.history.last_day + timedelta(item.outlook.horizon)
        rule += f" These points are for the days up to {until}: plan again by then, with the latest sales."
    keep = "The advice is to keep the current points. The rest of this report shows what the change would be."
    return tag(
        "div",
        tag("h2", "The reorder points") if item.history else "",
        tag("p", keep, kind="caution") if kind in ("not_confirmed", "keep_promise_failed") else "",
        tag("p", stopped_note(item.stopped, len(item.retailers)), kind="caution") if item.stopped else "",
        table(location_cells(replace(plan, performance=result), brief=True), strong="Reorder point"),
        paragraphs(rule, "" if item.row_points else f"No saving is given, since {item.why_no_points}."),
        demand_by_store(plan),
        tag("h3", "What to enter in your system"),
        paragraphs(
            "Find out whether it orders when stock is at its minimum, or only when stock is below it, and take "
            "that column: one unit can cost many points of fill rate. A min/max system needs the maximum too, and "
            "orders the same batches if it rounds down to whole ones."
        ),
        table(entry_cells(plan)),
    )


def decision(plan: Plan, result: SimulatedPerformance, cases: pd.DataFrame) -> Html:
    return tag("div", headline(plan, result, cases), points(plan, result))


def cost_parts(plan: Plan, result: SimulatedPerformance) -> pd.DataFrame:
    """The parts of the cost that are not zero, for the current reorder points and the recommended ones."""
    results = {"Recommended": result}
    if plan.comparison and plan.comparison.verdict != "unchanged":
        results = {"Current": plan.comparison.current} | results
    columns = {label: [getattr(each, name) for name in PARTS.values()] for label, each in results.items()}
    parts = pd.DataFrame(columns, index=list(PARTS))
    return parts[parts.any(axis=1) | parts.index.str.startswith("Stock")]


def money(plan: Plan, result: SimulatedPerformance) -> Html:
    stock = (
        f"On average the warehouse holds {result.warehouse_stock:,.1f} units and the stores "
        f"{result.retailer_stock:,.1f}. Sales of {amount(result.lost_sales)} units "
        f"{per(plan.item.time_unit)} are lost."
    )
    if result.backorders:
        stock += f" Customers who wait are owed {amount(result.backorders)} units on average."
    parts = cost_parts(plan, result)
    if plan.comparison and "Current" in parts:
        now, change = plan.comparison.current, parts["Recommended"] - parts["Current"]
        most = change.abs().idxmax()
        stock += (
            f" With the current reorder points those figures are {now.warehouse_stock:,.1f}, "
            f"{now.retailer_stock:,.1f} and {amount(now.lost_sales)}. The cost that changes most is "
            f"{most.lower()}, {'up' if change[most] > 0 else 'down'} by {amount(abs(change[most]))}."
        )
    return paragraphs(stock)


def fill_rates(plan: Plan, result: SimulatedPerformance) -> Html:
    """A table of the stores, the worst served first, with bars that work in any script and at any width."""
    item, margins = plan.item, result.confidence_interval("fill_rates").half_width
    stores = [
        (fmean(result.fill_rates[rows]), rows, store, count)
        for rows, store, count in zip(item.row_slices, item.retailers, item.counts, strict=True)
        if not (plan.selling and store.name in item.stopped)
    ]
    stores = sorted(stores, key=lambda each: each[0])[:MOST_STORES]
    worst, rows, own = 1 - stores[0][0], [], "New" if plan.comparison else "Fill rate"
    for rate, at, store, count in stores:
        row = {"Store": row_label(store.name, count)}
        if plan.comparison:
            row["Current"] = share(fmean(plan.comparison.current.fill_rates[at]))
        row[own] = share(rate)
        if any(each.target_fill_rate for each in item.retailers):
            row["Target"] = f"{100 * store.target_fill_rate:.6g}%" if store.target_fill_rate else ""
        rows.append(row | {"Demand lost": bar((1 - rate) / (worst or 1))})
    words = (
        f"The fill rate is the share of demand that is served from the shelf. The store with the lowest "
        f"is {rows[0]['Store']}, at {rows[0][own]}. The simulation's margin of error is at most "
        f"{max(100 * np.nanmax(margins), 0.01):.2f} percentage points."
    )
    if len((plan.selling or plan).item.retailers) > MOST_STORES:
        words += f" These are the {MOST_STORES} lowest of {len(item.retailers):,}."
    return Html(paragraphs(words) + table([list(rows[0]), *(list(row.values()) for row in rows)], strong=own))


def neighbours(nearby: pd.DataFrame, result: SimulatedPerformance) -> Html:
    """What to see in `nearby_costs`, and a plain word if a neighbour beats the recommendation."""
    total = result.total_cost or 1
    close = nearby[nearby["extra_cost"].abs() <= 0.05 * total]
    noise = max(close["extra_cost_half_width"].max() / total, 0.001)
    words = (
        "The star is the recommendation. Across, the warehouse's reorder point changes; up and down, the "
        f"stores' move together. Differences under about {noise:.1%} are the simulation's noise."
    )
    if nearby["missed_targets"].any():
        words += " Choices in brackets miss a fill-rate target."
    if len(nearby) < nearby["warehouse_point"].nunique() * nearby["store_steps"].nunique():
        words += " In a blank cell the warehouse could stop ordering for ever."
    allowed = nearby[nearby["missed_targets"] == 0]
    better = allowed[allowed["extra_cost"] + 2 * allowed["extra_cost_half_width"] < -0.002 * total]
    if np.isnan(result.fill_rates).any():
        words += (
            " The costs leave out the stopped stores, which the warehouse's recommended point still covers."
        )
    elif len(better):
        best = better.loc[better["extra_cost"].idxmin()]
        words += (
            f" One choice here is clearly cheaper, by {-best['extra_cost'] / total:.1%}: "
            f"{best['warehouse_point']:,.0f} at the warehouse, and {best['mean_store_point']:,.1f} "
            "on average at the stores."
        )
    return paragraphs(words)


def service(curve: pd.DataFrame, plan: Plan) -> Html:
    """The price of the next step up in service, and what the next step down brings."""
    steps, unit, words = curve.set_index("store_steps"), per(plan.item.time_unit), []
    for step, verb in [(1, "Raising"), (-1, "Lowering")]:
        if step in steps.index:
            row = steps.loc[step]
            units = abs(row["mean_store_point"] - steps.loc[0, "mean_store_point"])
            words.append(
                f"{verb} the stores' reorder points by {units:,.1f} on average gives a fill rate of "
                f"{share(row['fill_rate'])}, and costs {amount(abs(row['extra_cost']))} "
                f"{'more' if row['extra_cost'] >= 0 else 'less'} {unit}."
            )
    return paragraphs(" ".join([*words, "The warehouse's reorder point stays as recommended."]))


def what_if(cases: pd.DataFrame, plan: Plan) -> Html:
    """`sensitivity` as a table, and whether the change pays in every case."""
    total, unit = cases["total_cost"].iloc[0], per(plan.item.time_unit)
    columns = {
        "If": list(cases["case"]),
        f"Cost {unit}": [amount(each, total) for each in cases["total_cost"]],
        "Fill rate": [share(each) for each in cases["fill_rate"]],
    }
    worst = cases.loc[cases["fill_rate"].idxmin()]
    words = (
        "The reorder points stay as recommended, and the world turns out differently. "
        f"At worst the fill rate is {share(worst['fill_rate'])} ({worst['case'].lower()})."
    )
    if any(store.target_fill_rate for store in plan.item.retailers):
        columns["Stores under target"] = [f"{each:,}" for each in cases["missed_targets"]]
    if short := list(cases["case"][cases["missed_targets"] > 0]):
        words += f" A target is missed in {counted(len(short), 'case')}, where the cost buys less service than you ask."
    if plan.comparison and plan.comparison.verdict in ("saves", "unclear"):
        pairs = zip(cases["saving"], cases["saving_half_width"], strict=True)
        columns["Saving"] = [
            with_remark(amount(mean, total).replace("-", "−"), margin(half, total)) for mean, half in pairs
        ]
        doubtful = cases["case"][cases["saving"] <= cases["saving_half_width"]]
        words += " The saving is over the current reorder points in the same circumstances."
        if plan.comparison.verdict == "saves":
            if len(doubtful):
                words += f" It does not hold with {' or '.join(doubtful).lower()}."
            elif not short and advice(plan) == "saves":
                words += " It holds in every case."
    return Html(paragraphs(words) + table([list(columns), *zip(*columns.values(), strict=True)]))
