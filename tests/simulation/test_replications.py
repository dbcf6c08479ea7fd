import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import twoechelon
from tests.systems import network, store
from twoechelon import ReorderPoints, formulas, simulate

CASE = network([store()] * 3), ReorderPoints(0, 2)
PROGRAM = """
from twoechelon import *
from twoechelon.simulation.kernels.by_order import serve_orders
shop = Retailer(demand_rate=1, batch_size=8, lead_time=1, holding_cost=1)
case = System(Warehouse(batch_size=16, lead_time=1, holding_cost=1), [shop] * 3), ReorderPoints(0, 2)
simulate(*case, horizon=1000)
print(len(serve_orders.stats.cache_hits), flush=True)
"""


@pytest.mark.parametrize("method", ["customers", "orders"])
def test_a_seed_fixes_the_result_whatever_the_workers(method):
    one, three, other = (
        simulate(*CASE, horizon=2_000, seed=seed, workers=workers, method=method)
        for seed, workers in [(1, 1), (1, 3), (2, 1)]
    )
    assert one == three
    assert len({*one.samples["total_cost"], *other.samples["total_cost"]}) == 20


def test_the_reported_seed_repeats_an_unseeded_result():
    first = simulate(*CASE, horizon=500)
    assert simulate(*CASE, horizon=500, seed=first.seed) == first


def test_simulate_chooses_its_path():
    assert "order by order" in simulate(*CASE, seed=1).method
    assert "customer by customer" in simulate(CASE[0], ReorderPoints(0, 8), horizon=1e4, seed=1).method


def test_intervals_cover_the_truth_as_often_as_they_claim():
    exact = formulas.lost_sales_rate(1, 8, formulas.lost_sales_per_cycle(0, 1))
    case = network([store()]), ReorderPoints(100, 0)
    results = (
        simulate(*case, runs=4, horizon=2_000, seed=seed, workers=1, method="customers")
        for seed in range(400)
    )
    covered = sum(
        low <= exact <= high for low, high in (r.confidence_interval("lost_sales", 0.8) for r in results)
    )
    assert stats.binomtest(covered, 400, 0.8).pvalue > 1e-3


def test_one_seed_pairs_two_policies():
    low, high = (simulate(CASE[0], ReorderPoints(point, 2), horizon=2_000, seed=1) for point in (80, 88))
    assert np.array(low.saving_over(high)) == pytest.approx(8)


def test_a_short_run_says_so():
    assert "long-run" in simulate(*CASE, horizon=20, seed=1).warnings[0]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"runs": 0}, "runs"),
        ({"runs": 2.5}, "runs"),
        ({"horizon": np.nan}, "horizon"),
        ({"horizon": -1}, "horizon"),
        ({"horizon": 1e12}, "limit"),
        ({"horizon": 10, "warm_up": 10}, "warm_up"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
        ({"method": "fast"}, "method"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        simulate(*CASE, **arguments)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_long_simulation_can_be_interrupted(workers):
    restore = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    program = f"{restore}{PROGRAM}simulate(*case, horizon=1e11, runs=1000, workers={workers})"
    with subprocess.Popen(
        [sys.executable, "-c", program], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        try:
            child.stdout.readline()
            with pytest.raises(subprocess.TimeoutExpired):
                child.wait(1)
            child.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in child.communicate(timeout=120)[1]
        finally:
            child.kill()


def test_compiled_code_is_cached_where_the_package_cannot_be_written(tmp_path):
    package = tmp_path / "twoechelon"
    shutil.copytree(Path(twoechelon.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "simulation" / "__pycache__").touch()  # a file in the folder's place stops root as well
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment |= {"XDG_CACHE_HOME": str(tmp_path / "cache"), "HOME": str(tmp_path)}
    hits = [
        subprocess.check_output([sys.executable, "-c", PROGRAM], cwd=tmp_path, env=environment)
        for _ in range(2)
    ]
    assert list(map(int, hits)) == [0, 1]


def test_a_store_that_hardly_sells_neither_slows_the_rest_nor_goes_unmentioned():
    system = network([store(demand_rate=50, batch_size=100), store(demand_rate=1e-7, name="Kiosk")], 200)
    result = simulate(system, ReorderPoints(100, [60, 0]), runs=40, seed=1, method="customers")
    assert result.customers < 1e8
    low, high = result.confidence_interval("retailer_stocks", 0.9999)
    assert low[1] < 4.5 < high[1]  # it holds 1 to 8 units for equal times
    assert "Kiosk" in result.warnings[0]


@pytest.mark.parametrize("method", ["customers", "leaps"])
def test_short_runs_show_no_start_up_wave_where_half_of_the_demand_is_lost(method):
    """One store behind a cross-dock, with batches of 1, is Erlang's loss system. A wave doubled its stock."""
    rate, delay, position = 20, 30, 300
    system = network([store(demand_rate=rate, batch_size=1, lead_time=0)], 1, delay)
    loss = np.exp(stats.poisson.logpmf(position, rate * delay) - stats.poisson.logcdf(position, rate * delay))
    options = {"runs": 200, "warm_up": 2 * delay, "horizon": 7 * delay, "seed": 1, "method": method}
    result = simulate(system, ReorderPoints(-1, position - 1), **options)
    assert result.fill_rate == pytest.approx(1 - loss, abs=0.002)
    assert result.retailer_stocks[0] == pytest.approx(position - rate * delay * (1 - loss), rel=0.15)


def test_a_thinned_start_does_not_last_into_the_measured_time():
    system = network([store(demand_rate=100, batch_size=100, lead_time=3)] * 4, 100, 0.1)
    short, long = (
        simulate(system, ReorderPoints(800, 0), runs=runs, horizon=horizon, seed=1, method="leaps")
        for runs, horizon in [(200, 25), (10, 5000)]
    )
    assert short.total_cost == pytest.approx(long.total_cost, rel=0.02)
