"""Combines the clean rows of sales files into histories, and says what was decided on the way."""

import operator
from dataclasses import replace
from datetime import date

import numpy as np

from twoechelon._internal.phrases import Caution, counted, listing
from twoechelon.planner.history import SHORT_HISTORY, ByStore, SalesHistory
from twoechelon.planner.io.sales.periods import SPLIT, Dates
from twoechelon.planner.io.sales.totals import Share, pack_size, shares
from twoechelon.planner.io.tables.columns import Column
from twoechelon.planner.io.tables.dates import MAX_YEARS
from twoechelon.planner.io.tables.table import Table, same_spelling
from twoechelon.planner.moments import daily_moments

LONG_SILENCE = 14  # days
FEW_TOTALS = 12


class Combined:
    """The clean rows of all the sales files, one under the other, and what there is to say about them."""

    def __init__(self, tables: list[Table]) -> None:
        self.tables, self.starts = tables, np.cumsum([0, *(len(table.rows) for table in tables[:-1])])
        labels = [table.label for table in tables]
        self.label = " + ".join(
            labels if len(labels) < 4 else [labels[0], counted(len(labels) - 1, "more file")]
        )
        self.items, self.stores = (
            same_spelling(table.cells[name] for table in tables) for name in ("item", "location")
        )
        self.days, self.units = (
            Column.joined([table.cells[name] for table in tables]) for name in ("date", "units")
        )
        self.notes: list[str] = []
        self.item_notes: dict[str, list[str]] = {}
        self.refused: dict[str, str] = {}

    def place(self, row: int, column: str = "") -> str:
        file = int(np.searchsorted(self.starts, row, "right")) - 1
        table = self.tables[file]
        return table.place(row - self.starts[file], column or ("" if table.titles is None else "units"))

    def _period(self, dates: Dates, stated: list[str | None]) -> str:
        """The one period of all files. A file of a few dates follows the others."""
        found = {}
        for table, period in zip(self.tables, stated, strict=True):
            if not period and len(self.tables) > 1 and len(set(table.cells["date"].values)) > 3:
                found[Dates(table.cells["location"], Column.joined([table.cells["date"]])).period()] = (
                    table.label
                )
            elif period:
                found[period] = table.label
        if len(found) > 1:
            kinds = ", ".join(f"by {period} in {label}" for period, label in found.items())
            raise ValueError(
                f"the sales files must share one period, but they are {kinds}. --period can name it"
            )
        return next(filter(None, stated), None) or dates.period()

    def choose_periods(self, stated: list[str | None], start: date | None, end: date | None) -> None:
        """Sets `blank`, a history of no sales, each row's period `of_row`, and `is_kept` if some rows lie outside."""
        dates = Dates(self.stores, self.days)
        period, self.is_told = self._period(dates, stated), not any(stated)
        by_last_day = self.is_told or stated[0] == "week"
        by_last_day &= "end" in self.tables[0].headers.get("date", "").casefold().replace("calendar", "")
        try:
            edges, of_row, notes = dates.lay_out(period, is_known=not self.is_told, by_last_day=by_last_day)
        except ValueError as error:
            raise ValueError(f"{self.label}: {error}") from None
        self.notes += [f"{self.label}: {note}" for note in notes]
        self.is_split = SPLIT in notes
        if period == "day" and self.is_told and (weekly := dates.weekly_stores()):
            doubt = (
                "If those rows are weekly totals, demand there looks far too lumpy: give all sales by week."
            )
            self.notes.append(
                Caution(f"{self.label}: {listing(weekly)} sold on one day of the week only. {doubt}")
            )
        low = int(np.searchsorted(edges, start.toordinal())) if start else 0
        high = int(np.searchsorted(edges, end.toordinal() + 1, "right") if end else len(edges)) - 1
        self.is_kept = (low <= of_row) & (of_row < high) if start or end else None
        if high - low < 2 or self.is_kept is not None and not self.is_kept.any():
            span = f"{date.fromordinal(edges[0])} to {date.fromordinal(edges[-1] - 1)}"
            found = (
                f"runs from {span}, and --from and --to leave too little"
                if start or end
                else f"covers a single {period}"
            )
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
        self.blank = SalesHistory(date.fromordinal(edges[low]), int(edges[high] - edges[low]), {}, {}, starts)

    def histories(self, sizes: dict[str, float]) -> dict[str, SalesHistory]:
        if unknown := set(sizes).difference(self.items.values, [""]):
            raise ValueError(
                f"--sales-unit names {listing(sorted(unknown))}, but {self.label} has no such item"
            )
        histories, repeats, shared = {}, 0, []
        units, days = (
            Column(np.array(self.units.values, float), self.units.codes),
            int(self.blank.lengths.max()),
        )
        for rows in shares(self.items, self.is_kept):
            share = Share(rows, self.items, self.stores, self.of_row, units)
            notes = [*share.cancel(days, self.place), *share.far_beyond(self.place)]
            fractions = share.fractions()
            for item in share.spans:
                if size := sizes.get(item, sizes.get("")):
                    share.units[share.rows_of(item)] = (share.units[share.rows_of(item)] / size).round(9)
                    note = f"Sales are counted in packs of {size:g}. Batches, reorder points and costs are per pack."
                    notes.append((item, note))
                    fractions.pop(item, None)
            repeats += int((share.units > 0).sum())
            for item, sold, returns in share.totals(self.offsets):
                late = share.taken_back(item, self.offsets, sizes.get(item, sizes.get("", 1)))
                histories[item] = replace(self.blank, units=sold, returns=returns, taken_back=late)
                repeats -= len(sold.days)
            notes += [
                (item, self._on_fractions(item, histories[item], share, fractions[item]))
                for item in fractions
            ]
            shared += [share.shared_periods(self.starts)] if len(self.tables) > 1 else []
            for item, note in notes:
                self.item_notes.setdefault(item, []).append(note)
        if count := sum(map(len, shared)):
            first, second = min(pairs[pairs[:, 0].argmin()].tolist() for pairs in shared if len(pairs))
            self.notes.append(
                Caution(
                    f"The sales files overlap: {counted(count, 'time')}, two have rows for the same store and "
                    f"{self.blank.period}, such as {self.place(first)} and {self.place(second)}. They were added "
                    "up, so any sale that is in both counts twice."
                )
            )
        elif repeats and not self.is_split:
            note = f"added {counted(repeats, 'row')} to another of the same {self.blank.period} and store."
            hint = " If they are different items, name that column with --sales-column item=HEADER."
            self.notes.insert(0, f"{self.label}: {note}" + hint * ("" in histories))
        return histories

    def _on_fractions(self, item: str, history: SalesHistory, share: Share, parts: list[int]) -> str:
        """The simulator's customers take whole units, so it cannot make demand whose variance is below its mean."""
        units, place = share.units[share.rows_of(item)], self.place(share.rows[parts[0]], "units")
        option = f"--sales-unit {item + '=' if item else ''}{pack_size(units) or 'SIZE'}"
        text = (
            f"sales in fractions of a unit, such as {share.units[parts[0]]:g} ({place}), since the calculation has "
            f"customers buy whole units. Give the size of one pack or usual purchase with {option}, "
            "and the network file's batches, reorder points and costs per pack"
        )
        means, variances = daily_moments(history)
        is_too_steady = variances.sum() < 0.8 * means.sum() and history.days >= SHORT_HISTORY
        if is_too_steady and len(parts) > 0.1 * (units > 0).sum():
            self.refused[item] = text
        return Caution(f"The spread of demand may be misjudged for {text}.")

    def with_stock(self, histories: dict[str, SalesHistory], tables: list[Table]) -> dict[str, SalesHistory]:
        """A period is out of stock if any row within it says so."""
        items, stores = (
            same_spelling(table.cells[name] for table in tables) for name in ("item", "location")
        )
        days, flags = (
            Column.joined([table.cells[name] for table in tables]) for name in ("date", "in_stock")
        )
        periods = days.map(lambda day: np.searchsorted(self.edges, day, "right") - 1)
        is_kept = periods.where(lambda at: 0 <= at < len(self.offsets))
        of_row, is_out, found = periods.array(np.int16), flags.map(operator.not_), dict[str, ByStore]()
        if tables == self.tables:
            of_row, is_kept = self.of_row, self.is_kept  # type: ignore[assignment]
        for rows in shares(items, is_kept):
            totals = Share(rows, items, stores, of_row, is_out).totals(self.offsets)
            found |= {item: out for item, out, _ in totals}
        lacking = [
            f"{item} at {store}" if item else store
            for item, history in histories.items()
            for store in history.units
            if store not in found.get(item, ())
        ]
        if lacking:
            note = f"Nothing says when these were in stock, so they are taken to have always been: {listing(lacking)}."
            self.notes.append(Caution(note))
        return {
            item: replace(history, out_of_stock=found.get(item, {})) for item, history in histories.items()
        }

    def period_notes(self) -> list[str]:
        """Says which days were counted, and what about them would make the estimates wrong."""
        label, blank, count = self.label, self.blank, len(self.offsets)
        period, is_used = blank.period, np.zeros(count, bool)
        is_used[self.of_row if self.is_kept is None else self.of_row[self.is_kept]] = True
        span = f"{blank.days:,} days" if period == "day" else f"totals of the {count:,} {period}s"
        notes = [
            f"{label}: demand is estimated per day from the {span} of {blank.first_day} to {blank.last_day}; a "
            f"{period} without a row counts as zero. Lead times must be in days, and holding costs per unit per day."
            + (
                " If each row holds one day's sales, give --period day."
                if period != "day" and self.is_told
                else ""
            )
        ]
        used, doubts = np.flatnonzero(is_used), []
        gaps = self.edges[used[1:]] - self.edges[used[:-1] + 1]  # the days between one row and the next
        if blank.days < SHORT_HISTORY:
            doubts.append(f"{label}: {blank.days} days are few, so the estimates of demand are rough.")
        elif period != "day" and count < FEW_TOTALS:
            doubts.append(
                f"{label}: {count} totals say little about the spread of demand, so the reorder points are rough."
            )
        if period == "day" and self.is_told and len(gaps) and gaps.min() >= 6:
            doubts.append(
                f"{label}: the dates are a week or more apart, but were read as single days. If the rows are totals, "
                "demand looks far lumpier than it is: give --period week or --period month."
            )
        elif len(gaps) and gaps.max() >= LONG_SILENCE:
            before, after = self.edges[used[gaps.argmax()] + 1] - 1, self.edges[used[gaps.argmax() + 1]]
            doubts.append(
                f"{label} has no rows between {date.fromordinal(before)} and {date.fromordinal(after)}. "
                "If a date is mistyped or sales are missing, demand is underestimated."
            )
        return [*notes, *map(Caution, doubts)]
