"""Reads a network file: one row per location, for one item or many."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from twoechelon._internal import checks
from twoechelon.notes import Note
from twoechelon.planner.history import Sales
from twoechelon.planner.io import item_master
from twoechelon.planner.io.demand_from_sales import use_sales
from twoechelon.planner.io.item_rows import ItemRows, item_of
from twoechelon.planner.io.location_rows import (
    CHECKS,
    EVERYWHERE,
    FIELDS,
    SHARES,
    Row,
    check_roles,
    read_row,
    with_role,
)
from twoechelon.planner.io.results import RESULT_COLUMNS
from twoechelon.planner.io.sales.matching import match_items
from twoechelon.planner.io.sales.rows import ITEM_NAMES, LOCATION_NAMES
from twoechelon.planner.io.tables.headers import Layout, plain
from twoechelon.planner.io.tables.numbers import is_blank, read_numbers
from twoechelon.planner.io.tables.outlines import fill_outer_labels
from twoechelon.planner.io.tables.problems import Problem
from twoechelon.planner.io.tables.table import Table
from twoechelon.planner.io.tables.table_detection import read_table
from twoechelon.planner.io.unit_costs import PER_YEAR, drop_bad_unit_costs, rate_per, use_unit_costs

#: What to do about a missing column for which something else can stand in.
_ADVICE = {
    "demand_rate": ". Give each store's demand rate, or its past sales with --sales FILE",
    "holding_cost": ". Give it, or a unit_cost with --carrying-rate",
    "unit_cost": ", and --carrying-rate needs it",
}
_LAYOUT = Layout(
    columns={
        "item": ITEM_NAMES,
        "location": LOCATION_NAMES,
        **dict.fromkeys(["role", *CHECKS, "order_days", "review_times"], ()),
    },
    required=("location", "role", *(column for column in EVERYWHERE if column not in _ADVICE)),
    flag="--column",
    ignored=RESULT_COLUMNS,
    rare=("unit_cost",),
)


class NetworkFile(NamedTuple):
    """A network file's good items, the error of each `rejected` one, and the notes on the files as a whole."""

    label: str
    items: list[ItemRows]
    rejected: dict[str, str]
    notes: tuple[str, ...]


class Source(NamedTuple):
    """A file, the user's own headers for its columns, and its sheet."""

    path: Path
    columns: Mapping[str, str]
    sheet: str | None
    encoding: str | None

    def table(self, layout: Layout, needed: Iterable[str] = ()) -> Table:
        """The file's table. If it lacks only `needed` columns, the error says what else would do."""
        read = partial(read_table, self.path, own=self.columns, encoding=self.encoding, sheet=self.sheet)
        try:
            return read(replace(layout, required=(*layout.required, *needed)))
        except ValueError:
            table = read(layout)
        otherwise = f". Add it, or map your own name with {layout.flag} NAME=HEADER"
        missing = [
            f"{table.label}: the column {name} is missing{_ADVICE.get(name, otherwise)}"
            for name in needed
            if name not in table.cells
        ]
        raise ValueError("\nNote: ".join(["\n".join(missing), *table.notes]))


def read_network_file(
    network: Source,
    master: Source | None,
    sales: Sales | None,
    *,
    decimal: str | None,
    time_unit: str | None,
    carrying_rate: float | None,
    overall_fill_rate: float | None,
    strict: bool,
    keep_demand: bool,
) -> NetworkFile:
    """Read a network file, with the plain mean of any sales as its demand. `read_network` explains the options."""
    locations = _locations(network, decimal) if master else []
    lacking = item_master.lacking_columns(locations) if master else ["holding_cost", "demand_rate"]
    supplied = {"holding_cost": carrying_rate, "demand_rate": sales}
    needed = [name for name in lacking if not supplied.get(name)] + ["unit_cost"] * bool(carrying_rate)
    tables = (
        [locations[0].table, master.table(item_master.LAYOUT, needed)]
        if master
        else [network.table(_LAYOUT, needed)]
    )
    table, label = tables[-1], " with ".join(each.label for each in tables)  # the last one names the items
    time_unit = _time_unit(tables, time_unit, sales)
    if not carrying_rate:
        drop_bad_unit_costs(table, decimal)
    rate = rate_per(time_unit, carrying_rate, label) if carrying_rate else None
    groups = item_master.master_rows(table, decimal) if master else _rows_by_item(table, decimal)
    sold_as, sales_notes = match_items(groups, sales) if sales else ({}, [])
    if master:
        groups = item_master.join_locations(groups, locations, sales, sold_as)
    paths = [each.path.absolute() for each in (network, master) if each]
    shared: dict[str, Any] = {
        "time_unit": time_unit,
        "overall_fill_rate": overall_fill_rate,
        "source": f"{label}, with sales from {sales.source}" if sales else label,
        "paths": (*paths, *([sales.path, *sales.other_paths] if sales else [])),
        "why_no_points": "an item master and its locations hold no reorder points" if master else "",
    }
    owners, items = {row.index: name for name, rows in groups.items() for row in rows}, []
    for name, rows in groups.items():
        history, notes = use_sales(rows, sold_as.get(name, []), sales, keep_demand) if sales else (None, [])
        unit_cost, cost_notes = use_unit_costs(rows, rate)
        items.append(
            item_of(rows, notes + cost_notes, name=name, history=history, unit_cost=unit_cost, **shared)
        )
    notes, problems = [note for each in tables for note in each.notes], _problems_by_item(table, owners)
    if problems and (strict or len(problems) == len(groups)):
        raise ValueError("\nNote: ".join([table.describe(chain(*problems.values())), *notes]))
    good = [item for item in items if item and item.name not in problems]
    rejected = {name: table.describe(found) for name, found in problems.items()}
    return NetworkFile(label, good, rejected, (*notes, *(sales.notes if sales else ()), *sales_notes))


def _locations(network: Source, decimal: str | None) -> list[Row]:
    """The rows of a file that holds the locations alone. A problem here is every item's, and so is raised."""
    columns = {
        name: others for name, others in _LAYOUT.columns.items() if name not in ("reorder_point", "unit_cost")
    }
    table = network.table(replace(_LAYOUT, columns=columns, required=("location", "role", "lead_time")))
    if any(table.cells.get("item", ())):
        raise ValueError(
            f"{table.label} names items in its column {table.headers['item']!r}, but with --items it must hold "
            "the locations alone, each once"
        )
    rows = _rows_by_item(table, decimal)[""]
    for row in with_role(rows, "retailer"):
        if "lead_time" not in row.values:
            row.complain("lead_time", "is empty, but every store needs a number here")
    table.raise_problems()
    return rows


def _time_unit(tables: list[Table], given: str | None, sales: Sales | None) -> str | None:
    """The one time unit on which the option, the sales and headers such as "lead time (days)" agree."""
    claims = {checks.one_of("time_unit", given, PER_YEAR): "--time-unit"} if given is not None else {}
    if sales:
        claims["day"] = "sales"
    for table in tables:
        for column, cells in table.cells.items():
            name, header = column.removeprefix(item_master.WAREHOUSE), table.headers[column]
            if name == "order_days" and not all(map(is_blank, cells)):
                claims["day"] = f"the column {header!r}"
            elif name in FIELDS and FIELDS[name].is_timed:
                text = re.sub("annual|annum", "year", header.casefold()).replace("daily", "day")
                claims |= {unit: f"the column {header!r}" for unit in PER_YEAR if unit in text}
    label, timed = " with ".join(table.label for table in tables), "demand, lead times and holding costs"
    if len(claims) > 1:
        found = ", ".join(f"{unit}s for {source}" for unit, source in claims.items())
        raise ValueError(f"{label}: {timed} must share one time unit, not {found}")
    if claims and given is None and not sales:
        ((unit, source),) = claims.items()
        tables[0].notes.append(
            Note.info("time_unit", f"{label}: going by {source}, {timed} are all in {unit}s.")
        )
    return next(iter(claims), None)


def _rows_by_item(table: Table, decimal: str | None) -> dict[str, list[Row]]:
    fill_outer_labels(table, ["item"])
    numbers = read_numbers(table, CHECKS, decimal=decimal, shares=SHARES)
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


def _problems_by_item(table: Table, owners: dict[int, str]) -> dict[str, list[Problem]]:
    """The items that have problems, in the file's order. `owners` names the item of each row that is in use."""
    problems: dict[str, list[Problem]] = {name: [] for name in owners.values()}
    for column, indices, messages in table.problems:
        for index, message in zip(indices, messages, strict=True):
            if index in owners:
                problems[owners[index]].append(Problem(column, [index], [message]))
    return {name: found for name, found in problems.items() if found}
