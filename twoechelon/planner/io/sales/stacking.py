"""Puts the clean rows of sales files one under the other, and gives each its period."""

import math
import re
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twoechelon._internal.phrases import counted, listing
from twoechelon.notes import Note
from twoechelon.planner.history import SHORT_HISTORY, SalesHistory
from twoechelon.planner.io.sales.periods import StoreDates
from twoechelon.planner.io.sales.totals import LARGE_TOTAL
from twoechelon.planner.io.tables.columns import Column
from twoechelon.planner.io.tables.dates import MAX_YEARS
from twoechelon.planner.io.tables.headers import words
from twoechelon.planner.io.tables.table import Table, same_spelling
from twoechelon.system import IntArray

LONG_SILENCE = 14  # days
FEW_TOTALS = 12
_LAST_DAY = re.compile(r"\b(week|wk|period|wochen)?end(e|s|ed|ing)?(date|datum|day|dt)?\b")


def stacked_column(tables: list[Table], name: str) -> Column:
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
        self.items, self.stores = stacked_column(tables, "item"), stacked_column(tables, "location")
        self.days, self.units = stacked_column(tables, "date"), stacked_column(tables, "units")
        self.notes: list[str] = []
        self.item_notes: dict[str, list[str]] = {}
        self.refused: dict[str, str] = {}

    def warn(self, code: str, text: str) -> None:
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
                period = StoreDates(table.cells["location"], stacked_column([table], "date")).period()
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
            self.warn("weekly_stores", f"{found}. {doubt}: give all sales by week.")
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
        days = int(edges[high] - edges[low])
        self.empty_history = SalesHistory(date.fromordinal(edges[low]), days, {}, {}, starts)

    def _without_periods_to_come(self, edges: IntArray, of_row: NDArray[Any], end: int) -> int:
        """Where the periods end, without the last ones if they are empty after large totals. Warns if they are 0."""
        sold_until = int(of_row[self.units.where(lambda units: units > 0)].max(initial=0)) + 1
        total = self.units.sums().sum()
        if sold_until < 2 or total / sold_until * max(0, end - sold_until) < 2 * LARGE_TOTAL:
            return end
        reported_until = int(of_row[~self.units.where(math.isnan)].max()) + 1
        day = date.fromordinal(edges[sold_until] - 1)
        if reported_until > sold_until:
            found = f"{self.label} has only zeros after {day}, as if sales had stopped"
            self.warn("trailing_zeros", f"{found}. If those periods are still to come, give --to {day}.")
        else:
            note = f"{self.label}: left out the empty periods after {day}. If they had no sales, type 0."
            self.notes.append(Note.info("empty_periods", note))
        return min(end, reported_until)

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
            found = f"{label}: {history.days} days are few"
            self.warn("few_days", f"{found}, so the estimates of demand are rough.")
        elif period != "day" and count < FEW_TOTALS:
            found = f"{label}: {count} totals say little about the spread of demand"
            self.warn("few_totals", f"{found}, so the reorder points are rough.")
        if period == "day" and self.is_inferred and len(gaps) and gaps.min() >= 6:
            found = f"{label}: the dates are a week or more apart, but were read as single days"
            doubt = "If the rows are totals, demand looks far lumpier than it is"
            self.warn("sparse_dates", f"{found}. {doubt}: give --period week or --period month.")
        elif len(gaps) and gaps.max() >= LONG_SILENCE:
            before, after = self.edges[used[gaps.argmax()] + 1] - 1, self.edges[used[gaps.argmax() + 1]]
            found = f"{label} has no rows between {date.fromordinal(before)} and {date.fromordinal(after)}"
            doubt = "If a date is mistyped or sales are missing, demand is underestimated"
            self.warn("no_rows_between", f"{found}. {doubt}.")
