"""Reads a column of dates or of named periods, and settles day against month from the whole column."""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, timedelta
from typing import Any

from twoechelon._internal import checks
from twoechelon.planner.io.tables.columns import Column
from twoechelon.planner.io.tables.problems import AmbiguousCell, CellError
from twoechelon.planner.io.tables.table import Table, as_text

DATE_ORDERS = ("dmy", "mdy", "ymd")
MAX_YEARS = 10

Origin = tuple[int, date] | None  # the number of one numbered period, and its first day

_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_FILLER = re.compile(r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|st|nd|rd|th|of|[年月日]")
_TIME = re.compile(
    r"(?:t|[\s,]+)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]m)?\s*(?:z|utc|gmt)?(?:[+-][\d:]+)?$"
)
#: The time of day, in a date or in a spreadsheet's count of days. Group 1 is to be kept.
TIME_OF_DAY = rf"(?i){_TIME.pattern}|^([3-6]\d{{4}})[.,]\d+$"
_EPOCHS = {False: date(1899, 12, 30).toordinal(), True: date(1904, 1, 1).toordinal()}

_YEAR, _WEEK, _GAP = r"(?P<year>(?:19|20)\d\d)", r"(?:w|wk|week|cw|kw)[ ._-]?(?P<number>\d\d?)", "[ ,./_-]*"
_NAMED = [  # the first that fits says what kind of period a cell names
    ("week", f"{_YEAR}{_GAP}{_WEEK}"),
    ("week", f"{_WEEK}[ ,./_-]+{_YEAR}"),
    ("unclear", rf"{_YEAR}[ ./_-]?(?P<number>\d\d)"),
    ("month", rf"{_YEAR}(?:[ ./_-]?m|[ ./_年-])(?P<number>\d\d?|[a-z]{{3,9}})月?"),
    ("month", rf"(?P<number>\d\d?|[a-z]{{3,9}})[ ,./_-]+{_YEAR}"),
    ("month", r"(?P<number>[a-z]{3,9})(?:-| ?')(?P<year>\d\d)"),
    ("number", r"(?P<word>d|day|w|wk|week|m|month|p|period|t)?[ _-]?(?P<number>\d{1,4})"),
]


def _readings(cell: Any, counts_from_1904: bool = False) -> dict[str, int]:
    """The cell's day number under each order of day, month and year that makes sense of it."""
    if isinstance(cell, date):
        return dict.fromkeys(DATE_ORDERS, cell.toordinal())
    text = _TIME.sub("", str(cell)[:80].casefold().lstrip("'"))
    if serial := re.fullmatch(r"([3-6]\d{4})(?:[.,]\d+)?", text):  # a spreadsheet's days, 1982 to 2091
        return dict.fromkeys(DATE_ORDERS, _EPOCHS[counts_from_1904] + int(serial[1]))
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


def _named_period(cell: Any) -> tuple[str, dict[str, str]]:
    """The kind of period that a cell such as 2025-W03 or d_12 names, and its parts."""
    text = as_text(cell)[:80].casefold().lstrip("'")
    fits = ((kind, parts.groupdict("")) for kind, form in _NAMED if (parts := re.fullmatch(form, text)))
    return next(fits, ("", {}))


def is_period(cell: Any) -> bool:
    """Whether a header names a day or a longer period."""
    kind, parts = _named_period(cell)
    if kind == "month":
        return parts["number"].isdigit() or any(name.startswith(parts["number"]) for name in _MONTHS)
    return bool(kind or _readings(cell))


def is_date_column(header: Any, cell: Any) -> bool:
    """Whether a header speaks of a date or a period, and its cell tells one without the help of a year."""
    is_dated = bool(_readings(cell)) or is_period(cell) and _named_period(cell)[0] != "number"
    return is_dated and bool(re.search("dat|day|week|month|period|time", str(header).casefold()))


def _unit_in(words: str) -> str | None:
    units = {"week": r"week|wk|\bw\b", "month": r"month|\bm\b", "day": r"day|\bd\b"}
    return next((unit for unit, signs in units.items() if re.search(signs, words.casefold())), None)


def lowest_number(tables: Iterable[Table]) -> int:
    """The lowest of the numbers that stand in place of dates."""
    named = (_named_period(cell) for table in tables for cell in table.cells["date"].values)
    return min((int(parts["number"]) for kind, parts in named if kind == "number"), default=0)


def read_dates(
    table: Table, *, order: str | None, period: str | None, origin: Origin
) -> tuple[Column, str | None]:
    """The column `date` as `date.toordinal` has it, with 0 for a wrong cell, and the period that its cells name."""
    cells = table.cells["date"].values
    readings = {cell: _readings(cell, table.counts_from_1904) for cell in cells}
    periods = sum(not found and bool(_named_period(cell)[0]) for cell, found in readings.items())
    if periods > sum(map(bool, readings.values())):
        return _read_periods(table, period, origin)
    order = checks.one_of("date_order", order, DATE_ORDERS) if order else _likeliest_order(table, readings)
    readings |= _swapped_back(table, readings, order)

    def day(cell: Any) -> int:
        if not readings[cell]:
            raise CellError("no_date", f"must be a date such as 2025-01-31, not {_quoted(cell)}")
        if order not in readings[cell]:
            raise AmbiguousCell(
                "order", f"must be a date in the column's order, {order}, not {_quoted(cell)}"
            )
        return readings[cell][order]

    return table.read("date", day, 0), None


def _swapped_back(table: Table, readings: dict[Any, dict[str, int]], order: str) -> dict[Any, dict[str, int]]:
    """Mends the dates that a spreadsheet read in the other order: those up to the 12th, as it left the rest as text."""
    days = {cell: date.fromordinal(found[order]) for cell, found in readings.items() if order in found}
    clear = {cell for cell in days if readings[cell] == dict.fromkeys(DATE_ORDERS, readings[cell][order])}
    texts = [day for cell, day in days.items() if cell not in clear and day.day > 12]
    taken = {cell: day for cell, day in days.items() if cell in clear and day.day <= 12}
    if not texts or len(texts) + len(taken) < len(days):
        return {}
    swapped = {cell: day.replace(month=day.day, day=day.month) for cell, day in taken.items()}
    before, after = (sorted([*texts, *each.values()]) for each in (taken, swapped))
    if before == after or after[-1] - after[0] > before[-1] - before[0]:
        return {}
    cell = next(cell for cell in taken if taken[cell] != swapped[cell])
    found = "only the dates after the 12th are text, so a spreadsheet must have swapped day and month in the others"
    table.warn("swapped_dates", f"{found}. That was undone: {taken[cell]} was read as {swapped[cell]}.")
    return {cell: {order: day.toordinal()} for cell, day in swapped.items()}


def _read_periods(table: Table, period: str | None, origin: Origin) -> tuple[Column, str]:
    told = period or _unit_in(table.headers.get("date", "").replace("_", " "))
    if "year" in table.cells and told in ("week", "month"):
        years, numbers = table.cells["year"], table.cells["date"]
        labels = [
            f"{as_text(year)}{int(parts['number']):02}" if kind == "number" else cell
            for year in years.values[:1000]
            for cell in numbers.values
            for kind, parts in [_named_period(cell)]
        ]
        codes = years.codes.clip(max=min(len(years.values), 1000) - 1).astype(int) * len(numbers.values)
        table.cells["date"] = Column(labels, codes + numbers.codes).take(slice(None))
    named = {cell: _named_period(cell) for cell in table.cells["date"].values}
    ((kind, _),) = Counter(kind for kind, _ in named.values() if kind).most_common(1)
    example, parts = next((cell, parts) for cell, (its, parts) in named.items() if its == kind)
    unit = kind if kind in ("week", "month") else _unit_in(parts.get("word", "")) or told
    if kind == "unclear" and unit not in ("week", "month"):
        highest = max(int(each["number"]) for its, each in named.values() if its == kind)
        is_month = not as_text(example).isdigit() or len({each.get("year") for _, each in named.values()}) > 1
        # A year may have 13 periods of four weeks, so 13 is neither.
        unit = "week" if highest > 13 else "month" if is_month and highest < 13 else None
    place = table.place(int(table.cells["date"].where(lambda cell: cell is example).argmax()), "date")
    if kind == "number" and "year" in table.cells:
        raise ValueError(
            f"{place}: a number beside a year column must be a week or a month: say which with --period, "
            "or give whole dates in one column"
        )
    needs = [] if unit else ["its length with --period day, week or month"]
    if kind == "number" and not origin:
        needs.append("the day on which the first period begins with --first-date")
    if needs or not unit:
        advice = f"give {', and '.join(needs)}"
        raise ValueError(f"{place}: {_quoted(example)} is a period, not a date: {advice}")
    if period not in (None, unit):
        raise ValueError(f"{place}: {_quoted(example)} names a {unit}, but --period says {period}")

    def first_day(cell: Any) -> int:
        its, parts = named[cell]
        with suppress(ValueError, OverflowError):
            if its == kind == "number" and origin:
                steps, first = int(parts["number"]) - origin[0], origin[1]
                years, month = divmod(first.month - 1 + steps, 12)
                later = first + timedelta(steps * (7 if unit == "week" else 1))
                return (date(first.year + years, month + 1, 1) if unit == "month" else later).toordinal()
            if "year" in parts and unit == "week" and its != "month":
                return date.fromisocalendar(int(parts["year"]), int(parts["number"]), 1).toordinal()
            if "year" in parts and unit == "month" and its != "week":
                return _day_number("1", parts["number"], parts["year"])
        if unit == "week" and parts.get("year") and parts["number"].lstrip("0") in ("", "53", "54"):
            found = f"{parts['year']} has no ISO week {int(parts['number'])}, so these are not ISO weeks"
            doubt = "Other calendars begin on other days, and may cut a week in two at the new year"
            raise AmbiguousCell("not_iso", f"{found}. {doubt}: give each week's first day as a date")
        raise CellError("no_date", f"must be a {unit} such as {_quoted(example)}, not {_quoted(cell)}")

    return table.read("date", first_day, 0), unit


def _quoted(cell: Any) -> str:
    return "an empty cell" if cell is None else repr(as_text(cell)[:60])


def _likeliest_order(table: Table, readings: dict[Any, dict[str, int]]) -> str:
    """The order that reads the most cells, within a believable span of years."""
    days = {order: [each[order] for each in readings.values() if order in each] for order in DATE_ORDERS}
    merit = {
        order: (len(each), max(each, default=0) - min(each, default=0) <= MAX_YEARS * 366)
        for order, each in days.items()
    }
    best, *rivals = [order for order in DATE_ORDERS if merit[order] == max(merit.values())]
    for cell, found in readings.items():
        options = {found[order]: order for order in (best, *rivals) if order in found}
        if len(options) > 1:
            choices = " or ".join(f"{date.fromordinal(day):%d %B %Y} ({by})" for day, by in options.items())
            advice = "and no other date settles which: name the order with --date-order"
            index = int((table.cells["date"].codes == list(table.cells["date"].values).index(cell)).argmax())
            table.complain(index, "date", f"{_quoted(cell)} may be {choices}, {advice}")
            table.is_ambiguous = True
            break
    return best
