"""Reads a network file: one row per location, for one item or many."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from twoechelon._internal import checks
from twoechelon.notes import Note
from twoechelon.planner.history import Sales
from twoechelon.planner.io.demand_from_sales import use_sales
from twoechelon.planner.io.item_rows import ItemRows, item_of
from twoechelon.planner.io.location_rows import (
    CHECKS,
    EVERYWHERE,
    FIELDS,
    Row,
    check_roles,
    read_row,
    with_role,
)
from twoechelon.planner.io.results import EVIDENCE, ITEM_RESULTS, LOCATION_RESULTS, MORE_RESULTS
from twoechelon.planner.io.sales.matching import match_items
from twoechelon.planner.io.sales.rows import ITEM_NAMES, LOCATION_NAMES
from twoechelon.planner.io.tables.headers import Layout, plain
from twoechelon.planner.io.tables.numbers import is_blank, read_numbers
from twoechelon.planner.io.tables.problems import Problem
from twoechelon.planner.io.tables.table import Table
from twoechelon.planner.io.tables.table_detection import read_table

TIME_UNITS = ("hour", "day", "week", "month", "year")
_LAYOUT = Layout(
    columns={
        "item": ITEM_NAMES,
        "location": LOCATION_NAMES,
        **dict.fromkeys(["role", *CHECKS, "order_days", "review_times"], ()),
    },
    required=("location", "role", *EVERYWHERE),
    flag="--column",
    ignored=(*LOCATION_RESULTS, *MORE_RESULTS, *ITEM_RESULTS, *EVIDENCE),
)


class NetworkFile(NamedTuple):
    """A network file's good items, the error of each `rejected` one, and the notes on the files as a whole."""

    label: str
    items: list[ItemRows]
    rejected: dict[str, str]
    notes: tuple[str, ...]


def read_network_file(
    path: Path,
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
    table = read_table(path, layout, own=columns or {}, encoding=encoding, sheet=sheet)
    time_unit = _time_unit(table, time_unit, sales)
    groups = _rows_by_item(table, decimal)
    sold_as, sales_notes = match_items(groups, sales) if sales else ({}, [])
    shared: dict[str, Any] = {
        "time_unit": time_unit,
        "source": f"{table.label}, with sales from {sales.source}" if sales else table.label,
        "paths": (path.absolute(), *([sales.path, *sales.other_paths] if sales else [])),
    }
    owners, items = {row.index: name for name, rows in groups.items() for row in rows}, []
    for name, rows in groups.items():
        history, notes = use_sales(rows, sold_as.get(name, []), sales, keep_demand) if sales else (None, [])
        items.append(item_of(rows, notes, name=name, history=history, **shared))
    rejected = _errors_by_item(table, owners)
    if table.problems and (strict or len(rejected) == len(groups)):
        raise ValueError("\nNote: ".join([table.describe(table.problems), *table.notes]))
    good = [item for item in items if item and item.name not in rejected]
    return NetworkFile(
        table.label, good, rejected, (*table.notes, *(sales.notes if sales else ()), *sales_notes)
    )


def _time_unit(table: Table, given: str | None, sales: Sales | None) -> str | None:
    """The one time unit on which the option, the sales and headers such as "lead time (days)" agree."""
    claims = {checks.one_of("time_unit", given, TIME_UNITS): "--time-unit"} if given is not None else {}
    if sales:
        claims["day"] = "sales"
    if not all(map(is_blank, table.cells.get("order_days", ()))):
        claims["day"] = f"the column {table.headers['order_days']!r}"
    for header in (table.headers.get(column, "") for column, each in FIELDS.items() if each.is_timed):
        text = re.sub("annual|annum", "year", header.casefold()).replace("daily", "day")
        claims |= {unit: f"the column {header!r}" for unit in TIME_UNITS if unit in text}
    timed = "demand, lead times and holding costs"
    if len(claims) > 1:
        found = ", ".join(f"{unit}s for {source}" for unit, source in claims.items())
        raise ValueError(f"{table.label}: {timed} must share one time unit, not {found}")
    if claims and given is None and not sales:
        ((unit, source),) = claims.items()
        table.notes.append(
            Note.info("time_unit", f"{table.label}: going by {source}, {timed} are all in {unit}s.")
        )
    return next(iter(claims), None)


def _rows_by_item(table: Table, decimal: str | None) -> dict[str, list[Row]]:
    numbers = read_numbers(table, CHECKS, decimal=decimal, shares=["target_fill_rate"])
    locations, groups = table.names("location"), defaultdict(list)
    for index, name in enumerate(table.names("item", required=any(table.cells.get("item", ())))):
        groups[name].append(read_row(table, index, locations[index], numbers, decimal))
    if "" in groups and len(groups) > 1:  # rows without a name might belong to any item
        table.raise_problems()
    _check_strays(groups)
    for rows in groups.values():
        check_roles(rows)
    return groups


def _check_strays(groups: dict[str, list[Row]]) -> None:
    """Rows under "tea." with no warehouse may belong to "Tea", which must not be planned without them."""
    keys = {name: plain(unicodedata.normalize("NFKC", name)) or name for name in groups}
    strays = {keys[name]: name for name in reversed(groups) if not with_role(groups[name], "warehouse")}
    for name, (first, *_) in groups.items():
        if (stray := strays.get(keys[name], name)) != name:
            row = first.table.rows[groups[stray][0].index]
            first.complain(
                "item", f"is {stray!r} in row {row} the same item as {name!r}? Then spell them alike"
            )


def _errors_by_item(table: Table, owners: dict[int, str]) -> dict[str, str]:
    """The message of each item that has problems, in the file's order. `owners` names the item of each row."""
    problems: dict[str, list[Problem]] = {name: [] for name in owners.values()}
    for column, indices, messages in table.problems:
        for index, message in zip(indices, messages, strict=True):
            problems[owners[index]].append(Problem(column, [index], [message]))
    return {name: table.describe(found) for name, found in problems.items() if found}
