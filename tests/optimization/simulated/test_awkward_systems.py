"""The search where it is hard: known traps, a part of the benchmark's sweep, and properties that need no reference."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks.awkward import awkward_system, judge, reference_search
from tests.systems import network, store
from twoechelon import ReorderPoints, System, optimize, simulate
from twoechelon.optimization.goals import Goals
from twoechelon.optimization.simulated import check, refinement, sampling
from twoechelon.optimization.simulated.ranking_and_selection import Candidate, select_best
from twoechelon.optimization.simulated.search import Search
from twoechelon.planner import read_network
from twoechelon.results import standard_error

CASES = Path(__file__).with_name("cases")
QUICK = {"seed": 1, "workers": 1, "precision": 0.005}
NOISE = 0.02  # between two answers at that precision, each judged on short runs
STEPS = 2e6


def case(name):
    return read_network(CASES / f"{name}.csv").item().system


def judged(system):
    found = optimize(system, **QUICK)
    verdict = judge(system, found.reorder_points, STEPS)
    assert verdict.sigmas < 4 and not {each.code for each in found.warnings} & {
        "target_missed",
        "target_out_of_reach",
    }
    return found.reorder_points, verdict.cost


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "warehouse", "stores"),
    [
        ("room_limit", 528, [25, 72]),
        ("slow_supplier", 768, [32, 27, 14, 14]),
        ("big_store_batch", 7, [911, 0]),
        ("low_targets", 207, [4, 52]),
    ],
)
def test_a_known_trap_gets_its_targets_met_as_cheaply_as_by_a_known_policy(name, warehouse, stores):
    assert judged(case(name))[1] <= 1.01 * judge(case(name), ReorderPoints(warehouse, stores), STEPS).cost


@pytest.mark.slow
def test_twins_get_one_reorder_point_and_both_meet_the_target():
    points = judged(case("twins"))[0]
    fills = simulate(case("twins"), points, runs=20, seed=2).fill_rates
    assert points.retailers == points.retailers[::-1] and min(fills) > 0.968
    assert fills == pytest.approx(fills[::-1], abs=0.002)


@pytest.mark.slow
@pytest.mark.parametrize("number", [33, 45, 75])
def test_against_the_reference_search(number):
    system = awkward_system(number)
    rival = judge(system, reference_search(system, generations=24), STEPS)
    assert rival.excess < 0.1 and judged(system)[1] <= 1.03 * rival.cost


@pytest.fixture(scope="module", params=["room_limit", "low_targets"])
def solved(request):
    system = case(request.param).with_retailers(max_stock=None)
    return system, *judged(system)


@pytest.mark.slow
def test_a_limit_that_the_free_answer_fits_changes_little(solved):
    system, points, cost = solved
    shops = [
        replace(shop, max_stock=level + shop.batch_size + 2)
        for shop, level in zip(system.retailers, points.retailers, strict=True)
    ]
    depot = replace(system.warehouse, max_stock=points.warehouse + 2 * system.warehouse.batch_size)
    assert judged(System(depot, shops))[1] == pytest.approx(cost, rel=NOISE)


@pytest.mark.slow
def test_a_looser_target_never_costs_clearly_more(solved):
    system, _, cost = solved
    shops = [replace(shop, target_fill_rate=shop.target_fill_rate - 0.01) for shop in system.retailers]
    assert judged(replace(system, retailers=shops))[1] <= (1 + NOISE) * cost


@pytest.mark.slow
def test_the_order_of_the_rows_does_not_matter(solved):
    system, _, cost = solved
    assert judged(replace(system, retailers=system.retailers[::-1]))[1] == pytest.approx(cost, rel=NOISE)


def roomy_stores(kinds):
    shops = [
        store(demand_rate=1 + i / 4, lost_sale_cost=0, target_fill_rate=0.97, max_stock=14)
        for i in range(kinds)
    ]
    return network(shops, 16, 5)


def spoil_the_surrogate(monkeypatch, warehouse, point):
    def finalists(self, caution):
        return [sampling.RQPolicy(warehouse, (point,) * len(self.goals.counts))]

    monkeypatch.setattr(refinement.Refinement, "finalists", finalists)


@pytest.mark.slow
@pytest.mark.parametrize(("kinds", "warehouse", "point"), [(2, -16, 0), (8, -16, 0), (8, 160, 6)])
def test_the_check_corrects_a_surrogate_that_is_badly_wrong(kinds, warehouse, point, monkeypatch):
    cost = judged(roomy_stores(kinds))[1]
    spoil_the_surrogate(monkeypatch, warehouse, point)
    assert judged(roomy_stores(kinds))[1] <= 1.05 * cost


@pytest.mark.slow
def test_an_answer_that_only_large_repairs_reached_meets_its_targets_and_says_so(monkeypatch):
    spoil_the_surrogate(monkeypatch, -16, 0)
    monkeypatch.setattr(check, "MOST_KINDS", check.FEW_KINDS)
    monkeypatch.setattr(check, "best_retuned", lambda contest, starts, caution: starts[0])
    found = optimize(roomy_stores(8), **QUICK)
    assert [each.code for each in found.warnings] == ["overstocked"]
    assert min(found.performance.fill_rates) >= 0.97


@pytest.mark.slow
def test_a_cheaper_policy_that_the_runs_cannot_settle_draws_a_warning():
    search = Search(Goals.of(roomy_stores(2)), seed=1, workers=1, precision=0.005)
    (best := search.check()).run_until(2 * search.contest.span)
    assert not search.confirm(best).warnings
    fuller = search.contest.candidate(best.policy.after(np.array([16, 0, 0])))
    assert [each.code for each in search.confirm(fuller).warnings] == ["overstocked"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("number", "warehouse", "stores"), [(1075, -69, [9, 15, 40]), (59, -96, [68, 0, 3, 10])]
)
def test_coupled_stores_reach_a_valley_that_no_axis_follows(number, warehouse, stores):
    """The rivals are the reference search's answers. Pattern search alone stops 3 to 6% above them."""
    system = awkward_system(number)
    assert judged(system)[1] <= 1.02 * judge(system, ReorderPoints(warehouse, stores), STEPS).cost


@pytest.mark.slow
@pytest.mark.parametrize(
    ("number", "warehouse", "stores"),
    [(1153, 975, [10, 9, 11, 9, 23, 18]), (1214, -1, [540, 0, 27])],
)
def test_low_targets_behind_a_slow_supplier_are_met_with_little_to_spare(number, warehouse, stores):
    """The rivals are the best of many searches. Other valleys lie 8 to 16% above them."""
    system = awkward_system(number)
    rival = ReorderPoints(warehouse, [stores[kind] for kind in system.kinds])
    assert judged(system)[1] <= 1.03 * judge(system, rival, STEPS).cost


@pytest.mark.slow
@pytest.mark.parametrize(
    ("number", "seed", "warehouse", "stores"),
    [
        (1312, 3, 116, [513, -1, 6, 0, 0, -1, 2, 0, 0, -1]),
        (1276, 1, 635, [3, 3, 3]),
        (1349, 1, -1296, [253, 228]),
    ],
)
def test_the_check_leaves_a_favourite_that_is_far_too_dear(number, seed, warehouse, stores):
    """In turn: a fit too smooth for one big store, a scan that swings past the valley, and the edge of deadlock."""
    system = awkward_system(number)
    found = judge(system, optimize(system, seed=seed, workers=1).reorder_points, STEPS)
    rival = judge(system, ReorderPoints(warehouse, [stores[kind] for kind in system.kinds]), STEPS)
    assert max(found.sigmas, rival.sigmas) < 4 and found.cost <= 1.02 * rival.cost


@pytest.mark.slow
@pytest.mark.parametrize("goal", [{"lost_sale_cost": 0, "target_fill_rate": 0.95}, {}])
def test_a_search_in_which_nothing_costs_anything_ends_and_serves(goal):
    system = network([store(holding_cost=0, **goal)]).with_warehouse(holding_cost=0)
    assert optimize(system, seed=1, precision=0.02).performance.fill_rate >= 0.95


@pytest.mark.slow
@pytest.mark.parametrize(("target", "is_warned"), [(0.5, True), (0.99, False)])
def test_low_service_behind_a_slow_supplier_draws_a_warning(target, is_warned):
    system = network([store(demand_rate=10, lost_sale_cost=0, target_fill_rate=target)] * 2, 8, 60)
    found = optimize(system, seed=1, precision=0.02)
    assert ("strongly_coupled" in [each.code for each in found.warnings]) == is_warned


def test_a_clear_miss_loses_to_a_safe_policy_of_many_times_its_cost():
    sampler = sampling.Sampler(Goals.of(roomy_stores(1)), seed=1, workers=1, precision=0.01)
    short, safe = (Candidate(sampler, sampling.RQPolicy(*each)) for each in [(16, (1,)), (1600, (6,))])
    assert select_best([short, safe], 1e4, 1e4) is safe
    assert short.clearly_misses and short.score() < safe.score()


def test_the_error_of_the_overall_usage_is_the_spread_of_its_runs_however_many_the_kinds():
    goals = Goals.of(roomy_stores(40).with_retailers(max_stock=None), overall_fill_rate=0.9)
    candidate = Candidate(
        sampling.Sampler(goals, 1, 1, 0.01), sampling.RQPolicy(1600, tuple(2 + i // 4 for i in range(40)))
    )
    for stage in range(6):
        candidate.run_until(200 * (stage + 1) ** 2)
    usages = np.array(candidate.rows)[:, -1]
    assert candidate.estimates()[1][-1] < 2 * standard_error(usages)


@pytest.mark.parametrize(
    ("system", "cause"),
    [
        (network([store()] * 3, batch_size=10**7), "the warehouse's batch_size"),
        (network([store(batch_size=10**7)] * 3), "each store's batch_size"),
        (network([store(review_period=1e-6)] * 3), "review_period of 1e-06"),
    ],
)
def test_a_system_out_of_all_scale_is_refused_before_any_run(system, cause, monkeypatch):
    monkeypatch.setattr(sampling, "sample", None)
    for call in (optimize, lambda system: simulate(system, ReorderPoints(0, 1))):
        with pytest.raises(ValueError, match=cause):
            call(system)
