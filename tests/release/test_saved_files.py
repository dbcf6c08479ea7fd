"""Files saved for or with a release open whole. Simulated figures may move by their noise."""

import json
import shutil

import pytest
from click.testing import CliRunner

from tests.release.record import INPUTS, SAMPLES
from twoechelon import ReorderPoints, Retailer, System, Warehouse
from twoechelon.cli import main
from twoechelon.course.book.cells import read_notebook
from twoechelon.course.book.runner import run_notebook
from twoechelon.planner import read_network, read_sales
from twoechelon.planner.reports.report_input import ReportInput

FORMATS = ["csv", "tsv", "xlsx", "json"]
FIRST, SECOND = SAMPLES / "229bb9a", SAMPLES / "a133623"
REPORT = "reports/007-629f4cf933.ipynb"
NOISE = 0.005  # of a cost: at least three times the half-width of its saved interval
STORE = {"batch_size": 12, "holding_cost": 1}
SYSTEMS = {
    "007": System(
        Warehouse(name="=Depot", lead_time=2, batch_size=24, holding_cost=0.1, order_cost=2),
        [
            Retailer(name="Łódź", demand_rate=1.57143, lead_time=1, lost_sale_cost=20, order_cost=1, **STORE),
            *[
                Retailer(
                    name='Quay, "east"; 2', demand_rate=0.125, lead_time=1.5, lost_sale_cost=1500, **STORE
                )
            ]
            * 2,
        ],
    ),
    "Tea": System(
        Warehouse(name="Depot", lead_time=2, batch_size=24, holding_cost=0.1),
        [Retailer(name="North", demand_rate=1, lead_time=1, target_fill_rate=0.9, **STORE)],
    ),
}


@pytest.fixture(params=[FIRST, SECOND], ids=lambda path: path.name)
def release(request):
    return request.param


@pytest.fixture
def folder(release, tmp_path, monkeypatch):
    shutil.copytree(release, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def run(*arguments):
    result = CliRunner().invoke(main, [*arguments, "--jobs", "1"], catch_exceptions=False)
    assert result.exit_code == 0, result.output


def load(path):
    return json.loads(path.read_bytes())


def column(results, table, name):
    return [row[name] for row in results[table]]


def assert_like_the_saved(results, saved):
    for table in ("items", "locations"):
        for old, new in zip(saved[table], results[table], strict=True):
            assert set(old) <= set(new)
            assert (new["item"], new.get("location")) == (old["item"], old.get("location"))
    costs = column(saved, "items", "total_cost")
    assert column(results, "items", "total_cost") == pytest.approx(costs, rel=NOISE)


def packed_input(notebook):
    scope = {}
    (cell,) = (
        each
        for each in read_notebook(notebook).cells
        if "injected-parameters" in each.metadata.get("tags", ())
    )
    exec(cell.source, scope)
    return ReportInput.unpack(scope["packed"])


@pytest.mark.parametrize("kind", FORMATS)
def test_results_open_as_the_network_that_they_were_made_from(kind):
    items = read_network(FIRST / f"results.{kind}").items
    assert {item.name: item.system for item in items} == SYSTEMS
    assert [item.reorder_points for item in items] == [ReorderPoints(0, [2, 1, 1]), ReorderPoints(-12, [1])]


def test_the_network_and_the_sales_open():
    first, second = read_network(FIRST / "network.csv", sales=read_sales(FIRST / "sales.csv")).items
    assert (first.system.names, second.system) == (SYSTEMS["007"].names, SYSTEMS["Tea"])
    assert first.retailers[0].demand_rate == pytest.approx(110 / 70, rel=1e-5)
    assert first.reorder_points == ReorderPoints(0, [1, 3, 3])


@pytest.mark.parametrize("kind", FORMATS)
def test_results_with_order_days_and_a_backtest_open(kind):
    first, second = read_network(SECOND / f"results.{kind}").items
    assert first.warehouse == Warehouse(
        name="=Depot",
        lead_time=5,
        lead_time_deviation=1,
        review_period=7,
        batch_size=48,
        holding_cost=0.1,
        order_cost=2,
    )
    stores = (*first.retailers, *second.retailers)
    assert [(each.name, each.review_period, each.review_times, each.max_stock) for each in stores] == [
        ("Łódź", 7, (0, 3), 60),
        ("Quay", 1, (0,), None),
        ("North", 7, (0, 1, 2, 3, 4), None),
    ]
    saved = load(SECOND / "results.json")
    assert [*first.row_points, *second.row_points] == column(saved, "locations", "reorder_point")
    rates = [row["demand_rate"] for row in saved["locations"] if row["role"] == "retailer"]
    assert [each.demand_rate for each in stores] == pytest.approx(rates, rel=1e-12)


def test_saved_reorder_points_still_cost_what_was_saved(release, folder):
    run("evaluate", "results.xlsx", "--out", "again.json")
    results, saved = load(folder / "again.json"), load(release / "results.json")
    assert column(results, "locations", "reorder_point") == column(saved, "locations", "reorder_point")
    assert column(results, "items", "total_cost") == pytest.approx(
        column(saved, "items", "total_cost"), rel=NOISE
    )


@pytest.mark.slow
def test_a_backtest_table_keeps_its_columns_and_rows(tmp_path):
    inputs = [str(SECOND / "network.csv"), "--sales", str(SECOND / "sales.csv")]
    run("backtest", *inputs, "--item", "Tea", "--out", str(tmp_path / "again.json"))
    saved = [row for row in load(SECOND / "backtest.json")["backtest"] if row["item"] == "Tea"]
    rows = {(row["date"], row["policy"]): row for row in load(tmp_path / "again.json")["backtest"]}
    assert saved
    for old in saved:
        new = rows[old["date"], old["policy"]]
        assert list(new)[: len(old)] == list(old) and new["units"] == old["units"]


def test_a_packed_item_with_a_forecast_opens_whole():
    item = packed_input(SECOND / REPORT).item
    assert item.retailers == read_network(SECOND / "results.json").item("007").retailers
    assert (item.is_forecast, item.outlook.horizon, item.row_points) == (True, 28, (48, 20, 8))
    assert item.history.days == 182 and "Left out 14 days" in item.notes[0]


def test_a_packed_item_opens_whole():
    item, notes, command = packed_input(FIRST / REPORT)[:3]
    assert (item.name, item.system, item.time_unit) == ("007", SYSTEMS["007"], "day")
    assert item.reorder_points == ReorderPoints(0, [1, 3, 3])
    daily = item.history.daily("Łódź")
    assert (len(daily), daily.sum(), str(item.history.first_day)) == (70, 110, "2025-01-06")
    assert "70 days" in notes[0] and "--sales sales.csv" in command


@pytest.mark.slow
def test_a_saved_report_notebook_runs_again_without_its_files(release, tmp_path):
    def figures_and_results(notebook):
        outputs = [each for cell in notebook.cells for each in cell.get("outputs", ())]
        (results,) = (
            each.metadata.twoechelon for each in outputs if "twoechelon" in each.get("metadata", ())
        )
        return sum("image/png" in each.get("data", ()) for each in outputs), json.loads(results)

    figures, results = figures_and_results(run_notebook(release / REPORT, tmp_path / "again.ipynb"))
    saved_figures, saved = figures_and_results(read_notebook(release / REPORT))
    assert_like_the_saved(results, saved)
    assert figures == saved_figures >= 4


@pytest.mark.slow
def test_a_folder_of_reports_is_taken_up_and_finished(release, folder):
    run("report", *INPUTS, "--out", "reports")
    assert_like_the_saved(load(folder / "reports" / "results.json"), load(release / "results.json"))
    pages = sorted(path.name for path in (folder / "reports").glob("*-*.html"))
    assert pages == ["007-629f4cf933.html", "tea-017979e829.html"]
    assert all(name in (folder / "reports" / "index.html").read_text(encoding="utf-8") for name in pages)
