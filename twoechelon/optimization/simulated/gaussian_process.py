"""A smooth surface through noisy runs, one for each kind of retailer: Gaussian-process regression.

At each warehouse point y, the surface is a parabola in the retailer's point x. Its three coefficients change
smoothly with y, so that every run informs its neighbours. Both x and y count deviations of lead-time demand, x
from the best point known. Arrays are [trial, kind] for what was observed, and [y, kind] for what is inferred.
"""

from typing import NamedTuple

import numpy as np

from twoechelon.system import FloatArray

# All in units of the surface's `size`, which is about its change over one deviation in x.
_PRIOR = np.array([1, 0.5, 0.2])  # how much the level, slope and curvature may vary with y
_COMMON = np.array([3, 1.5, 0.4])  # and how large they may be at all y alike
_REACH = 4  # the distance in y over which they change by that much
_MISFIT = 0.04  # the error of a parabola at x = 1; it grows as x³
_REWEIGHTINGS = 3
_KINDS_AT_ONCE = 200  # bounds the memory


class Parabolas(NamedTuple):
    """Coefficients of 1, x and x² as [y, kind, 3], and their covariances."""

    coefficients: FloatArray
    covariances: FloatArray
    size: FloatArray | float = 1.0

    def at(self, x: FloatArray) -> FloatArray:
        """The values at x[…, y, kind]."""
        level, slope, curvature = np.moveaxis(self.coefficients, -1, 0)
        return level + x * (slope + x * curvature)

    def error(self, x: FloatArray) -> FloatArray:
        """Their standard errors."""
        c = self.covariances
        odd = 2 * x * (c[..., 0, 1] + x * x * c[..., 1, 2])
        even = c[..., 0, 0] + x * x * (c[..., 1, 1] + 2 * c[..., 0, 2] + x * x * c[..., 2, 2])
        return np.sqrt(np.maximum(even + odd, 0) + (_MISFIT * x * x * x) ** 2 * self.size**2)


def matern_kernel(first: FloatArray, second: FloatArray) -> FloatArray:
    """The prior covariance of each coefficient between two lists of y: Matérn's, of order 5/2."""
    distance = np.sqrt(5) * abs(first[:, None] - second) / _REACH
    return _COMMON**2 + _PRIOR**2 * ((1 + distance + distance**2 / 3) * np.exp(-distance))[..., None]


class GaussianProcess:
    """Fits to trials at (`x`, `y`), and gives the parabolas at the warehouse points `wanted`."""

    def __init__(self, x: FloatArray, y: FloatArray, wanted: FloatArray) -> None:
        self.x, self.among, self.across = x, matern_kernel(y, y), matern_kernel(y, wanted)

    def plain(self, values: FloatArray, variances: FloatArray, size: FloatArray) -> Parabolas:
        """For values with known variances."""
        coefficients, covariances = self._in_parts(values / size, variances / size**2, logarithm=False)
        return Parabolas(coefficients * size[..., None], covariances * size[..., None, None] ** 2, size)

    def logarithm(self, rates: FloatArray, quanta: FloatArray) -> Parabolas:
        """For the logarithm of rates that count rare events, each of which adds about `quanta`. Zero will do."""
        return Parabolas(*self._in_parts(rates, quanta, logarithm=True))

    def _in_parts(
        self, values: FloatArray, noise: FloatArray, logarithm: bool
    ) -> tuple[FloatArray, FloatArray]:
        parts = (slice(start, start + _KINDS_AT_ONCE) for start in range(0, values.shape[1], _KINDS_AT_ONCE))
        fits = [
            self._fit(self.x[:, part].T, values[:, part].T, noise[:, part].T, logarithm) for part in parts
        ]
        coefficients, covariances = (np.concatenate(each).swapaxes(0, 1) for each in zip(*fits, strict=True))
        return coefficients, covariances

    def _fit(
        self, x: FloatArray, values: FloatArray, noise: FloatArray, logarithm: bool
    ) -> tuple[FloatArray, FloatArray]:
        """Here the kinds lie along the first axis."""
        products = x[:, :, None] * x[:, None, :]
        prior = self.among[..., 0] + products * (self.among[..., 1] + products * self.among[..., 2])
        powers, diagonal = np.stack([np.ones_like(x), x, x * x], -1), np.arange(x.shape[1])
        fitted = np.log(values + noise / 2) if logarithm else values
        slope = -1 if logarithm else 0  # shortages fall by about a factor of e for each deviation
        for _ in range(_REWEIGHTINGS if logarithm else 1):
            seen, variances = values, noise
            if logarithm:  # as for Poisson counts: linearize about the last fit
                seen, variances = fitted + np.minimum(values / np.exp(fitted) - 1, 1), noise / np.exp(fitted)
            seen, variances = seen - slope * x, variances + (_MISFIT * x**3) ** 2 + 1e-8
            level = np.average(seen, axis=1, weights=1 / (variances + 1))[:, None]
            total = prior.copy()
            total[:, diagonal, diagonal] += variances
            weights = np.linalg.solve(total, (seen - level)[..., None])[..., 0]
            fitted = seen - variances * weights + slope * x
        links = powers[:, :, None, :] * self.across  # [kind, trial, y, coefficient]
        coefficients = (
            np.einsum("ktyc,kt->kyc", links, weights) + level[..., None] * [1, 0, 0] + [0, slope, 0]
        )
        links = links.transpose(0, 2, 1, 3)
        explained = links.swapaxes(-1, -2) @ (np.linalg.inv(total)[:, None] @ links)
        return coefficients, np.diag(_COMMON**2 + _PRIOR**2) - explained
