import numpy as np
import pytest
from scipy import stats

from tests.systems import network, store
from twoechelon import ReorderPoints, optimize, simulate
from twoechelon.results import mean_interval


def test_the_interval_is_students():
    samples = np.array([3.0, 4.5, 2.2, 8.0])
    assert mean_interval(samples, 0.9) == pytest.approx(
        stats.ttest_1samp(samples, 0).confidence_interval(0.9)
    )


def test_the_parts_add_up():
    system = network([store(order_cost=3), store(demand_rate=2)], order_cost=7)
    result = simulate(system, ReorderPoints(0, [1, 2]), horizon=2_000, seed=1)
    supplier_orders = result.order_rate / 2
    upstream = result.warehouse_stock + 7 * supplier_orders
    assert result.by_retailer().cost.sum() + upstream == pytest.approx(result.total_cost, abs=7 / 1_500)
    assert result.fill_rate == pytest.approx(1 - result.lost_sales / 3)


def test_names_stay_text_in_a_notebook():
    optimum = optimize(network([store(name="<b>North", lost_sale_cost=1e9)]), "renewal")
    assert "<b>North" in repr(optimum)
    assert "&lt;b&gt;North" in optimum._repr_html_()
