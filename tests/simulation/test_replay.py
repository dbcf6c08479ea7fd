"""`replay` against a day-by-day loop, a hand calculation and the simulator."""

from collections import Counter, deque
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.systems import SIGMAS, WAITING, assert_alike, network, store
from twoechelon import ReorderPoints, replay, simulate
from twoechelon.results import standard_error
from twoechelon.simulation.engines import CustomerEngine


def replay_and_turns(*arguments, **options):
    """The result, and the place in line that chance gave each (day, store) that ordered."""
    runs, start = [], CustomerEngine.run_from

    def logged(*given):
        runs.append(start(*given, log=100_000))
        return runs[0]

    with patch.object(CustomerEngine, "run_from", logged):
        result = replay(*arguments, **options)
    (depot,), queue = runs[0].depots, runs[0].rest[1]
    waiting = queue[np.arange(depot["promised"], depot["queued"]) % len(queue)]
    orders = [*CustomerEngine.log(runs[0])[: depot["logged"]], *waiting]
    return result, {(order["time"], order["retailer"]): place for place, order in enumerate(orders)}


def day_by_day(system, points, demand, warm_up, turns):
    """The usual periodic model: the stores' stock and lost sales, and the warehouse's stock, per day."""
    depot, shops = system.warehouse, system.retailers
    shelves = [point + shop.batch_size for point, shop in zip(points.retailers, shops, strict=True)]
    positions, line, due, rows = list(shelves), deque(), Counter(), []
    stock = position = max(points.warehouse + depot.batch_size, 0)

    def reviews(place):
        return not place.review_period or day % place.review_period in place.review_times

    for day, wanted in enumerate(demand):
        for i in sorted(range(len(shops)), key=lambda i: turns.get((day, i), 0)):
            while reviews(shops[i]) and positions[i] <= points.retailers[i]:
                positions[i], position = positions[i] + shops[i].batch_size, position - shops[i].batch_size
                line.append(i)
        while reviews(depot) and position <= points.warehouse:
            position += depot.batch_size
            due[day + depot.lead_time, None] += depot.batch_size
        stock += due[day, None]
        while line and shops[line[0]].batch_size <= stock:
            i = line.popleft()
            stock -= shops[i].batch_size
            due[day + shops[i].lead_time, i] += shops[i].batch_size
        held, lost = [], []
        for i, d in enumerate(wanted):
            s = shelves[i] + due[day, i]
            held.append(s - d / 2 if d <= s else s * (s + 1) / (2 * (d + 1)))
            lost.append(max(d - s, 0))
            shelves[i], positions[i] = s - min(d, s), positions[i] - min(d, s)
        rows.append([*held, *lost, stock])
    return np.mean(rows[warm_up:], axis=0)


CALENDARS = [{"review_period": 1}, {"review_period": 7, "review_times": (0, 3)}, {"review_period": 2}]


@given(st.data())
def test_order_days_follow_the_periodic_model_exactly(data):
    def some(low, high):
        return data.draw(st.integers(low, high))

    shops = [
        store(batch_size=some(1, 9), lead_time=some(0, 3), **CALENDARS[some(0, 2)]) for _ in range(some(1, 4))
    ]
    system = network(shops, some(1, 30), some(0, 5), **[*CALENDARS, {}][some(0, 3)])
    levels = [some(0, 15) for _ in shops]
    points = ReorderPoints(system.lowest_warehouse_point(levels) + some(0, 60), levels)
    demand = np.random.default_rng(some(0, 99)).negative_binomial(1, 1 / some(2, 40), (60, len(shops)))
    result, turns = replay_and_turns(system, points, demand, warm_up=(warm_up := some(0, 20)))
    ours = [*result.retailer_stocks, *result.retailer_lost_sales, result.warehouse_stock]
    assert ours == pytest.approx(day_by_day(system, points, demand, warm_up, turns), abs=1e-9)


def test_twins_with_the_same_sales_are_served_alike_over_seeds():
    system = network([store(batch_size=1, review_period=2)] * 2, 1, 3)
    played = (replay(system, ReorderPoints(2, 5), np.full((200, 2), 2), seed=seed) for seed in range(30))
    fills = np.array([each.fill_rates for each in played])
    assert fills.std(0).min() > 0 and fills.max() < 0.9
    assert abs(np.diff(fills).mean()) < SIGMAS * standard_error(np.diff(fills))


def test_waiting_customers_are_served_when_the_batch_comes():
    system = network([store(batch_size=4, review_period=1, **WAITING)], order_cost=0)
    result = replay(system, ReorderPoints(100, 0), [[6], [0], [0]])
    assert (result.fill_rate, result.lost_sales) == (pytest.approx(4 / 6), 0)
    assert result.backorders == pytest.approx((2 / 7 + 1 / 7 + 2) / 3)


def test_a_demand_far_above_the_systems_own_loses_no_order():
    system = network([store(batch_size=1, lead_time=3, review_period=1, **WAITING)], 1, 3)
    result = replay(system, ReorderPoints(-1, -1), np.full((20, 1), 5_000), warm_up=10)
    assert result.backorders == pytest.approx(6.5 * 5_000)


def test_poisson_days_spread_at_random_are_the_simulators_customers():
    system, points = network([store(), store(demand_rate=3, lead_time=0.5)]), ReorderPoints(4, 2)
    days = np.random.default_rng(1).poisson([1, 3], (30, 5_000, 2))
    played = [replay(system, points, each, warm_up=50, seed=seed) for seed, each in enumerate(days)]
    simulated = simulate(system, points, runs=30, horizon=5_000, seed=1)
    for quantity in ("total_cost", "fill_rates", "mean_wait"):
        assert_alike(np.array([getattr(each, quantity) for each in played]), simulated.samples[quantity])
    assert replay(system, points, days[0], warm_up=50, seed=0) == played[0]


@pytest.mark.parametrize(
    ("demand", "cause"),
    [
        ([1, 2], "shape is"),
        ([[1, 2]], "1 column"),
        ([["a"]], "table of numbers"),
        ([[1], [-1]], r"demand\[1, 0\]"),
        ([[0.5]], "whole"),
        ([[np.nan]], "whole"),
        ([[1e9]], "20,000,000"),
        ([[1]], "warm_up"),
    ],
)
def test_bad_demand_is_named(demand, cause):
    with pytest.raises(ValueError, match=cause):
        replay(network([store()]), ReorderPoints(0, 1), demand, warm_up=1)
