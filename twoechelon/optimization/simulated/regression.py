"""Quasi-Poisson regression, whose groups of terms are shrunk as far as the data suggest (empirical Bayes)."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock

import numpy as np
from threadpoolctl import ThreadpoolController

from twoechelon.system import FloatArray

_ITERATIONS = 6
_LOCK, _controller = Lock(), cache(ThreadpoolController)


@contextmanager
def _one_thread() -> Iterator[None]:
    """More threads only spin on such small matrices, and round differently. The limit is the whole process's."""
    with _LOCK, _controller().limit(limits=1, user_api="blas"):
        yield


class LogLinearFit:
    """The logarithm of the mean of each column of `outcomes`, as a sum of `terms`.

    The terms are groups of columns: first a column of ones, then the main effects, and then any finer ones. An
    outcome's variance is taken as proportional to its mean over its row's weight, so that a zero counts too.
    """

    @_one_thread()
    def __init__(self, terms: list[FloatArray], outcomes: FloatArray, weights: FloatArray) -> None:
        columns = np.hstack(terms)
        groups = np.repeat(np.arange(len(terms)), [each.shape[1] for each in terms])
        fits = [_posterior(columns, groups, values, weights) for values in outcomes.T]
        self.coefficients, self.covariances = map(np.array, zip(*fits, strict=True))
        self.main_effects = self.coefficients[:, groups == 1]

    @_one_thread()
    def logarithms(self, terms: list[FloatArray]) -> tuple[FloatArray, FloatArray]:
        """The fitted logarithms as [outcome, row] at other rows of the terms, and their standard errors."""
        columns = np.hstack(terms)
        variances = np.einsum("orc,rc->or", columns @ self.covariances, columns)
        return self.coefficients @ columns.T, np.sqrt(abs(variances))


def _posterior(
    columns: FloatArray, groups: np.ndarray, values: FloatArray, weights: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """One outcome's coefficients and their covariance.

    The main effects' prior is as wide as the values vary, and the finer ones' a fifth of that. Both then follow the
    data, as does the dispersion. The small constants only keep zeros and exact fits finite.
    """
    values = values + 1e-4 * values.mean() + 1e-100
    fitted = np.log((values + np.average(values, weights=weights)) / 2)
    scatter = np.sqrt(np.cov(fitted, aweights=weights)) + 1e-6
    sample_size = weights.sum() ** 2 / (weights @ weights)
    priors = np.array([1e3, scatter, *np.full(groups[-1] - 1, scatter / 5)]) ** 2  # a variance for each group
    dispersion = np.mean(weights * np.exp(fitted)) * scatter**2 / 4
    least_dispersion = 1e-6 * dispersion
    # Each pass is a step of reweighted least squares, and then gives new priors and a new dispersion.
    for _ in range(_ITERATIONS):
        means = np.exp(fitted)
        weighted = columns.T * (weights * means / dispersion)
        information = weighted @ columns
        # Terms repeat each other. Where the fit is exact, the priors alone would be lost in the rounding.
        covariance = np.linalg.inv(information + np.diag(1 / priors[groups] + 1e-10 * information.diagonal()))
        coefficients = covariance @ (weighted @ (fitted + np.minimum(values / means - 1, 3)))
        fitted = np.clip(columns @ coefficients, np.log(values.min()) - 3, np.log(values.max()) + 1)
        parameters = np.bincount(groups, (1 - covariance.diagonal() / priors[groups]).clip(0, 1))
        priors[1:] = ((np.bincount(groups, coefficients**2) + priors / 2) / (parameters + 0.5))[1:]
        squares = weights @ ((values - np.exp(fitted)) ** 2 / np.exp(fitted))
        dispersion = max(squares / max(sample_size - parameters.sum(), sample_size / 4), least_dispersion)
    return coefficients, covariance
