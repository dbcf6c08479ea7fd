"""The weekdays and the yearly season, as factors on a store's level."""

import numpy as np

from twoechelon.planner.forecast.smoothing import ratio, sums_around
from twoechelon.planner.history import LATEST_RETURN
from twoechelon.system import FloatArray

YEAR = 365.25
BASELINE = 120  # days, the half-life of the level against which a season shows
BLUR = 2  # days, the half-life over which a season is smoothed
DISCOUNT = 1.0  # standard errors by which a pattern's repetition is marked down
STRONGEST = 1.5  # smoothing flattens a pattern, so the best multiple of it may be above 1
PRIOR_SLOPE, PRIOR_DEVIATION = 0.9, 0.35  # how far an item follows the others' season, before its sales tell
PLAIN_UNITS = 10  # sales without any pattern that are added to each estimate, to calm a slow item's


def weekday_factors(sold: FloatArray, expected: FloatArray) -> FloatArray:
    """Seven factors with a mean of 1, the first for day 0, from daily totals and those of a flat week."""
    weekday = np.arange(len(sold)) % 7
    factors = (np.bincount(weekday, sold, 7) + PLAIN_UNITS) / (
        np.bincount(weekday, expected, 7) + PLAIN_UNITS
    )
    return factors / factors.mean()


def _lifts(sold: FloatArray, expected: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Each day's logarithm of the sales over their slow level, its weight, and the share of a lift that shows."""
    level = expected * ratio(*sums_around(np.array([sold, expected]), BASELINE))
    near, usual = sums_around(np.array([sold, level]), BLUR)
    typical = ratio(level, sums_around(level, BASELINE) / sums_around(np.sign(level), BASELINE).clip(1e-9))
    return (
        np.log((near + PLAIN_UNITS) / (usual + PLAIN_UNITS)),
        typical.clip(0, 1),
        usual / (usual + PLAIN_UNITS),
    )


def _slope(pattern: FloatArray, lifts: FloatArray, weights: FloatArray) -> tuple[float, float]:
    """The slope of the lifts on the pattern, and its variance. Smoothed days count as one for each three weeks."""
    weights = weights * (pattern != 0)
    # A lift is measured from the level around it, so the pattern must be too.
    x, y = (
        each - ratio(*sums_around(np.array([weights * each, weights]), BASELINE)) for each in (pattern, lifts)
    )
    squares, count = weights @ x**2, weights.sum() / 21
    if squares < 1e-9 or count < 2:
        return 0.0, np.inf
    slope = weights @ (x * y) / squares
    return slope, max(1e-9, weights @ (y - slope * x) ** 2 / squares / (count - 1))


def _repeating(lifts: FloatArray, weights: FloatArray, ahead: int) -> FloatArray:
    """What the other years say of each day, past and coming, scaled by how well they foretold the past."""
    days = len(lifts)
    sums, counts = np.zeros((2, days + ahead))
    for years in range(1, int((days + ahead) / YEAR) + 1):
        lag = 7 * round(years * YEAR / 7)
        for shift in (lag, -lag):
            at = np.arange(max(0, shift), min(days + ahead, days + shift))
            sums[at] += (weights * lifts)[at - shift]
            counts[at] += weights[at - shift]
    others = sums / (counts + 0.5)  # one year alone says less than several
    slope, variance = _slope(others[:days], lifts, weights)
    return others * np.clip(slope - DISCOUNT * np.sqrt(variance), 0, STRONGEST)


def yearly_factors(
    sold: FloatArray, expected: FloatArray, others: FloatArray | None, ahead: int
) -> FloatArray:
    """A factor for each past day and `ahead` more, from the daily totals of the item and of the `others`.

    `expected` is what the stores that could sell on each day usually sell. A day's factor never rests on that
    day's own sales, so past errors with it are honest. It takes over a year of sales to find any season.
    """
    days, season = len(sold), np.zeros(len(sold) + ahead)
    if days < YEAR:
        return np.exp(season)
    lifts, weights, shown = _lifts(sold, expected)
    if others is not None and others[:-LATEST_RETURN].any():
        settled = np.arange(days) < days - LATEST_RETURN  # later returns may yet change the last weeks
        shared = _repeating(*_lifts(others * settled, np.sign(others.cumsum()) * settled)[:2], ahead)
        slope, variance = _slope(shown * shared[:days], lifts, weights)
        weight = PRIOR_DEVIATION**2 / (PRIOR_DEVIATION**2 + variance)
        season += shared * max(0, PRIOR_SLOPE + weight * (slope - PRIOR_SLOPE))
    return np.exp(season + _repeating(lifts - shown * season[:days], weights, ahead))
