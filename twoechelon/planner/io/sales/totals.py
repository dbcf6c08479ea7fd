"""Adds up the rows of sales files by item, store and period, and looks into the odd ones."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twoechelon._internal.phrases import counted
from twoechelon.notes import Note
from twoechelon.planner.history import LATEST_RETURN, ByStore, TakenBack, compact
from twoechelon.planner.io.tables.columns import Column

BATCH_ROWS = 2**17  # worked on at once: few enough for the processor's cache, and enough to be worth a call
# Days within which a return cancels a sale of its size. A usual size would soon find its like by chance.
RECENT, RECENT_IF_LARGE, LARGE = 7, LATEST_RETURN, 2  # the last is times the store's mean sale so far
OUTLIER_FACTOR, LEAST_OUTLIER = 10, 30  # times a store's other sales, and units
# Totals of this mean, whose square is so many variances, would be 0 in one period of e⁶, or 400, at the most.
LARGE_TOTAL, STEADY = 10, 6
BY_CHANCE = 1e-4

Place = Callable[[int], str]
Notes = Iterator[tuple[str, str]]  # an item, and a note on it


def item_batches(items: Column, is_kept: NDArray[np.bool_] | None) -> Iterator[NDArray[Any]]:
    """The indices of the kept rows, in batches of whole items."""
    order = np.argsort(items.codes, kind="stable")
    codes = items.codes[order]
    for rows in np.split(order, np.unique(np.searchsorted(codes, codes[::BATCH_ROWS]))):
        if len(rows := rows if is_kept is None else rows[is_kept[rows]]):
            yield rows


def _run_starts(*keys: NDArray[Any]) -> NDArray[Any]:
    """Where any of the keys changes."""
    is_new = np.ones(len(keys[0]), bool)
    is_new[1:] = np.any([key[1:] != key[:-1] for key in keys], axis=0)
    return np.flatnonzero(is_new)


class SeriesBatch:
    """Some items' rows by series and period. A series is one item at one store, in the order of the files.

    `rows` are the indices in the files, `items` and `stores` name the series, and `spans` are each item's series.
    """

    def __init__(
        self, rows: NDArray[Any], items: Column, stores: Column, periods: NDArray[Any], units: Column
    ) -> None:
        keys = periods[rows], stores.codes[rows], items.codes[rows]
        order = np.lexsort(keys)
        rows, (period, store, item) = rows[order], (key[order] for key in keys)
        firsts = _run_starts(store, item)
        ranked = np.lexsort((np.minimum.reduceat(rows, firsts), item[firsts]))
        counts, firsts = np.diff(firsts, append=len(rows))[ranked], firsts[ranked]
        self._starts, self.series = counts.cumsum() - counts, np.arange(len(counts)).repeat(counts)
        order = np.arange(len(rows)) + (firsts - self._starts)[self.series]
        self.rows, self.period = rows[order], period[order]
        self.units = np.asarray(units.values, float)[units.codes[self.rows]]
        self.is_reported = ~np.isnan(self.units)
        self.units[~self.is_reported] = 0
        self.items, self.stores = Column(items.values, item[firsts]), Column(stores.values, store[firsts])
        bounds = [*_run_starts(self.items.codes).tolist(), len(counts)]
        self.spans = {self.items[low]: slice(low, high) for low, high in pairwise(bounds)}
        self._key = self.series << 32 | self.period
        self._late: dict[str, list[tuple[int, int, float]]] = {}  # by item: a sale, its return and its size

    def rows_of(self, item: str) -> slice:
        return slice(*np.searchsorted(self.series, [self.spans[item].start, self.spans[item].stop]))

    def _by_item(self, positions: NDArray[Any]) -> dict[str, list[int]]:
        grouped = defaultdict(list)
        for at, item in zip(positions.tolist(), self.items.take(self.series[positions]), strict=True):
            grouped[item].append(at)
        return grouped

    def cancel_returns(self, period_days: int, place: Place) -> Notes:
        """Removes each return together with the latest sale of its size, if that is recent.

        Nothing after a return's period bears on this, so that a backtest can undo what came after its date.
        """
        units, returns = self.units, np.flatnonzero(self.units < 0)
        if not len(returns):
            return
        sizes, taken_back_in = units.copy(), np.full(len(units), -1)
        at = np.searchsorted(self._key, self._key[returns], "right") - 1
        sums = np.pad([units.clip(0).cumsum(), (units > 0).cumsum()], [(0, 0), (1, 0)])
        sold, sales = sums[:, at + 1] - sums[:, self._starts[self.series[returns]]]
        is_large = -units[returns] > (LARGE * sold / sales.clip(1)).round(4)
        window = (np.where(is_large, RECENT_IF_LARGE, RECENT) // period_days).clip(1)
        lowest = np.searchsorted(self._key, self._key[returns] - window)
        while len(returns):  # all returns step back together, one row at a time
            if (fits := units[at] == -units[returns]).any():
                cancelled, firsts = np.unique(at[fits], return_index=True)
                taken_back_in[cancelled] = returns[fits][firsts]
                units[cancelled] = units[taken_back_in[cancelled]] = 0
            is_open = (units[returns] < 0) & (at > lowest)
            returns, at, lowest = returns[is_open], at[is_open] - 1, lowest[is_open]
        for item, own in self._by_item(np.flatnonzero(taken_back_in >= 0)).items():
            top = own[sizes[own].argmax()]
            pairs = zip(own, taken_back_in[own], sizes[own].tolist(), strict=True)
            self._late[item] = [each for each in pairs if self.period[each[0]] < self.period[each[1]]]
            note = (
                f"Left out {counted(len(own), 'sale')} that a return of the same size cancels"
                f"{'. The largest' if len(own) > 1 else ''}: {sizes[top]:,.12g} sold ({place(self.rows[top])}) "
                f"and taken back ({place(self.rows[taken_back_in[top]])})."
            )
            yield item, Note.info("cancelled_sales", note)

    def taken_back(self, item: str, starts: NDArray[Any], pack: float) -> tuple[TakenBack, ...]:
        """The item's sales that `cancel_returns` removed for a return in a later period, in packs of this size."""

        def day(row: int) -> int:
            return int(starts[self.period[row]])

        return tuple(
            TakenBack(self.stores[self.series[sale]], day(sale), day(back), round(size / pack, 9))
            for sale, back, size in self._late.get(item, ())
        )

    def outliers(self, place: Place) -> Notes:
        """Names the up to three sales of a store that dwarf all its others, of which there must be several."""
        top = np.maximum.reduceat(self.units, self._starts)
        if top.max() < LEAST_OUTLIER:
            return
        is_large = self.units > (top / OUTLIER_FACTOR)[self.series]
        large, sales = (np.add.reduceat(each, self._starts, dtype=int) for each in (is_large, self.units > 0))
        is_odd = (top >= LEAST_OUTLIER) & (large <= 3) & (sales >= 6 * large)
        for item, odd in self._by_item(np.flatnonzero(is_large & is_odd[self.series])).items():
            odd.sort(key=lambda at: -self.units[at])
            named = ", ".join(f"{self.units[at]:,.12g} units ({place(self.rows[at])})" for at in odd[:3])
            more = f" and {len(odd) - 3:,} more" if len(odd) > 3 else ""
            advice = "Remove what is a mistake, or an order that the shelf need not hold"
            note = f"Far beyond the store's other sales: {named}{more}. {advice}."
            yield item, Note.warning("outliers", note)

    def fractions(self) -> dict[str, list[int]]:
        """For each item, the positions of its sales that are no whole numbers."""
        is_fraction = (self.units > 0) & (np.abs(self.units - self.units.round()) > 1e-6)
        return self._by_item(np.flatnonzero(is_fraction))

    def shared_periods(self, file_starts: NDArray[Any]) -> NDArray[Any]:
        """Pairs of rows, in two files, for the same store and period."""
        file = np.searchsorted(file_starts, self.rows, "right")
        at = np.flatnonzero((np.diff(self._key) == 0) & (np.diff(file) != 0))
        return np.column_stack([self.rows[at], self.rows[at + 1]])

    def duplicates(self, row_hashes: NDArray[Any] | None) -> NDArray[Any]:
        """Pairs of rows that are the same in every way, if their ids or their number show that to be no accident."""
        at = np.flatnonzero(self.units > 0)
        if np.diff(self._key[at]).all():
            return np.zeros((0, 2), int)
        ids = np.zeros(len(at)) if row_hashes is None else row_hashes[self.rows[at]]
        order = np.lexsort((ids, self._key[at]))
        at, ids = at[order], ids[order]
        is_alike = (np.diff(self._key[at]) == 0) & (np.diff(ids) == 0)
        is_equal = np.diff(self.units[at]) == 0
        copies, conflicts = np.flatnonzero(is_alike & is_equal), (is_alike & ~is_equal).sum()
        chance = (is_equal[~is_alike].sum() + 1) / ((~is_alike).sum() + 1)  # that two sales are of one size
        has_ids = len(copies) > 10 * conflicts and len(np.unique(ids)) > max(1, 0.9 * (len(at) - len(copies)))
        copies = copies if has_ids or not conflicts and chance ** len(copies) < BY_CHANCE else copies[:0]
        return self.rows[np.column_stack([at[copies], at[copies + 1]])]

    def _reported_sums(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """The first position and the sum of the numbers, for each series and period that has any."""
        at = np.flatnonzero(self.is_reported)
        firsts = _run_starts(self._key[at])
        return at[firsts], np.add.reduceat(self.units[at], firsts)

    def unreported(self, periods: int, most: float) -> Iterator[tuple[str, str, NDArray[Any]]]:
        """Each item and store with totals too large to be 0, and the periods in which it has no number.

        These may be up to the share `most`. A run of them at either end is left for the forecast to judge.
        """
        at, sums = self._reported_sums()
        bounds = np.append(_run_starts(self.series[at]), len(at))
        for first, end in pairwise(bounds.tolist()):
            own, sold = self.period[at[first:end]].astype(int), sums[first:end]
            span = range(own[0] - (own[0] == 1), own[-1] + 1 + (own[-1] == periods - 2))
            is_few = 0 < len(span) - len(own) <= most * len(span)
            if is_few and sold.mean() >= LARGE_TOTAL and sold.mean() ** 2 >= STEADY * sold.var():
                series = self.series[at[first]]
                yield self.items[series], self.stores[series], np.setdiff1d(span, own)

    def out_of_stock(self, starts: NDArray[Any]) -> dict[str, ByStore]:
        """Where `units` are stock: each item's periods whose rows add up to none."""
        at, sums = self._reported_sums()
        self.units[:] = 0
        self.units[at[sums <= 0]] = 1
        return {item: out for item, out, _ in self.totals(starts)}

    def totals(self, starts: NDArray[Any]) -> Iterator[tuple[str, ByStore, dict[str, float]]]:
        """Each item's sums of positive rows, under the day on which each period `starts`, and of negative ones."""
        sales = np.flatnonzero(self.units > 0)
        firsts = _run_starts(self._key[sales])
        bounds = np.searchsorted(self.series[sales[firsts]], np.arange(len(self.stores) + 1))
        days, sums = starts[self.period[sales[firsts]]], compact(np.add.reduceat(self.units[sales], firsts))
        stores, returns = list(self.stores), np.add.reduceat(-self.units.clip(max=0), self._starts).tolist()
        for item, span in self.spans.items():
            own, names = bounds[span.start : span.stop + 1], stores[span]
            sold = ByStore(names, own - own[0], days[own[0] : own[-1]], sums[own[0] : own[-1]])
            yield item, sold, {name: units for name, units in zip(names, returns[span], strict=True) if units}


def pack_size(units: NDArray[Any]) -> float | None:
    """The largest amount of which all sales are multiples, unless that is too fine to be a pack."""
    sold = units[units > 0]
    common = math.gcd(*np.unique((sold * 1000).round().astype(np.int64)).tolist()) / 1000
    return common if common >= 0.01 and common * 100 > np.median(sold) else None
