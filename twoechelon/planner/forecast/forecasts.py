"""The demand to plan for in the coming weeks."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from twoechelon._internal import checks
from twoechelon.planner.forecast import levels, seasonality
from twoechelon.planner.forecast.calendar import Stretch, promoted_days, stretches
from twoechelon.planner.forecast.censoring import Mask, censored_periods
from twoechelon.planner.forecast.change_points import Change, LevelChanges, level_changes
from twoechelon.planner.forecast.outliers import Spike, find_spikes, partial_periods
from twoechelon.planner.forecast.smoothing import ratio, window_sums
from twoechelon.planner.forecast.variance_to_mean import PastForecasts, shared_swing, variance_law
from twoechelon.planner.history import SHORT_HISTORY, Promotion, SalesHistory
from twoechelon.planner.moments import LUMPIEST, Demand
from twoechelon.system import FloatArray

HORIZON, LONGEST_HORIZON = 28, 366  # days
STOPPED = 28  # days without sales, beyond chance, after which a store counts as having stopped

CLEAR = 3  # standard errors by which steady sales must stray further than their days suggest
CLEAR_SWING = 4  # the same for their swing, whose estimate has a longer tail


@dataclass(frozen=True, eq=False)
class Forecast:
    """The demand of one item in the coming days. Arrays follow the order of `stores`.

    Attributes
    ----------
    stores : tuple of str
    rates : ndarray
        λ, in units a day.
    ratios : ndarray
        The variance over the mean of the demand that a store's reorder point must cover.
    swing : float
        The upper semideviation of the stores' total over the supplier's lead time, as a share of its mean,
        beyond what independent stores would give.
    profile : ndarray
        Each coming day's demand over the mean day's.
    season : float
        The yearly factor on the coming days, over that on the last four weeks.
    left_out : ndarray of bool
        `[store, period]`: the censored periods, in which the store could not sell.
    stopped : tuple of str
        The stores that have sold nothing for four weeks or more, beyond chance.
    moves : bool
        False if the level is as steady as chance allows.
    changes : tuple of Change
        The lasting changes of level, which the rates follow.
    spikes : tuple of Spike
        The single ones are left out, and the others count.
    spike_effect : float
        The factor by which the spikes that count raise the standard deviation of the stores' demand.
    partial : tuple of int
        The first or the last period, if it is left out as only partly there.
    calendar : tuple of Stretch
        The promotions, past and coming.
    promoted : ndarray of bool
        `[store, period]`: the periods with a promotion, which are left out.
    ordinary : ndarray
        `[store, period]`: the units that the level, as it was known then, gives for each period.
    """

    stores: tuple[str, ...]
    rates: FloatArray
    ratios: FloatArray
    swing: float
    profile: FloatArray
    season: float
    left_out: Mask
    stopped: tuple[str, ...]
    moves: bool
    changes: tuple[Change, ...] = ()
    spikes: tuple[Spike, ...] = ()
    spike_effect: float = 1.0
    partial: tuple[int, ...] = ()
    calendar: tuple[Stretch, ...] = ()
    promoted: Mask = field(default_factory=lambda: np.zeros((1, 1), dtype=bool))
    ordinary: FloatArray = field(default_factory=lambda: np.zeros((0, 0)))

    @property
    def demands(self) -> dict[str, Demand]:
        """The rate and the ratio, to six digits, of the stores that have sold anything."""
        rows = zip(self.stores, self.rates, self.ratios.clip(max=LUMPIEST), strict=True)
        return {name: Demand(float(f"{rate:.6g}"), float(f"{each:.6g}")) for name, rate, each in rows if rate}


def _exposure(history: SalesHistory, kept: Mask, factors: FloatArray) -> FloatArray:
    """`[store, period]`: the sum of the daily factors in each period that is kept."""
    return np.where(kept, np.add.reduceat(factors[: history.days], history.starts), 0.0)


def _steady_sales(history: SalesHistory, kept: Mask, factors: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The sales in the periods that are kept, and what a steady level with these daily factors would have sold."""
    sold, exposure = history.sold * kept, _exposure(history, kept, factors)
    return sold, levels.steady_rates(sold, exposure)[:, None] * exposure


def _day_factors(
    history: SalesHistory, kept: Mask, others: FloatArray | None, ahead: int
) -> tuple[FloatArray, FloatArray]:
    """The weekday's and the season's factor, for each day of the history and `ahead` more."""

    def daily(totals: FloatArray) -> FloatArray:
        return np.repeat(totals / history.lengths, history.lengths)

    totals, usual = (daily(each.sum(axis=0)) for each in _steady_sales(history, kept, np.ones(history.days)))
    week = seasonality.weekday_factors(totals, usual) if history.period == "day" else np.ones(7)
    season = seasonality.yearly_factors(totals, usual, None if others is None else daily(others), ahead)
    return np.resize(week, len(season)), season


def _steady_ratios(sold: FloatArray, days: FloatArray) -> FloatArray:
    """The variance over the mean of independent days, with `days[store, period]` kept."""
    rates = levels.steady_rates(sold, days)
    squares = ratio((sold - rates[:, None] * days) ** 2, days).sum(axis=1)
    return np.maximum(1, ratio(squares / np.maximum(1, np.count_nonzero(days, axis=1) - 1), rates))


def _forecast(
    history: SalesHistory,
    kept: Mask,
    weekdays: FloatArray,
    season: FloatArray,
    changes: LevelChanges,
    spans: tuple[float, float],
) -> Forecast:
    """The level and the variance, from the periods that are kept. The daily factors run to the horizon's end."""
    lengths, horizon = history.lengths.astype(np.float64), len(season) - history.days
    sold, period = history.sold * kept, float(lengths.mean())
    (factors, errors, found), (span, supply_span) = changes, spans
    exposure = factors * _exposure(history, kept, weekdays * season)
    moves = history.days >= SHORT_HISTORY and levels.level_moves(sold, exposure, period)
    if moves:
        level = levels.moving_levels(sold, exposure, period) * sold.any(axis=1, keepdims=True)
    else:  # the mean of whole weeks needs no weekdays
        weekdays = np.ones_like(weekdays)
        level = ratio(sold.cumsum(axis=1), (factors * _exposure(history, kept, season)).cumsum(axis=1))
    coming = window_sums(weekdays * season, horizon)[history.starts + history.lengths] / horizon
    past = PastForecasts(sold, kept, lengths, level * coming, horizon, factors)
    rates, ratios = past.forecasts[:, -1], _steady_ratios(sold, kept * lengths * factors)

    law = variance_law(past, span)
    seen = law.ratios(rates)
    if law.errors and (moves or rates @ seen > rates @ ratios * (1.1 + CLEAR * np.sqrt(2 / law.errors))):
        ratios = seen
    swing, error = shared_swing(past, supply_span, ratios)
    swing *= moves or swing > CLEAR_SWING * error
    # A new level is known less well than the old one was. What the stores share of that error is one more swing.
    shared = ratio(errors @ rates, rates.sum())
    return Forecast(
        stores=history.stores,
        rates=rates,
        ratios=ratios + np.maximum(0, errors**2 - shared**2) * span * rates,
        swing=float(np.sqrt(swing + shared**2)),
        profile=(weekdays * season)[history.days :] / coming[-1],
        season=float(season[history.days :].mean() / season[: history.days][-28:].mean()),
        left_out=~kept,
        stopped=(),
        moves=moves or bool(found),
        changes=found,
        ordinary=level * factors * _exposure(history, np.ones_like(kept), weekdays * season),
    )


def _unless_all(kept: Mask, dropped: Mask, sold: FloatArray) -> Mask:
    """The periods that are kept and not dropped, except at a store that would be left without a sale."""
    return np.where((sold * (kept & ~dropped)).any(axis=1, keepdims=True), kept & ~dropped, kept)


def _cells(spikes: Iterable[Spike], like: Mask) -> Mask:
    cells = np.zeros_like(like)
    for spike in spikes:
        cells[spike.cells] = True
    return cells


def forecast_demand(
    history: SalesHistory,
    horizon: int = HORIZON,
    *,
    span: float = 3,
    supply_span: float = 8,
    others: FloatArray | None = None,
    plain_mean: bool = False,
    promotions: Sequence[Promotion] = (),
) -> Forecast:
    """Forecast each store's demand in the days after the history.

    Parameters
    ----------
    history : SalesHistory
    horizon : int
        The days to plan for.
    span, supply_span : float
        The days that a store's reorder point must cover, and the warehouse's. The variances are those of the
        forecast's errors over so many days.
    others : ndarray, optional
        The other items' total sales in each period, which may show a season.
    plain_mean : bool
        Take every day as it was recorded, and all as alike and independent.
    promotions : sequence of Promotion
        Their periods are left out, so that the forecast is of ordinary demand.

    Returns
    -------
    Forecast

    Examples
    --------
    Four units a day, but for a month without stock:

    >>> from datetime import date
    >>> history = SalesHistory.from_arrays(date(2025, 1, 1), ["North"], [[4] * 60 + [0] * 30 + [4] * 10])
    >>> forecast_demand(history).demands
    {'North': Demand(demand_rate=4.0, variance_to_mean=1.0)}
    """
    checks.instance("history", history, SalesHistory)
    horizon = checks.whole("horizon", horizon, 1, LONGEST_HORIZON)
    sold, lengths = history.sold, history.lengths
    if plain_mean:
        days, nothing = np.ones_like(sold) * lengths, np.zeros(sold.shape, dtype=bool)
        rates, ratios = levels.steady_rates(sold, days), _steady_ratios(sold, days)
        return Forecast(history.stores, rates, ratios, 0.0, np.ones(horizon), 1.0, nothing, (), False)
    censored, calendar = censored_periods(history), stretches(promotions, history)
    promoted = np.logical_or.reduceat(promoted_days(calendar, history), history.starts, axis=1)
    kept = _unless_all(~censored, promoted, sold)

    weekdays, season = _day_factors(history, kept, others, horizon)
    spikes = find_spikes(*_steady_sales(history, kept, weekdays * season), float(lengths.mean()))
    calm = _unless_all(kept, _cells(spikes, kept), sold)
    partial = partial_periods(*(each.sum(axis=0) for each in _steady_sales(history, calm, weekdays * season)))
    is_partial, singles = np.isin(range(len(lengths)), partial), [each for each in spikes if each.is_single]
    kept = _unless_all(kept, is_partial | _cells(singles, kept), sold)
    calm = _unless_all(calm, is_partial, sold)
    if partial or singles:
        weekdays, season = _day_factors(history, kept, others, horizon)
    changes = level_changes(*_steady_sales(history, calm, weekdays * season), float(lengths.mean()))

    forecast, effect = _forecast(history, kept, weekdays, season, changes, (span, supply_span)), 1.0
    if (calm != kept).any():
        without = _forecast(history, calm, weekdays, season, changes, (span, supply_span))
        effect = float(ratio(*(np.sqrt(each.rates * each.ratios).sum() for each in (forecast, without))))
    silent = (lengths * np.logical_and.accumulate(censored[:, ::-1], axis=1)[:, ::-1]).sum(axis=1)
    return replace(
        forecast,
        left_out=censored,
        stopped=tuple(name for name, each in zip(history.stores, silent, strict=True) if each >= STOPPED),
        spikes=tuple(spikes),
        spike_effect=effect,
        partial=tuple(partial),
        calendar=tuple(calendar),
        promoted=promoted,
    )
