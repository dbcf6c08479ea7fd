"""Plans from past dates with only what was known then, and plays the sales that followed."""

from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from functools import partial
from typing import Any

import numpy as np

from twoechelon._internal import checks
from twoechelon.optimization import optimize
from twoechelon.planner.forecast.forecasts import Forecast
from twoechelon.planner.forecast.settings import ForecastSettings, forecast_system
from twoechelon.planner.history import SalesHistory
from twoechelon.planner.planning.backtest_results import Backtest, LargestSale, MatchedRule, Trial
from twoechelon.planner.planning.promotions import extra_orders
from twoechelon.planner.planning.rules_of_thumb import COVER, RECENT, days_of_cover, safety_stock
from twoechelon.planner.planning.windows import DATES, Outcome, Window, check_windows, windows
from twoechelon.results import Performance
from twoechelon.system import FloatArray, ReorderPoints, System

MOST_DATES = 200
PRECISION = 0.01  # of each search. Four weeks of sales cannot tell finer differences
# The settings among which each rule looks for our service: days, and standard deviations.
MATCHED: dict[str, tuple[Callable[..., ReorderPoints], FloatArray]] = {
    "matched_days_of_cover": (days_of_cover, np.arange(-70, 601) / 10),
    "matched_safety_stock": (safety_stock, np.arange(-50, 301) / 10),
}
MOST_MATCHED = 3_000_000  # units played, beyond which that search would take longer than ours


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
        outcomes = [window.play(own) for (window, _), own in zip(played, points, strict=True)]
        return MatchedRule(setting, points, outcomes)

    def suffices(rule: Callable[..., ReorderPoints], setting: float) -> bool:
        return Outcome.total(play(rule, setting).outcomes).lost <= lost + 1e-6

    matched = {}
    for name, (rule, settings) in MATCHED.items():
        if (at := bisect_left(settings, True, key=partial(suffices, rule))) < len(settings):
            matched[name] = play(rule, float(settings[at]))
    return matched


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
    check_windows(found, history, outlook.horizon)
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
    by_day, has_promotions = history.period == "day", bool(outlook.promotions)
    return Backtest(tuple(trials), outlook.horizon, cover, by_day, matched, has_promotions, overall_fill_rate)
