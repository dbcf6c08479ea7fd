import itertools
import math

import numpy as np
import pytest

from tests.systems import WAITING, network, store
from twoechelon import ReorderPoints, evaluate, optimize
from twoechelon.experiments import problem
from twoechelon.models import cost_surface


def paper(system, points):
    return evaluate(system, points, "paper")


def paper_cost(system, points):
    return paper(system, points).total_cost


@pytest.mark.parametrize("number", [1, 5, 17, 26, 36])
def test_a_function_that_wraps_a_model_finds_that_models_optimum(number):
    own, built_in = optimize(problem(number), paper_cost), optimize(problem(number), "paper")
    assert own.reorder_points == built_in.reorder_points
    assert own.performance.total_cost == built_in.performance.total_cost
    assert math.isnan(own.performance.fill_rate)
    assert "nan" not in repr(own)


def test_unequal_retailers_with_targets_against_every_combination():
    goal = {"batch_size": 6, "lost_sale_cost": 0, "target_fill_rate": 0.9}
    system = network([store(demand_rate=0.5, **goal)] * 2 + [store(demand_rate=1.6, **goal)], 12, 2, 0.6)
    grid = itertools.product(range(-18, 25, 6), range(6), range(6))
    results = (paper(system, ReorderPoints(point, [a, a, b])) for point, a, b in grid)
    least = min(result.total_cost for result in results if min(result.fill_rates) >= 0.9)
    assert optimize(system, paper).performance.total_cost == pytest.approx(least)


def test_a_function_needs_none_of_the_papers_assumptions():
    system = network([store(batch_size=3, variance_to_mean=2), store(batch_size=5, **WAITING)], 7)

    def bowl(system, points):
        return np.square([points.warehouse - 11, points.retailers[0] - 40, points.retailers[1] + 2]).sum()

    assert optimize(system, bowl).reorder_points == ReorderPoints(11, [40, -2])


def test_a_surface_takes_a_function():
    grid = problem(3), [0, 8], range(4)
    assert cost_surface(*grid, paper_cost) == pytest.approx(cost_surface(*grid, "paper"))


@pytest.mark.parametrize(
    ("shop", "model", "cause"),
    [
        (store(), lambda system, points: None, "one cost or a Performance"),
        (store(), lambda system, points: math.nan, "no finite cost"),
        (store(), lambda system, points: math.sqrt(-1), "math domain"),
        (store(target_fill_rate=0.9), paper_cost, "only a cost"),
        (store(lead_time=9, target_fill_rate=0.99), paper, "meet the targets"),
        (store(variance_to_mean=2), paper, "does not apply"),
    ],
)
def test_a_function_that_gives_no_answer_says_why(shop, model, cause):
    with pytest.raises(ValueError, match=cause):
        optimize(network([shop]), model)
