"""Turns the table of one sales file into rows that each have an item, a store, a day and a number."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import tzinfo
from typing import Any

import numpy as np

from twoechelon._internal import checks
from twoechelon._internal.phrases import counted
from twoechelon.notes import Note
from twoechelon.planner.io.sales.outlines import flatten
from twoechelon.planner.io.sales.periods import StoreDates
from twoechelon.planner.io.sales.row_kinds import apply_filters, filtered_columns
from twoechelon.planner.io.tables.columns import Column
from twoechelon.planner.io.tables.dates import Origin, is_date_column, is_period, read_dates
from twoechelon.planner.io.tables.grids import Limits
from twoechelon.planner.io.tables.headers import Layout, plain
from twoechelon.planner.io.tables.numbers import UNREADABLE, is_blank, read_numbers
from twoechelon.planner.io.tables.table import Table, as_text
from twoechelon.planner.io.tables.time_zones import to_local_days

MAX_UNUSABLE = 0.02  # the share of a file's rows that may be left out as unusable
MANY_NEGATIVE, MOSTLY_NEGATIVE = 0.25, 0.8  # negative rows over positive ones

ITEM_NAMES = ("item_id", "sku", "product", "product_id", "article")
LOCATION_NAMES = ("location_id", "store", "store_id", "shop", "site")
_KEYS = {"item": ITEM_NAMES, "date": ("day", "sale_date"), "location": LOCATION_NAMES}
_STOCK_NAMES = ("on_hand", "stock_on_hand", "qty_on_hand", "closing_stock")
SALES = Layout(
    columns={**_KEYS, "units": ("quantity", "qty", "units_sold"), "in_stock": (), "year": ()},
    required=("date", "location", "units"),
    flag="--sales-column",
    last_resorts={
        "date": (
            *("order_date", "sales_date", "transaction_date", "invoice_date", "posting_date", "timestamp"),
            *("week_start", "week_starting", "week_commencing", "week_end", "week_ending", "year_week"),
            *("week_start_date", "week_end_date", "week_ending_date"),
            *("week", "year_month", "month", "period"),
        ),
        "units": ("quantity_sold", "qty_sold", "sales_units", "unit_sales", "sales_qty", "sales_quantity"),
        "in_stock": _STOCK_NAMES,
    },
    rare=("in_stock", "year"),
    fits={"date": is_date_column},
    across=("date", "units"),
    is_period=is_period,
    limits=Limits(size=20 * 10**9, rows=200_000_000),
)
STOCK = replace(
    SALES,
    columns={**_KEYS, "in_stock": (), "year": ()},
    required=("date", "location", "in_stock"),
    last_resorts={"date": SALES.last_resorts["date"], "in_stock": (*_STOCK_NAMES, "stock", "inventory")},
    across=("date", "in_stock"),
)
_FLAGS = {
    **dict.fromkeys(["true", "t", "yes", "y", "instock", "in", "wahr", "vrai"], 1),
    **dict.fromkeys(["false", "f", "no", "n", "outofstock", "out", "oos", "falsch", "faux"], 0),
}


def choose_rows(
    table: Table, filters: Mapping[str, Collection[str]], decimal: str | None, zone: tzinfo | None
) -> Collection[str]:
    """Leaves the rows that are sales, each with all its labels. Returns the keys of the columns that were filtered."""
    filters = filtered_columns(table, filters)
    to_local_days(table, zone)
    flatten(table, decimal, filters)
    if not len(table.rows):
        raise ValueError(f"{table.label} has only headings under its header")
    apply_filters(table, filters)
    return filters


def clean_rows(
    table: Table, *, order: str | None, decimal: str | None, period: str | None, origin: Origin
) -> str | None:
    """Puts names, day numbers, units and `in_stock` in place of the cells. Returns the period that the dates name."""
    cells = {"item": table.names("item"), "location": table.names("location")}
    cells["date"], period = read_dates(table, order=order, period=period, origin=origin)
    if "in_stock" in table.cells:
        cells["in_stock"] = _read_stock(table, decimal)
    if "units" in table.cells:
        cells["units"] = _read_units(table, decimal, cells, period)
    table.cells |= cells
    if count := int(table.is_bad.sum()):
        if table.is_ambiguous or count > MAX_UNUSABLE * len(table.rows):
            wrong = [each.column for each in table.problems if 2 * len(each.indices) > len(table.rows)]
            name = next(filter(None, wrong), "") if table.unused else ""
            hint = f"\nIf another column holds the {name}, name it with --sales-column {name}=HEADER."
            raise ValueError(table.describe(table.problems) + hint * bool(name))
        note = f"Left out {counted(count, 'unusable row' if table.titles is None else 'unusable cell')}"
        kind = Note.info if count < 10 else Note.warning
        table.notes.append(kind("unusable_rows", f"{note}. {table.describe(table.problems)}"))
        table.keep(~table.is_bad)
    return period


def _read_stock(table: Table, decimal: str | None) -> Column:
    """Stock that can be added up: NaN where a cell says nothing clear, and for a no minus infinity, which prevails."""
    flags = table.cells["in_stock"].map(lambda cell: _FLAGS.get(plain(cell), cell))
    apart = replace(table, cells={"in_stock": flags}, problems=[], notes=[])
    stock = read_numbers(apart, ["in_stock"], decimal=decimal or ("," if table.delimiter == ";" else None))
    if apart.problems:
        table.warn("unusable_stock", f"taken as in stock: {apart.describe(apart.problems)}")
    none = -math.inf if {0, 1, None, UNREADABLE}.issuperset(stock["in_stock"].values) else 0
    return stock["in_stock"].map(lambda units: units or none if isinstance(units, float) else math.nan)


def _read_units(table: Table, decimal: str | None, read: dict[str, Column], period: str | None) -> Column:
    """An empty cell is no sale beside an empty shelf. Among totals it is NaN, and in a list by day unusable."""
    has_blanks = any(map(is_blank, (cells := table.cells["units"]).values))
    if has_blanks and "in_stock" in read:
        is_none = cells.where(is_blank) & read["in_stock"].where(lambda stock: stock <= 0)
        codes = np.where(is_none, np.uint32(len(cells.values)), cells.codes)
        table.cells["units"] = Column([*cells.values, 0], codes).take(slice(None))
    table.cells |= read_numbers(table, ["units"], decimal=decimal)
    if has_blanks and not table.titles and not period:
        period = StoreDates(read["location"], Column.joined([read["date"]])).period()

    def units(sold: Any) -> float:
        if sold is UNREADABLE or sold is None and (table.titles or period != "day"):
            return math.nan
        if sold is None or abs(sold) > checks.LARGEST:
            raise ValueError(f"must be a number from -1e+12 to 1e+12, not {as_text(sold) or 'an empty cell'}")
        return sold

    return table.read("units", units, 0)


def settle_sign(table: Table, sign: str | None) -> None:
    """Makes the sales the positive rows, and refuses to guess if the negative ones are too many to be returns."""
    units = table.cells["units"]
    is_negative = units.where(lambda sold: sold < 0)
    below, above = int(is_negative.sum()), int(units.where(lambda sold: sold > 0).sum())
    counts = f"{table.label} has {counted(below, 'negative row')} and {above:,} positive"
    if sign == "negative":
        if below < MANY_NEGATIVE * above:
            raise ValueError(
                f"{counts}, so its sales are not the negative ones: leave out --sales-sign negative"
            )
        table.cells["units"] = units.map(lambda sold: 0 if sold > 0 else abs(sold))
        note = f"{counts}. The negative are the sales; the others, receipts or returns, are left out."
        table.notes.append(Note.info("negative_sales", note))
    elif below and not sign:
        advice = "If the sales are the negative rows, as in a stock ledger, give --sales-sign negative"
        sums = units.sums()
        taken, given = -sums.clip(max=0).sum(), sums.clip(min=0).sum()
        is_most = below >= MOSTLY_NEGATIVE * above or below > MANY_NEGATIVE * above and taken > given
        if is_most and (below > 2 or not above):
            place = table.place(int(is_negative.argmax()), "units")
            raise ValueError(
                f"{counts} (the first: {place}). {advice}; if they are returns, --sales-sign positive"
            )
        if below > MANY_NEGATIVE * above or taken > MOSTLY_NEGATIVE * given and below > 2:
            note = f"{counts}, and the negative ones were taken for returns. {advice}."
            table.notes.append(Note.warning("many_returns", note))
