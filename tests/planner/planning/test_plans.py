"""Recommendations, savings and neighbours, against a network whose costs are known exactly."""

from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
from scipy.stats import poisson

from twoechelon import ReorderPoints, simulate
from twoechelon.planner.planning import (
    Failure,
    evaluate_item,
    nearby_costs,
    optimize_item,
    plan_network,
    plans,
    sensitivity,
    service_curve,
)
from twoechelon.planner.planning.summaries import margin, plan_text, saving_sentence, share

HEADER = "location,role,count,demand_rate,lead_time,batch_size,holding_cost,lost_sale_cost,reorder_point"


def stockless(current=1, supply=0):
    """The warehouse holds nothing, so every order waits exactly for the supplier."""
    return f"{HEADER}\nC,warehouse,,,{supply},12,1,,-12\nS,retailer,3,2,1,12,1,40,{current}\n"


def exact(point, rate=2, lead_time=1):
    """The cost and fill rate of the three stores, from the sums that define a cycle's losses and stock."""
    demand = np.arange(100)
    chances = poisson.pmf(demand, rate * lead_time)
    lost, left = chances @ np.maximum(demand - point, 0), chances @ np.maximum(point - demand, 0)
    return 3 * (40 * rate * lost + 12 * (6.5 + left)) / (12 + lost), 12 / (12 + lost)


BEST = min(range(12), key=exact)


@pytest.fixture(scope="module")
def plan(network_of):
    return optimize_item(network_of(stockless()).item())


def test_the_recommendation_and_its_saving_are_the_exact_ones(plan):
    assert plan.row_points == (-12, BEST)
    assert plan.performance.total_cost == pytest.approx(exact(BEST)[0], rel=1e-3)
    assert plan.comparison.saving.mean == pytest.approx(exact(1)[0] - exact(BEST)[0], rel=5e-3)
    assert f"saves {plan.comparison.saving.mean:.2f} per time unit" in plan_text(plan)
    assert "S (each of 3)" in plan_text(plan)


def test_the_neighbours_cost_what_they_should(plan):
    curve, grid = service_curve(plan), nearby_costs(plan)
    assert curve["mean_store_point"].min() == 0 and curve["mean_store_point"].is_unique
    for row in curve.itertuples():
        assert (row.total_cost, row.fill_rate) == pytest.approx(exact(row.mean_store_point), rel=2e-3)
    for row in grid[grid["warehouse_point"] >= -12].itertuples():
        held = row.warehouse_point + 12  # with no lead time, the warehouse's stock is its position
        assert row.total_cost == pytest.approx(exact(row.mean_store_point)[0] + held, rel=2e-3)


def test_sensitivity_moves_demand_and_the_suppliers_lead_time(network_of):
    plan = evaluate_item(network_of(stockless(6, supply=1)).item())
    cases = sensitivity(plan).set_index("case")
    expected = {
        "As given": (2, 2),
        "Demand 20% lower": (1.6, 2),
        "Demand 20% higher": (2.4, 2),
        "Supplier's lead time 20% shorter": (2, 1.8),
        "Supplier's lead time 20% longer": (2, 2.2),
    }
    for case, values in expected.items():
        assert tuple(cases.loc[case, ["total_cost", "fill_rate"]]) == pytest.approx(
            exact(6, *values), rel=2e-3
        )
    assert cases.loc["As given", "total_cost"] == plan.performance.total_cost


def test_the_saving_under_other_demand_is_over_the_current_points_under_that_demand(plan):
    saving = sensitivity(plan).set_index("case").loc["Demand 20% higher", "saving"]
    assert saving == pytest.approx(exact(1, 2.4)[0] - exact(BEST, 2.4)[0], rel=5e-3)


@pytest.mark.parametrize("current", [2, 12], ids=["below the batch size", "two orders open"])
def test_the_saving_is_paired_and_agrees_with_separate_runs(network_of, current):
    item = network_of(stockless(current, supply=1).replace("-12", "0")).item()
    old, new = compared = optimize_item(item, "renewal").comparison
    assert (old.seed, old.method, old.horizon) == (new.seed, new.method, new.horizon)
    apart = [simulate(item.system, each.reorder_points, seed=seed) for seed, each in enumerate(compared, 50)]
    error = np.sqrt(sum(each.standard_error**2 for each in [*apart, *compared]))
    assert compared.saving.mean == pytest.approx(apart[0].total_cost - apart[1].total_cost, abs=4 * error)


def test_the_best_points_are_kept(network_of):
    plan = optimize_item(network_of(stockless(BEST)).item(), "renewal")
    assert (plan.comparison.verdict, plan.comparison.saving.mean) == ("unchanged", 0)
    assert saving_sentence(plan).startswith("Keep the current")


def test_a_search_that_ends_worse_than_the_current_points_is_overruled(network_of, monkeypatch):
    item = network_of(stockless(BEST)).item()
    found = plans.optimize(item.system, "renewal")
    poor = replace(found, performance=simulate(item.system, ReorderPoints(-12, 0), seed=1))
    monkeypatch.setattr(plans, "optimize", lambda *arguments, **options: poor)
    assert optimize_item(item).row_points == (-12, BEST)


def test_a_model_that_does_worse_says_so(network_of):
    """Problem 19 of the paper, with better reorder points than the paper's in use."""
    from twoechelon.experiments import problem

    item = network_of(stockless()).item()
    system = problem(19)
    item = replace(
        item, warehouse=system.warehouse, retailers=system.retailers[:1], counts=(20,), row_points=(-16, 1)
    )
    plan = optimize_item(item, "paper")
    assert (plan.row_points, plan.comparison.verdict) == ((0, 1), "costs_more")
    assert saving_sentence(plan).startswith("Keep the current reorder points: in simulation")
    assert "safer answer without a model" in plan.warnings[-1]


def test_meeting_a_target_is_not_called_a_saving(network_of):
    text = stockless(0).replace("lost_sale_cost", "target_fill_rate").replace(",40,", ",99%,")
    plan = optimize_item(network_of(text).item(), "renewal")
    assert plan.row_points[1] == next(point for point in range(12) if exact(point)[1] >= 0.99)
    assert plan.comparison.verdict == "meets_targets"
    assert "miss the fill-rate target at 3 stores" in saving_sentence(plan)
    missed = service_curve(plan).set_index("store_steps")["missed_targets"]
    assert (missed[-1], missed[0]) == (3, 0)


def test_no_failure_of_one_item_stops_the_others(network_of, monkeypatch):
    rows = stockless().splitlines()[1:]
    lines = [f"{name},{row}" for name in "ABCD" for row in rows]
    lines[1], lines[3] = lines[1].replace(",3,2,", ",3,x,"), lines[3].removesuffix("1")
    network = network_of("\n".join([f"item,{HEADER}", *lines]), strict=False)

    def fails_on_c(item, **options):
        return 1 / 0 if item.name == "C" else evaluate_item(item, **options)

    monkeypatch.setattr(plans, "evaluate_item", fails_on_c)
    b, c, d, a = plan_network(network, "renewal", search=False, jobs=1)
    assert "row 3" in a.error and "row 5, column 'reorder_point': is empty" in b.error
    assert c == Failure("C", "ZeroDivisionError: division by zero")
    assert d.performance.total_cost == pytest.approx(exact(1)[0])


@pytest.mark.parametrize("options", [{"model": "best"}, {"seed": -1}, {"jobs": 0}, {"search": "best"}])
def test_a_bad_choice_is_refused_at_once(network_of, options):
    with pytest.raises(ValueError, match=f"{next(iter(options))} must be"):
        plan_network(network_of(stockless()), **options)


@pytest.mark.parametrize("search, named", [(True, None), ("step", "step"), ("exhaustive", "exhaustive")])
def test_a_named_search_is_the_one_that_runs(network_of, monkeypatch, search, named):
    network, watched = network_of(stockless("")), Mock(wraps=plans.optimize)
    monkeypatch.setattr(plans, "optimize", watched)
    (plan,) = plan_network(network, "paper", search=search, jobs=1)
    assert watched.call_args.kwargs["search"] == named and plan.model == "paper"


def test_rounding_never_flatters():
    assert margin(4835.2, 884_684.93) == "± 4,836"
    assert (margin(0.0004, 3.9), margin(0.012, 3.9), share(0.9996)) == ("± 0.01", "± 0.02", ">99.9%")
