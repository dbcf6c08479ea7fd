import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.optimization.brute_force import TARGET, brute_force, long_run
from tests.systems import SIGMAS, network, store
from twoechelon import ReorderPoints, economic_batch_sizes, optimize, simulate
from twoechelon.optimization import deterministic_cost
from twoechelon.results import standard_error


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


def assert_no_dearer(found, system, points, allowed):
    ours, theirs = (
        long_run(*each, 1e7, seed=99).samples["total_cost"]
        for each in [(found.performance.system, found.reorder_points), (system, points)]
    )
    assert (ours - theirs).mean() <= allowed * theirs.mean() + 2 * standard_error(ours - theirs)


@pytest.mark.slow
@pytest.mark.parametrize("aim", [{"lost_sale_cost": 20}, TARGET], ids=["cost", "target"])
def test_batches_and_points_together_against_brute_force(aim):
    system = network([store(order_cost=3, **aim)] * 2, 16, 2, 0.7, order_cost=10)
    rivals = []
    for batch, multiple in [(2, 3), (2, 4), (3, 1), (3, 2), (3, 3), (4, 1), (4, 2), (4, 3), (5, 1), (5, 2)]:
        sized = system.with_retailers(batch_size=batch).with_warehouse(batch_size=batch * multiple)
        points = brute_force(sized, range(-batch, 7, batch), [range(1, 6)], share=0.1)
        rivals.append((long_run(sized, points, 2e6, seed=1).total_cost, sized, points))
    found = optimize(system, seed=1, batch_sizes=True)
    assert_no_dearer(found, *min(rivals, key=lambda rival: rival[0])[1:], allowed=0.003)


@pytest.mark.slow
def test_stores_that_differ_get_their_own_batches_and_beat_the_papers_two_steps():
    shops = [store(demand_rate=rate, order_cost=20, lost_sale_cost=30) for rate in (0.2, 0.5, 1, 3, 9)]
    system = network(shops, 16, 2, 0.3, order_cost=100)
    found, steps = optimize(system, seed=1, batch_sizes=True, precision=0.004), economic_batch_sizes(system)
    assert (np.diff(found.performance.system.column("batch_size")) >= 0).all()
    other = optimize(steps, seed=1).performance
    assert found.performance.total_cost < other.total_cost - SIGMAS * found.performance.standard_error


def test_batches_keep_within_max_stock():
    system = network([store(order_cost=50, max_stock=9)] * 2, order_cost=200, max_stock=20)
    assert sizes(economic_batch_sizes(system)) == (9, 18)
    found = optimize(system, seed=1, batch_sizes=True, precision=0.02)
    assert not found.performance.system.overfull(found.reorder_points)


@pytest.mark.parametrize(
    ("system", "cause"),
    [
        (network([store()]), "the smallest allowed"),
        (network([store(holding_cost=0, order_cost=1)]), "larger"),
    ],
)
def test_a_choice_of_batches_without_a_trade_off_is_explained(system, cause):
    with pytest.raises(ValueError, match=cause):
        optimize(system, batch_sizes=True)


@pytest.mark.slow
def test_no_batch_is_chosen_that_puts_a_target_out_of_reach():
    shop = store(
        demand_rate=5, batch_size=2, max_stock=14, order_cost=20, lost_sale_cost=0, target_fill_rate=0.97
    )
    found = optimize(network([shop]).with_warehouse(order_cost=20), seed=1, precision=0.01, batch_sizes=True)
    assert found.performance.fill_rate >= 0.97 and not found.warnings
    assert found.performance.system.retailers[0].batch_size > 2
