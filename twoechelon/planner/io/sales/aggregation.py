"""Combines the clean rows of sales files into histories, and says what was decided on the way."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twoechelon._internal.phrases import counted, listing
from twoechelon.notes import Note
from twoechelon.planner.history import SHORT_HISTORY, ByStore, SalesHistory
from twoechelon.planner.io.sales.periods import StoreDates
from twoechelon.planner.io.sales.totals import LARGE_TOTAL, SeriesBatch, item_batches, pack_size
from twoechelon.planner.io.tables.columns import Column
from twoechelon.planner.io.tables.dates import MAX_YEARS
from twoechelon.planner.io.tables.headers import words
from twoechelon.planner.io.tables.table import Table, same_spelling
from twoechelon.planner.moments import daily_moments
from twoechelon.system import IntArray

LONG_SILENCE = 14  # days
FEW_TOTALS = 12
MOST_UNREPORTED, MOST_UNREPORTED_DAYS = 0.25, 0.05  # shares; the second is below a weekly closing day's
_LAST_DAY = re.compile(r"\b(week|wk|period|wochen)?end(e|s|ed|ing)?(date|datum|day|dt)?\b")


def _stacked(tables: list[Table], name: str) -> Column:
    """One column of all the tables, one under the other."""
    columns = [table.cells[name] for table in tables]
    return same_spelling(columns) if name in ("item", "location") else Column.joined(columns)


class StackedSales:
    """The clean rows of all the sales files, one under the other, and what there is to say about them."""

    def __init__(self, tables: list[Table]) -> None:
        self.tables, self.starts = tables, np.cumsum([0, *(len(table.rows) for table in tables[:-1])])
        labels = [table.label for table in tables]
        labels = labels if len(labels) < 4 else [labels[0], counted(len(labels) - 1, "more file")]
        self.label = " + ".join(labels)
        self.items, self.stores = _stacked(tables, "item"), _stacked(tables, "location")
        self.days, self.units = _stacked(tables, "date"), _stacked(tables, "units")
        self.notes: list[str] = []
        self.item_notes: dict[str, list[str]] = {}
        self.refused: dict[str, str] = {}
        self.unreported: dict[str, dict[str, dict[int, float]]] = {}

    def _warn(self, code: str, text: str) -> None:
        self.notes.append(Note.warning(code, text))

    def place(self, row: int, column: str = "") -> str:
        """The file and the row there of one of the stacked rows, for a message."""
        file = int(np.searchsorted(self.starts, row, "right")) - 1
        table = self.tables[file]
        return table.place(row - self.starts[file], column or ("" if table.titles is None else "units"))

    def _period(self, dates: StoreDates, stated: list[str | None]) -> str:
        """The one period of all files. A file of a few dates follows the others."""
        found = {}
        for table, period in zip(self.tables, stated, strict=True):
            if not period and len(self.tables) > 1 and len(set(table.cells["date"].values)) > 3:
                period = StoreDates(table.cells["location"], _stacked([table], "date")).period()
            if period:
                found[period] = table.label
        if len(found) > 1:
            kinds = ", ".join(f"by {period} in {label}" for period, label in found.items())
            raise ValueError(f"the sales files must share one period, not be {kinds}. --period can name it")
        return next(filter(None, stated), None) or dates.period()

    def choose_periods(self, stated: list[str | None], start: date | None, end: date | None) -> None:
        """Sets `empty_history`, which has the periods and no sales, and each row's period `of_row`.

        `is_kept` marks the rows from `start` to `end`, and is None if those are all.
        """
        dates = StoreDates(self.stores, self.days)
        period, self.is_inferred = self._period(dates, stated), not any(stated)
        by_last_day = self.is_inferred or stated[0] == "week"
        by_last_day &= bool(_LAST_DAY.search(words(self.tables[0].headers.get("date", ""))))
        try:
            edges, of_row, notes = dates.lay_out(period, is_known=any(stated), by_last_day=by_last_day)
        except ValueError as error:
            raise ValueError(f"{self.label}: {error}") from None
        self.notes += [note.reworded(f"{self.label}: {note}") for note in notes]
        self.is_split = any(note.code == "split_weeks" for note in notes)
        if period == "day" and self.is_inferred and (weekly := dates.weekly_stores()):
            found = f"{self.label}: {listing(weekly)} sold on one day of the week only"
            doubt = "If those rows are weekly totals, demand there looks far too lumpy"
            self._warn("weekly_stores", f"{found}. {doubt}: give all sales by week.")
        low = int(np.searchsorted(edges, start.toordinal())) if start else 0
        high = int(np.searchsorted(edges, end.toordinal() + 1, "right") if end else len(edges)) - 1
        self.has_totals = period != "day" or any(table.titles for table in self.tables)
        high = self._without_periods_to_come(edges, of_row, high) if self.has_totals else high
        self.is_kept = (low <= of_row) & (of_row < high) if low or high < len(edges) - 1 else None
        if self.is_kept is not None:
            for table, is_kept in zip(self.tables, np.split(self.is_kept, self.starts[1:]), strict=True):
                table.rows_outside = table.count() - table.count(is_kept)
        if high - low < 2 or self.is_kept is not None and not self.is_kept.any():
            span = f"{date.fromordinal(edges[0])} to {date.fromordinal(edges[-1] - 1)}"
            found = f"runs from {span}, and --from and --to leave too little"
            found = found if start or end else f"covers a single {period}"
            raise ValueError(f"{self.label} {found}: estimating demand takes several weeks of sales")
        if edges[high - 1] - edges[low] > MAX_YEARS * 366:
            first, last = (int(row) for row in (of_row.argmin(), of_row.argmax()))
            raise ValueError(
                f"{self.place(last, 'date')}: {date.fromordinal(self.days[last])} is more than the limit of "
                f"{MAX_YEARS} years after {date.fromordinal(self.days[first])} ({self.place(first)}). Is one of "
                "them mistyped? If not, choose a part with --from and --to"
            )
        self.of_row, self.edges = of_row - of_row.dtype.type(low) if low else of_row, edges[low : high + 1]
        self.offsets = (self.edges[:-1] - self.edges[0]).astype(np.uint16)
        starts = () if period == "day" else tuple(self.offsets.tolist())
        self.empty_history = SalesHistory(
            date.fromordinal(edges[low]), int(edges[high] - edges[low]), {}, {}, starts
        )

    def _without_periods_to_come(self, edges: IntArray, of_row: NDArray[Any], end: int) -> int:
        """Where the periods end, without the last ones if they are empty after large totals. Warns if they are 0."""
        sold_until = int(of_row[self.units.where(lambda units: units > 0)].max(initial=0)) + 1
        total = np.bincount(self.units.codes, minlength=len(self.units.values)) @ np.nan_to_num(
            self.units.values
        )
        if sold_until < 2 or total / sold_until * max(0, end - sold_until) < 2 * LARGE_TOTAL:
            return end
        reported_until = int(of_row[~self.units.where(math.isnan)].max()) + 1
        day = date.fromordinal(edges[sold_until] - 1)
        if reported_until > sold_until:
            advice = f"If those periods are still to come, give --to {day}"
            self._warn(
                "trailing_zeros",
                f"{self.label} has only zeros after {day}, as if sales had stopped. {advice}.",
            )
        else:
            self.notes.append(
                Note.info("empty_periods", f"{self.label}: left out the empty periods after {day}.")
            )
        return min(end, reported_until)

    def histories(self, sizes: dict[str, float]) -> dict[str, SalesHistory]:
        """Each item's history, in packs of its size in `sizes`, where "" stands for all other items."""
        if unknown := listing(sorted(set(sizes).difference(self.items.values, [""]))):
            raise ValueError(f"--sales-unit names {unknown}, but {self.label} has no such item")
        histories, repeats, shared, copies = {}, 0, [], []
        hashes = [table.row_hashes for table in self.tables if table.row_hashes is not None]
        row_hashes = np.concatenate(hashes) if len(hashes) == len(self.tables) else None
        units = Column(np.array(self.units.values, float), self.units.codes)
        period, days = self.empty_history.period, int(self.empty_history.lengths.max())
        for rows in item_batches(self.items, self.is_kept):
            batch = SeriesBatch(rows, self.items, self.stores, self.of_row, units)
            copies.append(batch.duplicates(row_hashes))
            notes = [*batch.cancel_returns(days, self.place), *batch.outliers(self.place)]
            notes += self._find_unreported(batch) if self.has_totals else []
            fractions = batch.fractions()
            for item in batch.spans:
                if size := sizes.get(item, sizes.get("")):
                    batch.units[batch.rows_of(item)] = (batch.units[batch.rows_of(item)] / size).round(9)
                    note = f"Sales are counted in packs of {size:g}. Batches, reorder points and costs are per pack."
                    notes.append((item, Note.info("packs", note)))
                    fractions.pop(item, None)
            repeats += int((batch.units > 0).sum())
            for item, sold, returns in batch.totals(self.offsets):
                late = batch.taken_back(item, self.offsets, sizes.get(item, sizes.get("", 1)))
                histories[item] = replace(self.empty_history, units=sold, returns=returns, taken_back=late)
                repeats -= len(sold.days)
            for item, parts in fractions.items():
                notes.append((item, self._fractions_note(item, histories[item], batch, parts)))
            shared += [batch.shared_periods(self.starts)] if len(self.tables) > 1 else []
            for item, note in notes:
                self.item_notes.setdefault(item, []).append(note)
        if count := sum(map(len, shared)):
            first, second = min(pairs[pairs[:, 0].argmin()].tolist() for pairs in shared if len(pairs))
            self._warn(
                "files_overlap",
                f"The sales files overlap: {counted(count, 'time')}, two have rows for the same store and "
                f"{period}, such as {self.place(first)} and {self.place(second)}. They were added up, so any "
                "sale that is in both counts twice.",
            )
        elif len(pairs := np.concatenate(copies)):
            (first, second), last = pairs[pairs[:, 1].argmin()], pairs.max()
            self._warn(
                "duplicate_rows",
                f"Likely duplicates: {counted(len(pairs), 'sale')} with the same date, store, units and any id as an "
                f"earlier one, from {self.place(second)} (as {self.place(first)}) to {self.place(last)}. They "
                "were added up: delete them if they are the same sales.",
            )
        elif repeats and not self.is_split:
            note = f"{self.label}: added {counted(repeats, 'row')} to another of the same {period} and store."
            hint = " If they are different items, name that column with --sales-column item=HEADER."
            self.notes.insert(0, Note.info("rows_added_up", note + hint * ("" in histories)))
        return histories

    def _find_unreported(self, batch: SeriesBatch) -> Iterator[tuple[str, str]]:
        """Fills `unreported`, and yields a note for each such item."""
        period, found = self.empty_history.period, dict[str, dict[str, dict[int, float]]]()
        most = MOST_UNREPORTED_DAYS if period == "day" else MOST_UNREPORTED
        for item, store, periods in batch.unreported(len(self.offsets), most):
            found.setdefault(item, {})[store] = dict.fromkeys(self.offsets[periods].tolist(), 1.0)
        self.unreported |= found
        for item, stores in found.items():
            gaps = [
                f"{name} from {date.fromordinal(self.edges[0] + day)}"
                for name in stores
                for day in stores[name]
            ]
            note = f"{counted(len(gaps), period)} without a number, among totals too large to be 0: {listing(gaps)}"
            advice = (
                "The forecast leaves out such a missing report, and a plain mean does not. Type 0 for no sale"
            )
            yield item, Note.info("missing_reports", f"{note}. {advice}.")

    def with_unreported(self, histories: dict[str, SalesHistory]) -> dict[str, SalesHistory]:
        """The histories with their missing reports marked like periods without stock, which say as little."""
        for item, gaps in self.unreported.items():
            out = histories[item].out_of_stock or {}
            both = {store: out.get(store, {}) | gaps.get(store, {}) for store in histories[item].units}
            histories[item] = replace(histories[item], out_of_stock=ByStore.of(both))
        return histories

    def _fractions_note(self, item: str, history: SalesHistory, batch: SeriesBatch, parts: list[int]) -> str:
        """Warns of sales in fractions, and refuses an item whose variance they bring below its mean.

        The simulator's customers take whole units, so it cannot make such demand.
        """
        units, place = batch.units[batch.rows_of(item)], self.place(batch.rows[parts[0]], "units")
        option = f"--sales-unit {item + '=' if item else ''}{pack_size(units) or 'SIZE'}"
        text = (
            f"sales in fractions of a unit, such as {batch.units[parts[0]]:g} ({place}), since the calculation has "
            f"customers buy whole units. Give the size of one pack or usual purchase with {option}, "
            "and the network file's batches, reorder points and costs per pack"
        )
        means, variances = daily_moments(history)
        is_too_steady = variances.sum() < 0.8 * means.sum() and history.days >= SHORT_HISTORY
        if is_too_steady and len(parts) > 0.1 * (units > 0).sum():
            self.refused[item] = text
        return Note.warning("fractions", f"The spread of demand may be misjudged for {text}.")

    def with_stock(self, histories: dict[str, SalesHistory], tables: list[Table]) -> dict[str, SalesHistory]:
        """The histories with what these tables say of stock: out, if the rows of a date add up to none."""
        items, stores, days, stock = (
            _stacked(tables, name) for name in ("item", "location", "date", "in_stock")
        )
        of_row, is_kept, starts, found = self.of_row, self.is_kept, self.offsets, dict[str, ByStore]()
        if tables != self.tables:
            periods = days.map(lambda day: np.searchsorted(self.edges, day, "right") - 1)
            of_row, is_kept = days.codes, periods.where(lambda at: 0 <= at < len(self.offsets))
            starts = self.offsets.take(periods.values, mode="clip")
        for rows in item_batches(items, is_kept):
            found |= SeriesBatch(rows, items, stores, of_row, stock).out_of_stock(starts)
        lacking = [
            f"{item} at {store}" if item else store
            for item, history in histories.items()
            for store in history.units
            if store not in found.get(item, ())
        ]
        if lacking:
            note = "Nothing says when these were in stock, so they are taken to have always been"
            self._warn("stock_unknown", f"{note}: {listing(lacking)}.")
        return {item: replace(each, out_of_stock=found.get(item, {})) for item, each in histories.items()}

    def note_periods(self) -> None:
        """Says which days were counted, and what about them would make the estimates wrong."""
        label, history, count = self.label, self.empty_history, len(self.offsets)
        period, is_used = history.period, np.zeros(count, bool)
        is_used[self.of_row if self.is_kept is None else self.of_row[self.is_kept]] = True
        span = f"{history.days:,} days" if period == "day" else f"totals of the {count:,} {period}s"
        note = (
            f"{label}: demand is estimated per day from the {span} of {history.first_day} to {history.last_day}; a "
            f"{period} without a row counts as zero. Lead times must be in days, and holding costs per unit per day."
        )
        hint = " If each row holds one day's sales, give --period day."
        self.notes.append(Note.info("span", note + hint * (period != "day" and self.is_inferred)))
        used = np.flatnonzero(is_used)
        gaps = self.edges[used[1:]] - self.edges[used[:-1] + 1]  # the days between one row and the next
        if history.days < SHORT_HISTORY:
            self._warn(
                "few_days", f"{label}: {history.days} days are few, so the estimates of demand are rough."
            )
        elif period != "day" and count < FEW_TOTALS:
            found = f"{label}: {count} totals say little about the spread of demand"
            self._warn("few_totals", f"{found}, so the reorder points are rough.")
        if period == "day" and self.is_inferred and len(gaps) and gaps.min() >= 6:
            found = f"{label}: the dates are a week or more apart, but were read as single days"
            doubt = "If the rows are totals, demand looks far lumpier than it is"
            self._warn("sparse_dates", f"{found}. {doubt}: give --period week or --period month.")
        elif len(gaps) and gaps.max() >= LONG_SILENCE:
            before, after = self.edges[used[gaps.argmax()] + 1] - 1, self.edges[used[gaps.argmax() + 1]]
            found = f"{label} has no rows between {date.fromordinal(before)} and {date.fromordinal(after)}"
            doubt = "If a date is mistyped or sales are missing, demand is underestimated"
            self._warn("no_rows_between", f"{found}. {doubt}.")
