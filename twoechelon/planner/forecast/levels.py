"""Each store's level of sales, as it could have been known at the end of each period.

`sold` and `exposure` are `[store, period]`. The exposure, as in a Poisson regression, is a period's days
times its weekday and season factors. Both are 0 where the period is left out.
"""

import numpy as np
from scipy.special import fdtrc

from twoechelon.planner.forecast.smoothing import fading_sums, ratio
from twoechelon.system import FloatArray

SIGNIFICANCE = 0.002  # of each of the tests for a moving level, of which there are up to six
BLOCKS = (7, 28, 91)  # days
SLOW = 240  # days, the half-life of a store's share of the item's sales
QUICK = (10, 30, 90)  # days, the half-lives of the levels that are averaged
# How many customers' worth of evidence it takes to move halfway from:
OTHER_STORES = 1.0  # the other stores' mean, to a store's own slow level
SLOW_LEVEL = 20.0  # the item's slow level, to its recent one
ITEM_MOVE = 20.0  # the move of the whole item, to a store's own move


def steady_rates(sold: FloatArray, exposure: FloatArray) -> FloatArray:
    """Each store's mean daily sales over the periods that count."""
    return ratio(sold.sum(axis=1), exposure.sum(axis=1))


def noise_ratios(sold: FloatArray, exposure: FloatArray) -> FloatArray:
    """Each store's variance over its mean, from the steps between periods, which a slow move hardly touches."""
    rates, pairs = ratio(sold, exposure), (exposure[:, 1:] > 0) & (exposure[:, :-1] > 0)
    steps = np.diff(rates) ** 2 * ratio(
        exposure[:, 1:] * exposure[:, :-1], exposure[:, 1:] + exposure[:, :-1]
    )
    return np.maximum(1, ratio(ratio(steps.sum(axis=1), pairs.sum(axis=1)), steady_rates(sold, exposure)))


def level_moves(sold: FloatArray, exposure: FloatArray, period: float) -> bool:
    """Whether weeks, months or quarters differ by more than chance, store by store or in the total."""
    expected = steady_rates(sold, exposure)[:, None] * exposure
    errors, variances = sold - expected, expected * noise_ratios(sold, exposure)[:, None]
    noise_degrees = np.count_nonzero(exposure) / 2
    for width in {round(days / period) for days in BLOCKS} - {0, 1}:
        starts = np.arange(sold.shape[1] % width, sold.shape[1], width)
        if len(starts) < 2:
            continue
        by_store = np.add.reduceat(np.array([errors, variances]), starts, axis=2)
        for error, variance in (by_store, by_store.sum(axis=1, keepdims=True)):
            degrees = np.count_nonzero(variance) - np.count_nonzero(variance.any(axis=1))
            f_statistic = ratio(error**2, variance).sum() / max(1, degrees)
            if degrees and fdtrc(degrees, noise_degrees, f_statistic) < SIGNIFICANCE:
                return True
    return False


def moving_levels(sold: FloatArray, exposure: FloatArray, period: float) -> FloatArray:
    """Exponential smoothing, in which a store with few customers follows the item as a whole."""
    size = noise_ratios(sold, exposure)[:, None]  # units for each customer's worth of evidence
    units, days = fading_sums(np.array([sold, exposure]), SLOW / period)
    # After a long gap the old sales are all there is, so they keep the weight of some weeks.
    refresh = np.maximum(1, ratio(np.minimum(exposure.cumsum(axis=1), 28), days))
    units, days = units * refresh, days * refresh
    mean = ratio(units.sum(axis=0), days.sum(axis=0))
    slow = mean * (units + OTHER_STORES * size) / (mean * days + OTHER_STORES * size)
    levels = []
    for half_life in QUICK:
        units, days = fading_sums(np.array([sold, exposure]), half_life / period) / size
        item = slow * (units.sum(axis=0) + SLOW_LEVEL) / ((slow * days).sum(axis=0) + SLOW_LEVEL)
        levels.append(item * (units + ITEM_MOVE) / (item * days + ITEM_MOVE))
    return np.mean(levels, axis=0)
