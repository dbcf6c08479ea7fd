"""The models against the paper's table, long simulations and the exact cases."""

import numpy as np
import pytest

from tests.systems import SIGMAS, network, store
from twoechelon import ReorderPoints, evaluate, formulas, optimize, simulate
from twoechelon.experiments import problem, published_points, random_system, table2
from twoechelon.models import MODELS, wait_distribution
from twoechelon.simulation import simulate_orders


def long_run(system, points, orders=1e6):
    rate = (system.column("demand_rate") / system.column("batch_size")).sum()
    return simulate(system, points, runs=10, horizon=orders / 10 / rate, seed=1)


def error(result, reference):
    return abs(result.total_cost / reference.total_cost - 1)


@pytest.mark.parametrize("number", range(1, 37))
def test_the_paper_model_gives_table_2_to_the_printed_digit(number):
    result, printed = evaluate(problem(number), published_points(number), "paper"), table2().loc[number]
    assert round(result.total_cost, 2) == printed.approx_cost
    assert round(100 * result.fill_rate, 2) == printed.approx_service_pct


def test_each_rung_is_closer_on_the_36_problems():
    references = [long_run(problem(number), published_points(number), 2e7) for number in range(1, 37)]
    assert np.array([r.total_cost for r in references]) == pytest.approx(table2().sim_cost_mean, rel=0.003)
    errors = np.array(
        [[error(evaluate(r.system, r.reorder_points, m), r) for r in references] for m in MODELS]
    )
    assert errors[0].mean() == pytest.approx(0.023, abs=0.001)
    assert (np.diff(errors.mean(1)) < 0).all()
    assert errors[-1].mean() <= 0.0003
    assert errors[-1].max() <= 0.001


def test_on_random_systems_the_renewal_model_is_close_and_large_errors_come_with_a_warning():
    close, warned = [], 0
    for system in map(random_system, range(80)):
        points = optimize(system, "paper").reorder_points
        reference = long_run(system, points)
        for model in MODELS:
            result = evaluate(system, points, model)
            noise = SIGMAS * reference.standard_error / reference.total_cost
            assert result.warnings or error(result, reference) < (0.01 if model == "renewal" else 0.1) + noise
        if points.warehouse >= -system.retailers[0].batch_size:
            close.append(error(result, reference))
            warned += bool(result.warnings)
    assert np.median(close) <= 0.001
    assert warned < len(close) / 4


def test_the_renewal_model_settles_where_plain_iteration_swings():
    system = network([store(demand_rate=2.9, lead_time=0.6)] * 42, 48, 5.8)
    points = ReorderPoints(464, 4)
    assert error(evaluate(system, points), long_run(system, points)) < 0.02


def test_classes_of_like_retailers_lose_little():
    system = random_system(3, retailers=300, unequal=True)
    points = optimize(system, "paper").reorder_points
    assert error(evaluate(system, points), long_run(system, points, 1e7)) < 0.003


@pytest.mark.parametrize("model", MODELS[1:])
@pytest.mark.parametrize(("warehouse_point", "wait"), [(8_000, 0), (-8, 2)])
def test_exact_cases(model, warehouse_point, wait):
    system = network([store(), store(demand_rate=2)], batch_size=8, lead_time=2)
    result, rates = evaluate(system, ReorderPoints(warehouse_point, [2, 5]), model), np.array([1, 2])
    lost = formulas.lost_sales_per_cycle([2, 5], rates * (1 + wait))
    assert result.mean_waits == pytest.approx([wait, wait])
    assert result.retailer_lost_sales == pytest.approx(formulas.lost_sales_rate(rates, 8, lost))
    assert not result.warnings


def test_the_whole_distribution_of_the_wait_matches_the_simulator():
    case = problem(3), ReorderPoints(0, 3)
    waits = simulate_orders(*case, orders=400_000, seed=1).wait.to_numpy().reshape(20, -1)
    times = np.array([0, 0.2, 0.5, 0.8])
    shares = (waits[..., None] > times).mean(1)
    tolerance = SIGMAS * shares.std(0, ddof=1) / np.sqrt(20)
    assert (abs(wait_distribution(*case).survival(times) - shares.mean(0)) < tolerance).all()
