"""A results file is a network file, and a name in it is never a formula."""

import csv
import json
import re
import zipfile
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from openpyxl.utils.escape import unescape

from twoechelon.planner import read_network
from twoechelon.planner.io.tables import quoting
from twoechelon.planner.planning import Failure, evaluate_item, optimize_item, write_results

NETWORK = """item,location,role,count,demand_rate,lead_time,batch_size,holding_cost,lost_sale_cost,order_cost,reorder_point
007,=1+1,warehouse,,,1.1250,24,0.1,,2,12
007,"@a, ""b"";",retailer,2,0.3333333333333333,1,12,1,1500,1,3
007,'-Zürich;=3+3 東京,retailer,,2,1,12,1,50,,3
"""  # noqa: E501


@pytest.fixture(scope="module")
def plan(network_of):
    return optimize_item(network_of(NETWORK).item(), "renewal")


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx", ".json"])
def test_results_read_back_as_the_same_network_with_the_new_points(plan, tmp_path, suffix):
    write_results([plan, Failure("bad", "why")], path := tmp_path / f"out{suffix}")
    network = read_network(path)
    item = network.item("007")
    assert (item.system, item.reorder_points) == (plan.item.system, plan.performance.reorder_points)
    assert item.reorder_points != plan.item.reorder_points
    assert evaluate_item(item, "renewal").performance.total_cost == pytest.approx(plan.performance.total_cost)
    assert not network.notes


def test_a_store_whose_name_looks_like_an_escape_survives_a_workbook(network_of, tmp_path):
    item = network_of(NETWORK.replace("'-Zürich;=3+3 東京", "_x0041_")).item()
    write_results([evaluate_item(item, "paper")], tmp_path / "out.xlsx")
    assert read_network(tmp_path / "out.xlsx").item().system.names[-1] == "_x0041_"


def test_no_name_becomes_a_formula(plan, tmp_path):
    write_results([plan], tmp_path / "out.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "out.xlsx")["locations"]["B2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    write_results([plan], tmp_path / "out.csv")
    rows = csv.DictReader((tmp_path / "out.csv").read_text(encoding="utf-8-sig").splitlines())
    assert [row["location"][:2] for row in rows] == ["'=", "'@", "'-"]


def test_the_locations_costs_add_up_and_a_failure_is_listed(plan, tmp_path):
    write_results([plan, Failure("bad", "why")], tmp_path / "out.json")
    content = json.loads((tmp_path / "out.json").read_bytes())
    good, bad = content["items"]
    assert sum(row["cost"] * row["count"] for row in content["locations"]) == pytest.approx(
        good["total_cost"]
    )
    assert good["saving_low"] < good["saving"] < good["saving_high"]
    assert (content["format_version"], good["model"], bad["error"]) == (1, "renewal", "why")


def test_an_input_is_not_overwritten_under_another_name(plan, tmp_path):
    (source,) = plan.item.paths
    (tmp_path / "link.csv").symlink_to(source)
    with pytest.raises(ValueError, match="is an input"):
        write_results([plan], tmp_path / "link.csv")
    assert source.read_text(encoding="utf-8") == NETWORK


@settings(max_examples=500)
@example("a;=3+3")
@given(st.text("a=-@'\",;\t\n", max_size=8))
def test_no_delimiter_lays_bare_a_formula_and_the_name_comes_back(name):
    line = f"first,{quoting.text_field(name)},last"
    for delimiter in ",;\t":
        for row in csv.reader(line.splitlines(), delimiter=delimiter):
            assert not [cell for cell in row if re.match("[=@-]", cell)]
    ((_, field, _),) = csv.reader([line])
    assert quoting.restore(field) == name


@pytest.mark.parametrize("name", ["_x0041_", "_x005F_x0041_", "a\x01\rb", "_x0041\x02", "_x00_ a_b"])
def test_a_workbook_spells_a_name_so_that_excel_reads_it_as_typed(plan, tmp_path, name):
    write_results([replace(plan, item=replace(plan.item, name=name))], tmp_path / "out.xlsx")
    with zipfile.ZipFile(tmp_path / "out.xlsx") as book:
        sheet = ElementTree.fromstring(book.read("xl/worksheets/sheet1.xml"))
    assert unescape(sheet.findtext(".//{*}c[@r='A2']//{*}t")) == name


@pytest.mark.parametrize("length, is_cut", [(32_767, False), (32_768, True)])
def test_a_text_too_long_for_a_cell_says_that_it_was_cut(tmp_path, length, is_cut):
    write_results([Failure("bad", "x" * length)], tmp_path / "out.xlsx")
    header, row = openpyxl.load_workbook(tmp_path / "out.xlsx")["items"].values
    text = row[header.index("error")]
    assert len(text) == 32_767 and text.endswith(".csv and .json hold all)") == is_cut


@pytest.mark.parametrize("release", ["229bb9a", "a133623"])
def test_released_columns_keep_their_places(tmp_path, release):
    saved = Path(__file__).parents[2] / "release" / "samples" / release / "results.csv"
    plans = [evaluate_item(replace(item, unit_cost=2.0)) for item in read_network(saved).items]
    write_results(plans, tmp_path / "out.csv")
    old, new = (
        path.read_text(encoding="utf-8-sig").split()[0].split(",") for path in (saved, tmp_path / "out.csv")
    )
    old = [name for name in old if name in new or not name.startswith(("advice", "backtest"))]
    assert new[: len(old)] == old and new[-2:] == ["stock_value", "unit_cost"]
