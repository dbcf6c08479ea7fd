import itertools

import numpy as np
import pytest
from hypothesis import given, settings

from tests.systems import WAITING, assert_alike, cases, network, store
from twoechelon import ReorderPoints, simulate
from twoechelon.experiments import kaynov_table, problem
from twoechelon.policies import (
    State,
    echelon_base_stock,
    echelon_stock,
    installation_stock,
    look_ahead,
    look_ahead_weights,
    min_max,
    simulate_policy,
    tune_policy,
)

pytestmark = pytest.mark.slow
THREE = network([store()] * 3)
MIXED = network(
    [store(batch_size=4, order_cost=3), store(demand_rate=3, variance_to_mean=4), store(lead_time=0)], 12, 2
)


def nightly(system):
    return system.with_warehouse(review_period=1).with_retailers(review_period=1)


def assert_same_as_simulate(system, points, horizon):
    design = {"runs": 24, "horizon": horizon}
    ours = simulate_policy(
        system, installation_stock(system, points.warehouse, points.retailers), seed=1, **design
    )
    theirs = simulate(system, points, seed=2, method="customers", workers=1, **design)
    for quantity in (
        "total_cost",
        "warehouse_stock",
        "retailer_stocks",
        "order_cost",
        "backorders",
        "mean_lead_times",
    ):
        assert_alike(ours.samples[quantity], theirs.samples[quantity])


@pytest.mark.parametrize(
    ("system", "points"),
    [
        (problem(3), (8, 3)),
        (MIXED, (-4, [5, 9, 0])),
        (MIXED.with_retailers(**WAITING), (-20, [-2, 9, 1])),
        (THREE.with_warehouse(lead_time_deviation=1).with_retailers(lead_time_deviation=2), (0, 10)),
        (nightly(MIXED), (0, [5, 9, 2])),
        (nightly(THREE.with_retailers(batch_size=1, demand_rate=3).with_warehouse(batch_size=1)), (3, 9)),
    ],
)
def test_the_r_q_rule_costs_what_simulate_says(system, points):
    assert_same_as_simulate(system, ReorderPoints(*points), 5_000)


@settings(max_examples=20)
@given(cases(general=False))
def test_and_so_it_does_on_any_small_system(case):
    assert_same_as_simulate(*case, 2_000)


def decide(policy, stock, stocks, on_order=0, order=(0, 1, 2)):
    arrays = np.array(stocks), np.zeros(len(stocks), int), np.array(order)
    order, shipments = policy.function(State(0.0, stock, on_order, *arrays, *policy[1:]))
    return order, shipments.tolist()


def test_the_last_batch_goes_to_the_first_in_line_or_to_the_neediest():
    for neediest_first, expected in [(False, [0, 8, 0]), (True, [8, 0, 0])]:
        policy = installation_stock(THREE, -100, 3, neediest_first=neediest_first)
        assert decide(policy, 0, [4, 3, 9]) == (0, [0, 0, 0])
        assert decide(policy, 8, [0, 2, 9]) == (0, expected)


def test_each_rule_orders_at_its_own_threshold():
    distances = np.array([1, 4, 8])
    expected_orders = look_ahead_weights(THREE)[0, distances - 1].sum()
    for rule, position in [
        (installation_stock, 8),
        (echelon_stock, 8 + 13),
        (look_ahead, 8 - expected_orders),
    ]:
        threshold = int(np.ceil(position))
        assert [decide(rule(THREE, t, 3), 8, 3 + distances)[0] for t in (threshold - 1, threshold)] == [0, 16]


def test_the_weights_are_the_mean_units_ordered_within_the_lead_time():
    system = network([store(batch_size=3, demand_rate=4), store()], lead_time=2.5)
    for shop, weights in zip(system.retailers, look_ahead_weights(system), strict=True):
        sales, batch = np.random.default_rng(1).poisson(2.5 * shop.demand_rate, (200_000, 1)), shop.batch_size
        ordered = batch * ((sales + batch - np.arange(1, batch + 1)) // batch)
        assert weights[:batch] == pytest.approx(ordered.mean(0), abs=5 * ordered.std(0).max() / 200_000**0.5)


def test_min_max_orders_up_to_its_levels_and_ships_what_it_can():
    policy = min_max(THREE, 0, 20, 2, [5, 7, 9])
    assert decide(policy, 8, [1, 3, 0], order=(2, 1, 0)) == (25, [0, 0, 8])
    assert decide(policy, 25, [1, 3, 8]) == (0, [4, 0, 1])


def test_echelon_base_stock_serves_the_largest_shortfall_within_its_caps():
    assert decide(echelon_base_stock(THREE, 35, 10), 9, [2, 7, 9], on_order=1) == (7, [7, 2, 0])
    assert decide(echelon_base_stock(THREE, 35, 10, 5, 4), 9, [2, 7, 9], on_order=1) == (5, [4, 3, 1])


def test_the_search_finds_what_trying_everything_does_and_judges_on_other_runs():
    system, design = kaynov_table().system[6], {"runs": 2, "horizon": 2_000, "holding": "closing"}
    tuned = tune_policy(system, echelon_base_stock, [25, 6], seed=1, **design)

    def cost(numbers, seed=2):
        return simulate_policy(system, echelon_base_stock(system, *numbers), seed=seed, **design).total_cost

    assert cost(tuned.parameters) == pytest.approx(
        min(map(cost, itertools.product(range(30, 41), range(8, 13)))), rel=1e-3
    )
    assert tuned.performance.total_cost == cost(tuned.parameters, seed=1) != cost(tuned.parameters)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: min_max(THREE, 5, 5, 1, 2), "warehouse_level"),
        (lambda: min_max(THREE, 0, 5, 2, [3, 2, 3]), "Retailer 2"),
        (lambda: echelon_base_stock(THREE, 30, [9, 9]), "each of the 3 stores"),
        (lambda: look_ahead(THREE, 0.5, 3), "whole number"),
        (lambda: echelon_stock(THREE.with_retailers(batch_size=10**9), 0, 3), "largest batch_size"),
        (lambda: tune_policy(THREE, look_ahead, 3), "values in start"),
        (lambda: tune_policy(THREE, look_ahead, [0, 3], steps=[1]), "steps must"),
        (lambda: tune_policy(THREE, echelon_base_stock, [-1, 3]), "level must"),
        (
            lambda: tune_policy(THREE.with_retailers(target_fill_rate=0.9), look_ahead, [0, 3]),
            "target_fill_rate",
        ),
    ],
)
def test_bad_numbers_are_refused(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
