"""Periods that say little of the coming ones: a spike that came only once, and a first or last that is not whole.

`sold` and `expected` are `[store, period]`, and both are 0 where a period is left out. Counts are compared by twice
their square roots, whose standard deviation is about 1 under Poisson demand of any rate.
"""

from typing import NamedTuple

import numpy as np

from twoechelon.planner.forecast.change_points import LASTING
from twoechelon.planner.forecast.smoothing import ratio
from twoechelon.system import FloatArray

WIDTHS = (1, 2, 3, 4, 5, 7, 9, 11, 14, 17, 21, 28)  # days that a spike may last
FLANKS = (7, 28)  # days on either side, which a spike is measured against
CLEAR = 5  # standard deviations
HIGH, HIGH_OF_LATE = 1.5, 2  # times the usual sales; and for a rise that began over a week ago and goes on
ALONE, NEAR = 2, 400  # a single spike is twice as clear as any other within so many days, which span a year
MOST = 24  # spikes that are looked for
SHORT = 0.9  # a part of a period sells less than this share of its neighbours
CLEARLY_SHORT = 3  # and so by this many standard deviations


class Spike(NamedTuple):
    """From period `first` to `last`, the store in this `row` (or all, if None) `sold` far above the `usual`."""

    row: int | None
    first: int
    last: int
    sold: float
    usual: float
    is_single: bool = False

    @property
    def cells(self) -> tuple[slice | int, slice]:
        """Its place in an array `[store, period]`."""
        return slice(None) if self.row is None else self.row, slice(self.first, self.last + 1)


def _scores(sold: FloatArray, usual: FloatArray) -> FloatArray:
    return 2 * (np.sqrt(sold + 3 / 8) - np.sqrt(usual + 3 / 8))


def _noise(sold: FloatArray, expected: FloatArray) -> float:
    """The standard deviation of one row's scores, from the steps between periods without the largest of them."""
    sold, expected = sold[expected > 0], expected[expected > 0]
    steps = np.sort(_scores(sold[1:], sold[:-1] * expected[1:] / expected[:-1]) ** 2)
    middle = steps[: int(0.9 * len(steps))]
    return max(1.0, float(np.sqrt(ratio(middle.sum(), 2 * 0.623 * len(middle)))))  # 0.623 if they are normal


def _trimmed(row: int, first: int, sold: FloatArray, usual: FloatArray, noise: float) -> Spike:
    """Of a stretch that starts at the period `first`, the part that is above the noise, or near its level."""
    bar = np.minimum(usual + 1.5 * noise * np.sqrt(usual), usual * np.sqrt(sold.sum() / usual.sum()))
    gains = np.append(0, (sold - bar).cumsum())
    end = int((gains - np.minimum.accumulate(gains)).argmax())
    start = end - int(gains[: end + 1][::-1].argmin())
    return Spike(
        row, first + start, first + end - 1, float(sold[start:end].sum()), float(usual[start:end].sum())
    )


def _scan(sold: FloatArray, expected: FloatArray, period: float) -> list[Spike]:
    """The stretches in which a row sold clearly more than both before and after, the clearest first."""
    widths, flanks = (np.unique(np.ceil(np.divide(each, period))).astype(int) for each in (WIDTHS, FLANKS))
    count, margin = sold.shape[1], widths[-1] + flanks[-1]
    totals = np.pad([sold, expected], [(0, 0), (0, 0), (margin + 1, margin)]).cumsum(axis=2)

    def sums(offset: int, width: int) -> FloatArray:
        return (
            totals[..., margin + offset + width :][..., :count] - totals[..., margin + offset :][..., :count]
        )

    def flank(direction: int) -> FloatArray:
        """The level beside each period: of four weeks, or their trend if the nearest week sold more."""
        near, far = (ratio(*sums(min(0, direction * width), width)) for width in flanks[[0, -1]])
        return np.maximum(far, 2 * near - far)

    # Right after a gap there is no level before, and the steady one stands in for it.
    is_after_gap = (sums(-flanks[-1], flanks[-1])[1] == 0) & (totals[1, :, margin : margin + count] > 0)
    before, after = np.where(is_after_gap, 1, flank(-1)), flank(1)
    after = np.pad(after, [(0, 0), (0, widths[-1])])
    units, usual = np.swapaxes([sums(0, width) for width in widths], 0, 1)
    usual = usual * [np.maximum(before, after[:, width : width + count]) for width in widths]
    noise = np.array([_noise(*row) for row in zip(sold, expected, strict=True)])[:, None]
    ends = np.arange(count) + widths[:, None, None]
    scores = _scores(units, usual) / noise * ((usual > 0) & (ends <= count) & (expected > 0))
    found: list[tuple[float, Spike, int]] = []
    best = scores.max(axis=(0, 2))  # in each row
    while len(found) < MOST and (score := best.max()) > CLEAR / ALONE and (found or score > CLEAR):
        row = int(best.argmax())
        width, first = divmod(int(scores[:, row].argmax()), count)
        at, end = (width, row, first), first + int(widths[width])
        base = expected[row, first:end] * usual[at] / expected[row, first:end].sum()
        whole, core = (
            _trimmed(row, first, sold[row, first:end], base, each) for each in (noise[row, 0], 1e9)
        )
        found.append((score, whole, core.last + 1 - core.first))
        scores[:, row, :end] *= ends[:, 0, :end] <= first
        best[row] = scores[:, row].max()
    spikes = []
    for score, spike, periods in found:
        least = HIGH
        if spike.last + flanks[0] >= count and periods > flanks[0]:  # it may be a new level
            least = HIGH_OF_LATE if periods * period < LASTING else np.inf
        if score > CLEAR and spike.sold > least * spike.usual:
            rivals = [s for s, other, _ in found if abs(other.first - spike.first) * period < NEAR]
            spikes.append(spike._replace(is_single=sum(ALONE * each > score for each in rivals) == 1))
    return spikes


def find_spikes(sold: FloatArray, expected: FloatArray, period: float) -> list[Spike]:
    """The spikes of all stores together, and those of single stores in the other periods.

    One `is_single` if nothing like it happened within a year on either side, at any store.
    """
    own = _scan(sold, expected, period) if len(sold) > 1 else []
    found = []
    for spike in _scan(sold.sum(axis=0, keepdims=True), expected.sum(axis=0, keepdims=True), period):
        within = [each for each in own if each.first <= spike.last and each.last >= spike.first]
        if len(within) != 1 or within[0].sold - within[0].usual < 0.8 * (spike.sold - spike.usual):
            found.append(spike._replace(row=None))
            own = [each for each in own if each not in within]
    return found + own


def partial_periods(sold: FloatArray, expected: FloatArray) -> list[int]:
    """The first and the last period, if a series of totals is clearly lower there than beside it."""
    found, inner = [], np.flatnonzero(expected[1:-1]) + 1
    if len(inner) >= 4:
        for edge, near in ((0, inner[:6]), (len(sold) - 1, inner[::-1][:6])):
            rates, noise = sold[near] / expected[near], _noise(sold[inner], expected[inner])
            level = np.median(rates)
            if _scores(sold[near[0]], level * expected[near[0]]) < -CLEARLY_SHORT * noise:
                # One weak period may be a new level. It takes two to show a decline that goes on.
                goes_on = rates[0] < rates[1] < SHORT * rates[2]
                level = rates[0] * (rates[0] / rates[1:3].mean() if goes_on else 1)
            usual = level * expected[edge]
            if sold[edge] < SHORT * usual and _scores(sold[edge], usual) < -CLEARLY_SHORT * noise:
                found.append(edge)
    return found
