import numba
import numpy as np
import pytest
from scipy import stats

from twoechelon.simulation import draws

COUNT = 400_000


@numba.njit
def drawn(kind, strips, alias, purchases, shape):
    owner = np.zeros(1, STREAM)[0]
    values = np.zeros(COUNT)
    for i in range(COUNT):
        bits = draws.next_bits(owner)
        if kind == "erlang":
            values[i] = draws.erlang(bits, strips, 0, shape)
        else:
            values[i] = draws.pick(bits, alias) if kind == "pick" else draws.logarithmic(bits, purchases, 0)
    return values


STREAM = np.dtype([("stream", "i8")])


def sample(kind, shape=1, weights=(1.0,), spread=2.0):
    tables = (
        draws.erlang_strips(shape),
        draws.alias_table(np.array(weights)),
        draws.purchase_table(np.array([spread])),
    )
    return drawn(kind, *tables, shape)


@pytest.mark.parametrize("shape", [1, 2, 7, 1_000])
def test_erlang(shape):
    values, exact = sample("erlang", shape), stats.gamma(shape)
    assert stats.kstest(values, exact.cdf).pvalue > 1e-4
    far = values[
        values > exact.ppf(1 - 1 / draws.STRIPS)
    ]  # the last strip, where nearly every point is tested
    assert stats.kstest(exact.sf(far) * draws.STRIPS, "uniform").pvalue > 1e-4


def test_pick():
    weights = np.array([5, 0.01, 1, 1, 9.5])
    counts = np.bincount(sample("pick", weights=weights).astype(int))
    assert stats.chisquare(counts, COUNT * weights / weights.sum()).pvalue > 1e-4


@pytest.mark.parametrize("spread", [5.0, 30.0])
def test_logarithmic_on_both_sides_of_its_table(spread):
    counts = np.bincount(np.minimum(sample("purchase", spread=spread).astype(int), 25))[1:]
    chances = np.diff(stats.logser(1 - 1 / spread).cdf(range(25)), append=1)
    assert stats.chisquare(counts, COUNT * chances).pvalue > 1e-4
