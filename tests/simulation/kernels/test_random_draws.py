import numba
import numpy as np
import pytest
from scipy import stats

from twoechelon.simulation.kernels import random_draws

COUNT = 400_000


@numba.njit
def drawn(kind, strips, alias, purchases, shape):
    owner = np.zeros(1, STREAM)[0]
    values = np.zeros(COUNT)
    for i in range(COUNT):
        bits = random_draws.next_bits(owner)
        if kind == "erlang":
            values[i] = random_draws.erlang(bits, strips, 0, shape)
        elif kind == "gamma":
            values[i] = random_draws.gamma(bits, strips, shape)
        elif kind == "leap":
            values[i] = random_draws.purchases_to_reach(owner, purchases[0], shape)[0]
        else:
            values[i] = (
                random_draws.pick(bits, alias)
                if kind == "pick"
                else random_draws.logarithmic(bits, purchases[0])
            )
    return values


STREAM = np.dtype([("stream", "i8")])


def sample(kind, shape=1, weights=(1.0,), spread=2.0):
    tables = (
        random_draws.normal_strips() if kind == "gamma" else random_draws.erlang_strips(shape),
        random_draws.alias_table(np.array(weights)),
        random_draws.purchase_tables((spread,)),
    )
    return drawn(kind, *tables, float(shape))


@pytest.mark.parametrize("shape", [1, 2, 7, 1_000])
def test_erlang(shape):
    values, exact = sample("erlang", shape), stats.gamma(shape)
    assert stats.kstest(values, exact.cdf).pvalue > 1e-4
    far = values[
        values > exact.ppf(1 - 1 / random_draws.STRIPS)
    ]  # the last strip, where nearly every point is tested
    assert stats.kstest(exact.sf(far) * random_draws.STRIPS, "uniform").pvalue > 1e-4


@pytest.mark.parametrize("shape", [0.04, 0.5, 1, 2.5, 16, 1e6])
def test_gamma(shape):
    assert stats.kstest(sample("gamma", shape), stats.gamma(shape).cdf).pvalue > 1e-4


def test_a_leap_takes_as_many_customers_as_a_convolution_says():
    single, below = stats.logser(1 - 1 / 3).pmf(range(20)), [np.eye(20)[0]]
    for _ in range(15):
        below.append(np.convolve(below[-1], single)[:20])
    more = np.sum(below, axis=1)  # the chance that n purchases stay below 20 units
    counts = np.bincount(np.minimum(sample("leap", 20, spread=3.0).astype(int), 16))[1:]
    assert stats.chisquare(counts, COUNT * -np.diff(more, append=0)).pvalue > 1e-4


def test_pick():
    weights = np.array([5, 0.01, 1, 1, 9.5])
    counts = np.bincount(sample("pick", weights=weights).astype(int))
    assert stats.chisquare(counts, COUNT * weights / weights.sum()).pvalue > 1e-4


@pytest.mark.parametrize("spread", [5.0, 30.0, 900.0])
def test_logarithmic_on_both_sides_of_its_table(spread):
    counts = np.bincount(np.minimum(sample("purchase", spread=spread).astype(int), 25))[1:]
    chances = np.diff(stats.logser(1 - 1 / spread).cdf(range(25)), append=1)
    assert stats.chisquare(counts, COUNT * chances).pvalue > 1e-4
