"""Reads a column of dates, and settles day against month from the whole column."""

import re
from contextlib import suppress
from datetime import date
from typing import Any

from twoechelon import checks
from twoechelon.files.table import Table

DATE_ORDERS = ("dmy", "mdy", "ymd")
MAX_YEARS = 10

_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_FILLER = re.compile(r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|st|nd|rd|th|of|[年月日]")
_TIME = re.compile(
    r"(?:t|[\s,]+)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]m)?\s*(?:z|utc|gmt)?(?:[+-][\d:]+)?$"
)
_SPREADSHEET_EPOCH = date(1899, 12, 30).toordinal()


def _readings(cell: Any) -> dict[str, int]:
    """The cell's day number under each order of day, month and year that makes sense of it."""
    if isinstance(cell, date):
        return dict.fromkeys(DATE_ORDERS, cell.toordinal())
    text = _TIME.sub("", str(cell)[:80].casefold().lstrip("'"))
    if serial := re.fullmatch(
        r"([3-6]\d{4})(?:[.,]\d+)?", text
    ):  # a spreadsheet's count of days, 1982 to 2091
        return dict.fromkeys(DATE_ORDERS, _SPREADSHEET_EPOCH + int(serial[1]))
    if compact := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:\.0)?", text):
        text = "-".join(compact.groups())
    parts = [part for part in re.findall(r"\d+|[^\W\d_]+", text) if not _FILLER.fullmatch(part)]
    readings = {}
    for order in DATE_ORDERS:
        with suppress(ValueError):
            readings[order] = _day_number(**dict(zip(order, parts, strict=True)))
    if len(readings) == 1 and (len(parts[0]) == 4 or not "".join(parts).isdigit()):
        return dict.fromkeys(DATE_ORDERS, *readings.values())  # clear in itself, whatever its neighbours are
    return readings


def _day_number(d: str, m: str, y: str) -> int:
    named = [number for number, name in enumerate(_MONTHS, 1) if len(m) >= 3 and name.startswith(m)]
    if len(y) not in (2, 4) or len(d) > 2 or not named and len(m) > 2:
        raise ValueError("not a date")
    year = int(y) if len(y) == 4 else 1970 + (int(y) - 70) % 100
    return date(year, named[0] if named else int(m), int(d)).toordinal()


def read_dates(table: Table, column: str, *, order: str | None) -> list[int]:
    """The column as day numbers (`date.toordinal`), with 0 for a cell that the table was told is wrong."""
    cells = table.cells[column]
    readings = {cell: _readings(cell) for cell in dict.fromkeys(cells)}
    order = checks.one_of("date_order", order, DATE_ORDERS) if order else _order(table, column, readings)
    days = [readings[cell].get(order, 0) for cell in cells]
    for index, cell in enumerate(cells):
        if not days[index]:
            kind = f"in the column's order, {order}" if readings[cell] else "such as 2025-01-31"
            table.complain(index, column, f"must be a date {kind}, not {_as_found(cell)}")
    if (good := [day for day in days if day]) and _is_too_long(good):
        first, last = days.index(min(good)), days.index(max(good))
        table.complain(
            last,
            column,
            f"{_as_found(cells[last])} is more than the limit of {MAX_YEARS} years after "
            f"{_as_found(cells[first])} in row {table.rows[first]}; is one of them mistyped?",
        )
    return days


def _as_found(cell: Any) -> str:
    return "an empty cell" if cell is None else repr(str(cell)[:60])


def _is_too_long(days: list[int]) -> bool:
    return max(days, default=0) - min(days, default=0) > MAX_YEARS * 366


def _order(table: Table, column: str, readings: dict[Any, dict[str, int]]) -> str:
    """The order that reads the most cells, within a believable span of years."""
    days = {order: [each[order] for each in readings.values() if order in each] for order in DATE_ORDERS}
    merit = {order: (len(each), not _is_too_long(each)) for order, each in days.items()}
    best, *rivals = [order for order in DATE_ORDERS if merit[order] == max(merit.values())]
    for index, cell in enumerate(table.cells[column] if rivals else ()):
        options = {readings[cell][order]: order for order in (best, *rivals) if order in readings[cell]}
        if len(options) > 1:
            choices = " or ".join(
                f"{date.fromordinal(day):%d %B %Y} ({each})" for day, each in options.items()
            )
            advice = "and no other date settles which: name the order with --date-order"
            table.complain(index, column, f"{_as_found(cell)} may be {choices}, {advice}")
            break
    return best
