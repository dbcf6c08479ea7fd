import re
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from traitlets import Bunch

from twoechelon import evaluate
from twoechelon.experiments import problem
from twoechelon.planner.explorer import Explorer, fields, page
from twoechelon.planner.explorer.figure import path_length, picture
from twoechelon.planner.explorer.state import STORE
from twoechelon.simulation import simulate_trace

HEADER = "item,location,role,demand_rate,lead_time,batch_size,holding_cost,lost_sale_cost,reorder_point\n"
TEA = (
    "Tea,Depot,warehouse,,1,16,1,,8\nTea,<b>$x$</b>,retailer,1,1,8,1,100,3\nTea,South,retailer,2,1,8,1,50,5\n"
)
OIL = "Oil,Depot,warehouse,,2,12,1,,\nOil,North,retailer,1.5,2,6,1,30,\n"


@pytest.fixture(autouse=True)
def no_pixels(monkeypatch):
    monkeypatch.setattr(page, "picture", lambda *arguments: None)
    monkeypatch.setattr(page, "png", lambda figure, live: b"picture")


def upload(explorer, text):
    file = {"name": "mine.csv", "type": "text/csv", "size": len(text), "last_modified": datetime.now(UTC)}
    explorer.upload.value = [Bunch(file, content=text.encode())]


def cost(explorer):
    return float(re.search(r"Cost ([\d.]+)", explorer.headline.value)[1])


def assert_speaks_no_python(explorer):
    boxes = (explorer.status, explorer.headline, explorer.comparison, explorer.stores)
    text = re.sub("<.*?>", " ", " ".join(box.value for box in boxes))
    assert not re.findall(r"\w_\w|=|\de[+-]\d|\b(?:nan|NaN|None,|inf|optimize|with simulate)\b", text), text


def test_the_sliders_give_the_papers_example():
    system = problem(3)
    explorer = Explorer()
    explorer.warehouse_point.value, explorer.store_point.value = 8, 3
    assert explorer.plan.system == system
    assert "<td>Paper</td><td>143.35</td>" in explorer.comparison.value
    assert cost(explorer) == pytest.approx(evaluate(system, explorer.plan.points).total_cost, rel=0.003)


def test_the_optimum_moves_the_sliders_and_lowers_the_cost():
    explorer = Explorer()
    before = cost(explorer)
    explorer.best.click()
    assert explorer.store_point.value == 3
    assert cost(explorer) < 0.96 * before
    assert (
        f"number 1 of 1, costs {before:.2f}: {before / cost(explorer) - 1:.1%} more" in explorer.status.value
    )
    assert len(explorer.trail.tries) == 1  # the search's answer is nobody's try


def test_an_optimum_with_nothing_to_aim_for_says_so():
    explorer = Explorer()
    explorer.store_fields["lost_sale_cost"].value = 0
    explorer.best.click()
    assert "The search needs a lost-sale cost above 0 or a target fill rate" in explorer.status.value
    assert not explorer.best.disabled


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [
        ("demand_rate", -1, "Demand per unit time cannot be negative"),
        ("holding_cost", -1, "Holding cost cannot be negative"),
        ("order_days", "Moonday", "not “Moonday”"),
        ("order_days", "every 3 at 5", "must lie below the review period"),
        ("order_days", "every 0.0000001", "too long"),
        ("lead_time_deviation", 9, "at most 5 times the lead time"),
        ("max_stock", 5, "must hold one batch size"),
        ("batch_size", 2.5, "whole number"),
        ("target_fill_rate", 1, "no finite stock"),
        ("lead_time", 1e9, "too long"),
    ],
)
def test_a_bad_value_is_explained_and_put_back(field, value, message):
    explorer = Explorer()
    before = explorer.plan, explorer.store_fields[field].value, explorer.comparison.value
    explorer.store_fields[field].value = value
    assert message in explorer.status.value
    assert_speaks_no_python(explorer)
    assert (explorer.plan, explorer.store_fields[field].value, explorer.comparison.value) == before


def test_fewer_stores_lift_the_warehouse_clear_of_deadlock():
    explorer = Explorer()
    explorer.warehouse_point.value = explorer.warehouse_point.min
    assert explorer.plan.point == -160
    explorer.count.value = 2
    assert explorer.warehouse_point.value == explorer.plan.point == -16
    assert not explorer.status.value


def test_outside_the_models_the_simulation_stands_alone():
    explorer = Explorer()
    explorer.store_fields["variance_to_mean"].value = 3
    assert "formulas do not apply" in explorer.comparison.value
    assert "<td>Renewal" not in explorer.comparison.value


def test_a_store_is_added_edited_and_removed():
    explorer = Explorer()
    start = explorer.plan
    explorer.add.click()
    explorer.store_fields["demand_rate"].value = 2
    assert explorer.plan.system.column("demand_rate").tolist() == [1] * 20 + [2]
    explorer.remove.click()
    assert explorer.plan == start
    assert explorer.remove.disabled


def test_a_file_brings_its_items_and_reorder_points():
    explorer = Explorer()
    upload(explorer, HEADER + TEA + OIL + "Bad,Depot,warehouse,,-1,12,1,,\nBad,North,retailer,1,2,6,1,30,\n")
    assert (explorer.plan.point, explorer.plan.points.retailers) == (8, (3, 5))
    assert "&lt;b&gt;" in explorer.stores.value
    assert "lead_time" in explorer.notes.value  # why the third item is missing
    explorer.item.label = "Oil"
    assert explorer.plan.system.names == ("North",)
    assert explorer.store_point.value == 3  # the mean demand in the lead time


def test_a_bad_file_changes_nothing():
    explorer = Explorer()
    start = explorer.plan
    upload(explorer, "name,colour\nx,red\n")
    assert "mine.csv" in explorer.status.value
    assert explorer.plan == start


def test_a_refused_first_file_still_leaves_a_working_page(tmp_path):
    explorer = Explorer(tmp_path / "gone.csv")
    assert "gone.csv" in explorer.status.value
    assert cost(explorer) > 0


def test_the_trail_keeps_each_different_try_until_the_network_changes():
    explorer = Explorer()
    for point in (3, 6, 3):
        explorer.store_point.value = point
    explorer.store_fields["demand_rate"].value = -1  # refused
    assert [each.reorder_points.retailers[0] for each in explorer.trail.tries] == [2, 3, 6]
    assert explorer.trail.best == 1
    explorer.clear.click()
    assert [each.reorder_points for each in explorer.trail.tries] == [explorer.plan.points]
    explorer.store_point.value = 4
    explorer.store_fields["demand_rate"].value = 2
    assert [each.system for each in explorer.trail.tries] == [explorer.plan.system]


def test_a_cheaper_try_that_misses_its_target_does_not_win():
    explorer = Explorer()
    explorer.store_fields["target_fill_rate"].value = 0.998
    assert explorer.trail.best is None
    explorer.store_point.value = 6
    cheap, dear = explorer.trail.tries
    assert cheap.total_cost < dear.total_cost
    assert explorer.trail.best == 1
    assert f"2 tries; the best costs {dear.total_cost:.2f}" in [
        axes.get_title("left") for axes in picture(dear, 0, explorer.trail).axes
    ]


def test_a_stock_limit_holds_the_sliders_and_the_search():
    explorer = Explorer()
    explorer.store_fields["target_fill_rate"].value = 0.99
    explorer.store_fields["max_stock"].value = 9
    explorer.warehouse_fields["max_stock"].value = 30
    assert explorer.store_point.value == explorer.store_point.max == 1
    assert explorer.warehouse_point.value == explorer.warehouse_point.max == 8
    explorer.best.click()
    assert "the target fill rate out of reach" in explorer.status.value
    assert_speaks_no_python(explorer)


def test_customers_wait_or_leave_and_the_slider_follows():
    explorer = Explorer()
    explorer.store_fields["backorder_cost"].value = 20
    assert explorer.store_fields["lost_sale_cost"].value == 0
    explorer.store_point.value = explorer.store_point.min
    assert explorer.plan.points.retailers[0] == -8
    assert "waiting customers" in explorer.headline.value
    assert explorer.warehouse_point.min == -160
    explorer.store_fields["lost_sale_cost"].value = 50
    assert explorer.store_fields["backorder_cost"].value == explorer.store_point.value == 0


def test_a_files_reorder_point_above_its_limit_is_lowered_with_a_word():
    explorer = Explorer()
    rows = "Tea,Depot,warehouse,,1,16,1,,8,\nTea,North,retailer,1,1,8,1,100,7,12\n"
    upload(explorer, HEADER.replace("\n", ",max_stock\n") + rows)
    assert explorer.store_point.value == 4
    assert "above stock limit at North. It has been lowered" in explorer.status.value


@pytest.mark.parametrize(
    ("typed", "period", "times"),
    [
        ("", 0, (0,)),
        ("Monday, thu", 7, (0, 3)),
        ("daily", 1, (0,)),
        ("2.5", 2.5, (0,)),
        ("Every 14 at 0, 3", 14, (0, 3)),
    ],
)
def test_order_days_are_read_as_typed_and_as_shown(typed, period, times):
    store = fields.edited(STORE, "order_days", typed)
    assert (store.review_period, store.review_times) == (period, times)
    assert fields.edited(STORE, "order_days", fields.shown(store, "order_days")) == store


def test_a_field_is_called_by_its_label_and_a_store_by_its_name():
    said = fields.with_labels("The lead_time_deviation and max_stock of Big_retailer name")
    assert said == "The lead time's deviation and stock limit of Big_retailer name"


EDITS = {
    "order_days": ["", "daily", "Mon Thu"],
    "lead_time_deviation": [0, 0.5],
    "max_stock": [0, 17, 40],
    "batch_size": [5, 16],
    "backorder_cost": [0, 20],
    "lost_sale_cost": [0, 30],
    "variance_to_mean": [1, 3],
}


@pytest.mark.slow
@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.data())
def test_in_any_mix_of_rules_both_ends_of_each_slider_run(data):
    explorer = Explorer()
    explorer.count.value = 2
    explorer.add.click()
    for boxes in (explorer.store_fields, explorer.warehouse_fields):
        for name in data.draw(st.permutations([name for name in EDITS if name in boxes])):
            boxes[name].value = data.draw(st.sampled_from(EDITS[name]))
    for control in (explorer.store_point, explorer.warehouse_point):
        for end in data.draw(st.permutations([control.min, control.max])):
            control.value = end
            assert control.value == end
            assert "refusal" not in explorer.status.value
            assert not explorer.plan.system.overfull(explorer.plan.points)
            assert_speaks_no_python(explorer)
    picture(explorer.trail.tries[-1], 2, explorer.trail)


@pytest.mark.parametrize("stores", [2, 20, 500])
def test_the_warehouses_path_has_few_enough_orders_to_read(stores):
    explorer = Explorer()
    explorer.count.value = stores
    system = explorer.plan.system
    trace = simulate_trace(system, explorer.plan.points, duration=path_length(system, -1), seed=1)
    assert 3 <= (trace["position"][trace["location"] == -1].diff() > 0).sum() <= 16
