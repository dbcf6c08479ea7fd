"""Plans from past dates with only what was known then, and plays the sales that followed."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from math import ceil, sqrt
from typing import NamedTuple

import numpy as np

from twoechelon._internal import checks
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
    """Sums over `days` days. `held` counts a unit on hand for each day, at the warehouse or in a store."""

    days: float
    demanded: float
    lost: float
    held: float
    cost: float

    @classmethod
    def total(cls, outcomes: Iterable["Outcome"]) -> "Outcome":
        return cls(*np.sum(list(outcomes), axis=0).tolist())

    @classmethod
    def of(cls, result: Performance, days: int, demanded: float) -> "Outcome":
        lost = demanded * (1 - result.fill_rate) if demanded else 0.0
        stock = result.warehouse_stock + result.retailer_stock
        return cls(days, demanded, lost, days * stock, days * result.total_cost)

    @property
    def fill_rate(self) -> float:
        return 1 - self.lost / self.demanded if self.demanded else np.nan

    @property
    def stock(self) -> float:
        return self.held / self.days

    @property
    def daily_cost(self) -> float:
        return self.cost / self.days


class Window(NamedTuple):
    """What was `known` on a `day`, the stores that had sold by then, and `daily[day, store]` up to the end."""

    day: date
    system: System
    known: SalesHistory
    daily: FloatArray

    @property
    def before(self) -> FloatArray:
        return self.daily[: self.known.days]

    @property
    def after(self) -> FloatArray:
        return self.daily[self.known.days :]

    def replay(self, points: ReorderPoints) -> Performance:
        """The sales before the day bring the stock from full shelves to a usual state."""
        way = self.system.warehouse.delay + max(store.delay for store in self.system.retailers)
        warm_up = max(WARM_UP, ceil(3 * way))
        warm_up += (self.day.weekday() - warm_up) % 7  # a replay starts on a Monday
        days = np.pad(self.daily, [(warm_up, 0), (0, 0)])[self.known.days :]
        return replay(self.system, points, days, warm_up=warm_up)

    def play(self, points: ReorderPoints) -> Outcome:
        return Outcome.of(self.replay(points), len(self.after), float(self.after.sum()))


class Trial(NamedTuple):
    """One date's reorder points and their outcomes, by policy, and what ours `promised` for those sales."""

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
    """The trials, the earliest first. `by_day` is False if the sales are totals that were spread over days."""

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
        return Outcome.total(each.promised for each in self.trials)

    @property
    def target(self) -> float | None:
        """The stores' targets, weighted by their demand, if all have one."""
        stores = self.trials[-1].promise.system.retailers
        if not all(store.target_fill_rate for store in stores):
            return None
        return float(
            np.average([s.target_fill_rate or 0 for s in stores], weights=[s.demand_rate for s in stores])
        )

    def clearly_below(self, fill_rate: float, policy: str = "recommended") -> bool:
        """Whether the policy served less than this by a wide margin, which chance would hardly explain."""
        outcome, system = self.outcomes[policy], self.trials[-1].promise.system
        allowed = outcome.demanded * (1 - fill_rate)
        # Sales are lost in clumps, of about twice the variance over the mean.
        clump = 2 * np.average(system.column("variance_to_mean"), weights=system.column("demand_rate"))
        margins = (
            (TIMES - 1) * allowed,
            POINTS * outcome.demanded,
            DEVIATIONS * sqrt(clump * (allowed + clump)),
        )
        return outcome.lost > allowed + max(margins)

    @property
    def failed(self) -> bool:
        """Whether our points served clearly less than they promised, and than the target."""
        return self.clearly_below(min(self.promised.fill_rate, self.target or 1))

    @property
    def failure(self) -> str:
        """The warning, if it `failed`."""
        if not self.failed:
            return ""
        return (
            f"The promise failed on past sales: reorder points set this way promised {self.promised.fill_rate:.1%} "
            f"and served {self.outcomes['recommended'].fill_rate:.1%}."
        )


def whole_days(history: SalesHistory) -> FloatArray:
    """Whole units as `[day, store]`. A longer period's units fall on its days at random, always alike."""
    sold = np.diff(history.sold.T.cumsum(axis=0).round(), axis=0, prepend=0)  # fractions add up to units
    if history.period == "day":
        return sold
    days = []
    for period, (units, length) in enumerate(zip(sold.astype(np.int64), history.lengths, strict=True)):
        days.append(np.random.default_rng(period).multinomial(units, np.full(length, 1 / length)).T)
    return np.vstack(days).astype(np.float64)


def windows(system: System, history: SalesHistory, horizon: int, dates: int = DATES) -> list[Window]:
    """Up to `dates` stretches of `horizon` days that do not overlap, the last at the end of the history."""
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
        found.append(
            Window(day, replace(system, retailers=stores), known, np.vstack([whole_days(known), after]))
        )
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
    """Our reorder points from each of several past dates, beside the `current` ones and two rules of thumb.

    The system's stores are found in the history by name, and their own demand plays no part. A store takes
    part from the first date before which it had sold anything.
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
            points["current"] = ReorderPoints(
                max(current.warehouse, planned.lowest_warehouse_point(stores)), stores
            )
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
