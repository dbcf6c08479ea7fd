"""What a report's parts and the index say, from plans that are made here and need no notebook."""

import csv
import json
import re
from dataclasses import replace
from datetime import timedelta
from html import unescape

import numpy as np
import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner

from tests.planner.planning.test_promotions import DAYS, planned, promoted_sales, promotion
from twoechelon import ReorderPoints, simulate
from twoechelon.cli import main
from twoechelon.notes import Note
from twoechelon.planner import read_network
from twoechelon.planner.forecast.settings import ForecastSettings
from twoechelon.planner.forecast.synthetic_sales import FIRST_DAY
from twoechelon.planner.history import SalesHistory
from twoechelon.planner.planning import Plan, evaluate_item, write_results
from twoechelon.planner.planning.plans import Comparison
from twoechelon.planner.planning.result_rows import item_record, location_records
from twoechelon.planner.planning.summaries import plan_text, saving_sentence
from twoechelon.planner.reports import figures, recommendation, reliability
from twoechelon.planner.reports.index import index_page

NETWORK = """location,role,demand_rate,lead_time,batch_size,holding_cost,target_fill_rate,reorder_point,order_days
Hub,warehouse,,0,12,1,,-12,
North,retailer,2,1,12,1,95%,5,
South,retailer,2,1,12,1,95%,5,{}
"""
CASES = pd.DataFrame({"saving": [1.0]})


def words(html):
    return " ".join(unescape(re.sub("<[^>]*>", " ", str(html).partition("<body>")[2] or str(html))).split())


@pytest.fixture
def network(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "net.csv").write_text(NETWORK.format(""))
    return read_network("net.csv", time_unit="day")


def compared(item, old, new):
    """A plan with these stores' points in use, and those recommended. 2 serves 95.7%, and 0 serves 85.7%."""
    before, after = (
        simulate(item.system, ReorderPoints(-12, each), seed=1, runs=6, horizon=5000) for each in (old, new)
    )
    item = replace(item, row_points=(-12, *old))
    return Plan(item=item, performance=after, simulated=after, comparison=Comparison(before, after), seed=1)


def test_advice_to_keep_gives_the_current_points_to_enter(network):
    for new, entered in [([9, 9], "North 5 6 17"), ([3, 3], "North 3 4 15")]:
        plan = compared(network.item(), [5, 5], new)
        text = words(recommendation.headline(plan, plan.simulated, CASES))
        assert entered in text and ("Keep the current" in text) == ("Nothing new" in text) == (new == [9, 9])


def test_an_interval_follows_the_amount_that_it_is_for(network):
    for old, new in [([5, 5], [3, 3]), ([5, 5], [9, 9]), ([0, 0], [3, 3])]:
        sentence = saving_sentence(compared(network.item(), old, new))
        assert re.search(r"per day \(95% confidence interval [\d.]+ to [\d.]+\), or [\d.]+%", sentence)


def test_a_missed_target_reaches_the_screen_the_results_the_report_and_the_index(network):
    plan = compared(network.item(), [5, 5], [0, 3])
    (warning,) = plan.warnings
    assert warning.code == "target_missed" and "North" in warning and "South" not in warning
    assert "missed at 1 store" in plan_text(plan) and item_record(plan)["warnings"] == warning
    assert warning in words(recommendation.headline(plan, plan.simulated, CASES))
    assert "misses a fill-rate target for Report" in words(index_page(network, [item_record(plan)], [], []))

    said = Note.warning("target_out_of_reach", "No room.")
    declared = replace(plan, performance=replace(plan.performance, warnings=(said,)))
    assert declared.warnings == (said,) and item_record(declared)["stores_under_target"] == 1
    assert not compared(network.item(), [0, 0], [3, 3]).warnings


@pytest.mark.parametrize("model", ["", "--model renewal"])
def test_evaluate_warns_of_a_missed_target(network, tmp_path, model):
    (tmp_path / "net.csv").write_text(NETWORK.format("").replace("95%,5", "95%,0", 1))
    shown = CliRunner().invoke(main, f"evaluate net.csv --out out.json --jobs 1 {model}").stderr
    (item,) = json.loads((tmp_path / "out.json").read_bytes())["items"]
    assert "target is missed at North" in item["warnings"] and item["warnings"] in shown


def test_the_index_puts_service_before_savings_and_names_the_items(network):
    points = {"saver": ([9, 9], [3, 3]), "short": ([0, 0], [3, 3]), "mixed": ([0, 11], [3, 3])}
    points |= {"bad": points["saver"], "worst": points["saver"], "missed": ([5, 5], [0, 0])}
    plans = [compared(replace(network.item(), name=name), *each) for name, each in points.items()]
    records = {plan.item.name: item_record(plan) for plan in plans}
    for name, served in [("saver", 0.97), ("bad", 0.9), ("worst", 0.7)]:
        records[name] |= {
            "backtest_units": 100,
            "backtest_promised_fill_rate": 0.98,
            "backtest_fill_rate": served,
        }
        records[name]["advice"] = "saves" if name == "saver" else "promise_failed"
    network = replace(network, items=tuple(plan.item for plan in plans))
    page = index_page(network, list(records.values()), [], [])
    assert re.findall("<td><a [^>]*>(.*?)<", page) == ["missed", "worst", "bad", "short", "mixed", "saver"]
    text = words(page)
    assert "failed on past sales for worst , bad ." in text and "fixed by the change: short , mixed ." in text
    assert f"adds {-records['short']['saving']:.2f}" in text
    assert "served 85.7% of the units, where 98.0% was expected" in text


def test_the_stock_is_valued_at_its_unit_cost(network):
    plan = compared(replace(network.item(), unit_cost=2.5), [5, 5], [3, 3])
    item, rows = item_record(plan), location_records(plan)
    # Every holding cost is 1, and nothing else costs anything.
    assert item["total_stock_value"] == pytest.approx(2.5 * item["total_cost"])
    assert item["previous_total_stock_value"] == pytest.approx(2.5 * item["previous_total_cost"])
    assert sum(row["stock_value"] for row in rows) == pytest.approx(item["total_stock_value"])
    for text in (
        plan_text(plan),
        recommendation.money(plan, plan.simulated),
        index_page(network, [item], [], []),
    ):
        assert f"is worth {item['total_stock_value']:.2f}" in text


def test_the_method_quotes_no_field_that_the_file_lacks(network, tmp_path):
    (tmp_path / "net.csv").write_text(NETWORK.format("Mon Thu"))
    plan = evaluate_item(read_network("net.csv").item())
    text = words(reliability.method(plan, plan.simulated))
    assert "no second opinion" in text and "review_period" not in text and "no part in the choice" not in text


def test_every_period_left_out_is_listed_and_the_picture_names_the_stores(network):
    names, sold = ["$\\frac$", "東京"], np.full((2, 200), 9.0)
    for first in (20, 60, 100):
        sold[:, first : first + 10] = 0
    history = SalesHistory.from_arrays(FIRST_DAY, names, sold)
    stores = tuple(
        replace(store, name=name) for store, name in zip(network.item().retailers, names, strict=True)
    )
    forecast = replace(
        network.item(), retailers=stores, history=history, outlook=ForecastSettings()
    ).forecast()
    spans = "; ".join(
        f"{FIRST_DAY + timedelta(day)} to {FIRST_DAY + timedelta(day + 9)}" for day in (20, 60, 100)
    )
    assert words(reliability.left_out(history, forecast)).count(spans) == 2
    figure = figures.sales(history, forecast=forecast)
    figure.canvas.draw()
    assert [label.get_text() for label in figure.axes[1].get_yticklabels()] == [names[0], "No. 2"]


def test_the_title_of_the_costs_names_the_longest_bar():
    parts = pd.DataFrame({"Current": [3, 1], "Recommended": [1, 2]}, index=["Lost sales", "Ordering"])
    assert (
        figures.costs(parts, "day")
        .get_suptitle()
        .startswith("The largest cost is lost sales now,\nand ordering")
    )


def promoted_plan(deviation, *coming):
    sales, calendar = promoted_sales(deviation)
    item, result = planned(sales, [*calendar, *coming])
    item = replace(item, warehouse=replace(item.warehouse, name="Hub"))
    return Plan(item=item, performance=result, simulated=result)


@pytest.mark.parametrize("coming", [[], [promotion(DAYS + 14)]])
def test_coming_promotions_are_a_list_a_sheet_and_a_second_file(tmp_path, coming):
    plan = promoted_plan(0.2, *coming)
    for suffix in ("json", "xlsx", "csv"):
        write_results([plan], tmp_path / f"best.{suffix}")
        assert read_network(tmp_path / f"best.{suffix}").item().system == plan.item.system
    listed = [list(row.values()) for row in json.loads((tmp_path / "best.json").read_bytes())["promotions"]]
    header, *sheet = openpyxl.load_workbook(tmp_path / "best.xlsx")["promotions"].values
    _, *text = csv.reader((tmp_path / "best-promotions.csv").read_text(encoding="utf-8-sig").splitlines())
    assert header[:6] == ("item", "location", "start", "end", "extra_units", "order_by")
    assert list(map(list, sheet)) == listed and len(listed) == 4 * len(coming)
    assert [row[:6] for row in text] == [list(map(str, row[:6])) for row in listed]
    assert all(" ".join(row[1:6]) in " ".join(plan_text(plan).split()) for row in text)


@pytest.mark.parametrize("deviation, verdict", [(0.2, "Set the"), (1.0, "do not count on the target during")])
def test_a_report_lists_the_extra_units_and_qualifies_its_advice(deviation, verdict):
    plan = promoted_plan(deviation, promotion(DAYS + 14, discount=0.4))
    top = recommendation.headline(plan, plan.simulated, CASES)
    assert verdict in re.search('class="verdict">(.*?)<', top)[1] and "Extra units for promotions" in top
    figure = figures.sales(plan.item.history, plan, plan.item.forecast())
    (shade,) = (each for each in figure.axes[0].patches if each.get_label() == "Promotion")
    assert shade.get_data().values[DAYS:].tolist() == [0] * 14 + [1] * 7 + [0] * 7
