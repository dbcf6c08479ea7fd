import numpy as np
import pytest

from tests.optimization.brute_force import SMALL, brute_force, long_run
from tests.systems import SIGMAS, network, store
from twoechelon import ReorderPoints, optimize, simulate
from twoechelon.experiments import problem, random_system
from twoechelon.optimization.goals import Goals
from twoechelon.optimization.simulated import sampling
from twoechelon.optimization.simulated.refinement import MOST_ROUNDS
from twoechelon.optimization.simulated.search import Search
from twoechelon.results import standard_error


def assert_as_cheap(system, points, rival):
    """At most 0.2% dearer, with sampling error counted against the claim."""
    if points != rival:
        ours, theirs = (
            long_run(system, each, 2e8, seed=99).samples["total_cost"] for each in (points, rival)
        )
        assert (ours - theirs).mean() + 2 * standard_error(ours - theirs) <= 0.002 * theirs.mean()


@pytest.mark.parametrize("name", SMALL)
def test_against_brute_force(name):
    system = SMALL[name][0]
    optimum = optimize(system, seed=1)
    assert_as_cheap(system, optimum.reorder_points, brute_force(*SMALL[name]))
    assert np.mean(optimum.performance.fill_rates) >= (system.retailers[0].target_fill_rate or 0)


def test_it_beats_the_paper_on_problem_19():
    assert optimize(problem(19), seed=1).reorder_points == ReorderPoints(-16, [1] * 20)


def test_fifty_unequal_stores_do_as_well_as_by_the_renewal_model():
    system = random_system(3, retailers=50, unequal=True)
    assert_as_cheap(
        system, optimize(system, seed=1).reorder_points, optimize(system, "renewal").reorder_points
    )


def test_each_store_meets_its_own_target_on_other_random_numbers():
    targets = np.array([0.9, 0.97, 0.99, 0.8])
    shops = [
        store(demand_rate=1 + i, variance_to_mean=1 + i / 2, lost_sale_cost=None, target_fill_rate=target)
        for i, target in enumerate(targets)
    ]
    optimum = optimize(network(shops, 32, 2), seed=1)
    fills = simulate(network(shops, 32, 2), optimum.reorder_points, runs=20, seed=2).samples["fill_rates"]
    assert (fills.mean(0) >= targets - SIGMAS * standard_error(fills)).all()
    assert (1 - fills.mean(0) > (1 - targets) / 2).all()  # and with no stock to waste


def test_a_seed_repeats_the_answer_whatever_the_workers():
    one, two = (optimize(problem(1), seed=7, workers=workers) for workers in (1, 2))
    assert one == two


def test_the_reported_runs_are_fresh_ones_that_anyone_can_repeat(monkeypatch):
    seeds, sample = [], sampling.sample
    monkeypatch.setattr(sampling, "sample", lambda *given: seeds.append(given[3]) or sample(*given))
    found = optimize(problem(1), seed=7).performance
    assert seeds and found.seed not in seeds
    lengths = {name: getattr(found, name) for name in ("runs", "horizon", "warm_up", "seed")}
    assert simulate(problem(1), found.reorder_points, method=found.engine, **lengths) == found


def test_rare_and_dear_losses_are_not_mistaken_for_none():
    system = network([store(lost_sale_cost=1e6)] * 5)
    found = optimize(system, seed=1).reorder_points
    cost = [simulate(system, p, horizon=2e6, seed=2).total_cost for p in (found, ReorderPoints(0, 9))]
    assert cost[0] <= 1.05 * cost[1]


@pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
@pytest.mark.parametrize(
    ("system", "note"),
    [
        (network([store(holding_cost=0)] * 2), "costs nothing to hold"),
        (network([store(lost_sale_cost=0.01)] * 5), "half of the demand is lost"),
    ],
)
def test_odd_costs_give_an_answer_and_a_warning(system, note):
    assert any(note in warning for warning in optimize(system, seed=1, precision=0.01).warnings)


def test_no_lead_times_need_no_reserve():
    assert optimize(network([store(lead_time=0)] * 3, lead_time=0), seed=1).reorder_points == ReorderPoints(
        -8, [0] * 3
    )


@pytest.mark.parametrize("seed", [1, 3])
def test_the_scan_finds_the_dips_near_multiples_of_a_dominant_batch(seed):
    system = network([store(demand_rate=0.001, batch_size=2), store(demand_rate=30, batch_size=48)], 96, 5)
    rivals = optimize(system, seed=seed).reorder_points, ReorderPoints(142, [0, 60])
    found, dip = (simulate(system, points, runs=400, horizon=1_500, seed=2) for points in rivals)
    assert found.total_cost < 1.03 * dip.total_cost  # between the dips it is 40% dearer


@pytest.mark.slow
@pytest.mark.parametrize("number", [1010021, 1010047])
def test_where_selling_hardly_pays_a_starved_warehouse_does_not_displace_the_cross_dock(number):
    system = random_system(number, unequal=False).with_warehouse(batch_size=24)
    rival = simulate(system, optimize(system, "renewal").reorder_points, seed=1)
    for seed in (1, 2):
        assert optimize(system, seed=seed).performance.total_cost < 1.02 * rival.total_cost


@pytest.mark.parametrize(("number", "stores"), [(24, 30), (2, 300)])
def test_a_large_network_settles_without_chasing_the_edge_of_its_window(number, stores):
    system = random_system(number, retailers=stores, unequal=True)
    search = Search(Goals.of(system), seed=1, workers=1, precision=sampling.PRECISION)
    found = search.confirm(search.check()).performance
    assert search.leader.rounds < MOST_ROUNDS / 2
    rival = simulate(system, optimize(system, "renewal").reorder_points, seed=1)
    assert found.total_cost < 1.01 * rival.total_cost
