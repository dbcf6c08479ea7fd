"""The fitted surfaces, on made-up runs from a known one."""

import numpy as np

from twoechelon.optimization.simulated.gaussian_process import GaussianProcess

KINDS, WANTED = 250, np.array([-0.5, 0, 0.7])  # more kinds than are fitted at once


def truth(x, y):
    return -2 - 0.6 * np.tanh(y)[:, None] - (1.3 + 0.1 * y[:, None]) * x - 0.2 * x**2


def trials():
    rng = np.random.default_rng(1)
    x, y = rng.uniform(-0.5, 0.5, (40, KINDS)), rng.uniform(-1, 1, 40)
    return rng, GaussianProcess(x, y, WANTED), truth(x, y)


def assert_within_its_errors(surface, most):
    x = np.full((len(WANTED), KINDS), 0.2)
    scores = (surface.at(x) - truth(x, WANTED)) / surface.error(x)
    assert abs(scores.mean()) < 0.5 and 0.6 < scores.std() < 1.15
    assert surface.error(x).mean() < most


def test_a_surface_pools_the_runs_and_knows_its_error():
    rng, fitter, values = trials()
    noisy = values + rng.normal(0, 0.1, values.shape)
    assert_within_its_errors(fitter.plain(noisy, np.full(values.shape, 0.1**2), np.ones(KINDS)), 0.05)


def test_counts_are_fitted_by_their_logarithm_also_where_some_are_zero():
    rng, fitter, values = trials()
    counts = rng.poisson(30 * np.exp(values))
    assert (counts == 0).mean() > 0.02
    assert_within_its_errors(fitter.logarithm(counts / 30, np.full(values.shape, 1 / 30)), 0.2)
