"""Plans from past dates with only what was known then, and plays the sales that followed."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import partial
from math import ceil, sqrt
from typing import Any, NamedTuple

import numpy as np

from twoechelon._internal import checks
from twoechelon.notes import Note
from twoechelon.optimization import optimize
from twoechelon.planner.forecast.forecasts import Forecast
from twoechelon.planner.forecast.settings import ForecastSettings, forecast_system
from twoechelon.planner.history import SHORT_HISTORY, SalesHistory
from twoechelon.planner.planning.promotions import extra_orders
from twoechelon.planner.planning.rules_of_thumb import COVER, RECENT, days_of_cover, safety_stock
from twoechelon.results import Performance
from twoechelon.simulation import replay
from twoechelon.simulation.trace_driven import MAX_UNITS
from twoechelon.system import FloatArray, ReorderPoints, System

DATES, MOST_DATES = 8, 200
PRECISION = 0.01  # of each search. Four weeks of sales cannot tell finer differences
WARM_UP = 28  # days, or three times the way from the supplier to the shelf
POLICIES = {
    "recommended": "Our reorder points",
    "current": "The points in use",
    "days_of_cover": "Days of cover",
    "safety_stock": "Textbook safety stock",
    "matched_days_of_cover": "Days of cover, at our service",
    "matched_safety_stock": "Safety stock, at our service",
}
# The settings among which each rule looks for our service: days, and standard deviations.
MATCHED: dict[str, tuple[Callable[..., ReorderPoints], FloatArray]] = {
    "matched_days_of_cover": (days_of_cover, np.arange(-70, 601) / 10),
    "matched_safety_stock": (safety_stock, np.arange(-50, 301) / 10),
}
MOST_MATCHED = 3_000_000  # units played, beyond which that search would take longer than ours
PEAK = 1.2  # times the forecast
BULK = 3  # times a store's next busiest day
# A promise has failed if the lost sales were above it by all of these, and is unconfirmed if by the first two:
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


class LargestSale(NamedTuple):
    """The most `units` that a `store` sold on one `day`, and the most on any other day there."""

    store: str
    day: date
    units: float
    next_units: float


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
        The same, for the units that were in fact demanded, and with any promotions.
    lifted : float
        The units that promotions were expected to add.
    largest : LargestSale or None
        Of the days played, if the sales are by day.
    """

    day: date
    stores: tuple[str, ...]
    points: dict[str, ReorderPoints]
    promise: Performance
    promised: Outcome
    outcomes: dict[str, Outcome]
    lifted: float = 0.0
    largest: LargestSale | None = None

    @property
    def forecast(self) -> float:
        """The units that were planned for."""
        return float(self.promise.system.column("demand_rate").sum()) * self.promised.days + self.lifted

    @property
    def promised_fill_rate(self) -> float:
        """That of the `promise`, unless promotions change it."""
        return self.promised.fill_rate if self.lifted and self.promised.demanded else self.promise.fill_rate


class MatchedRule(NamedTuple):
    """A rule of thumb at the least `setting` that served as much as our points, with each date's points and outcome."""

    setting: float
    points: list[ReorderPoints]
    outcomes: list[Outcome]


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
    matched : dict of MatchedRule
        The rules of thumb at our service, under the keys of `POLICIES`. Their days or z are chosen in hindsight.
        A rule that no setting brings so far is missing.
    has_promotions : bool
        Whether every policy got the same extra units for promotions.
    overall_fill_rate : float or None
        The item's target for all its stores together.
    """

    trials: tuple[Trial, ...]
    horizon: int
    cover: float
    by_day: bool
    matched: dict[str, MatchedRule] = field(default_factory=dict)
    has_promotions: bool = False
    overall_fill_rate: float | None = None

    @property
    def outcomes(self) -> dict[str, Outcome]:
        """Each policy's sums over all the dates."""
        return {
            name: Outcome.total(each.outcomes[name] for each in self.trials)
            for name in self.trials[0].outcomes
        }

    @property
    def all_outcomes(self) -> dict[str, Outcome]:
        """The `outcomes`, and after them those of the `matched` rules."""
        return self.outcomes | {name: Outcome.total(rule.outcomes) for name, rule in self.matched.items()}

    @property
    def promised(self) -> Outcome:
        """What our reorder points promised, over all the dates."""
        return Outcome.total(each.promised for each in self.trials)

    @property
    def target(self) -> float | None:
        """The item's overall target, or the stores' own, weighted by their demand, if all have one: the higher."""
        system = self.trials[-1].promise.system
        if not all(system.column("target_fill_rate")):
            return self.overall_fill_rate
        own = np.average(system.column("target_fill_rate"), weights=system.column("demand_rate"))
        return max(float(own), self.overall_fill_rate or 0)

    def clearly_below(
        self, fill_rate: float, policy: str = "recommended", deviations: float = DEVIATIONS
    ) -> bool:
        """Tell whether a policy served less than a fill rate by a wide margin, which chance would hardly explain.

        Parameters
        ----------
        fill_rate : float
        policy : str
            A key of `POLICIES`.
        deviations : float
            The standard deviations of the lost sales that chance may explain.

        Returns
        -------
        bool
        """
        outcome, system = self.outcomes[policy], self.trials[-1].promise.system
        allowed = outcome.demanded * (1 - fill_rate)
        # Sales are lost in clumps, of about twice the variance over the mean.
        clump = 2 * np.average(system.column("variance_to_mean"), weights=system.column("demand_rate"))
        noise = deviations * sqrt(clump * (allowed + clump))
        return bool(outcome.lost > allowed + max((TIMES - 1) * allowed, POINTS * outcome.demanded, noise))

    @property
    def failed(self) -> bool:
        """Whether our points served clearly less than they promised, and than the target."""
        return self.clearly_below(min(self.promised.fill_rate, self.target or 1))

    @property
    def _figures(self) -> str:
        served = self.outcomes["recommended"].fill_rate
        return f"reorder points set this way promised {self.promised.fill_rate:.1%} and served {served:.1%}."

    @property
    def failure(self) -> str:
        """The warning that the promise `failed`, or an empty text."""
        return (
            Note.warning("promise_failed", f"The promise failed on past sales: {self._figures}")
            if self.failed
            else ""
        )

    @property
    def doubt(self) -> str:
        """The warning that the promise was missed widely, though by no more than chance allows, or an empty text."""
        if self.failed or not self.clearly_below(
            min(self.promised.fill_rate, self.target or 1), deviations=0
        ):
            return ""
        text = (
            f"Past sales leave the promise unconfirmed: {self._figures} With such sales that may be bad luck."
        )
        return Note.warning("promise_unconfirmed", f"{text} {self.cause}")

    @property
    def cause(self) -> str:
        """The date that did most harm, its largest sale, and what a planner can do about their like."""
        worst = max(self.trials, key=lambda trial: trial.outcomes["recommended"].lost - trial.promised.lost)
        outcome, sale = worst.outcomes["recommended"], worst.largest
        words = (
            f"Of {self.outcomes['recommended'].lost:,.0f} units not served, {outcome.lost:,.0f} were in the "
            f"{self.horizon} days from {worst.day}, which sold {outcome.demanded:,.0f} against a forecast of "
            f"{worst.forecast:,.0f}."
        )
        if sale and sale.units > outcome.lost / 4:
            words += f" {sale.store} sold {sale.units:,.0f} on {sale.day} alone."
        if sale and sale.units > max(outcome.lost / 2, BULK * sale.next_units):
            return f"{words} If that was a mistake, or an order that no shelf need serve, remove it from the sales."
        if outcome.demanded > PEAK * worst.forecast and not worst.lifted:
            words += " If you know of such peaks in advance, list them with --promotions."
        return f"{words} If the like may come again unforeseen, raise the target or the cost of a lost sale."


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


def _recommend(planned: System, given: System, model: str | None, **options: Any) -> Performance:
    """Our reorder points for one date's system, and their promise. A model knows no swing, so it gets none."""
    if model:
        return optimize(
            replace(planned, warehouse=given.warehouse), model, overall_fill_rate=options["overall_fill_rate"]
        ).performance
    return optimize(planned, precision=PRECISION, **options).performance


def _stock_up(window: Window, forecast: Forecast, promise: Performance) -> tuple[Window, float, float]:
    """The window with extra units for its promotions, the units that those are expected to add, and the promise then.

    A store sells its extra units first, and orders nothing meanwhile, so its reorder point meets only the demand that
    they leave. The warm-up has its own, and what is left of them is taken off the first orders.
    """
    known, daily, names = window.known, window.daily.copy(), window.system.names
    system, points = replace(promise.system, warehouse=window.system.warehouse), promise.reorder_points
    stock, held = np.zeros(len(names)), np.zeros(daily.shape)
    for days in (range(max(0, known.days - window.warm_up), known.days), range(known.days, len(daily))):
        orders = extra_orders(system, points, known, forecast, days, dict(zip(names, stock, strict=True)))
        arrivals = np.zeros(daily.shape)
        for each in orders:
            arrivals[(each.start - known.first_day).days :][:1, names.index(each.location)] = each.extra_units
        for day in days:
            sold = np.minimum(stock + arrivals[day], daily[day])
            stock = stock + arrivals[day] - sold
            daily[day], held[day] = daily[day] - sold, stock + sold / 2
    held, rates = held[known.days :].sum(axis=0), system.column("demand_rate")
    extra = Outcome(
        0, (window.daily - daily)[known.days :].sum(), 0, held.sum(), held @ system.column("holding_cost")
    )
    ordinary, promoted, lost = rates.sum() * len(days), 0.0, 0.0
    for each in orders:
        length = (each.end - each.start).days + 1
        played = np.clip(len(days) - (each.start - window.day).days, 0, length)
        ordinary -= played * rates[names.index(each.location)]
        promoted += each.expected_units * played / length
        lost += each.expected_units * played / length * (1 - each.expected_fill_rate)
    fill_rate = 1 - (lost + ordinary * (1 - promise.fill_rate)) / (ordinary + promoted)
    return window._replace(daily=daily, extra=extra), ordinary + promoted - rates.sum() * len(days), fill_rate


def _recent_sales(window: Window, forecast: Forecast) -> FloatArray:
    """What the rules of thumb go by, as `[day, store]`: each store's last days without a promotion."""
    if not forecast.promoted.any():
        return window.before
    promoted = forecast.promoted.repeat(window.known.lengths, axis=1)
    ordinary = (
        sold if left_out.all() else sold[~left_out]
        for sold, left_out in zip(window.before.T, promoted, strict=True)
    )
    return np.column_stack([np.resize(sold[::-1], RECENT)[::-1] for sold in ordinary])


def _largest_sale(window: Window) -> LargestSale:
    day, store = divmod(int(window.after.argmax()), len(window.system.names))
    *_, second, first = np.sort(np.append(0, window.after[:, store]))
    return LargestSale(window.system.names[store], window.day + timedelta(day), first, second)


def _matched_rules(played: Sequence[tuple[Window, FloatArray]], lost: float) -> dict[str, MatchedRule]:
    """Each rule at the least setting that loses no more units than these, in the windows and on their recent sales."""

    def play(rule: Callable[..., ReorderPoints], setting: float) -> MatchedRule:
        points = [rule(window.system, sales, setting, setting) for window, sales in played]
        return MatchedRule(
            setting, points, [each[0].play(own) for each, own in zip(played, points, strict=True)]
        )

    def suffices(rule: Callable[..., ReorderPoints], setting: float) -> bool:
        return Outcome.total(play(rule, setting).outcomes).lost <= lost + 1e-6

    matched = {}
    for name, (rule, settings) in MATCHED.items():
        if (at := bisect_left(settings, True, key=partial(suffices, rule))) < len(settings):
            matched[name] = play(rule, float(settings[at]))
    return matched


def _check_windows(found: Sequence[Window], history: SalesHistory, horizon: int) -> None:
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
    overall_fill_rate: float | None = None,
    past_targets: Mapping[str, float] | None = None,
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
        Its horizon is the number of days played after each date. Its promotions are known at every date,
        also the coming ones, and every policy gets our extra units for them.
    dates : int
        The most dates to plan from.
    cover : float
        The days that the rule of days of cover adds to each location's delay.
    model, seed, workers, overall_fill_rate
        As for `optimize`.
    past_targets : mapping, optional
        Another `overall_fill_rate` for some of the dates, by ISO date.

    Returns
    -------
    Backtest

    Raises
    ------
    ValueError
        If the history is too short or too large, or nothing was sold in the days to play.
    """
    checks.instance("system", system, System)
    checks.instance("history", history, SalesHistory)
    dates, cover = checks.whole("dates", dates, 1, MOST_DATES), checks.number("cover", cover, 0, 366)
    outlook, trials, played = outlook or ForecastSettings(), [], []
    found = windows(system, history, outlook.horizon, dates)
    _check_windows(found, history, outlook.horizon)
    for window in found:
        forecast = outlook.forecast(window.known, window.system.warehouse, window.system.retailers)
        planned = forecast_system(window.system, forecast)
        target = (past_targets or {}).get(window.day.isoformat(), overall_fill_rate)
        promise = _recommend(planned, system, model, seed=seed, workers=workers, overall_fill_rate=target)
        sales = _recent_sales(window, forecast)
        points = {"recommended": promise.reorder_points}
        if current:
            in_use = dict(zip(system.names, current.per_retailer(len(system.names)), strict=True))
            stores = [in_use[name] for name in planned.names]
            lowest = planned.lowest_warehouse_point(stores)
            points["current"] = ReorderPoints(max(current.warehouse, lowest), stores)
        points["days_of_cover"] = days_of_cover(window.system, sales, cover, cover)
        points["safety_stock"] = safety_stock(window.system, sales)
        largest = _largest_sale(window) if history.period == "day" else None
        promised, lifted = Outcome.of(promise, outlook.horizon, float(window.after.sum())), 0.0
        if forecast.calendar:
            window, lifted, fill_rate = _stock_up(window, forecast, promise)
            promised = Outcome.total([promised, window.extra._replace(demanded=0)])
            promised = promised._replace(lost=promised.demanded * (1 - fill_rate))
        outcomes = {name: window.play(each) for name, each in points.items()}
        trials.append(Trial(window.day, planned.names, points, promise, promised, outcomes, lifted, largest))
        played.append((window, sales))
    lost = sum(trial.outcomes["recommended"].lost for trial in trials)
    matched = _matched_rules(played, lost) if sum(window.units for window in found) <= MOST_MATCHED else {}
    return Backtest(
        tuple(trials),
        outlook.horizon,
        cover,
        history.period == "day",
        matched,
        bool(outlook.promotions),
        overall_fill_rate,
    )
