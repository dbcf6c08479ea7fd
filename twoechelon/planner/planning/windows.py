"""The past dates of a backtest, and what reorder points would have done in the days after each."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date, timedelta
from math import ceil
from typing import NamedTuple

import numpy as np

from twoechelon.planner.history import SHORT_HISTORY, SalesHistory
from twoechelon.results import Performance
from twoechelon.simulation import replay
from twoechelon.simulation.trace_driven import MAX_UNITS
from twoechelon.system import FloatArray, ReorderPoints, System

DATES = 8
WARM_UP = 28  # days, or three times the way from the supplier to the shelf


class Outcome(NamedTuple):
    """What a policy did, or promised, as sums over some days.

    Attributes
    ----------
    days : float
    demanded, lost : float
        In units.
    held : float
        In unit-days on hand, at the warehouse or in a store.
    cost : float
    """

    days: float
    demanded: float
    lost: float
    held: float
    cost: float

    @classmethod
    def total(cls, outcomes: Iterable["Outcome"]) -> "Outcome":
        """Add up outcomes that follow each other in time.

        Parameters
        ----------
        outcomes : iterable of Outcome

        Returns
        -------
        Outcome
        """
        return cls(*np.sum(list(outcomes), axis=0).tolist())

    @classmethod
    def of(cls, result: Performance, days: int, demanded: float) -> "Outcome":
        """Turn means per day into sums.

        Parameters
        ----------
        result : Performance
        days : int
        demanded : float
            The units to which the result's fill rate applies.

        Returns
        -------
        Outcome
        """
        lost = demanded * (1 - result.fill_rate) if demanded else 0.0
        stock = result.warehouse_stock + result.retailer_stock
        return cls(days, demanded, lost, days * stock, days * result.total_cost)

    @property
    def fill_rate(self) -> float:
        """The share of the demand that was served, or NaN if there was none."""
        return 1 - self.lost / self.demanded if self.demanded else np.nan

    @property
    def stock(self) -> float:
        """The mean units on hand."""
        return self.held / self.days

    @property
    def daily_cost(self) -> float:
        """The mean cost of a day."""
        return self.cost / self.days


class Window(NamedTuple):
    """One past date to plan from, and the sales around it.

    Attributes
    ----------
    day : date
        The first day that is played.
    system : System
        With those stores that had sold anything by then.
    known : SalesHistory
        The sales before that day, as they were known then.
    daily : ndarray
        Whole units as `[day, store]`, from the history's first day to the last that is played.
    extra : Outcome
        What extra units for promotions served and cost. `daily` is the demand that they left.
    """

    day: date
    system: System
    known: SalesHistory
    daily: FloatArray
    extra: Outcome = Outcome(0, 0, 0, 0, 0)

    @property
    def warm_up(self) -> int:
        """The days before the first that is played. They bring full shelves to a usual state, from a Monday on."""
        way = self.system.warehouse.delay + max(store.delay for store in self.system.retailers)
        days = max(WARM_UP, ceil(3 * way))
        return days + (self.day.weekday() - days) % 7

    @property
    def units(self) -> float:
        """The units that a replay goes through."""
        return float(self.daily[max(0, self.known.days - self.warm_up) :].sum())

    @property
    def before(self) -> FloatArray:
        """The rows of `daily` that were known on the day."""
        return self.daily[: self.known.days]

    @property
    def after(self) -> FloatArray:
        """The rows of `daily` that are played."""
        return self.daily[self.known.days :]

    def replay(self, points: ReorderPoints) -> Performance:
        """The means of the days played."""
        days = np.pad(self.daily, [(self.warm_up, 0), (0, 0)])[self.known.days :]
        return replay(self.system, points, days, warm_up=self.warm_up)

    def play(self, points: ReorderPoints) -> Outcome:
        """What these reorder points would have done in the days played."""
        return Outcome.total([Outcome.of(self.replay(points), len(self.after), self.after.sum()), self.extra])


def whole_days(history: SalesHistory) -> FloatArray:
    """Turn a history into the whole units of single days, as `replay` needs them.

    Parameters
    ----------
    history : SalesHistory
        A longer period's units fall on its days at random, and always alike.

    Returns
    -------
    ndarray
        `[day, store]`.
    """
    sold = np.diff(history.sold.T.cumsum(axis=0).round(), axis=0, prepend=0)  # fractions add up to units
    if history.period == "day":
        return sold
    days = []
    for period, (units, length) in enumerate(zip(sold.astype(np.int64), history.lengths, strict=True)):
        days.append(np.random.default_rng(period).multinomial(units, np.full(length, 1 / length)).T)
    return np.vstack(days).astype(np.float64)


def windows(system: System, history: SalesHistory, horizon: int, dates: int = DATES) -> list[Window]:
    """Cut the end of a history into stretches that do not overlap: a rolling forecast origin.

    Parameters
    ----------
    system : System
        Its stores are found in the history by name.
    history : SalesHistory
    horizon : int
        The days in each stretch.
    dates : int
        The most stretches. Each needs four weeks of sales before it.

    Returns
    -------
    list of Window
        The earliest first.
    """
    found, end, starts, daily = list[Window](), history.days, history.starts, whole_days(history)
    rows = {name: row for row, name in enumerate(history.stores)}
    while len(found) < dates and (count := int(np.searchsorted(starts, end - horizon, side="right")) - 1) > 1:
        end = int(starts[count])
        day = history.first_day + timedelta(end)
        known = history.between(last=day - timedelta(1))
        has_sold = known.sold.sum(axis=1) > 0
        stores = [each for each in system.retailers if each.name in rows and has_sold[rows[each.name]]]
        if end < SHORT_HISTORY or not stores:
            break
        known = known.only([store.name for store in stores])
        after = daily[end : end + horizon, [rows[name] for name in known.stores]]
        days = np.vstack([whole_days(known), after])
        found.append(Window(day, replace(system, retailers=stores), known, days))
    return found[::-1]


def check_windows(found: Sequence[Window], history: SalesHistory, horizon: int) -> None:
    """Refuses a backtest that cannot be played, before any time goes into a search."""
    if not found:
        raise ValueError(
            f"a backtest needs sales of {SHORT_HISTORY} days and two periods to plan from, and {horizon} "
            f"more days to play, but those of {history.first_day} to {history.last_day} have too few"
        )
    if not any(window.after.any() for window in found):
        raise ValueError(
            f"a backtest has nothing to play, since no store with earlier sales sold after {found[0].day}"
        )
    if (units := max(window.units for window in found)) > MAX_UNITS:
        raise ValueError(
            f"a backtest can play {MAX_UNITS:,} units from one date, and these sales have {units:,.0f}: "
            "if they are grams or money, count them in packs with --sales-unit"
        )
