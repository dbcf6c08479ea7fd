import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.systems import network, store
from twoechelon import ReorderPoints, economic_batch_sizes, simulate
from twoechelon.optimization import deterministic_cost


def sizes(system):
    return system.retailers[0].batch_size, system.warehouse.batch_size


def test_without_a_warehouse_order_cost_it_is_the_economic_order_quantity():
    assert sizes(economic_batch_sizes(network([store(order_cost=50, demand_rate=4)] * 3))) == (20, 20)


@given(st.floats(0, 100), st.floats(1, 500), st.floats(0.1, 3))
def test_against_every_pair(order_cost, supply_cost, holding_cost):
    shops = [store(order_cost=order_cost), store(demand_rate=3, order_cost=2)]
    system = network(shops, holding_cost=holding_cost, order_cost=supply_cost)
    batch, multiple = np.meshgrid(np.arange(1, 250), np.arange(1, 250))
    chosen = sizes(economic_batch_sizes(system))
    assert chosen[1] % chosen[0] == 0
    assert deterministic_cost(system, *chosen) == pytest.approx(
        deterministic_cost(system, batch, batch * multiple).min()
    )


def test_the_deterministic_cost_is_that_of_a_system_with_no_lead_times():
    system = network([store(order_cost=9, lead_time=0)] * 3, 32, 0, 0.5, order_cost=40)
    result = simulate(system, ReorderPoints(-8, 0), runs=20, seed=1)
    low, high = result.confidence_interval(level=0.9999)
    assert low < deterministic_cost(system, 8, 32) + 3 / 2 < high  # whole units add half a unit at each store


@pytest.mark.parametrize(
    ("system", "cause"),
    [(network([store()]), "order_cost"), (network([store()], holding_cost=0, order_cost=1), "holding_cost")],
)
def test_missing_costs_are_named(system, cause):
    with pytest.raises(ValueError, match=f"need an? {cause}"):
        economic_batch_sizes(system)
