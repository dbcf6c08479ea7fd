"""Reads sales files into one history for each item."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from twoechelon._internal import checks
from twoechelon.planner.history import Sales
from twoechelon.planner.io.sales.aggregation import aggregate, with_stock
from twoechelon.planner.io.sales.periods import PERIODS
from twoechelon.planner.io.sales.row_kinds import note_row_kinds
from twoechelon.planner.io.sales.rows import SALES, STOCK, choose_rows, clean_rows, settle_sign
from twoechelon.planner.io.sales.stacking import StackedSales
from twoechelon.planner.io.tables.dates import lowest_number
from twoechelon.planner.io.tables.table_detection import read_table
from twoechelon.planner.io.tables.time_zones import coarser_times, zone_named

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
    filters: Mapping[str, str | Collection[str]] | None = None,
    time_zone: str | None = None,
) -> Sales:
    """Read one sales file, or several as one, into a history for each item.

    Parameters
    ----------
    path : path-like or list of path-like
        Tables with the columns `date`, `location`, `units` and optionally `item`, or with one column a period.
        A folder is read as one partitioned Parquet table.
    columns : mapping, optional
        The file's own header for any of our column names, such as ``{"units": "Sold"}``.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year, if the dates leave it open.
    decimal : {".", ","}, optional
        The decimal mark, if the numbers leave it open.
    encoding, sheet : str, optional
        The code page of text that is not Unicode, and the sheet of a workbook that has several such tables.
    start, end : date or str, optional
        Only the periods that lie wholly within these days, both included, are taken.
    period : {"day", "week", "month"}, optional
        What a row's sales cover, if the dates leave it open or mislead.
    first_date : date or str, optional
        The first day of the lowest of numbered periods, such as d_1.
    in_stock : path-like, optional
        A table like the sales, with flags or the stock on hand in place of the units.
    sign : {"positive", "negative"}, optional
        The sign of the sales, if many rows are negative.
    unit : float or mapping, optional
        The size of the packs in which to count the sales, or one for each item, with "" for the others.
    filters : mapping, optional
        Keeps only the rows that have this value, or one of these, in each column: ``{"status": "completed"}``.
    time_zone : str, optional
        The stores' zone, such as "Europe/Berlin", if the files' times are in another. Those without one are UTC.

    Returns
    -------
    Sales
        Every history in it runs from the files' first date to their last.

    Raises
    ------
    ValueError
        With all the problems of a file, and where they are.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "sales.csv")
    ...     _ = path.write_text("date,store,qty\\n2025-01-06,North,3\\n2025-01-08,North,1\\n")
    ...     sales = read_sales(path)
    >>> sales.items[""].daily("North").tolist()
    [3.0, 0.0, 1.0]
    """
    paths = [Path(each) for each in _listed(path)]
    if not paths:
        raise ValueError("path must name at least one sales file")
    start, end, first_date = _day("start", start), _day("end", end), _day("first_date", first_date)
    period = period and checks.one_of("period", period, PERIODS)
    sign = sign and checks.one_of("sign", sign, ("positive", "negative"))
    sizes = unit if isinstance(unit, Mapping) else {} if unit is None else {"": unit}
    sizes = {item: checks.positive("the size of a pack", size) for item, size in sizes.items()}

    own = {"in_stock" if name == "on_hand" else name: title for name, title in (columns or {}).items()}
    zone = zone_named(time_zone) if time_zone else None
    wanted = {name: list(map(str, _listed(values))) for name, values in (filters or {}).items()}
    simplify = {"date": partial(coarser_times, zone=zone)}
    layout = replace(SALES, simplify=simplify, filtered=wanted)
    tables = [read_table(each, layout, own=own, encoding=encoding, sheet=sheet) for each in paths]
    stock = []
    if in_stock is not None:
        keys = {name: title for name, title in own.items() if name in ("item", "location")}
        stock = [
            read_table(
                Path(in_stock), replace(STOCK, simplify=simplify), own=keys, encoding=encoding, sheet=None
            )
        ]
    if len(named := {"item" in table.cells: table.label for table in [*tables, *stock]}) > 1:
        raise ValueError(f"{named[True]} has an item column, but {named[False]} has none")
    filtered = [choose_rows(table, wanted, decimal, zone) for table in tables]
    for table in stock:
        choose_rows(table, {}, decimal, zone)
    settings: dict[str, Any] = {"order": date_order, "decimal": decimal}
    settings["origin"] = first_date and (lowest_number(tables), first_date)
    stated = [clean_rows(table, period=period, **settings) or period for table in tables]
    for table, chosen in zip(tables, filtered, strict=True):
        settle_sign(table, sign)
        note_row_kinds(table, chosen)
    for table in stock:
        clean_rows(table, period=stated[0], **settings)

    files = StackedSales(tables)
    files.choose_periods(stated, start, end)
    histories = aggregate(files, sizes)
    if flagged := stock or [table for table in tables if "in_stock" in table.cells]:
        histories = with_stock(files, histories, flagged)
    files.note_periods()
    notes = (*(note for table in [*tables, *stock] for note in table.notes), *files.notes)
    first, *others = (Path(each).absolute() for each in [*paths, *([in_stock] if in_stock else [])])
    return Sales(files.label, histories, notes, first, tuple(others), files.item_notes, files.refused)


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _day(option: str, value: date | str | None) -> date | None:
    try:
        return None if value is None else date.fromisoformat(str(value).removesuffix(" 00:00:00"))
    except ValueError:
        raise ValueError(f"{option} must be a date such as 2025-01-31, not {value!r}") from None
