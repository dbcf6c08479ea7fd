"""Traces and order logs, and through them the laws that hold in every single run."""

import numpy as np
import pytest
from hypothesis import given

from tests.systems import cases, cases_of_other_rules, network, store
from twoechelon import ReorderPoints, simulate
from twoechelon.simulation import simulate_orders, simulate_trace


def mean_over_time(rows, column):
    return np.diff(rows.time) @ rows[column].to_numpy()[:-1] / rows.time.iloc[-1]


@given(cases())
def test_a_trace_keeps_the_rules_and_adds_up_to_the_means(case):
    system, points = case
    trace = simulate_trace(system, points, duration=60, warm_up=20, seed=3)
    means = simulate(system, points, runs=1, horizon=80, warm_up=20, seed=3, method="customers")
    assert (trace.on_hand >= 0).all()
    depot = trace[trace.location == -1]
    assert (depot.position > points.warehouse).all()
    assert (depot.on_hand[depot.backorders > 0] < system.column("batch_size").max()).all()
    assert mean_over_time(depot, "on_hand") == pytest.approx(means.warehouse_stock, abs=1e-9)
    received = 0
    for i, (shop, point) in enumerate(zip(system.retailers, points.retailers, strict=True)):
        rows = trace[trace.location == i]
        assert rows.position.between(point + 1, point + shop.batch_size).all()
        assert ((rows.position - rows.on_hand) % shop.batch_size == 0).all()
        assert mean_over_time(rows, "on_hand") == pytest.approx(means.retailer_stocks[i])
        assert rows.lost.iloc[-1] == pytest.approx(60 * means.retailer_lost_sales[i])
        received += (rows.position - rows.on_hand).iloc[-1]
    assert received >= depot.backorders.iloc[-1]


@given(cases_of_other_rules())
def test_a_trace_adds_up_to_the_means_under_any_rules(case):
    trace = simulate_trace(*case, duration=60, warm_up=20, seed=3)
    means = simulate(*case, runs=1, horizon=80, warm_up=20, seed=3, method="customers")
    assert (trace[["on_hand", "backorders"]] >= 0).all(axis=None)
    depot, *shops = (rows for _, rows in trace.groupby("location"))
    assert mean_over_time(depot, "on_hand") == pytest.approx(means.warehouse_stock, abs=1e-9)
    for column, expected in [("on_hand", means.retailer_stocks), ("backorders", means.retailer_backorders)]:
        assert [mean_over_time(rows, column) for rows in shops] == pytest.approx(expected, abs=1e-9)
    assert [rows.lost.iloc[-1] / 60 for rows in shops] == pytest.approx(means.retailer_lost_sales)
    for rows, place in zip([depot, *shops], [case[0].warehouse, *case[0].retailers], strict=True):
        on_order = rows.position - rows.on_hand + rows.backorders
        assert ((on_order >= 0) & (on_order % place.batch_size == 0)).all()


def test_units_received_are_units_sold_plus_the_change_in_stock():
    system, points = network([store(variance_to_mean=3, batch_size=5)], 7), ReorderPoints(2, 6)
    rows = simulate_trace(system, points, duration=500, warm_up=0, seed=1).query("location == 0")
    means = simulate(system, points, runs=1, horizon=500, warm_up=0, seed=1)
    sold = 500 * means.lost_sales * means.fill_rate / (1 - means.fill_rate)
    received = np.diff(rows.on_hand).clip(min=0).sum()
    assert received == pytest.approx(sold + rows.on_hand.iloc[-1] - rows.on_hand.iloc[0])


def test_backorders_follow_littles_law_and_orders_leave_in_turn():
    system, points = network([store()] * 5, 32), ReorderPoints(-16, 2)
    depot = simulate_trace(system, points, duration=4_000, seed=1).query("location == -1")
    orders = simulate_orders(system, points, orders=3_000, seed=1)
    assert (np.diff(orders.time + orders.wait) > -1e-9).all()
    inside = orders[orders.time.between(0, 4_000)]
    edges = 2 * 5 * orders.wait.max()  # at most five orders straddle each end
    assert mean_over_time(depot, "backorders") / 8 == pytest.approx(
        inside.wait.sum() / 4_000, abs=edges / 4_000
    )


def test_long_records_are_refused():
    case = network([store()]), ReorderPoints(0, 1)
    with pytest.raises(ValueError, match="duration"):
        simulate_trace(*case, duration=1e9)
    with pytest.raises(ValueError, match="orders"):
        simulate_orders(*case, orders=10**9)
