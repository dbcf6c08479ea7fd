import re
from dataclasses import replace

import pytest

from twoechelon import ReorderPoints, System, evaluate, simulate
from twoechelon.course import widgets
from twoechelon.course.widgets import panel as panel_module
from twoechelon.experiments import problem

POINTS = ReorderPoints(8, 3)
MAKERS = {
    "cost_surface": widgets.cost_surface,
    "loss_functions": lambda system: widgets.loss_functions(mean=15, deviation=3),
    "merging_orders": lambda system: widgets.merging_orders(system, POINTS),
    "models_side_by_side": lambda system: widgets.models_side_by_side(system, POINTS),
    "order_days": lambda system: widgets.order_days(system, POINTS),
    "search_steps": widgets.search_steps,
    "stock_path": lambda system: widgets.stock_path(system, POINTS),
    "waiting_time": lambda system: widgets.waiting_time(system, POINTS),
}


@pytest.fixture
def figures(monkeypatch):
    """Every figure that a widget draws. None is turned into pixels, which takes most of the time."""
    drawn = []
    monkeypatch.setattr(panel_module, "png", lambda figure, live: drawn.append(figure) or b"")
    return drawn


def words(figure):
    titles = [axes.get_title("left") for axes in figure.axes]
    return " | ".join(
        titles + [label for axes in figure.axes for label in axes.get_legend_handles_labels()[1]]
    )


@pytest.mark.parametrize("name", widgets.__all__)
def test_every_corner_of_the_sliders_draws_once(name, system, figures):
    sliders = list(MAKERS[name](system).sliders.values())
    for control in sliders:
        control.value = control.min
    # A Gray code: each step sends one slider to its other end, until all corners have been seen.
    for step in range(1, 2 ** len(sliders)):
        control = sliders[(step & -step).bit_length() - 1]
        before = len(figures)
        control.value = control.max if control.value < control.max else control.min
        assert len(figures) == before + (control.min < control.max)
        assert not re.search(r"\b(nan|inf)\b", words(figures[-1]))


def test_a_smaller_batch_pushes_the_reorder_point_below_it(system, figures):
    sliders = widgets.stock_path(system, POINTS).sliders
    sliders["batch_size"].value = 2
    assert sliders["reorder_point"].value == sliders["reorder_point"].max == 1
    assert "Q = 2, Rₒ = 2, R = 1" in words(figures[-1])


def test_fewer_retailers_lift_the_warehouse_clear_of_deadlock(system, figures):
    sliders = widgets.models_side_by_side(system, ReorderPoints(-64, 3)).sliders
    sliders["retailers"].value = 2
    assert sliders["warehouse_point"].value == sliders["warehouse_point"].min == -2
    assert "N = 2, Rₒ = −16" in words(figures[-1])


def test_sliders_stretch_to_where_they_start(system, figures):
    sliders = widgets.waiting_time(system.with_warehouse(batch_size=160), ReorderPoints(-120, 3)).sliders
    assert (sliders["warehouse_point"].value, sliders["warehouse_batches"].value) == (-15, 20)


def test_the_loss_function_is_the_tabulated_one(figures):
    widgets.loss_functions(mean=15, deviation=3).sliders["level"].value = 18.6
    assert "σ G(x) = 0.168" in words(figures[-1])


def test_the_cost_surface_stars_the_papers_optimum(system, figures):
    widgets.cost_surface(system)
    assert "cheapest: 143.35 at (8, 3)" in words(figures[-1])


def test_the_search_is_called_trapped_only_when_it_is(system, figures):
    widgets.search_steps(system)
    assert "143.35, the cheapest" in words(figures[-1])
    sliders = widgets.search_steps(problem(5)).sliders
    assert "161.61, only a local minimum" in words(figures[-1])
    sliders["step"].value = 1
    assert "settles" not in words(figures[-1])


def test_one_retailer_orders_more_evenly_than_many(system, figures):
    sliders = widgets.merging_orders(system, POINTS).sliders
    sliders["retailers"].value = 1
    many, one = (float(re.search(r"deviation ([\d.]+)", words(figure))[1]) for figure in figures)
    assert one == pytest.approx(8**-0.5, abs=0.02)  # Erlang with 8 phases
    assert many > 0.9


def test_the_waits_show_the_papers_mean(system, figures):
    widgets.waiting_time(system, POINTS)
    assert f"Paper: mean {evaluate(system, POINTS, 'paper').mean_wait:.3f}" in words(figures[-1])


def test_order_days_lower_the_fill_rate_to_the_simulated_one(system, figures):
    widgets.order_days(system, POINTS).sliders["review_period"].value = 7
    watched, weekly = (int(re.search(r"serves (\d+)%", words(figure))[1]) / 100 for figure in figures)
    assert watched == pytest.approx(evaluate(system, POINTS).fill_rate, abs=0.01)
    calendar = system.with_retailers(review_period=7)
    assert weekly == pytest.approx(simulate(calendar, POINTS, horizon=2_000, seed=2).fill_rate, abs=0.01)
    assert weekly < watched - 0.1


def test_order_days_offer_no_reorder_point_that_deadlocks(system, figures):
    control = widgets.order_days(system, ReorderPoints(-200, 9)).sliders["reorder_point"]
    control.value = control.min
    assert "R = 8 serves" in words(figures[-1])


def test_a_system_outside_the_papers_assumptions_is_refused(system):
    with pytest.raises(ValueError, match="below its batch_size"):
        widgets.stock_path(system, ReorderPoints(8, 8))
    store = system.retailers[0]
    with pytest.raises(ValueError, match="identical retailers"):
        widgets.cost_surface(System(system.warehouse, [store, replace(store, demand_rate=2)]))
    with pytest.raises(ValueError, match="one reorder point"):
        widgets.order_days(system, ReorderPoints(8, range(20)))


def test_the_axis_of_the_waits_does_not_shrink_to_nothing(system, figures):
    widgets.waiting_time(system, ReorderPoints(96, 3))
    assert figures[-1].axes[0].get_xlim() == (0, system.warehouse.lead_time)
