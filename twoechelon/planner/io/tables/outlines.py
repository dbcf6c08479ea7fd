"""Outlines, as pivot tables and grouped lists have them: labels that stand once, headings and subtotals."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twoechelon._internal.phrases import counted
from twoechelon.planner.io.tables.table import Table

Mask = NDArray[np.bool_]

NEARLY_ALL = 0.8  # leaves room for a label that a new page repeats, or a group with a broken row
RARE, COMMON = 0.02, 0.25  # shares of the rows
LEAST_CHAIN = 8  # sums, for totals that have all their labels


def fill_from_above(table: Table, name: str, is_empty: Mask) -> None:
    """Fills these cells of a column from the last row above that is not one of them.

    An unused column that is empty in all these rows, as an order's status is in its later lines, goes with it.
    """
    above = np.maximum.accumulate(np.where(is_empty, 0, np.arange(len(is_empty), dtype=np.uint32)))
    followers = [key for key in table.extras if not table.cells[key].take(is_empty).where(bool).any()]
    table.cells |= {key: table.cells[key].take(above) for key in {name, *followers}}


def fill_outer_labels(table: Table, names: Sequence[str], is_detail: Mask | None = None) -> None:
    """Fills down each of these columns in which a label stands once, at the head of its group of rows.

    Cells that are merely missing do not pass for that, since the labels around them come again and again. Rows
    that are not `is_detail` may give a label, and need none.
    """
    step, cells = table.periods_across, dict(table.cells)
    names = [name for name in names if name in cells]
    rows = np.arange(len(table.rows) // step)
    details = rows if is_detail is None else rows[is_detail[::step]]
    codes = {name: cells[name].codes[::step] for name in names}
    empty = {name: cells[name].where(lambda cell: cell is None)[::step] for name in names}
    is_new = np.any([~empty[name] & (codes[name] != np.roll(codes[name], 1)) for name in names], axis=0)
    group = np.zeros_like(rows)
    for name in sorted(names, key=lambda name: -empty[name].sum()):  # the outermost first
        if not len(lacking := details[empty[name][details]]):
            continue
        above = np.maximum.accumulate(np.where(empty[name], 0, rows))
        heads, share = np.unique(above[details]), len(lacking) / len(details)
        labels = np.unique(group[heads] * len(cells[name].values) + codes[name][heads])
        stands_once = not empty[name][heads[0]] and len(labels) >= NEARLY_ALL * len(heads)
        has_inner_label = share > RARE and is_new[lacking].all()
        if stands_once and (has_inner_label or step == 1 and (share >= COMMON or group.any())):
            fill_from_above(table, name, empty[name].repeat(step))
            title, first = table.headers[name], table.rows[lacking[0] * step]
            found = f"{counted(len(lacking), 'row')} without {title!r}, the first being row {first}"
            table.note("filled_down", f"{found}, took the label that stands once above them.")
            group = above


def totals_among(is_suspect: Mask, amounts: NDArray[Any]) -> Mask:
    """Those suspects that are sums of the other rows above or below them, if the suspects as a rule are.

    A row may equal its neighbour by chance. So the rule must hold for nearly all that adjoin other rows, and
    mostly with more to show for it than one row of the usual amount.
    """
    at, is_total = np.flatnonzero(is_suspect), np.zeros_like(is_suspect)
    if not 0 < len(at) < len(is_suspect):
        return is_total
    own, running = amounts[at], np.where(is_suspect, 0, amounts).cumsum()
    edges, usual = np.concatenate([[0], running[at], running[-1:]]), np.median(amounts[~is_suspect])
    sums, sizes = np.diff(edges), np.diff(at, prepend=-1, append=len(amounts)) - 1
    is_sum = np.isin(running[at] - own, edges) | np.isin(running[at] + own, edges)
    for side in (slice(-1), slice(1, None)):  # the rows above each suspect, and those below
        adjoins = (sizes[side] > 0) & (own != 0)
        fits = adjoins & (sums[side] == own)
        is_telling = fits & ((sizes[side] > 1) | (own != usual))
        if fits.sum() >= NEARLY_ALL * adjoins.sum() and 2 * is_telling.sum() > fits.sum():
            is_total[at] = is_sum & (is_sum[own != 0].mean() >= NEARLY_ALL)
    return is_total


def chain_of_totals(amounts: NDArray[Any], least: float) -> list[int]:
    """The rows that close a group with its sum, if all the rows fall into at least so many such groups."""
    totals, rest, seen = list[int](), 0, 0
    for at in range(len(amounts) - 1, -1, -1):
        if amount := int(amounts[at]):
            totals += [] if rest else [at]
            rest, seen = rest - amount if rest else amount, seen + 1
            if rest < 0 or len(totals) > 20 + seen / 3:  # equal rows in pairs are no groups
                return []
    return totals if not rest and least <= len(totals) <= seen / 3 else []
