"""Finds the periods in which a store could not sell: before its listing, and without stock."""

import numpy as np
from numpy.typing import NDArray

from twoechelon.planner.forecast.smoothing import ratio, sums_around
from twoechelon.planner.history import SalesHistory
from twoechelon.system import FloatArray

Mask = NDArray[np.bool_]

# Evidence is a natural logarithm of odds. A gap has two ends, so it needs odds of e⁹, or 8,000 to 1.
SWITCH = 4.5
EDGE = 1.5  # in place of the end that the history cuts off
STRAY = 2.5  # against a gap, for each unit sold within it: a return that is sold again, say
NEARBY = 56  # days, the half-life of the periods that show how common a zero is
ROUNDS = 3
LARGE = 20  # units in a period. After such totals, zeros at the end are no sign that zeros are common
SLOW = 1 / 3  # of a store's usual sales, below which a week is slow
# Slow selling, unlike an empty shelf, has a sale in at least so many of the stores' last eight slow weeks:
SELLING_WEEKS, SELLING_SHARE = 3, 0.4


def _likeliest_gaps(evidence: FloatArray) -> Mask:
    """Viterbi's path through the two states, from each period's evidence for a gap."""
    both = np.concatenate([evidence, evidence[:, ::-1]]).T.copy()
    before = np.full(both.shape, -EDGE)
    for period in range(1, len(both)):
        before[period] = np.minimum(np.maximum(before[period - 1] + both[period - 1], -SWITCH), SWITCH)
    earlier, later = np.split(before.T, 2)
    return earlier + evidence + later[:, ::-1] > 0


def _silences(sold: FloatArray, lengths: FloatArray, known: Mask) -> Mask:
    """Stretches with far more zeros than the row has while it sells. Each round sharpens the next."""
    selling, half_life = known & (sold.cumsum(axis=1) > 0), NEARBY / lengths.mean()
    is_large = ratio(sold.sum(axis=1), np.count_nonzero(sold, axis=1)) > LARGE
    selling[is_large] &= sold[is_large, ::-1].cumsum(axis=1)[:, ::-1] > 0
    gaps = np.zeros_like(known)
    for number in range(ROUNDS):
        # The first round looks at the whole history, since deep in a long gap zeros are all there is.
        reach = half_life if number else 10.0 * len(lengths)
        periods, zeros, units = sums_around(np.array([selling, selling & (sold == 0), selling * sold]), reach)
        lumpy = np.exp(-ratio(units, periods) / 2)  # stands for one more period, so that no probability is 0
        zero_probability = np.maximum((zeros + lumpy) / (periods + 1), 1e-9)
        evidence = np.where(sold > 0, -STRAY * sold, -np.log(zero_probability) * lengths / lengths.max())
        gaps = _likeliest_gaps(evidence * known)
        if not gaps.any():
            break
        selling = known & ~gaps
    return gaps


def _slow_selling(sold: FloatArray, lengths: FloatArray, selling: Mask) -> dict[int, int]:
    """The rows that end in slow weeks with scattered sales, which an empty shelf would not have, and since when."""
    width = max(1, round(7 / lengths.mean()))
    edges = np.arange(0, len(lengths), width)  # of weeks, counted back from the end
    units, days = np.add.reduceat(sold[:, ::-1], edges, axis=1), np.add.reduceat(lengths[::-1], edges)
    usual = ratio((sold * selling).sum(axis=1), selling @ lengths)
    is_slow = np.logical_and.accumulate(units < SLOW * usual[:, None] * days, axis=1)
    judged = is_slow[:, 1:9]  # the earliest slow week may have sold the last of the stock
    weeks = (judged & (units[:, :-1][:, :8] > 0)).sum(axis=1)
    if weeks[:-1].sum() < max(SELLING_WEEKS, SELLING_SHARE * judged[:-1].sum()):  # the last row is the total
        return {}
    return {int(row): max(0, len(lengths) - width * is_slow[row].sum()) for row in np.flatnonzero(weeks)}


def censored_periods(history: SalesHistory) -> Mask:
    """Find the periods whose sales say nothing of the demand, since nothing could be sold.

    These are the periods flagged as out of stock, and silences that chance would not explain, at one store or
    at all together. A flagged period stays if it sold more than usual, or the busiest would all be lost.
    Where the history ends in weeks of slow selling, their zeros are judged by those weeks alone.

    Parameters
    ----------
    history : SalesHistory

    Returns
    -------
    ndarray of bool
        `[store, period]`, and True where the demand is censored.
    """
    sold, lengths, in_stock = history.sold, history.lengths.astype(np.float64), history.in_stock
    known = np.ones(sold.shape, dtype=bool)
    if in_stock is not None:
        usual = ratio((sold * in_stock).sum(axis=1), in_stock @ lengths)
        known = in_stock | (sold > usual[:, None] * lengths)
    rows, rows_known = np.vstack([sold, sold.sum(axis=0)]), np.vstack([known, known.any(axis=0)])
    gaps = _silences(rows, lengths, rows_known)
    for row, first in _slow_selling(rows, lengths, rows_known & ~gaps).items():
        gaps[row, first:] = _silences(rows[[row], first:], lengths[first:], rows_known[[row], first:])
    censored = ~known | gaps[:-1] | gaps[-1]
    # A store whose every sale would go has only those sales to be judged by.
    return np.where((sold * ~censored).any(axis=1, keepdims=True), censored, ~known & (sold == 0))
