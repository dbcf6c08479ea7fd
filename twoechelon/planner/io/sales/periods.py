"""Tells from their dates whether sales are totals by day, week or month, and lays out those periods."""

from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twoechelon.notes import Note
from twoechelon.planner.io.tables.columns import Column, narrow
from twoechelon.system import IntArray

PERIODS = ("day", "week", "month")
MAX_STORE_DATES = 400_000_000
_UNIX = date(1970, 1, 1).toordinal()


def _month(days: Any) -> Any:
    return (np.asarray(days) - _UNIX).astype("M8[D]").astype("M8[M]").astype(np.int64)


def _first_of(months: Any) -> Any:
    return np.asarray(months).astype("M8[M]").astype("M8[D]").astype(np.int64) + _UNIX


class Periods(NamedTuple):
    """Period `i` runs from the day `edges[i]` to the day before `edges[i + 1]`. `of_row` is each row's period."""

    edges: IntArray
    of_row: NDArray[Any]
    notes: Sequence[Note] = ()


class StoreDates:
    """Which store has rows on which day. `dates` are the different days, as `date.toordinal` has them."""

    def __init__(self, stores: Column, days: Column) -> None:
        if len(stores.values) * len(days.values) > MAX_STORE_DATES:
            raise ValueError(
                f"{len(stores.values):,} stores times {len(days.values):,} dates are more than the limit of "
                f"{MAX_STORE_DATES:,}: is the right column read as location?"
            )
        self._stores, self._days, self.dates = stores, days, np.unique(days.values)
        self._seen = np.zeros((len(stores.values), len(days.values)), bool)
        self._seen[stores.codes, days.codes] = True
        self._values = values = np.array(days.values)
        self._is_first, self._is_last = (_month(values) != _month(values + step) for step in (-1, 1))
        is_inner = ~(self._is_first | self._is_last)  # a week may be split at a month's end
        self._weekdays, ends = (
            np.stack([self._seen[:, these & (values % 7 == day)].sum(axis=1) for day in range(7)], axis=1)
            for these in (is_inner, ~is_inner)
        )
        usual = self._weekdays.sum(axis=0)
        self._usual_weekday = (self._weekdays + usual / (2 * usual.sum() + 1) + ends / 1e6).argmax(axis=1)

    def weekly_stores(self) -> list[str]:
        """The stores with many dates, all on one weekday."""
        most = self._weekdays.max(axis=1)
        is_weekly = (most >= 8) & (most == self._weekdays.sum(axis=1))
        return [self._stores.values[at] for at in np.flatnonzero(is_weekly).tolist()]

    def period(self) -> str:
        """Either "day", "week" or "month". Dates that chance would hardly put so regularly mean weeks or months.

        A holiday may move a few of them.
        """
        dates, gaps = self.dates, np.diff(self.dates)
        if len(dates) < 3:
            return "day"
        since, until = dates - _first_of(_month(dates)), _first_of(_month(dates) + 1) - dates
        is_regular = np.ptp(since) == 0 or since.max() < 4 or until.max() <= 4
        if is_regular and np.diff(_month(dates)).min() > 0 and (gaps % 7).any():
            return "month"
        # A store's first date is on some weekday in any case. Each further one is by chance with odds of 1 in 7.
        stores = self._weekdays.any(axis=1).sum()
        tries, hits = self._weekdays.sum() - stores, self._weekdays.max(axis=1).sum() - stores
        return "week" if (gaps == 7).all() or hits >= 3 and hits >= 0.85 * tries else "day"

    def lay_out(self, period: str, *, is_known: bool, by_last_day: bool) -> Periods:
        """The periods from the first date to the last. Unless `is_known`, they may be several weeks or months each."""
        if period == "day":
            of_day = narrow(self._values - self.dates[0], int(np.ptp(self.dates)))
            return Periods(np.arange(self.dates[0], self.dates[-1] + 2), of_day[self._days.codes])
        (store, code), notes = np.nonzero(self._seen), list[Note]()
        if period == "month":
            months = _month(self._values[code])
            edges, index = _first_of(np.arange(months.min(), months.max() + 2)), months - months.min()
        else:
            edges, index, notes = self._weeks(store, code, by_last_day)
        if len(index) > 2 * len(np.unique(store * len(edges) + index)):
            raise ValueError(f"the sales have many dates within one {period}, so not totals by {period}")
        steps = np.diff(used := np.unique(index))
        if not is_known and len(steps) > 1 and 1 < steps.min() >= steps.max() * 0.7:  # as in a 4-4-5 calendar
            edges, index = edges[used], np.searchsorted(used, index)
            edges = np.append(edges, edges[-1] + int(np.median(np.diff(edges))))
        lookup = np.zeros(self._seen.shape, np.min_scalar_type(len(edges)))
        lookup[store, code] = index
        return Periods(edges, lookup[self._stores.codes, self._days.codes], notes)

    def _weeks(
        self, store: IntArray, code: IntArray, by_last_day: bool
    ) -> tuple[IntArray, IntArray, list[Note]]:
        """Whole weeks, with the two parts of a split one added up. All stores' first weeks count as the same."""
        days, notes = self._values[code], []
        late = (days - self._usual_weekday[store]) % 7
        firsts, lasts = (((late > 0) & each[code]).sum() for each in (self._is_first, self._is_last))
        is_split = max(firsts, lasts) > (late > 0).sum() / 2
        by_last_day = lasts > firsts if is_split else by_last_day
        is_part = is_split & (self._is_last if by_last_day else self._is_first)[code]
        moved = np.where(is_part, -(-late % 7) if by_last_day else late, (late + 3) % 7 - 3)
        starts = days - moved - 6 * by_last_day
        index = (starts - starts.min()) // 7
        edges = starts.min() + 7 * np.arange(index.max() + 2)
        if is_split:  # the first and the last week may be parts without their other part
            low, high = self.dates[[0, -1]]
            begin = max(edges[0], _first_of(_month(low))) if by_last_day else low
            end = high + 1 if by_last_day else min(starts.max() + 7, _first_of(_month(high) + 1))
            inner = edges[1:-1][(begin < edges[1:-1]) & (edges[1:-1] < end)]
            edges = np.array([begin, *inner, end])
            index = np.searchsorted(inner, starts, "right")
            notes.append(
                Note.info("split_weeks", "the parts of weeks that are split at month ends were added up.")
            )
        if np.ptp(starts % 7):
            text = "the stores' weeks begin on different days, and were lined up with the earliest."
            notes.append(Note.info("weeks_lined_up", text))
        return edges, index, notes
