import re
from itertools import pairwise

import numba
import numpy as np
import pytest

from tests.systems import WAITING, assert_agrees, network, store
from twoechelon.experiments import sweep, zipkin_table
from twoechelon.policies import Policy, runs, simulate_policy

TWO = network([store(name="North"), store(demand_rate=2, lead_time=0.5)])
NIGHTLY = TWO.with_warehouse(review_period=1).with_retailers(review_period=1)
ONCE = {"runs": 1, "warm_up": 0, "seed": 1}


def base_stock(state):
    level, left = state.parameters, state.warehouse_stock
    shipments = np.zeros(len(state.stocks), np.int64)
    for i in range(len(shipments)):
        shipments[i] = min(level - state.stocks[i] - state.in_transit[i], left)
        left -= shipments[i]
    return 100 - left - state.warehouse_on_order, shipments


compiled_base_stock = numba.njit(base_stock)


def states_seen(system, horizon=200):
    seen = []

    def watching(state):
        seen.append(state)
        return base_stock(state)

    return seen, simulate_policy(system, Policy(watching, 2), horizon=horizon, **ONCE)


def test_under_continuous_review_each_call_follows_one_sale_or_arrival_and_no_lost_sale():
    seen, result = states_seen(TWO)
    first = seen[0]
    assert (
        first.time,
        first.warehouse_stock,
        first.warehouse_on_order,
        *first.stocks,
        *first.in_transit,
    ) == (0,) * 7
    sales = 0
    for earlier, state in pairwise(seen):
        order, shipments = base_stock(earlier)
        supplied = earlier.warehouse_on_order + order - state.warehouse_on_order
        delivered = earlier.in_transit + shipments - state.in_transit
        sold = (earlier.stocks + delivered - state.stocks).sum()
        assert sold == (supplied + delivered.sum() == 0)
        sales += sold
    assert sales == round(result.lost_sales * 200 * result.fill_rate / (1 - result.fill_rate)) > 300


def test_under_periodic_review_the_calls_come_at_the_reviews_after_what_is_due():
    calendar = {"review_period": 0.7, "review_times": (0.1, 0.4)}
    seen, _ = states_seen(TWO.with_warehouse(**calendar).with_retailers(**calendar), horizon=2)
    assert [state.time for state in seen] == pytest.approx([0.1, 0.4, 0.8, 1.1, 1.5, 1.8])
    tenths = {"review_period": 0.1, "lead_time": 0.1}  # whose multiples and sums differ by rounding
    seen, _ = states_seen(TWO.with_warehouse(**tenths).with_retailers(**tenths))
    assert len(seen) == 2000
    assert not any(state.warehouse_on_order or state.in_transit.any() for state in seen)


@pytest.mark.parametrize(("holding", "expected"), [("average", 5 * 2.5 / 4), ("closing", 5 * 3 / 4)])
def test_stock_is_charged_over_time_or_as_it_closes(holding, expected):
    def once(state):
        return 5 * (state.time == 0), [0, 0]

    system = NIGHTLY.with_warehouse(lead_time=1.5, batch_size=2, order_cost=4)
    result = simulate_policy(system, once, horizon=4, holding=holding, **ONCE)
    assert (result.warehouse_stock, result.order_cost, result.fill_rate) == (expected, 3 * 4 / 4, 0)


@pytest.mark.slow
@pytest.mark.parametrize("row", list(zipkin_table().itertuples())[::7])
def test_closing_stock_gives_zipkins_published_costs(row):
    policy = Policy(compiled_base_stock, row.computed_best_level)
    system = row.system.with_warehouse(review_period=1)
    result = simulate_policy(system, policy, horizon=20_000, seed=1, holding="closing")
    assert abs(result.total_cost - row.published_base_stock_cost) < 5 * result.standard_error + 0.015


@pytest.mark.slow
def test_compiling_changes_nothing_and_new_parameters_need_none():
    system = TWO.with_retailers(variance_to_mean=3, lead_time_deviation=0.4, **WAITING)
    for level in (3, 6):
        plain, fast = (
            simulate_policy(system, Policy(function, level), runs=2, horizon=3_000, seed=1)
            for function in (base_stock, compiled_base_stock)
        )
        assert (plain.total_cost, plain.fill_rates) == (fast.total_cost, fast.fill_rates)
    assert len(compiled_base_stock.signatures) == 1


def test_one_seed_gives_every_policy_the_same_customers():
    results = [
        simulate_policy(TWO, Policy(base_stock, level), runs=3, horizon=100, seed=5) for level in (1, 3)
    ]
    demands = [result.samples["lost_sales"] / (1 - result.samples["fill_rate"]) for result in results]
    assert demands[0] == pytest.approx(demands[1])
    assert len(set(demands[0])) == 3
    assert results[1].saving_over(results[0]).low > 0


def test_a_sweep_takes_a_policys_results():
    table = sweep(
        lambda level: simulate_policy(TWO, Policy(base_stock, level), horizon=50, **ONCE), level=[1, 4]
    )
    assert table["fill_rate"][0] < table["fill_rate"][1]


def test_with_nothing_shipped_all_lumpy_demand_is_lost():
    result = simulate_policy(
        TWO.with_retailers(variance_to_mean=4), lambda state: (0, [0, 0]), runs=20, seed=1
    )
    assert_agrees(result, "retailer_lost_sales", [1, 2])
    assert "nan" not in repr(result) + result.by_retailer().to_string().lower()


def test_each_run_has_its_own_memory_and_a_policy_cannot_change_the_stock():
    def forgetful(state):
        state.memory.append(state.time)
        assert len(state.memory) == state.time + 1
        state.stocks[:] = 1_000
        return 0, [0, 0]

    policy = Policy(forgetful, memory=[])
    assert simulate_policy(NIGHTLY, policy, runs=3, horizon=5, seed=1).retailer_stock == 0
    assert policy.memory == []


def test_any_number_of_deliveries_can_be_on_their_way(monkeypatch):
    monkeypatch.setattr(runs, "_ROOM", 1)
    result = simulate_policy(
        NIGHTLY.with_warehouse(lead_time=50), lambda state: (1, [0, 0]), horizon=100, **ONCE
    )
    assert result.warehouse_stock == sum(range(51)) / 100


@pytest.mark.parametrize(
    ("decision", "cause"),
    [
        ((0, [2, 2]), "shipped 4 units, but the warehouse has only 3"),
        ((0, [0]), "returned 1 shipments, but must return one for each of the 2 stores"),
        ((0, [-1, 0]), "-1 units to North"),
        ((0, [0, 0.5]), "0.5 units to Retailer 2"),
        ((np.nan, [0, 0]), "nan units to the warehouse"),
        ((1e300, [0, 0]), "1e+300 units to the warehouse"),
        *(
            (bad, "must return (order, shipments)")
            for bad in [None, 3, (0, 0), (0, 0, 0), (0, [[0, 0]]), ("1", [0, 0])]
        ),
        (([0, 0], 0), "must return (order, shipments)"),
    ],
)
def test_a_decision_that_cannot_be_carried_out_names_the_time_and_the_cause(decision, cause):
    with pytest.raises(ValueError, match=f"At time 3 the policy .*{re.escape(cause)}"):
        simulate_policy(NIGHTLY, lambda state: decision if state.time == 3 else (1, [0, 0]), seed=1)


@pytest.mark.slow
def test_so_does_a_compiled_one():
    @numba.njit
    def late_slip(state):
        order, shipment, length = state.parameters if state.time == 7 else (0.0, 0.0, 2.0)
        return order, [shipment / length] * int(length)

    for slip, cause in [((0, 2, 2), "has only 0"), ((0, 0, 3), "3 shipments"), ((-1, 0, 2), "-1 units")]:
        with pytest.raises(ValueError, match=f"At time 7 the policy .*{cause}"):
            simulate_policy(NIGHTLY, Policy(late_slip, tuple(map(float, slip))), seed=1)
    with pytest.raises(ZeroDivisionError, match="in the policy, at time 7"):
        simulate_policy(NIGHTLY, Policy(late_slip, (0.0, 0.0, 0.0)), seed=1)


def test_a_policy_that_stops_the_clock_is_stopped():
    with pytest.raises(ValueError, match="At time 0 the policy was called 100,000 times"):
        simulate_policy(TWO.with_warehouse(lead_time=0), lambda state: (1, [0, 0]))


@pytest.mark.parametrize(
    ("system", "arguments", "cause"),
    [
        (TWO.with_retailers(review_period=1), {}, "same review_period"),
        (TWO, {"holding": "closing"}, "end of each review_period"),
        (TWO, {"holding": "last"}, "holding must be one of"),
        (TWO, {"policy": "best"}, "policy must be a function"),
        (TWO, {"runs": 0}, "runs must"),
        (TWO, {"horizon": 5, "warm_up": 5}, "warm_up must be below"),
        (TWO.with_retailers(demand_rate=1e9), {}, "one unit of time"),
        ("system", {}, "must be a System"),
    ],
)
def test_a_bad_request_says_why(system, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        simulate_policy(system, **{"policy": Policy(base_stock, 2)} | arguments)
