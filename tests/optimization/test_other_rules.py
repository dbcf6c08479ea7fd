"""The search under order days, late deliveries, waiting customers and shelf limits, and its precision."""

import numpy as np
import pytest
from hypothesis import given, settings

from tests.optimization.brute_force import TARGET, brute_force, long_run
from tests.optimization.simulated.test_search import assert_as_cheap
from tests.systems import WAITING, cases_of_other_rules, network, store
from twoechelon import ReorderPoints, optimize, simulate
from twoechelon.experiments import axsater_table
from twoechelon.results import standard_error

TWICE = {"review_period": 7, "review_times": (0, 3)}
# As `SMALL`: the system, the R_o to try, and the R to try for each kind of retailer
KINDS = {
    "order days": (
        network(
            [store(batch_size=4, **TWICE), store(batch_size=4, review_period=1)], 12, 2, 0.5, review_period=7
        ),
        range(4, 29, 4),
        [range(4, 11), range(2, 8)],
    ),
    "late deliveries": (
        network(
            [store(batch_size=4, lead_time=2, lead_time_deviation=1.5)] * 3, 12, 3, 0.5, lead_time_deviation=2
        ),
        range(0, 33, 4),
        [range(4, 13)],
    ),
    "waiting customers": (
        network([store(lost_sale_cost=0, backorder_cost=2), store(batch_size=4, **WAITING)], 16, 2, 0.7),
        range(-16, 9, 4),
        [range(-4, 3), range(7)],
    ),
    "full shelves": (
        network(
            [store(batch_size=4, max_stock=6, demand_rate=2), store(batch_size=4)], 8, 3, 0.5, max_stock=16
        ),
        range(-4, 9, 4),
        [range(3), range(8)],
    ),
    "all at once, with a target": (
        network(
            [store(batch_size=3, lead_time_deviation=0.5, variance_to_mean=2, **TWICE, **TARGET)] * 2,
            9,
            2,
            0.5,
        ),
        range(-6, 19, 3),
        [range(5, 14)],
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", KINDS)
def test_against_brute_force(name):
    system = KINDS[name][0]
    assert_as_cheap(system, optimize(system, seed=1).reorder_points, brute_force(*KINDS[name]))


@pytest.mark.slow
@pytest.mark.parametrize("every", [5, pytest.param(1, marks=pytest.mark.exhaustive)])
def test_it_is_as_cheap_as_the_better_of_each_pair_of_axsaters_policies(every):
    for row in axsater_table().sort_values("published_cost").drop_duplicates("problem")[::every].itertuples():
        found = optimize(row.system, seed=1).reorder_points
        if found != ReorderPoints(row.points.warehouse, row.points.per_retailer(row.retailers)):
            costs = long_run(row.system, found, 1e7, seed=2).samples["total_cost"]
            assert costs.mean() <= row.published_cost + 0.005 + 3 * standard_error(costs), row.problem


def test_a_target_that_does_not_fit_gets_the_best_that_does_and_its_fill_rate():
    system = network(
        [store(batch_size=4, max_stock=5, demand_rate=2, name="Kiosk", **TARGET), store(**TARGET)]
    )
    found = optimize(system, seed=1, precision=0.005)
    never_short = simulate(system, ReorderPoints(1_000, found.reorder_points.retailers), seed=1)
    fills = found.performance.fill_rates
    assert found.reorder_points.retailers[0] == 1 and fills[1] >= 0.95
    # The last point of service would take half as much cost again, in the warehouse.
    assert fills[0] == pytest.approx(never_short.fill_rates[0], abs=0.012)
    steps = {step.reorder_points.warehouse: step.total_cost for step in found.path}
    assert steps[found.reorder_points.warehouse] == pytest.approx(found.performance.total_cost, rel=0.03)
    assert found.warnings == (
        f"max_stock puts the target_fill_rate out of reach at Kiosk. The best that fits serves {fills[0]:.1%}.",
    )


def test_the_warehouse_makes_up_for_a_shelf_that_only_just_fits():
    system = network([store(batch_size=4, max_stock=6, **TARGET)] * 3, 12, 3, holding_cost=3)
    found = optimize(system, seed=1, precision=0.005)
    assert found.reorder_points.retailers == (2, 2, 2) and found.performance.fill_rate >= 0.95


def test_more_precision_means_longer_runs_and_the_result_says_what_it_got():
    system = network([store(demand_rate=1 + i, variance_to_mean=2) for i in range(5)], 64, 2)
    coarse, fine = (optimize(system, seed=1, precision=asked) for asked in (0.012, 0.003))
    assert fine.performance.horizon > 4 * coarse.performance.horizon
    for found, asked in [(coarse, 0.012), (fine, 0.003)]:
        assert (
            found.precision
            == found.performance.confidence_interval().half_width / found.performance.total_cost
        )
        assert found.precision < 2 * asked and f"{found.precision:.2%}" in repr(found)


@pytest.mark.parametrize(
    ("system", "options", "cause"),
    [
        (network([store()]), {"precision": 0}, "precision must be"),
        (network([store()]), {"batch_sizes": "yes"}, "batch_sizes must be"),
        (network([store()]), {"model": "paper", "precision": 0.01}, "takes no precision"),
        (network([store(max_stock=9)]), {"model": "renewal"}, "takes no max_stock: optimize by simulation"),
        (network([store()], review_period=1), {"model": "renewal"}, "no review_period. simulate"),
    ],
)
def test_what_a_search_cannot_take_is_named(system, options, cause):
    with pytest.raises(ValueError, match=cause):
        optimize(system, **options)


@pytest.mark.slow
@pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
@settings(max_examples=8)
@given(cases_of_other_rules())
def test_no_neighbour_and_no_random_policy_beats_the_search_on_any_mix_of_rules(case):
    system, points = case
    found = optimize(system, seed=1, precision=0.01).reorder_points
    here, rivals = np.array([found.warehouse, *found.retailers]), [points]
    moves = np.diag([system.warehouse_step, *[1] * len(system.retailers)])
    for warehouse, *levels in here + np.concatenate([moves, -moves, 4 * moves, -4 * moves]):
        if (levels >= system.column("lowest_point")).all() and warehouse >= system.lowest_warehouse_point(
            levels
        ):
            rivals.append(ReorderPoints(warehouse, levels))
    ours, *others = (
        simulate(system, each, horizon=5_000, seed=1, method="customers") for each in [found, *rivals]
    )
    assert max(each.saving_over(ours, 0.999).low for each in others) <= 0.02 * ours.total_cost
