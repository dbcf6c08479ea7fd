"""Order days, late deliveries and waiting customers, against published tables and closed forms."""

import numpy as np
import pytest
from scipy import stats

from tests.systems import SIGMAS, WAITING, assert_agrees, network, store
from twoechelon import ReorderPoints, formulas, simulate
from twoechelon.experiments import axsater_table, zipkin_table
from twoechelon.results import standard_error
from twoechelon.simulation import simulate_orders, simulate_trace

both_ways = pytest.mark.parametrize("method", ["customers", "leaps"])


def assert_as_published(costs, published, rounding):
    assert abs(costs.mean() - published) <= SIGMAS * standard_error(costs) + rounding


@both_ways
def test_axsaters_exact_costs(method):
    for row in axsater_table().itertuples():
        horizon = 1e5 / (row.retailers * row.demand_rate)
        result = simulate(row.system, row.points, runs=12, horizon=horizon, seed=1, method=method)
        assert_as_published(result.samples["total_cost"], row.published_cost, 0.005)


@both_ways
def test_zipkins_base_stock_costs(method):
    for row in zipkin_table().itertuples():
        fill = simulate(row.system, row.points, runs=20, horizon=2e4, seed=1, method=method).samples[
            "fill_rate"
        ]
        left = row.computed_best_level - 5 * (row.lead_time + 1) * fill
        assert_as_published(left + row.lost_sale_cost * 5 * (1 - fill), row.published_base_stock_cost, 0.015)


@both_ways
@pytest.mark.parametrize("deviation", [0.5, 3])
def test_the_lost_sales_formulas_hold_with_n_averaged_over_the_lead_time(method, deviation):
    system = network([store(lead_time=2, lead_time_deviation=deviation)], lead_time=0)
    lead_time = stats.gamma((2 / deviation) ** 2, scale=deviation**2 / 2)
    lost = lead_time.expect(lambda time: formulas.lost_sales_per_cycle(3, time))
    result = simulate(system, ReorderPoints(0, 3), runs=20, horizon=1e5, seed=1, method=method)
    assert_agrees(result, "lost_sales", formulas.lost_sales_rate(1, 8, lost))
    assert_agrees(result, "retailer_stock", formulas.mean_stock(3, 8, 2, lost))
    assert_agrees(result, "mean_lead_times", 2)


@both_ways
def test_waiting_customers_with_order_days_meet_a_position_that_is_uniform_at_each_review(method):
    calendar = {"review_period": 7, "review_times": (0, 3)}
    system = network([store(lead_time=1.5, variance_to_mean=2, **calendar, **WAITING)], lead_time=0)
    ages = 1.5 + np.concatenate([np.arange(0.005, gap, 0.01) for gap in (3, 4)])
    net = np.arange(-1, 7)[:, None, None] - np.arange(80)[:, None]
    chances = stats.nbinom.pmf(np.arange(80)[:, None], ages, 1 / 2) / 8 / len(ages)
    result = simulate(system, ReorderPoints(0, -2), runs=20, horizon=1e5, seed=1, method=method)
    assert_agrees(result, "retailer_stock", (net.clip(min=0) * chances).sum())
    assert_agrees(result, "backorders", ((-net).clip(min=0) * chances).sum())
    assert result.lost_sales == 0 < result.backorder_cost == pytest.approx(20 * result.backorders)


def test_deliveries_that_may_not_overtake_take_longer_and_say_so():
    system = network([store(demand_rate=20, batch_size=1, lead_time=2, lead_time_deviation=1)])
    result = simulate(system, ReorderPoints(100, 150), horizon=2_000, seed=1)
    assert result.mean_lead_times[0] > 4
    assert f"{result.mean_lead_times[0]:.3g}" in repr(result)


def test_stores_that_order_at_one_instant_do_so_in_every_order_alike_each_with_its_batches_together():
    system = network([store(demand_rate=100, batch_size=1, lead_time=0, review_period=1)] * 3)
    orders = simulate_orders(system, ReorderPoints(100, 1), orders=36_000, warm_up=0.5, seed=1)
    lines = orders.retailer.to_numpy().reshape(-1, 3, 2)
    assert (lines[..., 0] == lines[..., 1]).all()
    counts = np.unique(lines[..., 0], axis=0, return_counts=True)[1]
    assert len(counts) == 6 and abs(counts - 1_000).max() < SIGMAS * np.sqrt(1_000 * 5 / 6)


@pytest.mark.parametrize("method", ["customers", "leaps"])
def test_twins_get_the_same_service_whatever_their_rows_and_calendars(method):
    days = [(0, 3), (1, 4), (1, 4), (0, 3)]
    shops = [
        store(demand_rate=5, batch_size=12, lead_time=2, review_period=7, review_times=each) for each in days
    ]
    system = network(shops, 240, 7, review_period=7, review_times=(0, 2))
    fills = simulate(system, ReorderPoints(60, 35), runs=20, horizon=20_000, seed=1, method=method).samples[
        "fill_rates"
    ]
    gaps = fills[:, [0, 1]] - fills[:, [3, 2]]
    assert fills.max() < 0.99 and (abs(gaps.mean(0)) < SIGMAS * standard_error(gaps)).all()


def test_instants_that_differ_by_rounding_are_one():
    def waits(unit):
        shop = store(demand_rate=1 / unit, lead_time=unit, review_period=3 * unit)
        system = network([shop] * 2, 8, lead_time=2 * unit, review_period=unit)
        return simulate_orders(system, ReorderPoints(-8, 3), orders=3_000, seed=1).wait / unit

    for unit in (0.1, 1 / 7):
        assert np.allclose(waits(unit), 2)


def test_orders_go_out_only_on_order_days():
    system = network([store(review_period=7, review_times=(0, 3))], review_period=7, review_times=(4,))
    trace = simulate_trace(system, ReorderPoints(8, 6), duration=700, warm_up=0, seed=1)
    for location, days in [(0, {0, 3}), (-1, {4})]:
        rows = trace[trace.location == location]
        assert set(rows.time[rows.position.diff() > 0] % 7) == days


def test_waiting_customers_allow_any_warehouse_point():
    result = simulate(network([store(**WAITING)] * 2), ReorderPoints(-100_000, 0), seed=1)
    assert result.backorders == pytest.approx(100_000, rel=0.001)


def test_points_above_max_stock_run_with_a_warning():
    system = network([store(max_stock=10, name="Kiosk")], max_stock=20)
    assert not simulate(system, ReorderPoints(4, 2), seed=1).warnings
    assert "max_stock at the warehouse and Kiosk" in simulate(system, ReorderPoints(5, 3), seed=1).warnings[0]


def test_endless_reviews_are_refused():
    with pytest.raises(ValueError, match="review_period"):
        simulate(network([store(review_period=1e-11)]), ReorderPoints(0, 1))
