"""Reads columns of numbers as people write them: 1,234.5 and 1.234,5, with currency and per cent signs."""

import math
import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from typing import Any

from twoechelon._internal import checks
from twoechelon._internal.phrases import listing
from twoechelon.planner.io.tables.columns import Column
from twoechelon.planner.io.tables.problems import AmbiguousCell, CellError
from twoechelon.planner.io.tables.table import Table
from twoechelon.planner.io.tables.workbooks import Formatted

#: Stands for a cell that could not be read. The table has been told why.
UNREADABLE: Any = object()

_BLANKS = {"-", "–", "—", "na", "n/a", "null", "none"}
_PLAIN_SIGNS = str.maketrans("−－．，％", "--.,%")
_CURRENCY = re.compile(
    r"(?:US|AU|CA|NZ|HK|[ACRS])?\$|[¢-¥₠-⃀฿﷼￥]"
    r"|(?<![a-z])(?:USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|BRL|MXN|ZAR|zł|Kč|kr\.?|Rs\.?)",
    re.IGNORECASE,
)
_NUMBER = {
    mark: re.compile(
        rf"(?P<whole>[1-9]\d{{0,2}}(?:[{group} '’]\d{{2,3}})*[{group} '’]\d{{3}}|\d*)"
        rf"(?:[{mark}](?P<fraction>\d*))?(?:[eE](?P<power>[+-]?\d{{1,3}}))?"
    )
    for mark, group in [(".", ","), (",", ".")]
}


def is_blank(cell: Any) -> bool:
    """Whether a cell is empty, or has one of the marks that people use for that."""
    return cell is None or isinstance(cell, str) and cell.casefold() in _BLANKS


def _readings(text: str) -> dict[str, float]:
    """The text's value under each decimal mark that makes sense of it."""
    if len(text) > 60:
        return {}
    text = " ".join(_CURRENCY.sub("", text.translate(_PLAIN_SIGNS), count=1).lstrip("'").split())
    shift = -2 if text.endswith("%") else 0
    text = text.removesuffix("%").strip()
    negative = re.fullmatch(r"-(.*)|(.*)-|\((.*)\)", text)
    digits = "".join(negative.groups("")) if negative else text.removeprefix("+")
    readings = {}
    for mark, pattern in _NUMBER.items():
        if (parts := pattern.fullmatch(digits.strip())) and (parts["whole"] or parts["fraction"]):
            whole = re.sub(r"\D", "", parts["whole"])
            value = float(f"{whole}.{parts['fraction'] or 0}e{int(parts['power'] or 0) + shift}")
            readings[mark] = -value if negative else value
    return readings


def _marks_shown(readings: Iterable[dict[str, float]]) -> set[str]:
    """The decimal marks of those cells that can be read in one way only."""
    return {mark for each in readings if len(each) == 1 for mark in each}


def read_numbers(
    table: Table, columns: Iterable[str], *, decimal: str | None, shares: Collection[str] = ()
) -> dict[str, Column]:
    """The columns as floats, with None for an empty cell. Only the columns in `shares` take per cent signs.

    A cell such as 1,500 follows `decimal`, or else the rest of its column, or else the other columns. A file
    without such a cell needs no `decimal`, and may have the other mark.
    """
    if decimal is not None:
        checks.one_of("decimal", decimal, _NUMBER)
    readings = {
        column: {cell: _readings(cell) for cell in table.cells[column].values if isinstance(cell, str)}
        for column in columns
        if column in table.cells
    }
    if not any(len(set(each.values())) > 1 for texts in readings.values() for each in texts.values()):
        decimal = None
    in_file = set().union(*(_marks_shown(each.values()) for each in readings.values()))
    signs = {sign[0] for each in readings.values() for text in each if (sign := _CURRENCY.search(text))}
    if len(signs) > 1:
        table.warn("mixed_currencies", f"the currencies {listing(sorted(signs))} were mixed, not converted.")

    def numbers(column: str) -> Column:
        mark = decimal or _decimal_mark(table, column, readings[column], in_file)

        def number(cell: Any) -> float | None:
            shown = cell.text if isinstance(cell, Formatted) else cell
            is_share = isinstance(shown, str) and "%" in shown.translate(_PLAIN_SIGNS)
            if is_share and column not in shares:
                raise CellError("percentage", f"must be a plain number, not the percentage {shown!r:.60}")
            value = _value(cell, readings[column], mark, insist=decimal is not None)
            if column in shares and "%" in table.headers[column] and not is_share and (value or 0) > 1:
                return float(f"{value:.12f}e-2")
            return value

        return table.read(column, number, UNREADABLE)

    return {column: numbers(column) for column in readings}


def _decimal_mark(table: Table, column: str, texts: dict[str, dict[str, float]], in_file: set[str]) -> str:
    """The mark that settles the column's ambiguous cells, or "" if nothing does."""
    unclear = [text for text, each in texts.items() if len(set(each.values())) > 1]
    if in_column := _marks_shown(texts.values()):
        return in_column.pop() if len(in_column) == 1 else ""
    if not unclear or len(in_file) > 1:
        return ""
    if table.delimiter == "," and in_file != {","} and not any("," in text for text in unclear):
        return "."  # 1.125 between commas is what every program writes
    is_padded = len(unclear) == len(texts) > 2 and all(text.endswith(",000") for text in texts)
    if is_padded and table.delimiter == ";" and in_file != {"."}:
        table.warn("decimal_mark", f"every number ends in ,000, so {unclear[0]!r} has a decimal comma here.")
        return ","
    if not in_file:
        return ""
    (mark,) = in_file
    title, value = table.headers.get(column, column), texts[unclear[0]][mark]
    reading = f"{unclear[0]!r} in the column {title!r} was read as {value:g}"
    table.note("decimal_mark", f"{reading}, since other columns have {mark!r} as their decimal mark.")
    return mark


def _value(cell: Any, texts: dict[str, dict[str, float]], mark: str, insist: bool) -> Any:
    if is_blank(cell):
        return None
    if not isinstance(cell, str):
        if isinstance(cell, bool) or not isinstance(cell, int | float) or not abs(cell) < 1e300:
            raise CellError("no_number", f"must be a number, not {cell!s:.60}")
        return float(cell)
    readings = texts[cell]
    values = set(readings.values())
    if cell.startswith("="):
        advice = "recalculate and save the file in a spreadsheet program"
        raise CellError("formula", f"the formula {cell!r:.60} has no saved result: {advice}")
    if not values or not all(map(math.isfinite, values)):
        raise CellError("no_number", f"must be a number, not {cell!r:.60}")
    if mark in readings:
        return readings[mark]
    if insist:
        raise CellError("other_mark", f"must be a number with the decimal mark {mark!r}, not {cell!r}")
    if len(values) > 1:
        doubt = f"{cell!r} may mean {min(values):g} or {max(values):g}, and the file does not settle which"
        advice = (
            "name its decimal mark with --decimal . or --decimal , (for the sales alone, --sales-decimal)"
        )
        raise AmbiguousCell("decimal_mark", f"{doubt}: {advice}")
    return values.pop()


def parse_share(given: float | str, most: float = 1) -> float | None:
    """The share in an option such as "97%", "0,97" or 0.97, if it is above 0 and below 1, or with a sign, `most`."""
    with suppress(ValueError):
        text = str(given).strip().replace(",", ".")
        share, limit = (float(text[:-1]) / 100, most) if text.endswith("%") else (float(text), 1)
        if 0 < share < limit:
            return round(share, 12)
    return None
