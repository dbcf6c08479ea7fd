"""--overall-fill-rate: one target for all the items of a file."""

import csv
import json
from datetime import date, timedelta

import numpy as np
import pytest
from click.testing import CliRunner

from twoechelon.cli import main
from twoechelon.planner import read_network
from twoechelon.planner.planning import evaluate_item
from twoechelon.planner.planning.overall_target import with_past_targets

RATES = {"Milk": 12, "Saffron": 0.5}
NETWORK = "item,location,role,lead_time,batch_size,holding_cost,order_days,reorder_point\n" + "".join(
    f"{item},DC,warehouse,3,{8 * pack},{cost / 2},,0\n{item},A,store,1,{pack},{cost},daily,1\n"
    f"{item},B,store,2,{pack},{cost},daily,1\n"
    for item, pack, cost in [("Milk", 24, 0.01), ("Saffron", 1, 0.03)]
)
INPUTS = ["network.csv", "--sales", "sales.csv", "--overall-fill-rate"]


def write_sales(path, late_factor=1):
    rng, rows = np.random.default_rng(1), ["date,item,location,units"]
    for day in range(112):
        for item, rate in RATES.items():
            factor = late_factor if item == "Saffron" and day >= 84 else 1
            rows += [
                f"{date(2025, 1, 6) + timedelta(day)},{item},{store},{factor * rng.poisson(rate)}"
                for store in "AB"
            ]
    path.write_text("\n".join(rows))


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "network.csv").write_text(NETWORK)
    write_sales(tmp_path / "sales.csv")


def run(*words, status=0):
    result = CliRunner().invoke(main, [*words, "--jobs", "1"], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def read(target="97%", **options):
    return read_network("network.csv", sales="sales.csv", overall_fill_rate=target, **options)


@pytest.mark.slow
def test_the_range_meets_its_target_in_units_and_the_results_open_again(tmp_path):
    said = run(
        "optimize", *INPUTS, "97%", "--precision", "0.01", "--out", "best.json", "--changes", "changes.csv"
    )
    results = json.loads((tmp_path / "best.json").read_bytes())
    stores = [row for row in results["locations"] if row["role"] == "retailer"]
    served = np.average([row["fill_rate"] for row in stores], weights=[row["demand_rate"] for row in stores])
    assert 0.97 <= served < 0.98 and "which meets the target of 97%" in said
    milk, saffron = results["items"]
    assert milk["total_fill_rate"] > 0.97 > saffron["total_fill_rate"] and milk["advice"] == "meets_targets"
    with (tmp_path / "changes.csv").open(encoding="utf-8-sig") as file:
        assert {"A", "B"} <= {row["location"] for row in csv.DictReader(file) if row["item"] == "Milk"}
    assert [item.overall_fill_rate for item in read_network("best.json").items] == [
        item.overall_fill_rate for item in read().items
    ]


def test_an_items_part_is_the_same_when_it_is_picked_and_however_the_target_is_typed():
    assert read(0.97, only="Saffron").items == read("97 %").items[1:]
    assert read("0,97").overall_fill_rate == 0.97


def test_points_that_miss_their_part_get_a_warning():
    assert "overall_target_missed" in [each.code for each in evaluate_item(read().item("Milk")).warnings]


def test_a_past_date_shares_the_target_without_the_sales_that_followed(tmp_path):
    before = with_past_targets(read(), jobs=1).items
    write_sales(tmp_path / "sales.csv", late_factor=9)
    after = with_past_targets(read(), jobs=1).items
    assert len(before[0].past_targets) == 3 and [each.past_targets for each in before] == [
        each.past_targets for each in after
    ]
    assert before[0].overall_fill_rate != after[0].overall_fill_rate
    shared = with_past_targets(read(), jobs=1)
    assert with_past_targets(shared, jobs=1) is shared


@pytest.mark.slow
def test_the_backtest_promises_the_target_on_each_date(tmp_path):
    run("backtest", *INPUTS, "0.97", "--dates", "2", "--out", "past.json")
    rows = [
        row
        for row in json.loads((tmp_path / "past.json").read_bytes())["backtest"]
        if row["policy"] == "recommended"
    ]
    for day in {row["date"] for row in rows}:
        fills, units = zip(
            *((row["promised_fill_rate"], row["forecast_units"]) for row in rows if row["date"] == day),
            strict=True,
        )
        assert len(fills) == 2 and 0.97 <= np.average(fills, weights=units) < 0.985


@pytest.mark.slow
def test_the_index_draws_stock_against_service_with_todays_point(tmp_path):
    run("report", *INPUTS, "97%", "--precision", "0.01", "--out", "reports")
    index = (tmp_path / "reports" / "index.html").read_text(encoding="utf-8")
    assert "Below target today" in index and "past sales show no gain" not in index
    assert (
        "which meets the target of 97%" in index
        and 'alt="Stock against service.' in index
        and "Today: " in index
    )


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["97"], "such as 97% or 0.97"),
        (["100%"], "below 100%"),
        (["97%", "--model", "paper"], "leave out the model"),
    ],
)
def test_bad_requests_are_named(words, cause):
    assert cause in run("optimize", *INPUTS, *words, status=1)


def test_without_a_target_a_store_needs_a_goal_of_its_own():
    assert "or else --overall-fill-rate" in run("optimize", *INPUTS[:-1], status=1)
