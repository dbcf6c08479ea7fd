"""The systems outside Table 1 that the chapters' `changes` parameter makes."""

import pytest

from twoechelon import Retailer, System, Warehouse
from twoechelon.experiments import problem, published_points, table2, table2_summary, variant


@pytest.mark.parametrize("number", [3, 5, 25])
def test_without_changes_a_variant_is_the_published_problem(number):
    assert variant(number, {}) == (problem(number), published_points(number))


def test_each_change_reaches_its_own_echelon():
    changes = {"retailers": 8.0, "lead_time": 2, "warehouse_lead_time": 3, "warehouse_holding_cost": 0.5}
    store = Retailer(demand_rate=1, batch_size=8, lead_time=2, holding_cost=1, lost_sale_cost=100)
    assert variant(3, changes)[0] == System(
        Warehouse(batch_size=16, lead_time=3, holding_cost=0.5), [store] * 8
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stores": 8}, "must be one of 'retailers'"),
        ({"retailers": 8.5}, "retailers in changes must be a whole number"),
        ({"lead_time": 40}, "from 0.5 to 4"),
        ({"batch_size": 5}, "no multiple"),
        ([8], "must be a dictionary"),
    ],
)
def test_a_bad_change_is_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        variant(3, changes)


def test_the_published_means_and_deviations_follow_from_the_rows_above_them():
    summary = table2_summary()
    computed = table2()[summary.columns].agg(["mean", "std"]).to_numpy()
    last_digit = [0.1, 0.01, 0.01, 0.1]  # the rows and their summary are each rounded by up to half of this
    assert (abs(computed - summary.to_numpy()) <= last_digit).all()
