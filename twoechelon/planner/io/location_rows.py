"""The rows of a network file: each location's checked cells, and the rules for the rows of one item."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from twoechelon._internal import checks
from twoechelon.planner.io.order_days import parse_order_days, parse_review_times
from twoechelon.planner.io.tables.columns import Column
from twoechelon.planner.io.tables.headers import plain
from twoechelon.planner.io.tables.numbers import UNREADABLE, is_blank
from twoechelon.planner.io.tables.table import Table
from twoechelon.system import LOCATION_FIELDS, MAX_RETAILERS, Check, Contradiction, Retailer, Warehouse

#: The fields of a location that hold one number, by their columns.
FIELDS = {each.column: each for name, each in LOCATION_FIELDS.items() if name not in ("name", "review_times")}
EVERYWHERE = [column for column, each in FIELDS.items() if each.is_required and not each.is_stores_only]
STORES_ONLY = [column for column, each in FIELDS.items() if each.is_stores_only]
#: Every column of numbers, with its check.
CHECKS: dict[str, Check] = {
    **{column: each.check for column, each in FIELDS.items()},
    "count": partial(checks.whole, least=1, most=MAX_RETAILERS),
    "reorder_point": partial(checks.whole, least=-checks.LARGEST),
    "demand_swing": checks.number,
    "overall_fill_rate": checks.fraction,
    "unit_cost": checks.number,
}
SHARES = ("target_fill_rate", "overall_fill_rate")  # columns that may be typed in per cent
_ROLES = {
    **dict.fromkeys(["warehouse", "depot", "dc", "distributioncentre", "distributioncenter"], "warehouse"),
    **dict.fromkeys(["retailer", "store", "shop"], "retailer"),
}


@dataclass
class Row:
    """One location of one item. `values` has its checked cells by column, without the empty ones.

    `estimated` names the columns that came from sales, and that a forecast may replace.
    """

    table: Table
    index: int
    name: str
    role: str | None
    values: dict[str, Any] = field(default_factory=dict)
    estimated: Collection[str] = ()

    @property
    def count(self) -> int:
        """The number of identical locations that the row stands for."""
        return 1 if self.values.get("count", UNREADABLE) is UNREADABLE else self.values["count"]

    def column(self, name: str) -> str:
        """The column of `table` that holds the row's value of this name."""
        return name

    def complain(self, column: str, message: str, kind: str = "") -> None:
        """Record a problem with one of the row's cells. Many of one `kind` in a column are told in one line."""
        self.table.complain(self.index, column, message, kind)


def read_row(table: Table, index: int, name: str, numbers: Mapping[str, Column], decimal: str | None) -> Row:
    """The row at this index. A cell that fails its check is a problem of the table, and UNREADABLE."""
    role = table.cells["role"][index]
    row = Row(table, index, name, _ROLES.get(plain(role)))
    if row.role is None:
        row.complain("role", f"must be 'warehouse' or 'retailer', not {role or ''!r:.60}", "unknown")
    fill_row(row, numbers, decimal)
    return row


def fill_row(row: Row, numbers: Mapping[str, Column], decimal: str | None) -> None:
    """Give a row the values in its cells."""
    for name in CHECKS:
        if (cells := numbers.get(row.column(name))) and (value := cells[row.index]) is not None:
            is_unchecked = value is UNREADABLE or row.role == "warehouse" and name in STORES_ONLY
            row.values[name] = value if is_unchecked else _checked(row, name, value)
    _add_calendar(row, decimal)


def _checked(row: Row, column: str, value: float) -> Any:
    try:
        return CHECKS[column]("", int(value) if value.is_integer() and abs(value) < 1e15 else value)
    except ValueError as error:
        hint = f"; write {value:g}% for per cent" if column in SHARES and 1 < value < 100 else ""
        row.complain(column, str(error).strip() + hint, "out_of_range")
        return UNREADABLE


def _add_calendar(row: Row, decimal: str | None) -> None:
    cells, values, column = row.table.cells, row.values, "review_times"
    try:
        if row.column(column) in cells and not is_blank(times := cells[row.column(column)][row.index]):
            values[column] = LOCATION_FIELDS[column].check("the times", parse_review_times(times, decimal))
        column = "order_days"
        if row.column(column) in cells and not is_blank(days := cells[row.column(column)][row.index]):
            if values.get("review_period") or any(values.get("review_times", ())):
                raise ValueError(
                    "takes the place of review_period and review_times: leave those empty in this row"
                )
            values["review_period"], values["review_times"] = parse_order_days(days)
    except ValueError as error:
        row.complain(column, str(error))


def with_role(rows: list[Row], role: str | None) -> list[Row]:
    """The rows whose role is "warehouse", "retailer", or None for one that could not be read."""
    return [row for row in rows if row.role == role]


def check_roles(rows: list[Row]) -> None:
    """Complain unless an item has one warehouse, some stores, and no name twice."""
    warehouses, stores, numbers = (
        with_role(rows, "warehouse"),
        with_role(rows, "retailer"),
        rows[0].table.rows,
    )
    for role, found in [("warehouse", warehouses), ("retailer", stores)]:
        if not found and not with_role(rows, None):
            rows[0].complain(
                "role", f"the item that starts here needs a row with the role {role!r}", f"no_{role}"
            )
    for row in warehouses:
        if row is not (first := warehouses[0]):
            row.complain("role", f"an item has one warehouse, and row {numbers[first.index]} is one already")
        if row.count != 1:
            row.complain("count", f"must be 1 or empty for the warehouse, not {row.count}")
    if (total := sum(row.count for row in stores)) > MAX_RETAILERS:
        stores[-1].complain(
            "location", f"an item may have {MAX_RETAILERS:,} stores, not {total:,}", "too_many"
        )
    seen: dict[str, Row] = {}
    for row in rows:
        if row.name and (first := seen.setdefault(row.name, row)) is not row:
            row.complain(
                "location", f"{row.name!r} is already in row {numbers[first.index]} for this item", "repeated"
            )


def check_complete(row: Row, has_overall_target: bool) -> None:
    """Complain of each cell that a location of this role must fill, or must leave empty."""
    for column in EVERYWHERE:
        if column not in row.values:
            row.complain(column, "is empty, but every location needs a number here", "empty")
    if row.role == "retailer":
        for column in filter(row.values.get, ("demand_swing", "overall_fill_rate")):
            row.complain(column, "is of all stores together: put it in the warehouse's row")
        if "demand_rate" not in row.values:
            row.complain("demand_rate", "is empty, but a store needs a number above 0, or --sales", "empty")
        if not has_overall_target and row.values.keys().isdisjoint(
            ["lost_sale_cost", "backorder_cost", "target_fill_rate"]
        ):
            row.complain(
                "lost_sale_cost",
                "a store needs this, a backorder_cost or a target_fill_rate, or else --overall-fill-rate",
            )


def location_of(row: Row) -> Any:
    """The row's `Warehouse` or `Retailer`, or None if a cell is bad or contradicts another."""
    if row.table.is_bad[row.index]:
        return None
    kind = Warehouse if row.role == "warehouse" else Retailer
    columns = {name: LOCATION_FIELDS[name].column for name in kind.__dataclass_fields__}
    given = {name: row.values[column] for name, column in columns.items() if column in row.values}
    try:
        location = kind(name=row.name, **given)
    except Contradiction as error:
        row.complain(columns[error.field], error.reason, "contradiction")
        return None
    if (
        isinstance(location, Retailer)
        and (point := row.values.get("reorder_point", 0)) < location.lowest_point
    ):
        lowest = f"minus one batch, {location.lowest_point}" if location.lowest_point else "0"
        row.complain("reorder_point", f"must be at least {lowest}, not {point}")
    return location
