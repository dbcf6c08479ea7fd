"""Reads sales files into one history for each item."""

from collections.abc import Mapping, Sequence
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

from twoechelon._internal import checks
from twoechelon.planner.history import Sales
from twoechelon.planner.io.sales.aggregation import Combined
from twoechelon.planner.io.sales.periods import PERIODS
from twoechelon.planner.io.sales.rows import SALES, STOCK, clean_rows, settle_sign
from twoechelon.planner.io.tables.dates import lowest_number
from twoechelon.planner.io.tables.table_detection import read_table

Paths = str | PathLike[str] | Sequence[str | PathLike[str]]


def read_sales(
    path: Paths,
    *,
    columns: Mapping[str, str] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
    period: str | None = None,
    first_date: date | str | None = None,
    in_stock: str | PathLike[str] | None = None,
    sign: str | None = None,
    unit: float | Mapping[str, float] | None = None,
) -> Sales:
    """Reads one file or several as one: `date`, `location`, `units` and optionally `item`, or a column a period.

    Every history runs from the first date to the last, within `start` and `end`. `period` is "day", "week" or
    "month", `date_order` is "dmy", "mdy" or "ymd", and `sign` is that of the sales, "positive" or "negative":
    each only where the files leave it open. Numbered periods begin on `first_date`. `in_stock` is a table of
    flags, shaped like the sales. `unit` is the size of one pack, or one for each item, with "" for the others.
    The other options are those of `read_network`.
    """
    paths = [Path(each) for each in ([path] if isinstance(path, str | PathLike) else path)]
    if not paths:
        raise ValueError("path must name at least one sales file")
    start, end, first_date = _day("start", start), _day("end", end), _day("first_date", first_date)
    period = period and checks.one_of("period", period, PERIODS)
    sign = sign and checks.one_of("sign", sign, ("positive", "negative"))
    sizes = unit if isinstance(unit, Mapping) else {} if unit is None else {"": unit}
    sizes = {item: checks.positive("the size of a pack", size) for item, size in sizes.items()}

    own = {"in_stock" if name == "on_hand" else name: title for name, title in (columns or {}).items()}
    tables = [read_table(each, SALES, own=own, encoding=encoding, sheet=sheet) for each in paths]
    stock = []
    if in_stock is not None:
        keys = {name: title for name, title in own.items() if name in ("item", "location")}
        stock = [read_table(Path(in_stock), STOCK, own=keys, encoding=encoding, sheet=None)]
    if len(named := {"item" in table.cells: table.label for table in [*tables, *stock]}) > 1:
        raise ValueError(f"{named[True]} has an item column, but {named[False]} has none")
    settings: dict[str, Any] = {"order": date_order, "decimal": decimal}
    settings["origin"] = first_date and (lowest_number(tables), first_date)
    stated = [clean_rows(table, period=period, **settings) or period for table in tables]
    for table in tables:
        settle_sign(table, sign)
    for table in stock:
        clean_rows(table, period=stated[0], **settings)

    files = Combined(tables)
    files.choose_periods(stated, start, end)
    histories = files.histories(sizes)
    if flagged := stock or [table for table in tables if "in_stock" in table.cells]:
        histories = files.with_stock(histories, flagged)
    notes = (
        *(note for table in [*tables, *stock] for note in table.notes),
        *files.notes,
        *files.period_notes(),
    )
    first, *others = (Path(each).absolute() for each in [*paths, *([in_stock] if in_stock else [])])
    return Sales(files.label, histories, notes, first, tuple(others), files.item_notes, files.refused)


def _day(option: str, value: date | str | None) -> date | None:
    try:
        return None if value is None else date.fromisoformat(str(value).removesuffix(" 00:00:00"))
    except ValueError:
        raise ValueError(f"{option} must be a date such as 2025-01-31, not {value!r}") from None
