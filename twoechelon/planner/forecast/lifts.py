"""How much more a promotion sells: a Bayesian regression of the logarithm of past promotions' lifts.

A lift is a promotion's sales over the ordinary demand that was forecast for its days, so the errors of past lifts
include those of that forecast. The regression is pooled over an item's stores.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twoechelon.planner.forecast.calendar import Stretch, promoted_days
from twoechelon.planner.forecast.forecasts import Forecast
from twoechelon.planner.forecast.smoothing import ratio
from twoechelon.planner.history import SalesHistory
from twoechelon.system import FloatArray

# The prior mean and standard deviation of each term in the logarithm of a lift:
ANY, KIND, STORE, ELASTICITY = (0.3, 0.5), (0.0, 0.5), (0.0, 0.1), (1.5, 1.0)
NOISE = 0.3  # the prior standard deviation of a lift's logarithm
NOISE_WEIGHT = 2  # promotions that this prior is worth
KIND_WEIGHT = 4  # promotions, with which a kind's own errors count as much as all kinds'
MOST_STORES = 200  # that get a term of their own, which keeps the matrices small
MEMORY = 365  # days, the half-life of a promotion's weight
LOWEST = 0.3  # a lower lift counts as this, since it is more likely an empty shelf


class Lift(NamedTuple):
    """The `mean` and standard `deviation` of a lift's logarithm, and the number of `earlier` promotions of its kind."""

    mean: float
    deviation: float
    earlier: int


def _observed(history: SalesHistory, forecast: Forecast) -> tuple[list[Stretch], FloatArray, FloatArray]:
    """The past promotions that could sell, with their sales and the ordinary demand of their days.

    What a longer period sold beyond its ordinary demand is put down to its promoted days.
    """
    lengths, promoted = history.lengths, promoted_days(forecast.calendar, history)
    is_known = ~forecast.left_out & (forecast.ordinary > 0)
    is_known[:, list(forecast.partial)] = False
    beyond = ratio(
        history.sold - forecast.ordinary, np.add.reduceat(promoted, history.starts, axis=1, dtype=float)
    )
    daily = np.repeat(is_known * np.array([beyond, forecast.ordinary / lengths]), lengths, axis=2)
    sums = [
        daily[:, each.row, max(0, each.first) : max(0, each.end)].sum(axis=1) for each in forecast.calendar
    ]
    extra, ordinary = np.reshape(sums, (-1, 2)).T
    past = [each for each, units in zip(forecast.calendar, ordinary, strict=True) if units]
    return past, np.maximum(0, ordinary + extra)[ordinary > 0], ordinary[ordinary > 0]


def lifts(history: SalesHistory, forecast: Forecast, wanted: Sequence[Stretch]) -> list[Lift]:
    """The predictive distribution of each wanted promotion's lift, from its kinds, its discount and its store."""
    past, sold, ordinary = _observed(history, forecast)
    every, count = [*past, *wanted], len(past)
    names = sorted({kind for each in every for kind in each.kinds})
    kinds = np.array([[name in each.kinds for name in names] for each in every], dtype=float)
    depths = np.array([np.nan if each.discount is None else -np.log1p(-each.discount) for each in every])
    is_stated = ~np.isnan(depths)  # a discount that is not stated is taken for the usual one of its kind
    usual = ratio(depths[is_stated] @ kinds[is_stated], kinds[is_stated].sum(axis=0))
    depths = np.where(is_stated, depths, (kinds * usual).max(axis=1))
    stores = np.equal.outer([each.row for each in every], range(min(len(history.stores), MOST_STORES)))
    design = np.column_stack([np.ones(len(every)), depths, kinds, stores])
    means, deviations = np.transpose([ANY, ELASTICITY, *[KIND] * len(names), *[STORE] * stores.shape[1]])

    logs = np.log(np.maximum(LOWEST, (sold + 0.5) / (ordinary + 0.5)))
    firsts, which, together = np.unique(
        [each.first for each in past], return_inverse=True, return_counts=True
    )
    # Stores that promote on the same days share much of their luck, so n of them count as √n.
    weights = (0.5 ** ((history.days - firsts) / MEMORY) / np.sqrt(together))[which]
    seen, coming = design[:count], design[count:]
    sampling = 1 / (np.maximum(sold, ordinary) + 1)  # Poisson's part of the variance
    variances = np.full(len(every), NOISE**2)
    for _ in range(3):
        precisions = weights / (variances[:count] + sampling)
        covariance = np.linalg.inv(np.diag(deviations**-2.0) + seen.T * precisions @ seen)
        terms = means + covariance @ (seen.T @ (precisions * (logs - seen @ means)))
        # Only lifts above the forecast empty a shelf, so the variance is twice the upper semivariance.
        squares = weights * (2 * np.maximum(0, logs - seen @ terms) ** 2 - sampling)
        pooled = (max(0, squares.sum()) + NOISE_WEIGHT * NOISE**2) / (weights.sum() + NOISE_WEIGHT)
        by_kind = (np.maximum(0, squares @ kinds[:count]) + KIND_WEIGHT * pooled) / (
            weights @ kinds[:count] + KIND_WEIGHT
        )
        variances = (kinds * by_kind).max(axis=1)
    spreads = np.sqrt(variances[count:] + (coming @ covariance * coming).sum(axis=1))
    dates = {name: len({each.first for each in past if name in each.kinds}) for name in names}
    earlier = [min(dates[name] for name in each.kinds) for each in wanted]
    return list(map(Lift, (coming @ terms).tolist(), spreads.tolist(), earlier))
