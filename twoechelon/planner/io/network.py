"""Reads a network file: one row per location, for one item or many."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from twoechelon._internal import checks
from twoechelon._internal.phrases import Caution, listing
from twoechelon.notes import Note
from twoechelon.planner.history import Sales, SalesHistory
from twoechelon.planner.io.item_rows import ItemRows
from twoechelon.planner.io.order_days import parse_order_days, parse_review_times
from twoechelon.planner.io.results import EVIDENCE, ITEM_RESULTS, LOCATION_RESULTS, MORE_RESULTS
from twoechelon.planner.io.sales.matching import match_items, match_stores
from twoechelon.planner.io.sales.rows import ITEM_NAMES, LOCATION_NAMES
from twoechelon.planner.io.tables.columns import Column
from twoechelon.planner.io.tables.headers import Layout, plain
from twoechelon.planner.io.tables.numbers import UNREADABLE, is_blank, read_numbers
from twoechelon.planner.io.tables.problems import Problem
from twoechelon.planner.io.tables.table import Table
from twoechelon.planner.io.tables.table_detection import read_table
from twoechelon.planner.moments import LUMPIEST, Demand, store_demands
from twoechelon.system import (
    LOCATION_FIELDS,
    MAX_RETAILERS,
    Contradiction,
    Retailer,
    System,
    Warehouse,
    checked_points,
)

TIME_UNITS = ("hour", "day", "week", "month", "year")

_EVERYWHERE = ("lead_time", "batch_size", "holding_cost")
_STORES_ONLY = ("demand_rate", "variance_to_mean", "lost_sale_cost", "backorder_cost", "target_fill_rate")
_FIELDS = (*_EVERYWHERE, "order_cost", *_STORES_ONLY, "review_period", "lead_time_deviation", "max_stock")
_TIMED = (
    "demand_rate",
    "lead_time",
    "holding_cost",
    "backorder_cost",
    "review_period",
    "lead_time_deviation",
)
_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    **{name: LOCATION_FIELDS[name].check for name in _FIELDS},
    "count": partial(checks.whole, least=1, most=MAX_RETAILERS),
    "reorder_point": partial(checks.whole, least=-checks.LARGEST),
    "demand_swing": checks.number,
}
_LAYOUT = Layout(
    columns={
        "item": ITEM_NAMES,
        "location": LOCATION_NAMES,
        **dict.fromkeys(["role", *_CHECKS, "order_days", "review_times"], ()),
    },
    required=("location", "role", *_EVERYWHERE),
    flag="--column",
    ignored=(*LOCATION_RESULTS, *MORE_RESULTS, *ITEM_RESULTS, *EVIDENCE),
)
_ROLES = {
    **dict.fromkeys(["warehouse", "depot", "dc", "distributioncentre", "distributioncenter"], "warehouse"),
    **dict.fromkeys(["retailer", "store", "shop"], "retailer"),
}

Row = dict[str, Any]  # a row's checked values, without its empty cells


class ItemAsRead(NamedTuple):
    """An item's rows, the notes on them, and for each location the columns that its sales decide."""

    rows: ItemRows
    notes: list[str]
    estimated: Mapping[str, Collection[str]]


class NetworkFile(NamedTuple):
    """A network file's good items, the error of each `rejected` one, and the notes on the files as a whole."""

    label: str
    items: list[ItemAsRead]
    rejected: dict[str, str]
    notes: tuple[str, ...]


def read_network_file(
    path: str | PathLike[str],
    sales: Sales | None,
    *,
    columns: Mapping[str, str] | None,
    decimal: str | None,
    encoding: str | None,
    sheet: str | None,
    time_unit: str | None,
    strict: bool,
    keep_demand: bool,
) -> NetworkFile:
    """Read a network file, with the plain mean of any sales as its demand. `read_network` explains the options."""
    layout = _LAYOUT if sales else replace(_LAYOUT, required=(*_LAYOUT.required, "demand_rate"))
    table = read_table(Path(path), layout, own=columns or {}, encoding=encoding, sheet=sheet)
    time_unit = _time_unit(table, time_unit, sales)
    numbers = read_numbers(table, _CHECKS, decimal=decimal, shares=["target_fill_rate"])
    locations = table.names("location")
    groups = defaultdict(list)
    for index, name in enumerate(table.names("item", required=any(table.cells.get("item", ())))):
        groups[name].append(index)
    is_unassigned = "" in groups and len(groups) > 1  # such rows might belong to any item
    if is_unassigned:
        table.raise_problems()
    _check_strays(table, groups)
    sold_as, sales_notes = match_items(groups, sales) if sales else ({}, [])

    source = f"{table.label}, with sales from {sales.source}" if sales else table.label
    paths = (Path(path).absolute(), *([sales.path, *sales.other_paths] if sales else []))
    file_notes = (*table.notes, *(sales.notes if sales else ()), *sales_notes)
    items, rejected = [], dict[str, list[Problem]]()
    for name, indices in groups.items():
        rows = {index: _row(table, index, locations[index], numbers) for index in indices}
        for index, row in rows.items():
            _add_calendar(table, index, row, decimal)
        _check_roles(table, rows)
        history, notes = (
            _use_sales(table, rows, sold_as.get(name, []), sales, keep_demand) if sales else (None, [])
        )
        _check_stores(table, rows)
        _add_locations(table, rows)
        if table.is_bad[indices].any():
            rejected[name] = []
            continue
        item = _item(table, name, rows, notes)
        item = replace(item, time_unit=time_unit, history=history, source=source, paths=paths)
        estimated = {row["name"]: row["estimated"] for row in rows.values() if "estimated" in row}
        items.append(ItemAsRead(item, notes, estimated))
    if strict or not items:
        try:
            table.raise_problems()
        except ValueError as error:
            raise ValueError("\nNote: ".join([str(error), *table.notes])) from None
    owners = {index: name for name in rejected for index in groups[name]}
    for column, indices, messages in table.problems:
        for index, message in zip(indices, messages, strict=True):
            rejected[owners[index]].append(Problem(column, [index], [message]))
    errors = {name: table.describe(problems) for name, problems in rejected.items()}
    return NetworkFile(table.label, items, errors, file_notes)


def _time_unit(table: Table, given: str | None, sales: Sales | None) -> str | None:
    """The one time unit on which the option, the sales and headers such as "lead time (days)" agree."""
    claims = {checks.one_of("time_unit", given, TIME_UNITS): "--time-unit"} if given is not None else {}
    if sales:
        claims["day"] = "sales"
    if not all(map(is_blank, table.cells.get("order_days", ()))):
        claims["day"] = f"the column {table.headers['order_days']!r}"
    for column in _TIMED:
        header = table.headers.get(column, "")
        text = re.sub("annual|annum", "year", header.casefold()).replace("daily", "day")
        claims |= {unit: f"the column {header!r}" for unit in TIME_UNITS if unit in text}
    if len(claims) > 1:
        found = ", ".join(f"{unit}s for {source}" for unit, source in claims.items())
        raise ValueError(
            f"{table.label}: demand, lead times and holding costs must share one time unit, not {found}"
        )
    if claims and given is None and not sales:
        ((unit, source),) = claims.items()
        table.notes.append(
            f"{table.label}: going by {source}, demand, lead times and holding costs are all in {unit}s."
        )
    return next(iter(claims), None)


def _check_strays(table: Table, groups: dict[str, list[int]]) -> None:
    """Rows under "tea." with no warehouse may belong to "Tea", which must not be planned without them."""
    roles, alike = table.cells["role"], defaultdict(list)
    for name in groups:
        alike[plain(unicodedata.normalize("NFKC", name)) or name].append(name)
    for names in alike.values():
        strays = [
            name for name in names if all(_ROLES.get(plain(roles[at])) != "warehouse" for at in groups[name])
        ]
        for name in names if strays else ():
            if name != strays[0]:
                row = table.rows[groups[strays[0]][0]]
                advice = f"is {strays[0]!r} in row {row} the same item as {name!r}? Then spell them alike"
                table.complain(groups[name][0], "item", advice)


def _row(table: Table, index: int, location: str, numbers: dict[str, Column]) -> Row:
    role = table.cells["role"][index]
    row: Row = {"name": location, "role": _ROLES.get(plain(role))}
    if row["role"] is None:
        table.complain(index, "role", f"must be 'warehouse' or 'retailer', not {role or ''!r:.60}")
    for column, values in numbers.items():
        value = values[index]
        if value is None:
            if column in _EVERYWHERE:
                table.complain(index, column, "is empty, but every location needs a number here")
        elif value is UNREADABLE or row["role"] == "warehouse" and column in _STORES_ONLY:
            row[column] = value
        else:
            is_store_point = column == "reorder_point" and row["role"] == "retailer"
            check = _CHECKS[column]
            if is_store_point and not row.get("backorder_cost"):
                check = checks.whole
            try:
                row[column] = check("", int(value) if value.is_integer() and abs(value) < 1e15 else value)
            except ValueError as error:
                hint = (
                    f"; write {value:g}% for per cent"
                    if column == "target_fill_rate" and 1 < value < 100
                    else ""
                )
                table.complain(index, column, str(error).strip() + hint)
                row[column] = UNREADABLE
    return row


def _add_calendar(table: Table, index: int, row: Row, decimal: str | None) -> None:
    days, times = (
        table.cells[name][index] if name in table.cells else None for name in ("order_days", "review_times")
    )
    try:
        if not is_blank(times):
            column = "review_times"
            row[column] = LOCATION_FIELDS[column].check("the times", parse_review_times(times, decimal))
        if not is_blank(days):
            column = "order_days"
            if row.get("review_period") or any(row.get("review_times", ())):
                raise ValueError(
                    "takes the place of review_period and review_times: leave those empty in this row"
                )
            row["review_period"], row["review_times"] = parse_order_days(days)
    except ValueError as error:
        table.complain(index, column, str(error))


def _add_locations(table: Table, rows: dict[int, Row]) -> None:
    """Gives each row whose cells are good its `location`, unless they contradict each other."""
    for index, row in rows.items():
        if table.is_bad[index]:
            continue
        kind, unused = (Warehouse, _STORES_ONLY) if row["role"] == "warehouse" else (Retailer, ())
        fields = {
            name: row[name]
            for name in ("name", "review_times", *_FIELDS)
            if name in row and name not in unused
        }
        try:
            row["location"] = location = kind(**fields)
        except Contradiction as error:
            table.complain(index, error.field, error.reason)
            continue
        if isinstance(location, Retailer) and row.get("reorder_point", 0) < location.lowest_point:
            lowest = f"minus one batch, {location.lowest_point}"
            table.complain(index, "reorder_point", f"must be at least {lowest}, not {row['reorder_point']}")


def _with_role(rows: dict[int, Row], role: str | None) -> dict[int, Row]:
    return {index: row for index, row in rows.items() if row["role"] == role}


def _count(row: Row) -> int:
    return 1 if row.get("count", UNREADABLE) is UNREADABLE else row["count"]


def _check_roles(table: Table, rows: dict[int, Row]) -> None:
    """One warehouse, some stores, and no name twice."""
    warehouses, stores = _with_role(rows, "warehouse"), _with_role(rows, "retailer")
    for role, found in [("warehouse", warehouses), ("retailer", stores)]:
        if not found and not _with_role(rows, None):
            table.complain(min(rows), "role", f"the item that starts here needs a row with the role {role!r}")
    for index, row in warehouses.items():
        if index != (first := next(iter(warehouses))):
            table.complain(
                index, "role", f"an item has one warehouse, and row {table.rows[first]} is one already"
            )
        if _count(row) != 1:
            table.complain(index, "count", f"must be 1 or empty for the warehouse, not {row['count']}")
    if (total := sum(map(_count, stores.values()))) > MAX_RETAILERS:
        table.complain(max(stores), "location", f"an item may have {MAX_RETAILERS:,} stores, not {total:,}")
    seen: dict[str, int] = {}
    for index, row in rows.items():
        if row["name"] and (first := seen.setdefault(row["name"], index)) != index:
            table.complain(
                index, "location", f"{row['name']!r} is already in row {table.rows[first]} for this item"
            )


def _check_stores(table: Table, rows: dict[int, Row]) -> None:
    for index, row in _with_role(rows, "retailer").items():
        if row.get("demand_swing"):
            table.complain(index, "demand_swing", "is of all stores together: put it in the warehouse's row")
        if "demand_rate" not in row:
            table.complain(index, "demand_rate", "is empty, but a store needs a number above 0, or --sales")
        if row.keys().isdisjoint(["lost_sale_cost", "backorder_cost", "target_fill_rate"]):
            table.complain(
                index, "lost_sale_cost", "a store needs this, a backorder_cost or a target_fill_rate"
            )


def _use_sales(
    table: Table, rows: dict[int, Row], sold_as: list[str], sales: Sales, keep_demand: bool
) -> tuple[SalesHistory | None, list[str]]:
    """Puts the plain mean into the rows, and takes out the stores whose demand nothing gives.

    A row's `estimated` names the columns that a forecast may then replace.
    """
    stores = _with_role(rows, "retailer")
    history, notes = match_stores([row["name"] for row in stores.values()], sold_as, sales)
    demands = store_demands(history)
    replaced, typed, kept, dropped, unseen = [], [], [], [], []
    for row in _with_role(rows, "warehouse").values():
        if history.units and not (keep_demand and "demand_swing" in row):
            row["demand_swing"], row["estimated"] = 0.0, ["demand_swing"]
    for index, row in stores.items():
        name = row["name"]
        if name in history.units and keep_demand and "demand_rate" in row:
            typed.append(name)
            row["is_typed"], row["estimated"] = True, {"variance_to_mean"}.difference(row)
            row.setdefault("variance_to_mean", min(demands[name].variance_to_mean, LUMPIEST))
        elif name in history.units:
            if _count(row) > 1:
                table.complain(
                    index, "count", f"must be 1 where {sales.source} has sales: give each store a row"
                )
            row["estimated"] = Demand._fields
            replaced += [name] if "demand_rate" in row or "variance_to_mean" in row else []
            if history.period != "day" and row.get("lead_time") is not UNREADABLE:
                unseen += (
                    [name]
                    if row.get("lead_time", 0) + row.get("review_period", 0) < history.lengths.max()
                    else []
                )
            try:
                for field, value in demands[name]._asdict().items():
                    row[field] = value
                    LOCATION_FIELDS[field].check(field, value)
            except ValueError as error:
                table.complain(index, "location", f"from the sales of {name!r} in {sales.source}, {error}")
        elif "demand_rate" in row:
            kept.append(name)
        else:
            dropped.append(name)
            del rows[index]
    if len(typed) < len(history.units):
        for reason in filter(None, map(sales.refused.get, sold_as)):
            table.complain(min(stores), "location", f"no demand can be estimated from {reason}")
    if unseen:
        notes.append(
            Caution(
                f"Totals by {history.period} are too coarse to show the spread of demand within the lead time at "
                f"{listing(unseen)}. It is scaled down from theirs, as if days were independent: sales by day "
                "would be safer."
            )
        )
    if stores and len(dropped) == len(stores):
        cause = " ".join(notes) if sold_as else "It has no rows for this item."
        table.complain(
            min(stores), "location", f"no store of this item sold anything in {sales.source}. {cause}"
        )
    outcomes: list[tuple[Callable[[str], str], str, list[str]]] = [
        (
            Note,
            "Without --keep-demand, the sales replace the demand that the network file gives for",
            replaced,
        ),
        (Note, "The network file's demand_rate is used in place of the estimate for", typed),
        (Note, "Stores that sold nothing, so the network file's demand is used:", kept),
        (
            Caution,
            "Stores that sold nothing and have no demand_rate are left out, and get no reorder point:",
            dropped,
        ),
    ]
    notes += [kind(f"{outcome} {listing(names)}.") for kind, outcome, names in outcomes if names]
    return history if history.units else None, notes


def _item(table: Table, name: str, rows: dict[int, Row], notes: list[str]) -> ItemRows:
    """The item of rows that have passed every check. It adds to the `notes`."""
    ((top, depot),) = _with_role(rows, "warehouse").items()
    stores = _with_role(rows, "retailer")
    if unused := [column for column in _STORES_ONLY if depot.pop(column, None)]:
        notes.append(
            f"{table.place(top, unused[0])}: ignored, since the warehouse serves no customers itself."
        )

    item = ItemRows(
        name=name,
        warehouse=depot["location"],
        retailers=tuple(row["location"] for row in stores.values()),
        counts=tuple(map(_count, stores.values())),
        swing=depot.get("demand_swing", 0.0),
        typed_demand=tuple(row["name"] for row in stores.values() if "is_typed" in row),
    )
    if lacking := [index for index, row in rows.items() if "reorder_point" not in row]:
        if "reorder_point" not in table.cells:
            return replace(item, why_no_points=f"{table.label} has no column reorder_point")
        reason = table.describe([Problem("reorder_point", lacking, ["is empty"] * len(lacking))])
        if len(lacking) == len(rows):
            return replace(item, why_no_points=reason)
    else:
        given = replace(item, row_points=tuple(row["reorder_point"] for row in [depot, *stores.values()]))
        try:
            checked_points(System(given.warehouse, given.per_store(given.retailers)), given.reorder_points)  # type: ignore[arg-type]
            return given
        except ValueError as error:
            reason = f"{table.place(top, 'reorder_point')}: {error}"
    notes.append(f"The file's reorder points are not used: {reason}")
    return replace(item, why_no_points=reason)
