"""`twoechelon report`, run as a user would, on a catalogue with awkward names and two bad items."""

import csv
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from datetime import date, timedelta
from html import unescape
from urllib.parse import quote

import nbformat
import numpy as np
import psutil
import pytest
from click.testing import CliRunner

from tests.processes import TWOECHELON, alive, interrupt, running
from twoechelon.cli import main
from twoechelon.course.book.locate import examples_dir, notebooks_dir
from twoechelon.planner import read_network
from twoechelon.planner.io import results
from twoechelon.planner.reports import catalogue, write_reports
from twoechelon.planner.reports.folder import stem_of
from twoechelon.planner.reports.rendering import RenderedReport

ODD = "../<img src=http://127.0.0.1:1/x> *a* $x^2$ {{7*7}}"
STORE = r"=<b>東京</b> $\frac$ \(y\) [a](b) | `c`"
HEADER = "item,location,role,demand_rate,lead_time,batch_size,holding_cost,lost_sale_cost,reorder_point"
ROWS = [
    *(("007", "Depot", "warehouse", "", 2, 24, 0.1, "", 0), ("007", "North", "retailer", 1, 1, 12, 1, 20, 1)),
    *((ODD, "Depot", "warehouse", "", 2, 24, 0.1, "", 96), (ODD, STORE, "retailer", 2, 1, 12, 1, 20, 11)),
    *(("typo", "Depot", "warehouse", "", "<i>", 24, 1, "", 0), ("typo", "N", "retailer", 1, 1, 12, 1, 9, 1)),
    *(
        ("aimless", "Depot", "warehouse", "", 2, 24, 1, "", 0),
        ("aimless", "N", "retailer", 1, 1, 12, 1, 0, 1),
    ),
]
COMMAND = [*TWOECHELON, "report", "net.csv", "--out", "out", "--time-unit", "week"]


def write_network(folder, rows):
    with (folder / "net.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([HEADER.split(","), *rows])


def report(folder, *options):
    return subprocess.run([*COMMAND, *options], cwd=folder, capture_output=True, text=True)


def page_of(folder, name):
    return folder / "out" / f"{stem_of(name)}.html"


def results_of(folder, name="out/results.json"):
    return json.loads((folder / name).read_bytes())


def words(html):
    return unescape(re.sub("<[^>]*>", "", html.partition("<body>")[2] or html))


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("catalogue")
    write_network(folder, ROWS)
    return folder, report(folder, "--jobs", "2", "--changes", "changes.csv")


@pytest.fixture
def folder(first_run, tmp_path, monkeypatch):
    shutil.copytree(first_run[0], tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_bad_items_are_reported_and_do_not_stop_the_rest(first_run):
    folder, run = first_run
    assert run.returncode == 1 and "Traceback" not in run.stderr
    assert "2 of 4 items failed" in run.stderr and "row 6, column 'lead_time'" in run.stderr
    errors = {item["item"]: item["error"] for item in results_of(folder)["items"]}
    assert [name for name, error in errors.items() if not error] == ["007", ODD]
    assert "target_fill_rate" in errors["aimless"]
    assert sorted(path.name for path in folder.iterdir()) == ["changes.csv", "net.csv", "out"]
    assert {*(folder / "out").glob("*-*.html")} == {page_of(folder, name) for name in ("007", ODD)}


def test_the_results_are_those_of_optimize_in_each_format(folder):
    CliRunner().invoke(
        main, "optimize net.csv --time-unit week --jobs 1 --out direct.json --changes direct.csv"
    )
    assert (folder / "changes.csv").read_bytes() == (folder / "direct.csv").read_bytes()
    assert "Depot,96," in (folder / "changes.csv").read_text(encoding="utf-8")
    assert results_of(folder) == results_of(folder, "direct.json")
    systems = [read_network(f"out/results.{kind}").item(ODD).system for kind in ("csv", "xlsx", "json")]
    assert systems == [read_network("net.csv", strict=False).item(ODD).system] * 3


@pytest.mark.parametrize("width", [360, 1280])
def test_the_pages_in_a_browser(first_run, page, width):
    folder, requests = first_run[0], []
    page.set_viewport_size({"width": width, "height": 740})
    page.on("request", lambda request: requests.append(request.url))
    page.goto((index := folder / "out" / "index.html").as_uri())
    assert page.locator("td a").all_inner_texts() == [ODD, "007"]  # by saving, and not in the file's order
    assert "not '<i>'" in page.inner_text(".errors")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.locator("td a").first.click()
    page.wait_for_load_state()

    item = results_of(folder)["items"][1]
    depot, store = (row for row in results_of(folder)["locations"] if row["item"] == ODD)
    assert page.title() == page.inner_text("h1") == f"Reorder points for {ODD}"
    assert f"saves {item['saving']:.2f} per week" in page.inner_text(".verdict")
    entries = page.locator("table").first
    assert entries.locator("td").all_inner_texts()[1] == str(depot["reorder_point"])
    assert entries.bounding_box()["y"] < 740  # on the first screen
    anchors = page.eval_on_selector_all("nav a", "links => links.map(link => link.getAttribute('href'))")
    assert anchors == [
        "index.html",
        *(f"#{quote(each.get_attribute('id'))}" for each in page.locator("h2").all()),
    ]
    cells = page.locator("table").nth(1).locator("td").all_inner_texts()
    assert cells[:3] + cells[5:8] == [
        "Depot",
        "96",
        str(depot["reorder_point"]),
        STORE,
        "11",
        str(store["reorder_point"]),
    ]
    assert page.locator("table").first.bounding_box()["width"] <= width
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert (
        page.evaluate("[...document.images].map(image => image.naturalWidth > 0 && !!image.alt)")
        == [True] * 3
    )
    assert page.locator("pre, script, svg").count() == 0
    text = page.inner_text("main")
    for part in [
        "Demand 20% higher",
        "One week",
        "understate demand",
        "the seed 1",
        "net.csv --out out --",
        "--time-unit week",
    ]:
        assert part in text
    assert [url for url in requests if not url.startswith("data:")] == [
        index.as_uri(),
        page_of(folder, ODD).as_uri(),
    ]


def test_pdf_is_added_without_running_anything_again(folder):
    pytest.importorskip("weasyprint")
    assert "Kept 1 report" in report(folder, "--item", "007", "--pdf").stderr
    pdf = page_of(folder, "007").with_suffix(".pdf")
    assert pdf.read_bytes().startswith(b"%PDF")
    if shutil.which("pdftotext"):
        text = subprocess.run(["pdftotext", pdf, "-"], capture_output=True, text=True).stdout
        assert "Reorder points for 007" in text and "How far to trust it" in text


def test_pdf_without_its_extra_is_refused_before_anything_runs(folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "weasyprint", None)
    with pytest.raises(ValueError, match=r"\[pdf\]"):
        write_reports(read_network("net.csv", strict=False), "new", pdf=True)
    assert not (folder / "new").exists()


def test_an_interrupted_run_keeps_what_is_finished_and_nothing_stale(folder):
    changed = [[*row[:7], 50, row[8]] if row[2] == "retailer" else row for row in ROWS[:4]]
    write_network(folder, changed)
    with running([*COMMAND, "--jobs", "1"], cwd=folder) as process:
        assert "007: done" in process.stdout.readline()
        output = interrupt(process)
    assert process.returncode == 130 and "Traceback" not in output, output
    assert not page_of(folder, ODD).exists() and not (folder / "out" / "results.csv").exists()
    assert "stopped before 1 item" in (folder / "out" / "index.html").read_text(encoding="utf-8")

    finished = page_of(folder, "007").stat().st_mtime_ns
    assert report(folder).returncode == 0
    assert page_of(folder, "007").stat().st_mtime_ns == finished
    assert [row["lost_sale_cost"] for row in results_of(folder)["locations"]] == [None, 50, None, 50]


@pytest.mark.parametrize("change", ["nothing", "another item", "seed", "model", "page", "ledger", "point"])
def test_only_a_report_on_the_same_input_is_kept(folder, monkeypatch, change):
    monkeypatch.setattr(catalogue, "make_report", lambda job: RenderedReport(job.name, {}, error="ran again"))
    rows = {"another item": ROWS[:2], "point": [ROWS[0], (*ROWS[1][:8], 2)]}.get(change, ROWS)
    write_network(folder, rows)
    if change == "page":
        page_of(folder, "007").write_text("cut short")
    if change == "ledger":
        (folder / "out" / ".twoechelon-reports" / f"{stem_of('007')}.json").write_text("[")
    options = {"seed": ["--seed", "2"], "model": ["--model", "paper"]}.get(change, [])
    output = CliRunner().invoke(main, [*COMMAND[3:], "--item", "007", *options]).stderr
    is_kept = change in ("nothing", "another item")
    assert ("Kept 1" in output, "ran again" in output) == (is_kept, not is_kept)
    assert page_of(folder, "007").exists() == is_kept


def test_neither_an_input_nor_someone_elses_file_is_replaced(folder):
    with pytest.raises(ValueError, match="results.csv is an input"):
        write_reports(read_network("out/results.csv"), "out")
    with pytest.raises(ValueError, match="a file of their own"):
        write_reports(read_network("net.csv", strict=False), "out", changes="out/results.xlsx")
    (folder / "index.html").write_text("mine")
    with pytest.raises(ValueError, match="index.html is not from an earlier report"):
        write_reports(read_network("out/results.csv"), ".")
    assert (folder / "index.html").read_text() == "mine" and (folder / "out" / "results.csv").exists()


def test_file_names_are_safe_and_distinct():
    names = [
        "",
        "a/b",
        "a b",
        "A B",
        "..",
        "CON",
        "index",
        "results",
        "report",
        "東京",
        "大阪",
        "x" * 200,
        ODD,
    ]
    stems = set(map(stem_of, names))
    assert len(stems) == len(names) and all(re.fullmatch("[a-z0-9][a-z0-9-]{5,60}", stem) for stem in stems)


def test_a_cluster_needs_neither_the_input_nor_the_folder(folder):
    distributed = pytest.importorskip("distributed")
    network, local = read_network("net.csv", time_unit="week", strict=False).only([ODD]), results_of(folder)
    (folder / "net.csv").unlink()
    (folder / "client").mkdir()
    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster:
        os.chdir("client")  # the worker stays behind, where "far" is another place
        write_reports(network, "far", scheduler=cluster.scheduler_address)
    assert results_of(folder, "client/far/results.json")["items"] == local["items"][1:2]
    assert not (folder / "far").exists()


@pytest.mark.slow
def test_plain_papermill_with_sales_and_a_fill_rate_target(tmp_path):
    (tmp_path / "net.csv").write_text(
        "item,location,role,lead_time,batch_size,holding_cost,target_fill_rate\n"
        "007,Depot,warehouse,2,24,0.1,\n007,North,retailer,1,12,1,90%\n007,Shut,retailer,1,12,1,90%\n"
    )
    sold = np.random.default_rng(1).poisson(1 + 4 * (np.arange(140) % 7 == 5))
    rows = [f"{date(2025, 1, 6) + timedelta(day)},North,{units}" for day, units in enumerate(sold)]
    (tmp_path / "sales.csv").write_text("\n".join(["date,location,units", *rows]))
    parameters = ["-p", "network", "net.csv", "-p", "sales", "sales.csv", "-p", "item", "007"]
    command = [sys.executable, "-m", "papermill", notebooks_dir() / "report.ipynb", "done.ipynb", *parameters]
    environment = os.environ | {"JUPYTER_PATH": os.path.join(sys.prefix, "share", "jupyter")}
    subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, check=True)
    outputs = [
        each for cell in nbformat.read(tmp_path / "done.ipynb", 4).cells for each in cell.get("outputs", ())
    ]
    assert {each.output_type for each in outputs} <= {"display_data", "execute_result"}
    assert sum("image/png" in each.data for each in outputs) == 5
    text = words("".join(each.data.get("text/html", "") for each in outputs))
    for part in [
        "for 007",
        "read the caution",
        "On past sales, points set this way served",
        "Recorded sales hide",
        "no reorder point: 'Shut'",
        "No saving is given",
    ]:
        assert part in text


@pytest.mark.slow
def test_the_report_on_a_models_choice_gives_the_simulated_cost(tmp_path):
    (made,) = write_reports(read_network(examples_dir() / "network.csv"), tmp_path, "paper")
    (item,) = results_of(tmp_path, "results.json")["items"]
    text = words(made.page.read_text(encoding="utf-8"))
    assert (made.page.name, item["model"], item["method"][:10]) == ("report.html", "paper", "simulation")
    assert f"Cost per time unit {item['total_cost']:.2f}" in text and "the paper model chose" in text


@pytest.mark.parametrize("stop, status", [(signal.SIGTERM, 143), (signal.SIGKILL, -9)])
@pytest.mark.slow
def test_one_command_at_a_time_and_a_killed_one_leaves_no_lock_and_no_process(
    tmp_path, monkeypatch, stop, status
):
    monkeypatch.chdir(tmp_path)
    write_network(tmp_path, ROWS[:4])
    with running([*COMMAND, "--jobs", "2"]) as process:
        while sum(len(each.children()) for each in psutil.Process(process.pid).children()) < 2:  # the kernels
            assert process.poll() is None, process.stdout.read()
            time.sleep(0.1)
        started = psutil.Process(process.pid).children(recursive=True)
        second = CliRunner().invoke(main, COMMAND[3:])
        assert second.exit_code == 1 and "another command is writing to out" in second.stderr
        with pytest.raises(ValueError, match="another command"):
            write_reports(read_network("net.csv"), "out")
        process.send_signal(stop)
        assert process.wait(60) == status and not alive(started)
    assert (tmp_path / "out" / "index.html").exists() == (stop == signal.SIGTERM)
    monkeypatch.setattr(catalogue, "make_report", lambda job: RenderedReport(job.name, {}, error="ran again"))
    assert "ran again" in CliRunner().invoke(main, [*COMMAND[3:], "--jobs", "1"]).stderr


def test_results_too_long_for_a_workbook_come_in_the_other_formats(folder, monkeypatch):
    monkeypatch.setattr(results, "XLSX_ROWS", 2)
    assert CliRunner().invoke(main, [*COMMAND[3:], "--item", "007"]).exit_code == 0
    assert sorted(path.name for path in (folder / "out").glob("results.*")) == ["results.csv", "results.json"]
    assert "xlsx" not in (folder / "out" / "index.html").read_text(encoding="utf-8")
