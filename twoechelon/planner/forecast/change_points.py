"""Lasting changes of level: a step, a launch or a decline that stands out from all the history's other moves.

Each is a ramp from one level to another, fitted by Poisson regression. Like the season, the fitted curve becomes a
factor on the exposure, so that the earlier sales still show the variance, and the change itself adds nothing to it.
What the sales leave open, whether the level changed and when, is averaged over and goes into the new level's error.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, xlogy

from twoechelon.planner.forecast.levels import noise_ratios
from twoechelon.planner.forecast.smoothing import ratio
from twoechelon.system import FloatArray, IntArray

RECENT = 728  # days that are searched
LASTING = 15  # days of sales that must follow the middle of a change
MOST = 2  # changes. More are a habit, which the variance must cover
CLEAR = 16  # a change has even odds if it improves the fit by so many times a month's usual deviance
CLEAR_APART = 22  # the same for one store's own change, since many stores make many chances
UNLIKELY = 0.2  # a less probable change is ignored
PERSISTING = 1.5  # times the sampling error of a level, since that error is made on every day
NEW, CLEAR_IF_NEW = 140, 6  # an item first sold within so many days is likely to be on a ramp
WANDERING = 4  # the most that a month's dispersion over a period's counts for
MOST_APART = 10  # stores that may have changes of their own
LEAST = 1.2  # the smallest factor that counts as a change
LARGEST_ERROR = 0.5  # of a new level, as a share of it
RAMPS = np.append(1, np.geomspace(5, 365, 24))  # the days that a change may take


class Change(NamedTuple):
    """The sales of the stores in these `rows` changed by a `factor`, from the `first` period to the `last`.

    `error` is the standard error of their level now, as a share of it.
    """

    rows: tuple[int, ...]
    first: int
    last: int
    factor: float
    error: float


class LevelChanges(NamedTuple):
    """The changes that were `found`, and each period's level over the coming one, as `factors[store, period]`.

    `errors` holds the standard error of each store's new level, as a share of it.
    """

    factors: FloatArray
    errors: FloatArray
    found: tuple[Change, ...]


class _Fit(NamedTuple):
    """A `curve` made of `ramps`, each a first period and one past the last.

    `level` is the one to plan for, and `error` its standard error as a share of it.
    """

    ramps: list[tuple[int, int]]
    curve: FloatArray
    deviance: float
    level: float
    error: float


def _design(ramps: list[tuple[int, int]], count: int) -> FloatArray:
    """A row of ones, and for each ramp a row that rises from 0 to 1."""
    return np.array([np.ones(count), *(np.interp(range(count), [a - 1, b - 1], [0, 1]) for a, b in ramps)])


def _fit(sold: FloatArray, expected: FloatArray, ramps: list[tuple[int, int]]) -> _Fit:
    """Iteratively reweighted least squares, for the mean `expected` × curve."""
    design, curve = _design(ramps, len(sold)), np.ones(len(sold))
    floor = 0.1 / expected[expected > 0][-LASTING:].sum()  # keeps the curve of a dying item above zero
    for _ in range(4):
        covariance = np.linalg.pinv(design * (expected / curve) @ design.T)
        curve = np.maximum(floor, covariance @ (design @ (sold / curve)) @ design)
    deviance = 2 * (xlogy(sold, ratio(sold, expected * curve)) - sold + expected * curve).sum()
    error = np.sqrt(abs(design[:, -1] @ covariance @ design[:, -1])) / curve[-1]
    return _Fit(ramps, curve, deviance, curve[-1], error)


def _try_ramps(
    rates: FloatArray, weights: FloatArray, fixed: list[tuple[int, int]], ramps: IntArray
) -> tuple[FloatArray, FloatArray]:
    """For each of `ramps` beside those `fixed`: its gain in the weighted squares, and the last period's fitted rate.

    One that overlaps another gains nothing, since the two could cancel out and leave any level at the end.
    """
    (first, end), design = ramps, _design(fixed, len(rates))
    products = design * weights @ design.T + 1e-9 * np.eye(len(design))
    orthonormal = np.linalg.inv(np.linalg.cholesky(products)) @ design
    basis = orthonormal * weights
    residuals = weights * rates - (basis @ rates) @ basis
    # A ramp is a mean of steps, so its product with a series is a mean of that series' tail sums.
    tails = np.array([weights, weights, residuals, *basis])[:, ::-1].cumsum(axis=1)[:, ::-1]
    tails[1] *= np.arange(len(rates))
    totals = np.pad(tails.cumsum(axis=1), [(0, 0), (1, 0)])
    mass, moment, product, *shared = (totals.take(end, axis=1) - totals.take(first, axis=1)) / (end - first)
    squares = (2 * moment + (1 - 2 * first) * mass) / (end - first) - np.square(shared).sum(axis=0)
    sizes = product / np.maximum(squares, 1e-6 * weights.sum())
    for other_first, other_end in fixed:
        sizes *= (end <= other_first) | (first >= other_end)
    return sizes * product, orthonormal[:, -1] @ (basis @ rates) + sizes * (1 - orthonormal[:, -1] @ shared)


def _candidates(known: FloatArray, period: float) -> IntArray:
    """The ramps with enough known periods on both sides of their middle, as a row of firsts and one of ends.

    Those that are still under way are cut at the last period, and so weigh as much as all that they may become.
    """
    first, length = np.meshgrid(np.arange(len(known)), np.unique(np.ceil(RAMPS / period)).astype(int))
    end, seen = np.minimum(first + length, len(known)), np.append(0, known.cumsum())
    before, least = seen[(first + end) // 2], max(2, np.ceil(LASTING / period))
    allowed = (before >= least // 2) & (seen[-1] - before >= least)
    return np.array([first[allowed], end[allowed]])


def _dispersions(sold: FloatArray, means: FloatArray, period: float) -> tuple[float, float]:
    """The variance over the mean of single periods, and of blocks of up to four weeks, which is no smaller."""
    sold, means = sold[means > 0][::-1], means[means > 0][::-1]
    found = [1.0]
    for width in (1, int(np.clip(len(sold) // 16, 1, max(1, 28 // period)))):
        errors, sizes = np.add.reduceat([sold - means, means], np.arange(0, len(sold), width), axis=1)
        found.append(max(found[-1], (errors**2 / (sizes + 1)).sum() / max(1, len(sizes) - 3)))
    return found[1], found[2]


def _mean_and_error(levels: FloatArray, errors: FloatArray | float, odds: FloatArray) -> tuple[float, float]:
    """The mean of levels that are possible with these odds, and its standard error. Errors are shares of a level."""
    level = np.average(levels, weights=odds)
    return level, np.sqrt(np.average((levels / level - 1) ** 2 + np.square(errors), weights=odds))


def _search(sold: FloatArray, expected: FloatArray, period: float, most: int, clear: float = CLEAR) -> _Fit:
    """The mean of the curves with up to `most` changes, weighted by their odds. Flat if no change is likely."""
    candidates = _candidates(np.sign(expected), period)
    if not candidates.size or not sold.any():
        return _Fit([], np.ones(len(sold)), 0, 1, 0)
    fit, rates = _fit(sold, expected, []), ratio(sold, expected)
    found = fit._replace(error=0)
    is_new = most > 1 and not expected[: -round(NEW / period)].any() and not expected[0]
    for count in range(most):
        simpler, even = fit, CLEAR_IF_NEW if is_new and not count else clear
        for kept in [slice(None), *[slice(1, None)] * (count + 1)]:  # add a ramp, then choose each one anew
            ramps = fit.ramps[kept]
            gains, _ = _try_ramps(rates, expected / fit.curve, ramps, candidates)
            fit = _fit(sold, expected, [*ramps, tuple(candidates[:, gains.argmax()].tolist())])
            if simpler.deviance - fit.deviance < even / 2:
                return found
        noise, dispersion = _dispersions(sold, expected * fit.curve, period)
        # Sales whose level wanders make large moves by chance, so there a change must be clearer still.
        usual = dispersion * np.clip(dispersion / noise - 0.5, 1, WANDERING) ** 2
        chance = expit(((simpler.deviance - fit.deviance) / usual - even) / 2)
        if chance > UNLIKELY and fit.curve.max() > LEAST * fit.curve.min():
            # The latest ramp's dates are uncertain, so its level is a mean over them all, weighted by likelihood.
            gains, ends = _try_ramps(rates, expected / fit.curve, sorted(fit.ramps)[:-1], candidates)
            ends = ends.clip(fit.level / 2, 2 * fit.level)
            odds = np.exp((gains - gains.max()) / (2 * dispersion))
            own = _mean_and_error(ends, PERSISTING * np.sqrt(dispersion) * fit.error, odds)
            levels, errors = np.transpose([own, (found.level, found.error)])
            odds = np.array([chance, 1 - chance])
            curve = odds @ [fit.curve, found.curve]
            found = _Fit(fit.ramps, curve, fit.deviance, *_mean_and_error(levels, errors, odds))
    return found


def _suspects(sold: FloatArray, expected: FloatArray) -> list[int]:
    """The stores in which a single step explains most, which alone are worth a search of their own."""
    means = expected * ratio(sold.sum(axis=1), expected.sum(axis=1))[:, None]
    so_far = means.cumsum(axis=1)
    variances = so_far * (1 - ratio(so_far, so_far[:, -1:])) + 1
    scores = ((sold - means).cumsum(axis=1) ** 2 / variances).max(axis=1) / noise_ratios(sold, means)
    return sorted(int(row) for row in np.argsort(-scores)[:MOST_APART] if scores[row] > CLEAR / 3)


def level_changes(sold: FloatArray, expected: FloatArray, period: float) -> LevelChanges:
    """The lasting changes of all stores together, and of those that go their own way.

    `sold[store, period]` and what a steady level would have sold are both 0 where a period is left out.
    """
    skipped = max(0, sold.shape[1] - round(RECENT / period))
    sold, expected = sold[:, skipped:], expected[:, skipped:]
    factors, errors, changes = np.ones(sold.shape), np.zeros(len(sold)), []
    rows = tuple(range(len(sold)))
    fits = {rows: (shared := _search(sold.sum(axis=0), expected.sum(axis=0), period, MOST))}
    suspects = _suspects(sold, expected * shared.curve) if len(rows) > 1 else []
    # A shared curve has taken in a store's own change by that store's share, so only the rest of it can show.
    clear = CLEAR_APART * (1 - bool(shared.ramps) * ratio(sold.sum(axis=1), sold.sum()))
    if apart := [
        i for i in suspects if _search(sold[i], expected[i] * shared.curve, period, 1, clear[i]).ramps
    ]:
        groups = [[i for i in rows if i not in apart], *([i] for i in apart)]
        fits = {tuple(g): _search(sold[g].sum(axis=0), expected[g].sum(axis=0), period, MOST) for g in groups}
    for rows, fit in fits.items():
        factors[list(rows)], errors[list(rows)] = fit.curve / fit.level, fit.error
        for first, end in fit.ramps:
            factor = float(fit.curve[end - 1] / fit.curve[max(0, first - 1)])
            changes.append(Change(rows, skipped + first, skipped + end - 1, factor, float(fit.error)))
    factors = np.pad(factors, [(0, 0), (skipped, 0)], "edge")
    return LevelChanges(factors, np.minimum(errors, LARGEST_ERROR), tuple(sorted(changes)))
