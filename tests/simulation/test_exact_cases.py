"""Both paths of the simulator against cases with a known answer."""

import math

import numpy as np
import pytest

from tests.systems import assert_agrees, network, store
from twoechelon import ReorderPoints, formulas, simulate

BOTH = pytest.mark.parametrize("method", ["customers", "orders"])


def run(system, points, method="auto"):
    return simulate(system, points, runs=20, horizon=20_000, seed=1, method=method)


def assert_single_location(result, rate, batch, point, lead_time):
    lost = formulas.lost_sales_per_cycle(point, rate * lead_time)
    assert_agrees(result, "retailer_lost_sales", formulas.lost_sales_rate(rate, batch, lost))
    assert_agrees(result, "retailer_stocks", formulas.mean_stock(point, batch, rate * lead_time, lost))


@BOTH
def test_a_warehouse_that_never_runs_out_leaves_equations_4_to_7(method):
    rates, batches, points = np.array([0.5, 2, 4]), np.array([3, 8, 20]), np.array([0, 3, 7])
    system = network(
        [store(demand_rate=r, batch_size=q, lead_time=1.5) for r, q in zip(rates, batches, strict=True)]
    )
    result = run(system, ReorderPoints(10**9, points), method)
    assert result.mean_wait == 0
    assert_single_location(result, rates, batches, points, 1.5)


@BOTH
def test_a_warehouse_that_holds_nothing_adds_its_lead_time(method):
    result = run(network([store()] * 3, batch_size=8, lead_time=2), ReorderPoints(-8, 2), method)
    assert result.mean_wait == pytest.approx(2)
    assert result.warehouse_stock == pytest.approx(0, abs=1e-9)
    assert_single_location(result, 1, 8, 2, 3)


@pytest.mark.parametrize("point", [0, 2, 5])
def test_batches_of_one_follow_the_erlang_loss_formula(point):
    terms = [3**k / math.factorial(k) for k in range(point + 2)]
    result = run(network([store(demand_rate=2, batch_size=1, lead_time=1.5)]), ReorderPoints(100, point))
    assert_agrees(result, "fill_rate", 1 - terms[-1] / sum(terms))


@BOTH
def test_zero_lead_times_lose_nothing(method):
    result = run(network([store(lead_time=0)] * 3, lead_time=0), ReorderPoints(-8, 0), method)
    assert result.fill_rate == 1
    assert_agrees(result, "retailer_stocks", 4.5)
    assert_agrees(result, "warehouse_stock", 4)


@pytest.mark.parametrize("spread", [1.5, 4, 40])
def test_lumpy_customers_ask_for_the_demand_rate_in_units(spread):
    system = network([store(demand_rate=3, variance_to_mean=spread), store(demand_rate=1)])
    assert_agrees(run(system, ReorderPoints(10**4, 2_000)), "order_rate", 4 / 8)


def test_a_lumpy_customer_takes_what_is_there():
    system = network([store(batch_size=1, lead_time=0, variance_to_mean=5)], lead_time=0)
    assert_agrees(run(system, ReorderPoints(0, 0)), "fill_rate", math.log(5) / 4)  # one unit each
