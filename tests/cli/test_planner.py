"""`optimize` and `evaluate` on the command line."""

import json
import os
import shutil
import socket
import subprocess

import pytest
from click.testing import CliRunner

from tests.processes import TWOECHELON
from twoechelon.cli import main
from twoechelon.course.book.locate import examples_dir

PAPER = """location,role,count,demand_rate,lead_time,batch_size,holding_cost,lost_sale_cost,reorder_point
Depot,warehouse,,,1,16,1,,8
Shop,retailer,20,1,1,8,1,100,3
"""
CATALOGUE = ["catalogue.csv", "--sales", "sales.csv"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(examples_dir(), tmp_path, dirs_exist_ok=True)
    (tmp_path / "paper.csv").write_text(PAPER)
    monkeypatch.chdir(tmp_path)


def run(*arguments, status=0):
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def written(path):
    with open(path, encoding="utf-8") as file:
        return json.load(file)


def test_the_papers_first_problem_gives_its_published_figures():
    assert (
        "Cost 143.35 per time unit (the paper model)"
        in run("evaluate", "paper.csv", "--model", "paper").stdout
    )
    assert "Keep the current" in run("optimize", "paper.csv", "--model", "paper").stdout
    run("evaluate", "paper.csv", "--out", "out.json")
    (item,) = written("out.json")["items"]
    assert item["method"].startswith("simulation") and item["total_cost"] == pytest.approx(144.6, rel=0.003)


def test_evaluating_what_optimize_wrote_confirms_its_cost():
    run("optimize", "network.csv", "--out", "best.json")
    run("evaluate", "best.json", "--seed", "2", "--out", "again.json")
    best, again = (written(name)["items"][0] for name in ("best.json", "again.json"))
    margins = sum(each["total_cost_high"] - each["total_cost_low"] for each in (best, again))
    assert again["total_cost"] == pytest.approx(best["total_cost"], abs=margins)
    assert best["previous_total_cost"] - best["saving"] == pytest.approx(best["total_cost"])


@pytest.mark.slow
def test_results_are_the_same_alone_on_two_processes_and_on_a_cluster():
    distributed = pytest.importorskip("distributed")
    run("evaluate", *CATALOGUE, "--jobs", "1", "--out", "one.json")
    run("evaluate", *CATALOGUE, "--jobs", "2", "--out", "two.json")
    run("evaluate", *CATALOGUE, "--item", "Olive oil", "--out", "oil.json")
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        run("evaluate", *CATALOGUE, "--scheduler", cluster.scheduler_address, "--out", "far.json")
    assert written("one.json") == written("two.json") == written("far.json")
    assert written("oil.json")["items"] == written("one.json")["items"][1:2]


@pytest.mark.slow
def test_an_unreachable_scheduler_is_a_clear_error(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("twoechelon._internal.parallel.CONNECT_SECONDS", 1)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        assert "cannot reach" in run("evaluate", "paper.csv", "--scheduler", address, status=1).stderr


def test_a_bad_item_shows_in_the_status_and_the_rest_are_written(tmp_path):
    path = tmp_path / "catalogue.csv"
    path.write_text(path.read_text().replace("warehouse,10,", "warehouse,ten,"))
    result = run("evaluate", *CATALOGUE, "--jobs", "1", "--out", "out.json", status=1)
    assert "1 of 3 items failed\nitem 'Olive oil': catalogue.csv, row 6, column 'lead_time'" in result.stderr
    assert [bool(item["total_cost"]) for item in written("out.json")["items"]] == [True, True, False]


def test_every_option_for_reading_reaches_its_file(tmp_path):
    network = PAPER.replace("location", "Ort").replace("Shop", "Łódź").replace(",20,", ",,")
    (tmp_path / "n.csv").write_bytes(network.replace(",", ";").replace(";100", ";1,500").encode("cp1250"))
    (tmp_path / "s.csv").write_text(
        "Tag,location,units\n01/02/2025,Łódź,1\n04/02/2025,Łódź,1\n", encoding="utf-8"
    )
    options = "--column location=Ort --sales-column date=Tag --date-order dmy --decimal , --encoding cp1250"
    run("evaluate", "n.csv", "--sales", "s.csv", *options.split(), "--out", "out.json")
    store = written("out.json")["locations"][1]
    assert (store["location"], store["demand_rate"], store["lost_sale_cost"]) == ("Łódź", 0.5, 1.5)


@pytest.mark.parametrize(
    "arguments, message",
    [
        ("optimize absent.csv", "cannot read absent.csv"),
        ("optimize paper.csv --out paper.csv", "is an input"),
        ("optimize catalogue.csv --sales sales.csv --out ./sales.csv", "is an input"),
        ("optimize paper.csv --out out.txt", "must end in one of"),
        ("optimize paper.csv --out network.csv/out.csv", "not a folder that can be written to"),
        ("optimize paper.csv --model best", "model must be one of"),
        ("optimize paper.csv --seed -1", "seed must be"),
        ("optimize paper.csv --time-unit days", "time_unit must be one of"),
        ("optimize paper.csv --column location", "give each NAME once"),
        ("optimize paper.csv --date-order dmy", "needs --sales"),
        ("optimize paper.csv --jobs 2 --scheduler x", "does not go with"),
        ("optimize catalogue.csv", "demand_rate is missing"),
        ("optimize catalogue.csv --sales sales.csv --item Tea", "no item 'Tea', only 'Green tea'"),
        ("optimize catalogue.csv --sales sales.csv --item Batteries --model paper", "model does not apply"),
        ("report paper.csv", "Missing option '--out'"),
    ],
)
def test_bad_requests_name_their_cause_and_change_nothing(tmp_path, arguments, message):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code and message in result.stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_too_much_simulated_work_is_refused(tmp_path):
    (tmp_path / "n.csv").write_text(PAPER.replace(",,,1,16,", ",,,1e9,16,"))
    assert "units of demand in one run, and the limit is" in run("optimize", "n.csv", status=1).stderr


@pytest.mark.slow
def test_optimize_loads_no_notebook_machinery_and_prints_any_name(tmp_path):
    (tmp_path / "n.csv").write_text(PAPER.replace("Shop", "東京"), encoding="utf-8")
    environment = os.environ | {"PYTHONPROFILEIMPORTTIME": "1", "PYTHONIOENCODING": "cp1252"}
    command = [*TWOECHELON, "optimize", "n.csv", "--model", "paper"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "numpy" in loaded and not loaded & {"pandas", "matplotlib", "papermill", "IPython", "openpyxl"}
    assert r"\u6771\u4eac" in done.stdout
