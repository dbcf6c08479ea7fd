"""One fill rate for all stores together, and for several systems."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.items import real_item
from tests.systems import network, store
from twoechelon import ReorderPoints, optimize, simulate
from twoechelon.optimization.overall_target import price_response, share_target

QUICK = {"seed": 1, "workers": 1, "precision": 0.005}
PAIR = network(
    [
        store(demand_rate=rate, batch_size=4, lost_sale_cost=0, holding_cost=cost)
        for rate, cost in [(4, 1), (0.5, 3)]
    ],
    12,
    2,
    0.5,
)


@pytest.mark.slow
def test_against_brute_force():
    def run(points, horizon):
        return simulate(PAIR, points, horizon=horizon, seed=5, workers=1, method="customers")

    grid = (ReorderPoints(point, [a, b]) for point, a, b in product(range(-8, 17, 4), range(4, 17), range(4)))
    near = [each for each in (run(points, 1_000) for points in grid) if each.fill_rate > 0.945]
    close = (run(each.reorder_points, 50_000) for each in sorted(near, key=lambda each: each.total_cost)[:20])
    least = min(each.total_cost for each in close if each.fill_rate >= 0.95)
    ours = run(optimize(PAIR, seed=1, overall_fill_rate=0.95).reorder_points, 50_000)
    assert ours.confidence_interval("fill_rate", 0.999).high >= 0.95 and ours.total_cost <= 1.005 * least


@pytest.mark.slow
def test_it_counts_units_keeps_the_floors_and_beats_one_target_at_every_store():
    system = real_item(1, 0)
    alike = optimize(system, **QUICK).performance
    together = optimize(
        system.with_retailers(target_fill_rate=0.9), overall_fill_rate=0.97, **QUICK
    ).performance
    assert np.average(together.fill_rates, weights=system.column("demand_rate")) == pytest.approx(
        0.972, abs=0.003
    )
    assert together.fill_rate >= 0.97 and 0.9 <= min(together.fill_rates) < 0.97
    assert together.total_cost < 0.98 * alike.total_cost


def test_a_store_that_is_left_under_half_is_named():
    shops = [
        store(demand_rate=20, lost_sale_cost=0),
        store(demand_rate=0.3, lead_time=9, batch_size=1, holding_cost=50, lost_sale_cost=0, name="Kiosk"),
    ]
    (warning,) = optimize(network(shops), overall_fill_rate=0.9, **QUICK).warnings
    assert warning.code == "store_starved" and "Kiosk" in warning


def test_a_target_that_the_shelves_cannot_hold_is_said_to_be_out_of_reach():
    found = optimize(PAIR.with_retailers(max_stock=5), overall_fill_rate=0.99, **QUICK)
    assert [each.code for each in found.warnings] == [
        "target_out_of_reach"
    ] and found.reorder_points.retailers[0] == 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"overall_fill_rate": 97}, "overall_fill_rate must"),
        ({"overall_fill_rate": 0.9, "model": "paper"}, "takes no overall_fill_rate"),
    ],
)
def test_bad_requests_are_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        optimize(PAIR, **options)


RESPONSES = [
    price_response(real_item(volume, 0, 3).with_retailers(target_fill_rate=None)) for volume in (0.2, 4, 40)
]


@given(st.floats(0.9, 0.999))
def test_the_shares_add_up_to_the_target_and_fast_items_serve_more(target):
    shares = share_target(RESPONSES, target)
    assert np.average(shares, weights=[each.demand for each in RESPONSES]) == pytest.approx(target, abs=1e-6)
    assert shares == sorted(shares) and share_target(RESPONSES[:1], target) == [
        pytest.approx(target, abs=1e-6)
    ]
