"""How far the sales will stray from their forecast, judged by how far they strayed from past forecasts.

One measure so takes in lumpy purchases, weekdays, runs of busy days and the forecast's own error.
"""

from typing import NamedTuple

import numpy as np

from twoechelon.planner.forecast.censoring import Mask
from twoechelon.planner.forecast.smoothing import ratio, window_sums
from twoechelon.system import FloatArray

POWER = 1.5  # the variance beyond Poisson's grows as this power of the mean
MEMORY = 180  # days, the half-life of an error's weight
FIRST_DAYS = 14  # a forecast from fewer days of sales than this is not judged
OTHER_STORES = 40  # a store's own errors count as much as all the stores' once it has this many
LARGEST_ERROR = 4  # standard deviations. A larger error counts as this, since no stock would cover it
LARGEST_DIP = 2  # the same for sales below the forecast, which empty no shelf, and may come of an empty one


class PastForecasts(NamedTuple):
    """`forecasts[store, period]` is the daily rate that would have been planned for at that period's end.

    A lasting change, as `factors[store, period]`, is taken as foreseen, since it will not come again.
    """

    sold: FloatArray
    kept: Mask
    lengths: FloatArray
    forecasts: FloatArray
    horizon: float
    factors: FloatArray

    def windows(self, span: float) -> tuple[FloatArray, FloatArray, FloatArray, float]:
        """Errors and forecasts of the sales over `span` days, early, midway and late in the horizon.

        They are 0 where nothing is known. Then come the windows' weights, and the days in one.
        """
        period, count = self.lengths.mean(), len(self.lengths)
        width = int(np.clip(round(span / period), 1, max(1, count // 4)))
        sold, days = window_sums(self.sold, width), window_sums(self.lengths * self.factors, width)
        whole = window_sums(self.kept.astype(np.float64), width) == width
        # The days of a launch count by what they sold, or its first few units would be scaled up to large errors.
        seen = (self.kept * self.lengths * self.factors.clip(max=1)).cumsum(axis=1)
        rates = self.forecasts * (seen >= FIRST_DAYS)
        lags = 1 + np.round(max(0, self.horizon / period - width) * np.array([1, 3, 5]) / 6).astype(int)
        earlier = [np.pad(rates, [(0, 0), (lag, 0)])[:, : days.shape[1]] for lag in lags]
        means = np.hstack([each * days * whole for each in earlier])
        # Ages count only periods with sales to judge, so that a long gap does not wipe out what was learnt.
        ages = (whole.any(axis=0) * period)[::-1].cumsum()[::-1]
        weights = np.tile(0.5 ** (ages / MEMORY), len(lags)) / (len(lags) * width)
        return (np.tile(sold, len(lags)) - means) * (means > 0), means, weights, width * period


def _winsorized_squares(errors: FloatArray, variances: FloatArray) -> FloatArray:
    return np.minimum(errors**2, np.where(errors > 0, LARGEST_ERROR, LARGEST_DIP) ** 2 * variances)


class VarianceLaw(NamedTuple):
    """Each store's variance over `days` days is m + `excess` × m^POWER at a mean of m. `errors` were seen."""

    excess: FloatArray
    days: float
    errors: float

    def ratios(self, rates: FloatArray) -> FloatArray:
        """Each store's variance over its mean at these daily rates."""
        return 1 + self.excess * (rates * self.days) ** (POWER - 1)


def variance_law(past: PastForecasts, span: float) -> VarianceLaw:
    """Fitted to the errors over `span` days, with each store's `excess` shrunk toward that of all."""
    errors, means, weights, days = past.windows(span)
    counts, scales = (means > 0) @ weights, means**POWER
    squares = errors**2
    for _ in range(3):
        own = ratio((squares - means) @ weights, scales @ weights)
        excess = (counts * own + OTHER_STORES * ratio(counts @ own, counts.sum())) / (counts + OTHER_STORES)
        excess = np.maximum(0, excess)
        squares = _winsorized_squares(errors, np.maximum(1, means + excess[:, None] * scales))
    return VarianceLaw(excess, days, counts.sum())


def shared_swing(past: PastForecasts, span: float, ratios: FloatArray) -> tuple[float, float]:
    """The upper semivariance of the stores' total over `span` days, beyond that of independent stores.

    Only sales above the forecast empty the warehouse, so peaks count fully and dips not at all. The stores have these
    `ratios`. The result is a share of the squared mean, with its standard error.
    """
    errors, means, weights, _ = past.windows(span)
    totals, explained = means.sum(axis=0), (means * ratios[:, None]).sum(axis=0) / 2
    peaks = np.maximum(0, errors.sum(axis=0))
    squares, scale, swing = peaks**2, weights @ totals**2, 0.0
    for _ in range(3):
        swing = max(0.0, float(ratio(weights @ (squares - explained), scale)))
        squares = _winsorized_squares(peaks, 2 * (explained + swing * totals**2))
    count = weights @ (totals > 0)
    return swing, float(ratio(weights @ explained * np.sqrt(ratio(5, count)), scale))  # 5 for normal errors
