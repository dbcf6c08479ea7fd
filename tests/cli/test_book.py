"""`reproduce` and `notebooks`, on a made-up book of tiny chapters."""

import json
import os
import subprocess
import sys
import time

import psutil
import pytest
from click.testing import CliRunner
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from tests.processes import TWOECHELON, interrupt, running
from twoechelon.cli import main
from twoechelon.cli.book import parse_value
from twoechelon.course.book import locate
from twoechelon.course.book.cells import read_notebook, write_notebook

CHECK = "from twoechelon import checks\nsize = checks.whole('size', size, 1, 9)"
#: Saves and shows a "figure" as `show` does, without the seconds that matplotlib takes to load.
FIGURE = """import os, pathlib
folder = pathlib.Path(os.environ["TWOECHELON_BOOK_FOLDER"], "figures")
folder.mkdir()
(folder / "01_picture.png").write_bytes(b"abc")
display({"image/png": "YWJj", "text/plain": "A picture"}, raw=True)"""


def add_chapter(checkout, name, *sources, parameters="size = 2\nquick = False", text=""):
    cells = [
        new_markdown_cell(f"# Title of {name}\n\n## Notation\n\n{text}"),
        new_code_cell(parameters, metadata={"tags": ["parameters"]}),
        *map(new_code_cell, sources),
        new_code_cell("secret = 1", metadata={"tags": ["solution"]}),
    ]
    write_notebook(new_notebook(cells=cells), checkout / "notebooks" / f"{name}.ipynb")


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    (tmp_path / "examples").mkdir()
    (tmp_path / "examples" / "network.csv").write_text("location")
    (tmp_path / "pyproject.toml").touch()
    add_chapter(
        tmp_path, "01_first", "print('cost', size * 1.25, quick)", FIGURE, text="[on](02_second.ipynb)"
    )
    add_chapter(tmp_path, "02_second", "print(rate)", parameters="rate = 0.5")
    monkeypatch.setattr(locate, "PACKAGE", tmp_path / "twoechelon")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def run(command, status=0):
    result = CliRunner().invoke(main, command.split(), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_parameters_reach_the_chapters_that_have_them(checkout):
    before = contents(checkout / "notebooks")
    output = run("reproduce -p size 4 -p rate 0.75 --quick")
    assert "[ 2/2]" in output
    first, second, index = (
        (checkout / "out" / f"{name}.html").read_text() for name in ("01_first", "02_second", "index")
    )
    assert "cost 5.0 True" in first
    assert '<a href="02_second.html">on</a>' in first
    assert "0.75\n" in second
    assert "size = 4" in index
    assert "figures/01_picture.png" in index
    assert contents(checkout / "notebooks") == before
    assert not (checkout / "figures").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("-p sise 3", "Did you mean 'size'?"),
        ("-p size 2.5", "01_first: size must be a whole number from 1 to 9, not 2.5"),
        ("-p size many", "size must be a whole number"),
        ("-p rate nan", "rate must be a finite number"),
        ("-p quick maybe", "quick must be true or false"),
        ("2 -p size 3", "there is no parameter 'size'"),
        ("3", "there is no chapter '3'"),
        ("--out .", "was not written by reproduce"),
    ],
)
def test_a_mistake_is_an_error_before_anything_runs(checkout, arguments, message):
    path = checkout / "notebooks" / "01_first.ipynb"
    notebook = read_notebook(path)
    notebook.cells.insert(2, new_code_cell(CHECK, metadata={"tags": ["parameter-checks"]}))
    write_notebook(notebook, path)
    before = contents(checkout)
    assert message in run(f"reproduce {arguments}", 1)
    assert contents(checkout) == before


@pytest.mark.parametrize("flags", ["--refresh --quick", "--check -p size 3", "--refresh --check"])
def test_committed_notebooks_keep_their_own_parameters(checkout, flags):
    assert "--refresh and --check go neither" in run(f"reproduce {flags}", 2)


def test_an_edited_copy_is_not_taken_for_the_books_chapter(checkout):
    run("notebooks mine --student")
    assert "papermill mine/01_first.ipynb" in run("reproduce mine/01_first.ipynb", 1)


@pytest.mark.slow
def test_a_failing_chapter_is_named_and_kept_and_stops_no_other(checkout):
    add_chapter(checkout, "01_first", "print('so far')", "1 / 0")
    add_chapter(checkout, "03_third", text=r"$\lamda$")
    output = run("reproduce", 1)
    assert "01_first.ipynb failed in code cell 3: ZeroDivisionError: division by zero" in output
    assert r"03_third.ipynb: \lamda cannot be drawn" in output
    assert "so far\\n" in (checkout / "out" / "failed" / "01_first.ipynb").read_text()
    pages = {path.stem for path in (checkout / "out").glob("*.html")}
    assert pages == {"02_second", "index", "reference", "search"}


@pytest.mark.slow
def test_check_notices_what_refresh_mends(checkout):
    path, figures = checkout / "notebooks" / "01_first.ipynb", checkout / "figures"
    run("reproduce --refresh 1")
    fresh = contents(checkout)
    assert (figures / "01_picture.png").read_bytes() == b"abc"
    run("reproduce --check 1")

    path.write_text(path.read_text().replace("cost 2.5", "cost 2.7"))
    (figures / "01_picture.png").write_bytes(b"an older one")
    (figures / "01_dropped.png").touch()
    output = run("reproduce --check 1", 1)
    assert "'2.7' is now '2.5'" in output
    assert "01_picture.png" in output
    assert "01_dropped.png" in output
    run("reproduce --refresh 1")
    assert contents(checkout) == fresh


@pytest.mark.slow
def test_ctrl_c_ends_the_run_and_its_kernels(checkout):
    started = checkout / "started"
    add_chapter(checkout, "02_second", f"import time\nopen({str(started)!r}, 'w').close()\ntime.sleep(600)")
    program = (
        "import pathlib; from twoechelon.course.book import locate; from twoechelon.cli import main\n"
        "locate.PACKAGE = pathlib.Path.cwd() / 'twoechelon'; main()"
    )
    with running([sys.executable, "-c", program, "reproduce", "--jobs", "1"]) as process:
        while not started.exists():
            assert process.poll() is None, process.stdout.read()
            time.sleep(0.1)
        assert "another command is writing to out" in run("reproduce", 1)
        kernels = psutil.Process(process.pid).children(recursive=True)
        output = interrupt(process)
    assert process.returncode == 130
    assert output.splitlines()[2:] == ["", "Interrupted."]
    assert kernels
    assert not psutil.wait_procs(kernels, timeout=30)[1]
    assert [path.name for path in (checkout / "out" / "notebooks").iterdir()] == ["01_first.ipynb"]


def test_copies_never_replace_a_file(checkout):
    assert "Wrote 3 files" in run("notebooks class --student")
    first, second = sorted((checkout / "class").glob("*.ipynb"))
    assert "secret" not in first.read_text()
    assert json.loads(first.read_text())["cells"]
    first.write_text("my work")
    second.unlink()
    output = run("notebooks class")
    assert "Wrote 1 file to" in output
    assert "Kept class/01_first.ipynb" in output
    assert first.read_text() == "my work"
    assert "secret" in second.read_text()
    assert "02_second.ipynb, which differs from a fresh copy (it may hold" in run("notebooks class --student")


def test_a_folder_that_cannot_be_made_is_a_message(checkout):
    assert "Not a directory" in run("notebooks pyproject.toml/class", 1)


@pytest.mark.parametrize(
    ("text", "value"), [("true", True), ("-8", -8), ("1e3", 1000.0), ("[1, 2]", [1, 2]), ("a b", "a b")]
)
def test_values_are_read_as_typed(text, value):
    assert repr(parse_value(text)) == repr(value)


@pytest.mark.slow
def test_a_message_survives_a_name_outside_the_terminals_code_page(tmp_path):
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    output = subprocess.check_output([*TWOECHELON, "notebooks", "Łódź"], cwd=tmp_path, env=environment)
    assert output.decode("cp1252").strip().endswith(r"to \u0141ód\u017a")
