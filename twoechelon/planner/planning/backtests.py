"""Plans from past dates with only what was known then, and plays the sales that followed."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from math import ceil, sqrt
from typing import NamedTuple

import numpy as np

from twoechelon._internal import checks
from twoechelon.notes import Note
from twoechelon.optimization import optimize
from twoechelon.planner.forecast.settings import ForecastSettings
from twoechelon.planner.history import SHORT_HISTORY, SalesHistory
from twoechelon.planner.planning.rules_of_thumb import COVER, days_of_cover, safety_stock
from twoechelon.results import Performance
from twoechelon.simulation import replay
from twoechelon.system import FloatArray, ReorderPoints, System

DATES, MOST_DATES = 8, 200
PRECISION = 0.01  # of each search. Four weeks of sales cannot tell finer differences
WARM_UP = 28  # days, or three times the way from the supplier to the shelf
POLICIES = {
    "recommended": "Our reorder points",
    "current": "The points in use",
    "days_of_cover": "Days of cover",
    "safety_stock": "Textbook safety stock",
}
# A promise has failed if the lost sales were above it by all of these:
TIMES, POINTS, DEVIATIONS = 1.5, 0.01, 2.0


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
        """The sum of outcomes that follow each other in time."""
        return cls(*np.sum(list(outcomes), axis=0).tolist())

    @classmethod
    def of(cls, result: Performance, days: int, demanded: float) -> "Outcome":
        """The outcome if a `result`'s fill rate, stock and cost hold for these days and this demand."""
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
    """

    day: date
    system: System
    known: SalesHistory
    daily: FloatArray

    @property
    def before(self) -> FloatArray:
        """The rows of `daily` that were known on the day."""
        return self.daily[: self.known.days]

    @property
    def after(self) -> FloatArray:
        """The rows of `daily` that are played."""
        return self.daily[self.known.days :]

    def replay(self, points: ReorderPoints) -> Performance:
        """The means of the days played. The sales before them bring full shelves to a usual state."""
        way = self.system.warehouse.delay + max(store.delay for store in self.system.retailers)
        warm_up = max(WARM_UP, ceil(3 * way))
        warm_up += (self.day.weekday() - warm_up) % 7  # a replay starts on a Monday
        days = np.pad(self.daily, [(warm_up, 0), (0, 0)])[self.known.days :]
        return replay(self.system, points, days, warm_up=warm_up)

    def play(self, points: ReorderPoints) -> Outcome:
        """What these reorder points would have done in the days played."""
        return Outcome.of(self.replay(points), len(self.after), float(self.after.sum()))


class Trial(NamedTuple):
    """The backtest of one date.

    Attributes
    ----------
    day : date
    stores : tuple of str
    points, outcomes : dict
        The reorder points, and what they did, under the keys of `POLICIES`.
    promise : Performance
        That of our reorder points under the forecast.
    promised : Outcome
        The same, for the units that were in fact demanded.
    """

    day: date
    stores: tuple[str, ...]
    points: dict[str, ReorderPoints]
    promise: Performance
    promised: Outcome
    outcomes: dict[str, Outcome]

    @property
    def forecast(self) -> float:
        """The units that were planned for."""
        return float(self.promise.system.column("demand_rate").sum()) * self.promised.days


@dataclass(frozen=True)
class Backtest:
    """The result of `backtest`.

    Attributes
    ----------
    trials : tuple of Trial
        One for each date, the earliest first.
    horizon : int
        The days played after each date.
    cover : float
        The days that the rule of days of cover added.
    by_day : bool
        False if the sales are totals, which were spread over their days at random.
    """

    trials: tuple[Trial, ...]
    horizon: int
    cover: float
    by_day: bool

    @property
    def outcomes(self) -> dict[str, Outcome]:
        """Each policy's sums over all the dates."""
        return {
            name: Outcome.total(each.outcomes[name] for each in self.trials)
            for name in self.trials[0].outcomes
        }

    @property
    def promised(self) -> Outcome:
        """What our reorder points promised, over all the dates."""
        return Outcome.total(each.promised for each in self.trials)

    @property
    def target(self) -> float | None:
        """The stores' targets, weighted by their demand, if all have one."""
        system = self.trials[-1].promise.system
        if not all(system.column("target_fill_rate")):
            return None
        return float(np.average(system.column("target_fill_rate"), weights=system.column("demand_rate")))

    def clearly_below(self, fill_rate: float, policy: str = "recommended") -> bool:
        """Whether the policy served less than this by a wide margin, which chance would hardly explain."""
        outcome, system = self.outcomes[policy], self.trials[-1].promise.system
        allowed = outcome.demanded * (1 - fill_rate)
        # Sales are lost in clumps, of about twice the variance over the mean.
        clump = 2 * np.average(system.column("variance_to_mean"), weights=system.column("demand_rate"))
        noise = DEVIATIONS * sqrt(clump * (allowed + clump))
        return outcome.lost > allowed + max((TIMES - 1) * allowed, POINTS * outcome.demanded, noise)

    @property
    def failed(self) -> bool:
        """Whether our points served clearly less than they promised, and than the target."""
        return self.clearly_below(min(self.promised.fill_rate, self.target or 1))

    @property
    def failure(self) -> str:
        """The warning that the promise `failed`, or an empty text."""
        if not self.failed:
            return ""
        return Note.warning(
            "promise_failed",
            f"The promise failed on past sales: reorder points set this way promised {self.promised.fill_rate:.1%} "
            f"and served {self.outcomes['recommended'].fill_rate:.1%}.",
        )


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


def backtest(
    system: System,
    history: SalesHistory,
    *,
    current: ReorderPoints | None = None,
    outlook: ForecastSettings | None = None,
    dates: int = DATES,
    cover: float = COVER,
    model: str | None = None,
    seed: int = 1,
    workers: int | None = None,
) -> Backtest:
    """Plan from past dates with only the sales known then, and play the sales that followed.

    Parameters
    ----------
    system : System
        Its stores are found in the history by name, and their own demand plays no part. A store takes part
        from the first date before which it had sold anything. Time is in days.
    history : SalesHistory
    current : ReorderPoints, optional
        The points in use, which are played beside ours and two rules of thumb.
    outlook : ForecastSettings, optional
        Its horizon is the number of days played after each date.
    dates : int
        The most dates to plan from.
    cover : float
        The days that the rule of days of cover adds to each location's delay.
    model, seed, workers
        As for `optimize`.

    Returns
    -------
    Backtest

    Raises
    ------
    ValueError
        If the history is too short, or nothing was sold in the days to play.
    """
    checks.instance("system", system, System)
    checks.instance("history", history, SalesHistory)
    dates, cover = checks.whole("dates", dates, 1, MOST_DATES), checks.number("cover", cover, 0, 366)
    outlook, trials = outlook or ForecastSettings(), []
    for window in windows(system, history, outlook.horizon, dates):
        planned = outlook.system(window.system, window.known)
        if model:
            promise = optimize(replace(planned, warehouse=system.warehouse), model).performance
        else:
            promise = optimize(planned, seed=seed, workers=workers, precision=PRECISION).performance
        points = {"recommended": promise.reorder_points}
        if current:
            in_use = dict(zip(system.names, current.per_retailer(len(system.names)), strict=True))
            stores = [in_use[name] for name in planned.names]
            lowest = planned.lowest_warehouse_point(stores)
            points["current"] = ReorderPoints(max(current.warehouse, lowest), stores)
        points["days_of_cover"] = days_of_cover(window.system, window.before, cover, cover)
        points["safety_stock"] = safety_stock(window.system, window.before)
        outcomes = {name: window.play(each) for name, each in points.items()}
        promised = Outcome.of(promise, outlook.horizon, outcomes["recommended"].demanded)
        trials.append(Trial(window.day, planned.names, points, promise, promised, outcomes))
    if not trials:
        raise ValueError(
            f"a backtest needs sales of {SHORT_HISTORY} days and two periods to plan from, and {outlook.horizon} "
            f"more days to play, but those of {history.first_day} to {history.last_day} have too few"
        )
    if not any(trial.promised.demanded for trial in trials):
        raise ValueError(
            f"a backtest has nothing to play, since no store with earlier sales sold after {trials[0].day}"
        )
    return Backtest(tuple(trials), outlook.horizon, cover, history.period == "day")
