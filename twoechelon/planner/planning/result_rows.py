"""Turns plans into the rows of a results file."""

import math
from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path
from statistics import fmean
from typing import Any

from twoechelon.planner import Item, Network
from twoechelon.planner.io.order_days import order_days_text
from twoechelon.planner.io.results import (
    EVIDENCE,
    INPUTS,
    ITEM_RESULTS,
    LOCATION_RESULTS,
    MORE_RESULTS,
    NEWER,
    RULES,
    Record,
    Results,
    check_targets,
    files_written,
    protect_inputs,
    save_changes,
    save_tables,
)
from twoechelon.planner.planning.advice import advice
from twoechelon.planner.planning.changes import change_records
from twoechelon.planner.planning.plans import Failure, Plan
from twoechelon.planner.planning.promotions import promotion_records
from twoechelon.planner.planning.targets import missed_targets
from twoechelon.results import Performance, SimulatedPerformance
from twoechelon.system import LOCATION_FIELDS, Retailer, Warehouse

_ITEM_COLUMNS = ("item", *ITEM_RESULTS, *EVIDENCE)


def _record(columns: Iterable[str], values: Record) -> Record:
    """Every column in its place, with results in plain floats and None for what is not known."""
    record = {name: values.get(name) for name in columns}
    for name, value in record.items():
        if isinstance(value, float):
            record[name] = float(value) if math.isfinite(value) else None
    return record


def _total_stock(result: Performance) -> float:
    return result.warehouse_stock + result.retailer_stock


def stock_value(item: Item, result: Performance) -> float | None:
    """What the mean stock at all locations is worth, if the item has a `unit_cost`."""
    return item.unit_cost and item.unit_cost * _total_stock(result)


def item_record(plan: Plan | Failure) -> Record:
    """The item's totals."""
    if isinstance(plan, Failure):
        return _record(_ITEM_COLUMNS, {"item": plan.name, "error": plan.error})
    result = plan.performance
    values: Record = {
        "item": plan.item.name,
        "total_cost": result.total_cost,
        "total_fill_rate": result.fill_rate,
        "time_unit": plan.item.time_unit,
        "model": plan.model,
        "method": result.method,
        "seed": plan.seed,
        "advice": advice(plan),
        "total_stock_value": stock_value(plan.item, result),
        "warnings": " | ".join([*plan.warnings, *plan.item.cautions]) or None,
        "notes": " | ".join(each for each in plan.item.notes if each not in plan.item.cautions) or None,
    }
    if any(store.target_fill_rate for store in plan.item.retailers):
        values["stores_under_target"] = plan.stores_under_target
        if plan.comparison:
            values["previous_stores_under_target"] = missed_targets(plan.comparison.current, surely=True)
    if plan.item.overall_fill_rate:
        values["total_stock"] = _total_stock(result)
        values["previous_total_stock"] = plan.comparison and _total_stock(plan.comparison.current)
    if isinstance(result, SimulatedPerformance):
        values["total_cost_low"], values["total_cost_high"] = result.confidence_interval()
    if compared := plan.comparison:
        values |= {
            "previous_total_cost": compared.current.total_cost,
            "previous_total_fill_rate": compared.current.fill_rate,
            "previous_total_stock_value": stock_value(plan.item, compared.current),
            "saving": compared.saving.mean,
            "saving_low": compared.saving.low,
            "saving_high": compared.saving.high,
            "verdict": compared.verdict,
        }
    if tested := plan.backtest:
        served = {name: outcome.fill_rate for name, outcome in tested.outcomes.items()}
        values |= {
            "backtest_units": tested.promised.demanded,
            "backtest_promised_fill_rate": tested.promised.fill_rate,
            "backtest_fill_rate": served["recommended"],
            "backtest_previous_fill_rate": served.get("current"),
        }
    return _record(_ITEM_COLUMNS, values)


def location_records(plan: Plan) -> list[Record]:
    """One record per row of the network file. A row that stands for several stores has their means."""
    item, result, kind = plan.item, plan.performance, advice(plan)
    warehouse: Record = {
        "role": "warehouse",
        "count": 1,
        "mean_stock": result.warehouse_stock,
        "mean_lead_time": None if item.swing else result.warehouse_lead_time,
        "demand_swing": item.swing or None,
        "overall_fill_rate": item.overall_fill_rate,
        "cost": max(0.0, result.total_cost - math.fsum((plan.selling or plan).performance.retailer_costs)),
    }
    stores: list[Record] = [
        {
            "role": "retailer",
            "count": count,
            "fill_rate": fmean(result.fill_rates[rows]),
            "mean_stock": fmean(result.retailer_stocks[rows]),
            "lost_sales": fmean(result.retailer_lost_sales[rows]),
            "cost": fmean(result.retailer_costs[rows]),
            "backorders": fmean(result.retailer_backorders[rows]),
            "mean_lead_time": fmean(result.mean_lead_times[rows]),
        }
        for count, rows in zip(item.counts, item.row_slices, strict=True)
    ]
    records, columns = [], (*INPUTS, *LOCATION_RESULTS, *MORE_RESULTS, *RULES, *NEWER)
    depot = replace(item.warehouse, batch_size=result.system.warehouse.batch_size)
    places = [depot, *(result.system.retailers[rows.start] for rows in item.row_slices)]
    given: list[Warehouse | Retailer] = [item.warehouse, *item.retailers]
    for row, (place, values) in enumerate(zip(places, [warehouse, *stores], strict=True)):
        point = plan.row_points[row]
        values |= {
            "item": item.name,
            "advice": kind,
            "unit_cost": item.unit_cost,
            "stock_value": item.unit_cost and item.unit_cost * values["mean_stock"],
            "reorder_point": point,
            "reorder_below": point + 1,
            "order_up_to": point + place.batch_size,
            "previous_reorder_point": item.row_points[row]
            if (plan.comparison or item.stopped) and item.row_points
            else None,
            "previous_batch_size": given[row].batch_size if plan.chose_batches else None,
            "backorders": values.get("backorders") if vars(place).get("backorder_cost") else None,
            "mean_lead_time": values["mean_lead_time"] if place.lead_time_deviation else None,
        }
        records.append(_record(columns, _inputs(place, item.time_unit) | values))
    return records


def _inputs(place: Warehouse | Retailer, time_unit: str | None) -> Record:
    """A location's fields as a network file has them, with an empty cell for each rule that is not in use."""
    given = {LOCATION_FIELDS[name].column: value for name, value in vars(place).items()}
    cells = {column: value if column in INPUTS else value or None for column, value in given.items()}
    if time_unit == "day" and (days := order_days_text(place.review_period, place.review_times)):
        return cells | {"order_days": days, "review_period": None, "review_times": None}
    times = " ".join(repr(time).removesuffix(".0") for time in place.review_times)
    return cells | {"review_times": times if any(place.review_times) else None}


def result_records(plan: Plan | Failure, *, changes: bool = False, workers: int | None = None) -> Results:
    """One item's records, which are much smaller than its plan. The `changes` may take one more simulation."""
    results = Results(items=[item_record(plan)], locations=[])
    if isinstance(plan, Plan):
        results["locations"] = location_records(plan)
        if plan.item.outlook and plan.item.outlook.promotions:
            results["promotions"] = promotion_records(plan.item, plan.performance)
        if changes:
            results["changes"] = change_records(plan, results["locations"], workers)
    return results


def concatenate(parts: Iterable[Results]) -> Results:
    """Several items' records, table by table."""
    results: Any = {"items": [], "locations": []}
    for part in parts:
        for table, records in part.items():
            results.setdefault(table, []).extend(records)
    return results


def location_count(network: Network) -> int:
    """The rows that the results will have, if no item fails."""
    return sum(1 + len(item.retailers) for item in network.items)


def write_results(
    plans: Iterable[Plan | Failure], path: str | PathLike[str], *, changes: str | PathLike[str] | None = None
) -> None:
    """Write a results file, which is itself a network file with the plans' reorder points.

    Parameters
    ----------
    plans : iterable of Plan or Failure
        Such as `plan_network` yields.
    path : str or path
        A .csv, .tsv, .xlsx or .json file. It is written whole or not at all, and never over an input.
    changes : str or path, optional
        A second such file, for only the old and new minimum and maximum that are worth typing in.
    """
    target, sheet, parts = Path(path), Path(changes) if changes else None, []
    check_targets(target, sheet)
    for plan in plans:
        protect_inputs(files_written(target, sheet), plan.item.paths if isinstance(plan, Plan) else ())
        parts.append(result_records(plan, changes=bool(sheet)))
    save_tables(results := concatenate(parts), target)
    save_changes(results, sheet)
