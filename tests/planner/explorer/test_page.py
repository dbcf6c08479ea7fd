import base64
import re
import socket
from dataclasses import replace
from datetime import UTC, datetime

import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from traitlets import Bunch

from twoechelon import evaluate
from twoechelon.cli import main
from twoechelon.course.book.locate import examples_dir
from twoechelon.experiments import problem
from twoechelon.planner import read_network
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
    explorer.store_fields["lost_sale_cost"].value = "0"
    explorer.best.click()
    assert "The search needs a lost-sale cost above 0 or a target fill rate" in explorer.status.value
    assert not explorer.best.disabled


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [
        ("demand_rate", -1, "Demand per unit time cannot be negative"),
        ("demand_rate", 0, "Demand per unit time must be above 0."),
        ("demand_rate", 1e-20, "cannot be so close to zero"),
        ("lost_sale_cost", 1e13, "Lost-sale cost cannot be so far from zero"),
        ("lead_time", "inf", "cannot be so far from zero"),
        ("holding_cost", "NAN", "Holding cost needs a number"),
        ("holding_cost", -1, "Holding cost cannot be negative"),
        ("order_days", "Moonday", "not “Moonday”"),
        ("order_days", "every 3 at 5", "must lie below the review period"),
        ("order_days", "every 0.0000001", "too long"),
        ("lead_time_deviation", 9, "at most 5 times the lead time"),
        ("max_stock", 5, "must hold one batch size"),
        ("batch_size", 2.5, "whole number"),
        ("target_fill_rate", 1, "no finite stock"),
        ("lead_time", 1e9, "too long"),
        ("lead_time", "", "Lead time needs a number, and the box is empty"),
        ("lead_time", "two", "Lead time needs a number, not “two”"),
        ("lead_time", "5%", "not “5%”"),
        ("lost_sale_cost", "1,500", "as 1500 or as 1.500"),
        ("variance_to_mean", 0, "from 1 to 10000, not 0"),
        ("name", " ", "A name needs"),
    ],
)
def test_a_bad_value_is_explained_and_put_back(field, value, message):
    explorer = Explorer()
    before = explorer.plan, explorer.store_fields[field].value, explorer.comparison.value
    explorer.store_fields[field].value = str(value)
    assert message in explorer.status.value
    assert_speaks_no_python(explorer)
    assert (explorer.plan, explorer.store_fields[field].value, explorer.comparison.value) == before


def test_fewer_stores_lift_the_warehouse_clear_of_deadlock():
    explorer = Explorer()
    explorer.warehouse_point.value = explorer.warehouse_point.min
    assert explorer.plan.point == -160
    explorer.count.value = "2"
    assert explorer.warehouse_point.value == explorer.plan.point == -16
    assert "warehouse goes from -160 to -16, or it would stop ordering" in explorer.status.value


def test_outside_the_models_the_simulation_stands_alone():
    explorer = Explorer()
    explorer.store_fields["variance_to_mean"].value = "3"
    assert "formulas do not apply" in explorer.comparison.value
    assert "<td>Renewal" not in explorer.comparison.value


def test_a_store_is_added_edited_and_removed():
    explorer = Explorer()
    start = explorer.plan
    explorer.add.click()
    explorer.store_fields["demand_rate"].value = "2"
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
    explorer.store_fields["demand_rate"].value = "-1"  # refused
    assert [each.reorder_points.retailers[0] for each in explorer.trail.tries] == [2, 3, 6]
    assert explorer.trail.best == 1
    explorer.clear.click()
    assert [each.reorder_points for each in explorer.trail.tries] == [explorer.plan.points]
    explorer.store_point.value = 4
    explorer.store_fields["demand_rate"].value = "2"
    assert [each.system for each in explorer.trail.tries] == [explorer.plan.system]


def test_a_cheaper_try_that_misses_its_target_does_not_win():
    explorer = Explorer()
    explorer.store_fields["target_fill_rate"].value = "0.998"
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
    explorer.store_fields["target_fill_rate"].value = "0.99"
    explorer.store_fields["max_stock"].value = "9"
    explorer.warehouse_fields["max_stock"].value = "30"
    assert explorer.store_point.value == explorer.store_point.max == 1
    assert explorer.warehouse_point.value == explorer.warehouse_point.max == 8
    explorer.best.click()
    assert "the target fill rate out of reach" in explorer.status.value
    assert_speaks_no_python(explorer)


def test_customers_wait_or_leave_and_the_slider_follows():
    explorer = Explorer()
    explorer.store_fields["backorder_cost"].value = "20"
    assert explorer.store_fields["lost_sale_cost"].value == ""
    explorer.store_point.value = explorer.store_point.min
    assert explorer.plan.points.retailers[0] == -8
    assert "waiting customers" in explorer.headline.value
    assert explorer.warehouse_point.min == -160
    explorer.store_fields["lost_sale_cost"].value = "50"
    assert explorer.store_fields["backorder_cost"].value == ""
    assert "from -8 to 0, the least where customers leave" in explorer.status.value


def test_a_files_reorder_point_above_its_limit_is_lowered_with_a_word():
    explorer = Explorer()
    rows = "Tea,Depot,warehouse,,1,16,1,,8,\nTea,North,retailer,1,1,8,1,100,7,12\n"
    upload(explorer, HEADER.replace("\n", ",max_stock\n") + rows)
    assert explorer.store_point.value == 4
    assert "North goes from 7 to 4, so that a batch more fits its stock limit" in explorer.status.value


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
    assert said == "The lead time's standard deviation and stock limit of Big_retailer name"
    assert (
        fields.with_labels("max_stock binds, as max_stock does") == "Stock limit binds, as stock limit does"
    )


@pytest.mark.parametrize(
    ("field", "typed", "value"),
    [
        ("demand_rate", "2,5", 2.5),
        ("demand_rate", "0,125", 0.125),
        ("target_fill_rate", "97,3 %", 0.973),
        ("max_stock", "", None),
        ("max_stock", "0", None),
        ("variance_to_mean", "", 1),
        ("name", " Quay ", "Quay"),
    ],
)
def test_a_box_is_read_as_it_was_meant(field, typed, value):
    store = fields.edited(replace(STORE, max_stock=20, variance_to_mean=2), field, typed)
    assert getattr(store, field) == value
    assert fields.edited(store, field, fields.shown(store, field)) == store


@pytest.mark.parametrize(
    ("box", "typed", "message", "left"),
    [
        ("count", "0", "from 1 to 10,000, not 0", "20"),
        ("typed_store_point", "x", "not “x”", "2"),
        ("typed_store_point", "-3", "from -3 to 0", "0"),
        ("typed_store_point", "40", "", "40"),
    ],
)
def test_a_count_or_a_point_is_taken_as_typed_or_explained(box, typed, message, left):
    explorer = Explorer()
    getattr(explorer, box).value = typed
    assert message in explorer.status.value and bool(message) == bool(explorer.status.value)
    assert getattr(explorer, box).value == left
    assert explorer.store_point.value == int(explorer.typed_store_point.value)


def test_the_optimum_that_is_left_on_show_is_nobodys_try():
    explorer = Explorer()
    explorer.best.click()
    optimum = explorer.trail.optimum
    for _ in range(2):
        explorer.clear.click()
        assert explorer.trail.tries == ()
    assert "No tries yet" in [axes.get_title("left") for axes in picture(optimum, 0, explorer.trail).axes]
    explorer.store_point.value = 6
    assert [each.reorder_points.retailers[0] for each in explorer.trail.tries] == [6]
    explorer.store_point.value = 3  # now the class has called it out itself
    assert explorer.trail.tries[explorer.trail.best].reorder_points == optimum.reorder_points


SLOW = "Slow,Depot,warehouse,,1e9,12,1,,\nSlow,North,retailer,1,2,6,1,30,\n"


def test_edits_survive_a_change_of_item_and_a_refused_item_is_not_named():
    explorer = Explorer()
    upload(explorer, HEADER + SLOW + TEA + OIL)
    explorer.store_fields["lead_time"].value = "2"
    explorer.store_point.value = 6
    tea = explorer.plan, explorer.trail, explorer.headline.value
    explorer.item.label = "Slow"
    assert "“Slow” was not opened" in explorer.status.value
    assert explorer.item.label == "Tea"
    explorer.item.label = "Oil"
    explorer.item.label = "Tea"
    assert (explorer.plan, explorer.trail, explorer.headline.value) == tea


def downloaded(explorer, folder):
    explorer.download.click()
    (script,) = explorer._scripts.outputs
    content = re.search("base64,(.*?)'", script["data"]["application/javascript"])[1]
    (folder / "saved.csv").write_bytes(base64.b64decode(content))
    return read_network(folder / "saved.csv")


def test_the_download_is_a_network_file_with_every_item_and_edit(tmp_path):
    explorer = Explorer()
    upload(explorer, HEADER + TEA + OIL)
    explorer.add.click()
    edits = {"name": "=1+1", "order_days": "every 14 at 0 3.5", "target_fill_rate": "97%", "lead_time": "0"}
    for name, text in edits.items():
        explorer.store_fields[name].value = text
    explorer.warehouse_fields["order_days"].value = "Mon Thu"
    tea, oil = downloaded(explorer, tmp_path).items
    assert (tea.system, tea.reorder_points) == (explorer.plan.system, explorer.plan.points)
    assert tea.system.names[1] == "=1+1"
    assert (oil.system, oil.reorder_points) == (explorer.items[1].system, None)


def test_an_overall_target_holds_for_the_contest_the_search_and_the_download(tmp_path):
    explorer = Explorer()
    rows = "Tea,Depot,warehouse,,1,16,1,,0,97%\nTea,North,retailer,1,1,8,1,,0,\n"
    upload(explorer, HEADER.replace("\n", ",overall_fill_rate\n") + rows)
    assert "together have a target fill rate of 97.00%" in explorer.status.value
    explorer.store_fields["lead_time"].value = "2"
    explorer.clear.click()
    explorer.best.click()
    assert "None of your tries met the targets" in explorer.status.value
    assert 0.965 < explorer.trail.optimum.fill_rate < 0.995
    assert downloaded(explorer, tmp_path).item().overall_fill_rate == 0.97


def test_stores_without_a_name_of_their_own_get_one_in_the_download(tmp_path):
    explorer = Explorer()
    explorer.add.click()
    explorer.store_fields["name"].value = "Store"
    assert downloaded(explorer, tmp_path).item().system.names == ("Store",) * 20 + ("Store 2",)


def explore(*arguments):
    return CliRunner().invoke(main, ["explore", *map(str, arguments)])


def test_explore_refuses_a_bad_file_and_a_busy_port():
    assert "past sales with --sales" in explore(examples_dir() / "catalogue.csv").output
    assert "need its FILE" in explore("--sales", examples_dir() / "sales.csv").output
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "choose another --port" in explore("--port", taken.getsockname()[1]).output


def test_an_old_ipywidgets_is_refused(monkeypatch):
    monkeypatch.setattr(page.w, "__version__", "7.7.1")
    assert 'pip install "ipywidgets>=8.1"' in explore("--no-browser").output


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
    explorer.count.value = "2"
    explorer.add.click()
    for boxes in (explorer.store_fields, explorer.warehouse_fields):
        for name in data.draw(st.permutations([name for name in EDITS if name in boxes])):
            boxes[name].value = str(data.draw(st.sampled_from(EDITS[name])))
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
    explorer.count.value = str(stores)
    system = explorer.plan.system
    trace = simulate_trace(system, explorer.plan.points, duration=path_length(system, -1), seed=1)
    assert 3 <= (trace["position"][trace["location"] == -1].diff() > 0).sum() <= 16
