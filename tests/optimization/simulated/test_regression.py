"""The response surfaces' regression, on made-up runs from a known surface."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from twoechelon.optimization.simulated.regression import LogLinearFit

SLOPES = np.array([0.5, -0.3, 0])


def terms(x):
    return [np.ones((len(x), 1)), x, x**2, np.sign(x[:, :1])]


def fitted(rng, level, runs=120):
    """Counts per unit time, over unequal times."""
    x, times = rng.normal(size=(runs, 3)), rng.uniform(0.5, 2, runs)
    rates = rng.poisson(times * level * np.exp(x @ SLOPES)) / times
    return LogLinearFit(terms(x), rates[:, None], times)


@pytest.mark.parametrize("level", [0.7, 400])
def test_the_fit_is_unbiased_and_knows_its_error_even_if_half_of_the_runs_show_nothing(level):
    rng, at = np.random.default_rng(1), np.array([[0.5, -0.5, 1]])
    means, errors = np.array([fitted(rng, level).logarithms(terms(at)) for _ in range(100)])[..., 0, 0].T
    scores = (means - np.log(level) - at @ SLOPES) / errors
    assert abs(scores.mean()) < 0.4 and 0.65 < scores.std() < 1.25  # four standard errors, and some caution


def test_it_finds_the_slopes_and_trusts_them_less_far_from_the_runs():
    fit = fitted(np.random.default_rng(2), 400)
    near, far = fit.logarithms(terms(np.array([[0.1, 0, 0], [6, 6, 6]])))[1][0]
    assert fit.main_effects[0] == pytest.approx(SLOPES, abs=0.03) and far > 4 * near


@given(
    st.sampled_from([0, 1e-9, 1, 1e9]), st.sampled_from([0, 1e-12, 1e-6]), st.integers(0, 2), st.booleans()
)
def test_outcomes_that_never_change_are_fitted_as_they_are(level, noise, reach, has_one_spike):
    rng = np.random.default_rng(3)
    x, values = rng.integers(-reach, reach + 1, (12, 3)), level * (1 + noise * rng.random((12, 1)))
    values[0] += has_one_spike
    means, errors = LogLinearFit(terms(x), values, np.ones(12)).logarithms(terms(x))
    assert np.isfinite([means, errors]).all()
    assert has_one_spike or np.exp(means) == pytest.approx(level, rel=1e-3, abs=1e-50)
