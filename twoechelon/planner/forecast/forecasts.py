"""The demand to plan for in the coming weeks."""

from dataclasses import dataclass

import numpy as np

from twoechelon._internal import checks
from twoechelon.planner.forecast import levels, seasonality
from twoechelon.planner.forecast.censoring import Mask, censored_periods
from twoechelon.planner.forecast.smoothing import ratio, window_sums
from twoechelon.planner.forecast.variance_to_mean import PastForecasts, shared_swing, variance_law
from twoechelon.planner.history import SHORT_HISTORY, SalesHistory
from twoechelon.planner.moments import LUMPIEST, Demand
from twoechelon.system import FloatArray

HORIZON, LONGEST_HORIZON = 28, 366  # days
STOPPED = 28  # days without sales, beyond chance, after which a store counts as having stopped

CLEAR = 3  # standard errors by which steady sales must stray further than their days suggest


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
        The standard deviation of the stores' total over the supplier's lead time, as a share of its mean,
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

    @property
    def demands(self) -> dict[str, Demand]:
        """The rate and the ratio, to six digits, of the stores that have sold anything."""
        rows = zip(self.stores, self.rates, self.ratios.clip(max=LUMPIEST), strict=True)
        return {name: Demand(float(f"{rate:.6g}"), float(f"{each:.6g}")) for name, rate, each in rows if rate}


def _day_factors(
    history: SalesHistory, sold: FloatArray, days: FloatArray, others: FloatArray | None, ahead: int
) -> tuple[FloatArray, FloatArray]:
    """The weekday's and the season's factor, for each day of the history and `ahead` more."""

    def daily(totals: FloatArray) -> FloatArray:
        return np.repeat(totals / history.lengths, history.lengths)

    totals, usual = daily(sold.sum(axis=0)), daily(levels.steady_rates(sold, days) @ days)
    week = seasonality.weekday_factors(totals, usual) if history.period == "day" else np.ones(7)
    season = seasonality.yearly_factors(totals, usual, None if others is None else daily(others), ahead)
    return np.resize(week, len(season)), season


def _steady_ratios(sold: FloatArray, days: FloatArray) -> FloatArray:
    """The variance over the mean of independent days, with `days[store, period]` kept."""
    rates = levels.steady_rates(sold, days)
    squares = ratio((sold - rates[:, None] * days) ** 2, days).sum(axis=1)
    return np.maximum(1, ratio(squares / np.maximum(1, np.count_nonzero(days, axis=1) - 1), rates))


def forecast_demand(
    history: SalesHistory,
    horizon: int = HORIZON,
    *,
    span: float = 3,
    supply_span: float = 8,
    others: FloatArray | None = None,
    plain_mean: bool = False,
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
    kept = np.ones(history.sold.shape, dtype=bool) if plain_mean else ~censored_periods(history)
    lengths = history.lengths.astype(np.float64)
    sold, days, period = history.sold * kept, kept * lengths, float(lengths.mean())
    rates, ratios = levels.steady_rates(sold, days), _steady_ratios(sold, days)
    if plain_mean:
        return Forecast(history.stores, rates, ratios, 0.0, np.ones(horizon), 1.0, ~kept, (), False)

    def exposure(factors: FloatArray) -> FloatArray:
        return np.where(kept, np.add.reduceat(factors[: history.days], history.starts), 0.0)

    weekdays, season = _day_factors(history, sold, days, others, horizon)
    moves = history.days >= SHORT_HISTORY and levels.level_moves(sold, exposure(weekdays * season), period)
    if moves:
        level = levels.moving_levels(sold, exposure(weekdays * season), period)
        level *= sold.any(axis=1, keepdims=True)
    else:  # the mean of whole weeks needs no weekdays
        weekdays, level = np.ones_like(weekdays), ratio(sold.cumsum(axis=1), exposure(season).cumsum(axis=1))
    coming = window_sums(weekdays * season, horizon)[history.starts + history.lengths] / horizon
    past = PastForecasts(sold, kept, lengths, level * coming, horizon)
    rates = past.forecasts[:, -1]

    law = variance_law(past, span)
    seen = law.ratios(rates)
    if law.errors and (moves or rates @ seen > rates @ ratios * (1.1 + CLEAR * np.sqrt(2 / law.errors))):
        ratios = seen
    swing, error = shared_swing(past, supply_span, ratios)
    silent = (lengths * (kept[:, ::-1].cumsum(axis=1) == 0)[:, ::-1]).sum(axis=1)
    return Forecast(
        stores=history.stores,
        rates=rates,
        ratios=ratios,
        swing=float(np.sqrt(swing)) if moves or swing > 2 * CLEAR * error else 0.0,
        profile=(weekdays * season)[history.days :] / coming[-1],
        season=float(season[history.days :].mean() / season[: history.days][-28:].mean()),
        left_out=~kept,
        stopped=tuple(name for name, each in zip(history.stores, silent, strict=True) if each >= STOPPED),
        moves=moves,
    )
