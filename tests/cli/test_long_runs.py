"""`optimize --out` loses no work: it checks first, resumes, and saves elsewhere if it must."""

import errno
import json
import os
import re
import sys
import tempfile
from pathlib import Path

import pytest
from click.testing import CliRunner

from tests.processes import TWOECHELON, on_a_full_disk
from twoechelon._internal.checkpoints import Checkpoints, checkpoints_for
from twoechelon.cli import main
from twoechelon.planner import read_network
from twoechelon.planner.io import results
from twoechelon.planner.planning import plans, resuming

HEADER = "item,location,role,demand_rate,lead_time,batch_size,holding_cost,lost_sale_cost\n"
ITEM = "{0},Depot,warehouse,,1,16,1,\n{0},Shop,retailer,{1},1,8,1,100\n"
COMMAND = "optimize net.csv --model paper --jobs 1 --out"


@pytest.fixture(autouse=True)
def begun(tmp_path, monkeypatch):
    """The names of the items that were worked on. Ctrl-C is pressed at an item that follows a "stop"."""
    (tmp_path / "net.csv").write_text(HEADER + "".join(map(ITEM.format, "abc", (1, 2, 3))))
    monkeypatch.chdir(tmp_path)
    names, optimize_item = [], plans.optimize_item

    def watched(item, **options):
        if names[:1] == ["stop"] and item.name == "c":
            names.clear()
            raise KeyboardInterrupt
        names.append(item.name)
        return optimize_item(item, **options)

    monkeypatch.setattr(plans, "optimize_item", watched)
    return names


def run(rest, status=0):
    result = CliRunner().invoke(main, f"{COMMAND} {rest}", catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def no_room(*_):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.mark.parametrize(
    "change, redone", [("nothing", "c"), ("input", "bc"), ("torn", "bc"), ("seed", "abc"), ("code", "abc")]
)
def test_an_interrupted_run_resumes_with_what_still_holds(begun, tmp_path, monkeypatch, change, redone):
    begun.append("stop")
    run("out.csv", 130)
    (saved,) = (path for path in tmp_path.glob(".*/*.json") if '"item": "b"' in path.read_text())
    if change == "input":
        Path("net.csv").write_text(Path("net.csv").read_text().replace("retailer,2", "retailer,2.5"))
    if change == "torn":
        saved.write_bytes(saved.read_bytes()[:-9])
    if change == "code":
        monkeypatch.setattr(resuming, "code_digest", lambda: "newer")
    seed = " --seed 2" * (change == "seed")
    assert ("Kept" in run(f"out.csv{seed}")) == (redone != "abc")
    assert "".join(begun) == redone
    run(f"whole.csv{seed}")
    assert Path("out.csv").read_bytes() == Path("whole.csv").read_bytes()
    assert sorted(os.listdir()) == ["net.csv", "out.csv", "whole.csv"]


def test_too_many_rows_a_busy_file_and_a_full_disk_are_refused_before_any_work(begun, monkeypatch):
    monkeypatch.setattr(results, "XLSX_ROWS", 6)
    assert "holds 6 rows, and the results need 7" in run("out.xlsx", 1)
    with checkpoints_for(Path("out.csv")):
        assert "another command is writing to out.csv" in run("out.csv", 1)
    monkeypatch.setattr(Path, "write_bytes", no_room)
    assert "No space left" in run("out.csv", 1)
    assert not begun and os.listdir() == ["net.csv"]


def test_checkpoints_that_cannot_be_saved_do_not_stop_the_run(monkeypatch):
    monkeypatch.setattr(Checkpoints, "save", no_room)
    assert run("out.json").count("could not be resumed") == 1
    assert len(json.loads(Path("out.json").read_bytes())["items"]) == 3


@pytest.mark.parametrize("refused, refuge", [("out.xlsx", "results"), ("*", "scratch")])
def test_results_that_cannot_be_written_go_elsewhere(begun, tmp_path, monkeypatch, refused, refuge):
    replace = Path.replace

    def refusing(source, target):
        if target.match(f"results/{refused}"):
            raise PermissionError(errno.EACCES, "In use", str(source))
        return replace(source, target)

    with monkeypatch.context() as patch:
        (tmp_path / "scratch").mkdir()
        patch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
        patch.setattr(Path, "replace", refusing)
        saved = re.search(
            "out.xlsx: In use. The results are saved in (.*) instead", run("results/out.xlsx", 1)
        )[1]
    assert Path(saved).parent.name == refuge
    assert "Kept 3 items" in run("results/out.xlsx") and begun == list("abc")
    assert [each.reorder_points for each in read_network(saved).items] == [
        each.reorder_points for each in read_network("results/out.xlsx").items
    ]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["out.xlsx", "out.csv"])
def test_a_full_disk_is_named_with_its_file_and_no_traceback(tmp_path, name):
    Path("net.csv").write_text(HEADER + "".join(ITEM.format(number, 1) for number in range(30)))
    Path(name).write_text("earlier")
    environment = os.environ | {"HOME": str(tmp_path), "TMPDIR": str(tmp_path)}
    done = on_a_full_disk(
        [sys.executable, "-B", *TWOECHELON[1:], *COMMAND.split(), name], 1000, env=environment
    )
    assert done.returncode == 1 and "Traceback" not in done.stderr, done.stderr
    assert done.stderr.splitlines()[-1].startswith(f"Error: {name}: File too large")
    assert Path(name).read_text() == "earlier"
    assert sorted(path.name for path in tmp_path.iterdir() if path.is_file()) == ["net.csv", name]
