import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from twoechelon import formulas


def test_values_published_with_stockpyl():
    assert formulas.lost_sales_per_cycle([3, 18], [1, 15]) == pytest.approx([0.0233369264, 0.5176095283])
    assert 3 * formulas.normal_loss(1.2) == pytest.approx(0.1683073522)
    assert 9 * formulas.normal_second_loss(1.2) == pytest.approx(0.2148602821)


@pytest.mark.parametrize("x", [-30, -2, 0, 1.5, 8, 20])
def test_loss_functions_against_quadrature_into_the_far_tails(x):
    def moment(power):
        return integrate.quad(lambda z: (z - x) ** power * stats.norm.pdf(z), x, max(x, 0) + 12, epsabs=0)[0]

    assert formulas.normal_loss(x) == pytest.approx(moment(1), rel=1e-6, abs=0)
    assert formulas.normal_second_loss(x) == pytest.approx(moment(2) / 2, rel=1e-6, abs=0)


@given(st.integers(-20, 40), st.integers(1, 30), st.floats(0, 30), st.floats(0.5, 5))
def test_backorders_and_stock_against_quadrature(point, batch, mean, sigma):
    demands = np.linspace(mean - 10 * sigma, mean + 10 * sigma, 4001)
    over_positions = (np.maximum(demands - point, 0) ** 2 - np.maximum(demands - point - batch, 0) ** 2) / (
        2 * batch
    )
    backorders = np.trapezoid(over_positions * stats.norm.pdf(demands, mean, sigma), demands)
    arguments = point, batch, mean, sigma
    assert formulas.mean_backorders(*arguments) == pytest.approx(backorders, abs=1e-6)
    assert formulas.mean_stock_with_backorders(*arguments) == pytest.approx(
        batch / 2 + point - mean + backorders, abs=1e-6
    )


def test_no_lead_time_and_huge_shortfalls_keep_their_digits():
    assert formulas.mean_backorders([-1, 0, -10], 4, 0, 0) == pytest.approx([1 / 8, 0, 8])
    assert formulas.mean_backorders(-1e9, 2, 1, 1) == 1e9
    assert formulas.mean_stock_with_backorders(-1e9, 2, 1, 1) == 0
    assert formulas.lost_sales_per_cycle([0, 3], 0).tolist() == [0, 0]


@given(st.integers(0, 150), st.floats(0.01, 80))
def test_lost_sales_against_the_defining_sum(point, mean):
    demands = np.arange(point, 600)
    expected = (demands - point) @ stats.poisson.pmf(demands, mean)
    assert formulas.lost_sales_per_cycle(point, mean) == pytest.approx(expected, rel=1e-7, abs=1e-280)
