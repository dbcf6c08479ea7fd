import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.systems import cases, network, store
from twoechelon import ReorderPoints, evaluate, optimize
from twoechelon.experiments import problem, published_points, random_system
from twoechelon.models import MODELS
from twoechelon.optimization.analytic import cost_floor


def test_the_exhaustive_search_gives_table_2_and_the_step_search_is_trapped_four_times():
    trapped = []
    for number in range(1, 37):
        printed, best = published_points(number), optimize(problem(number), "paper").reorder_points
        assert best == ReorderPoints(printed.warehouse, printed.per_retailer(20))
        if optimize(problem(number), "paper", search="step").reorder_points != best:
            trapped.append(number)
    assert trapped == [5, 17, 26, 27]


def test_the_step_search_walks_up_from_minus_nq_and_stops_at_the_first_rise():
    optimum = optimize(problem(5), "paper", search="step")
    assert [step.reorder_points.warehouse for step in optimum.path] == list(range(-160, 17, 8))
    assert optimum.reorder_points == ReorderPoints(8, [5] * 20)
    assert optimum.performance.total_cost == pytest.approx(161.61, abs=0.005)


@given(cases(general=False), st.sampled_from(MODELS))
def test_the_floor_is_a_true_bound(case, model):
    system = case[0].with_retailers(order_cost=0).with_warehouse(order_cost=0)
    assert cost_floor(system, case[1].warehouse) <= evaluate(system, case[1], model).total_cost + 1e-9


@pytest.mark.parametrize("model", ["paper", "poisson_wait", "renewal"])
@pytest.mark.parametrize(
    "goal", [{"lost_sale_cost": 6}, {"lost_sale_cost": 40}, {"lost_sale_cost": 0, "target_fill_rate": 0.9}]
)
def test_unequal_retailers_against_every_combination(model, goal):
    shops = [store(batch_size=6, demand_rate=0.5, **goal)] * 2 + [
        store(batch_size=6, demand_rate=1.6, **goal)
    ]
    system = network(shops, 12, 2, 0.6)
    grid = itertools.product(range(-18, 25, 6), range(6), range(6))
    results = (evaluate(system, ReorderPoints(point, [a, a, b]), model) for point, a, b in grid)
    least = min(r.total_cost for r in results if min(r.fill_rates) >= goal.get("target_fill_rate", 0))
    assert optimize(system, model).performance.total_cost == pytest.approx(least)


@pytest.mark.parametrize("seed", range(4))
def test_the_scan_of_a_large_network_finds_what_the_exhaustive_search_does(seed):
    system = random_system(seed, retailers=60, unequal=True)
    scanned, full = optimize(system, "paper"), optimize(system, "paper", search="exhaustive")
    assert len(scanned.path) < len(full.path)
    assert scanned.performance.total_cost == pytest.approx(full.performance.total_cost, rel=5e-4)


def test_a_free_warehouse_ends_the_search_with_no_waits():
    assert optimize(network([store()] * 3, holding_cost=0), "paper").performance.mean_wait < 1e-9


def test_a_reorder_point_at_the_models_limit_is_pointed_out():
    optimum = optimize(network([store(lead_time=12, name="Far")]), "renewal")
    assert np.array(optimum.reorder_points.retailers) == 7
    assert "at Far is the highest" in optimum.warnings[-1]
    assert optimum.warnings[-1].code == "model_highest_point"


@pytest.mark.parametrize(
    ("shop", "arguments", "cause"),
    [
        (store(lost_sale_cost=0, name="North"), {}, "lost_sale_cost above 0 or a target_fill_rate.*North"),
        (store(), {"model": "best"}, "model must be one of"),
        (store(), {"model": "paper", "search": "fast"}, "search must be one of"),
        (store(), {"search": "step"}, "needs a model"),
        (store(variance_to_mean=2), {"model": "paper"}, "does not apply"),
        (store(lead_time=9, target_fill_rate=0.99), {"model": "renewal"}, "none of those meets"),
        (store(demand_rate=1e6), {"model": "paper", "search": "step"}, "at most 20,000"),
        (store(demand_rate=1e9, lead_time=100), {}, "limit"),
    ],
)
def test_a_request_that_cannot_be_met_says_why(shop, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        optimize(network([shop]), **arguments)
