from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.systems import cases, network, store
from twoechelon import ReorderPoints, System, evaluate, optimize
from twoechelon.models import MODELS, cost_surface, poisson, renewal, wait_distribution

pytestmark = pytest.mark.filterwarnings("error", "ignore::ResourceWarning")


@given(cases(general=False), st.sampled_from(MODELS))
def test_every_answer_is_possible(case, model):
    result, waits = evaluate(*case, model), wait_distribution(*case, model)
    assert all(0 < rate <= 1 for rate in result.fill_rates)
    assert min(result.warehouse_stock, result.mean_wait, *result.retailer_stocks) >= 0
    assert waits.probabilities.min() >= 0
    assert waits.probabilities.sum() == pytest.approx(1)
    assert waits.mean == pytest.approx(result.mean_wait)


@given(cases(general=False), st.sampled_from(MODELS))
def test_the_unit_of_time_and_the_order_of_retailers_do_not_matter(case, model):
    system, points = case
    shops = [
        replace(s, demand_rate=s.demand_rate * 7, lead_time=s.lead_time / 7) for s in system.retailers[::-1]
    ]
    weekly = System(replace(system.warehouse, lead_time=system.warehouse.lead_time / 7), shops)
    result = evaluate(weekly, ReorderPoints(points.warehouse, points.retailers[::-1]), model)
    assert result.fill_rates[::-1] == pytest.approx(evaluate(system, points, model).fill_rates, rel=1e-4)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("warehouse_point", [-24, 0])
def test_nearly_equal_retailers_cost_what_equal_ones_do(model, warehouse_point):
    points, unequal = ReorderPoints(warehouse_point, 2), [store(demand_rate=1 + i * 1e-9) for i in range(5)]
    expected = evaluate(network([store()] * 5), points, model).total_cost
    assert evaluate(network(unequal), points, model).total_cost == pytest.approx(expected)


@pytest.mark.parametrize("model", ["paper", "renewal"])
def test_a_surface_holds_the_single_costs(model):
    system = network([store(), store(demand_rate=2)])
    single = [[evaluate(system, ReorderPoints(a, b), model).total_cost for b in (0, 3, 7)] for a in (-8, 16)]
    assert cost_surface(system, [-8, 16], [0, 3, 7], model) == pytest.approx(np.array(single))


@pytest.mark.parametrize(
    ("system", "points", "cause"),
    [
        (network([store(), store(batch_size=4)]), (0, 1), "share one batch_size"),
        (network([store()], 12), (0, 1), "warehouse batch_size"),
        (network([store(variance_to_mean=2)]), (0, 1), "variance_to_mean"),
        (network([store()]), (0, 8), "below its batch_size"),
        (network([store()]), (3, 1), "warehouse reorder point"),
        (network([store()], lead_time=1e6), (8 * 10**6, 1), "cannot count"),
    ],
)
def test_a_system_outside_the_assumptions_is_sent_to_simulate(system, points, cause):
    with pytest.raises(ValueError, match=f"{cause}.*simulate"):
        evaluate(system, ReorderPoints(*points))


def test_a_model_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr(renewal, "MAX_ROUNDS", 1)
    (warning,) = evaluate(network([store()] * 3), ReorderPoints(0, 1)).warnings
    assert (warning.code, warning.severity) == ("model_not_converged", "warning")


@pytest.mark.parametrize(
    "call",
    [
        lambda system: evaluate(system, ReorderPoints(8 * 10**5, 1)),
        lambda system: cost_surface(system, [0, 8 * 10**5], range(8)),
        lambda system: optimize(system, "renewal"),
    ],
)
def test_a_system_too_large_for_the_renewal_model_is_refused_before_any_solving(call, monkeypatch):
    monkeypatch.delattr(poisson, "solve")
    with pytest.raises(ValueError, match="cannot count.*one unit of time.*batch_size"):
        call(network([store()] * 3, lead_time=1e5))
