"""The list of changes, on stores whose costs and fill rates are known exactly."""

import csv
import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from tests.planner.planning.test_plans import BEST, exact
from twoechelon.cli import main
from twoechelon.planner import read_network
from twoechelon.planner.planning import optimize_item, write_results
from twoechelon.planner.planning.result_rows import result_records

HEADER = "location,role,demand_rate,lead_time,batch_size,holding_cost,{goal},reorder_point,max_stock\n"
COLUMNS = ["item", "location", "old_minimum", "new_minimum", "old_maximum", "new_maximum", "advice"]


def stockless(*points, depot=-12, goal="lost_sale_cost", value=40, room=""):
    stores = (f"S{number},retailer,2,1,12,1,{value},{point},{room}\n" for number, point in enumerate(points))
    return f"{HEADER.format(goal=goal)}C,warehouse,,0,12,1,,{depot},\n{''.join(stores)}"


@pytest.fixture
def listed(network_of):
    def listed(text, model="renewal"):
        changes = result_records(optimize_item(network_of(text).item(), model), changes=True)["changes"]
        return {row["location"]: tuple(row[name] for name in COLUMNS[2:6]) for row in changes}

    return listed


def test_a_store_is_listed_only_if_its_own_gain_is_worth_the_work(listed):
    assert 1 - exact(BEST)[0] / exact(BEST + 1)[0] < 0.03 and 1 - exact(BEST)[0] / exact(0)[0] > 0.1
    assert listed(stockless(0, BEST + 1, BEST)) == {"S0": (0, BEST, 12, BEST + 12)}
    assert listed(stockless(BEST + 1, BEST, depot=24)) == {"C": (24, -12, 36, 0)}


@pytest.mark.parametrize("point", [BEST, BEST + 1])
def test_nothing_is_listed_for_no_gain_or_a_small_one(listed, point):
    assert listed(stockless(point, point)) == {}


def test_one_unit_is_listed_where_a_target_or_the_shelf_needs_it(listed):
    assert exact(2)[1] < 0.96 and 0.98 < exact(3)[1] < 0.99
    target = {"goal": "target_fill_rate"}
    assert listed(stockless(2, 3, value="98%", **target)) == {"S0": (2, 3, 14, 15)}
    assert listed(stockless(3, value=round(exact(3)[1] + 0.0005, 4), **target)) == {}
    assert listed(stockless(BEST + 1, room=BEST + 12), None) == {"S0": (BEST + 1, BEST, BEST + 13, BEST + 12)}


def test_without_points_in_use_every_location_is_listed(listed):
    assert listed(stockless("", depot="")) == {"C": (None, -12, None, 0), "S0": (None, BEST, None, BEST + 12)}


def run(words, status=0):
    result = CliRunner().invoke(main, f"optimize {words} --model renewal --jobs 1", catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def table(name):
    return list(csv.DictReader(Path(name).read_text(encoding="utf-8-sig").splitlines()))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("net.csv").write_text(stockless(0, BEST))


def test_the_command_and_the_function_write_the_same_list_and_an_empty_one_replaces_it(folder):
    run("net.csv --changes printed.csv")
    run("net.csv --changes list.csv --out best.csv")
    write_results([optimize_item(read_network("net.csv").item(), "renewal")], "best.json", changes="own.csv")
    expected = dict(zip(COLUMNS, ["", "S0", "0", str(BEST), "12", str(BEST + 12), "saves"], strict=True))
    assert table("printed.csv") == table("list.csv") == table("own.csv") == [expected]
    saved = json.loads(Path("best.json").read_bytes())
    assert list(saved) == ["format_version", "items", "locations"]
    assert [row["advice"] for row in table("best.csv") + saved["locations"]] == ["saves"] * 6
    run("best.csv --changes list.csv")
    assert Path("list.csv").read_text(encoding="utf-8-sig").split() == [",".join(COLUMNS)]


@pytest.mark.parametrize(
    "words, cause",
    [("net.csv", "is an input"), ("a.csv --out ./a.csv", "a file of their own"), ("a.txt", "must end in")],
)
def test_a_bad_place_for_the_changes_is_refused_before_anything_is_written(folder, words, cause):
    assert cause in run(f"net.csv --changes {words}", 1)
    assert [path.name for path in Path().iterdir()] == ["net.csv"]
