"""Makes a plain list of a sales file that is laid out as a report: grouped, with headings and subtotals."""

import re
from collections.abc import Collection
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twoechelon._internal import checks
from twoechelon._internal.phrases import counted, listing
from twoechelon.planner.io.tables import outlines
from twoechelon.planner.io.tables.dates import is_period
from twoechelon.planner.io.tables.numbers import is_blank, read_numbers
from twoechelon.planner.io.tables.outlines import Mask
from twoechelon.planner.io.tables.table import Table


def flatten(table: Table, decimal: str | None, filtered: Collection[str]) -> None:
    """Gives every row its labels, also in the `filtered` columns, and leaves out the headings and totals."""
    step, cells = table.periods_across, table.cells
    keys = [name for name in ("year", "date", "item", "location") if name in table.headers]
    lacking = [cells[name].where(_is_no_date if name == "date" else _is_none)[::step] for name in keys]
    is_partial, amounts = np.any(lacking, axis=0), _amounts(table, decimal)
    is_total, suspects = np.zeros_like(is_partial), [is_partial, *filter(np.any, lacking)]
    for is_suspect in suspects:
        others = np.where(is_suspect, 0, amounts) if is_suspect.any() else amounts
        is_total[outlines.chain_of_totals(others, outlines.LEAST_CHAIN / step)] = True
    if not (is_partial | is_total).any():
        return
    is_heading = is_partial.copy()
    for name in {"units", "in_stock"}.intersection(cells):
        is_heading &= cells[name].where(is_blank).reshape(-1, step).all(axis=1)
    is_heading &= is_heading.sum() > 1 or is_heading[0]  # one alone, further down, may be a broken row
    for is_suspect in suspects:
        is_total |= outlines.totals_among(is_suspect | is_total | is_heading, amounts)
    is_detail = ~(is_total | is_heading).repeat(step)
    outlines.fill_outer_labels(table, list(dict.fromkeys([*filtered, *keys])), is_detail)
    if step == 1:
        is_guessed = _fill_order_lines(table, is_detail) | is_detail & np.all(lacking, axis=0)
        _warn_if_large(table, is_guessed & ~table.cells["date"].where(is_blank), is_detail, amounts)
    if rows := np.unique(table.rows[~is_detail]).tolist():
        found = f"{counted(len(rows), 'row')} of headings or totals, known by their sums or lack of a number"
        table.note("totals", f"left out {found}: rows {listing(rows)}.")
        table.keep(is_detail, "headings and totals")


def _is_none(cell: Any) -> bool:
    return cell is None


def _is_no_date(cell: Any) -> bool:
    return not isinstance(cell, date) and not is_period(cell)


def _amounts(table: Table, decimal: str | None) -> NDArray[Any]:
    """A whole number for each row of the file, such that a row of totals has the sum of its rows' numbers."""
    name, step = "units" if "units" in table.cells else "in_stock", table.periods_across
    numbers = read_numbers(replace(table, problems=[], notes=[]), [name], decimal=decimal)[name]

    def thousandths(cell: Any, number: Any) -> int:
        if not isinstance(number, float):  # often only the totals are large enough to have an unclear 1,234
            number = int(re.sub("[^0-9]", "", str(cell))[:12] or 0)
        return round(1000 * number) if abs(number) <= checks.LARGEST else 0

    amounts = np.array(list(map(thousandths, table.cells[name].values, numbers.values)))[numbers.codes]
    weights = np.random.default_rng(0).integers(1, 2**20, step)
    return amounts if step == 1 else amounts.reshape(-1, step) @ weights


def _fill_order_lines(table: Table, is_detail: Mask) -> Mask:
    """Gives an order's later lines the date and the store of its first, and returns those lines."""
    is_later = is_detail & table.cells["date"].where(is_blank) & table.cells["location"].where(_is_none)
    items = table.cells.get("item")
    if items is not None:
        is_later &= ~items.where(_is_none)
    if is_later.sum() <= max(1, outlines.RARE * len(is_later)):  # likely totals, unless the item changes
        is_later &= items is not None and items.codes != np.roll(items.codes, 1)
    if is_later.any():
        for name in ("date", "location"):
            outlines.fill_from_above(table, name, is_later)
        rows = f"{counted(int(is_later.sum()), 'row')} without a date and a store"
        found = f"{rows}, the first being row {table.rows[is_later.argmax()]}, took those of the row above"
        table.note("order_lines", f"{found}, as further lines of its order.")
    return is_later


def _warn_if_large(table: Table, is_guessed: Mask, is_detail: Mask, amounts: NDArray[Any]) -> None:
    """Subtotals that do not add up, as under a filter, would pass for rows that share the labels above them."""
    guessed, others = amounts[is_guessed], amounts[is_detail & ~is_guessed]
    if abs(guessed.sum()) * len(others) > 2 * abs(others.sum()) * len(guessed):
        found = f"the rows without a date and a store are large, such as row {table.rows[is_guessed][0]}"
        table.warn("large_order_lines", f"{found}. They count as sales: if they are subtotals, delete them.")
