"""Programs written against a release keep working: its names, arguments, flags and examples."""

import json
import re
import shlex
import shutil
import subprocess
import sys

import pytest

from tests.release.record import SAMPLES, arguments, find, members
from twoechelon.cli import main
from twoechelon.course.book import locate
from twoechelon.course.book.cells import read_notebook
from twoechelon.course.book.parameters import defaults
from twoechelon.course.book.runner import run_notebook

RELEASES = sorted(path.name for path in SAMPLES.iterdir())


def recorded(release, file):
    return json.loads((SAMPLES / release / f"{file}.json").read_bytes())


def entries(file, part):
    """Runs a test on each name and value in this part of every release's record."""
    found = [
        pytest.param(release, name, value, id=f"{release}-{name}")
        for release in RELEASES
        for name, value in recorded(release, file)[part].items()
    ]
    return pytest.mark.parametrize("release, name, old", found)


def breaks(old, new):
    """Whether some call that fits the `arguments` of old would fail, or mean something else, with new."""
    was, now = ([word.rstrip("=") for word in [*each, "*"][: [*each, "*"].index("*")]] for each in (old, new))
    is_lost = any(word not in new and f"{word}=" not in new for word in old if word != "*")
    is_newly_needed = any(word not in old and word[-1] not in "=*" for word in new)
    return now[: len(was)] != was or is_lost or is_newly_needed


@pytest.mark.parametrize(
    "new, expected",
    [
        *((new, False) for new in ("a b= * c=", "a= b= d= * c= e=", "a b= c=")),
        *((new, True) for new in ("a d= b= * c=", "a b * c=", "a b=", "a * b= c=", "a b= * c= d")),
    ],
)
def test_what_counts_as_a_break(new, expected):
    assert breaks(["a", "b=", "*", "c="], new.split()) == expected


@pytest.mark.parametrize("release", RELEASES)
def test_every_name_is_there_and_takes_the_same_calls(release):
    names = recorded(release, "interface")["names"]
    found = {name: find(name) for name in names}
    changed = {
        name: (old, arguments(found[name]))
        for name, old in names.items()
        if old is not None and breaks(old.split(), arguments(found[name]))
    }
    assert not changed


def test_every_module_of_the_last_release_imports_without_a_warning():
    modules = set(recorded("a133623", "interface")["modules"]) - {"twoechelon.__main__"}
    program = f"import importlib; [dir(importlib.import_module(name)) for name in {sorted(modules)}]"
    subprocess.run(
        [sys.executable, "-W", "error:::twoechelon", "-W", "error:::__main__", "-c", program], check=True
    )


@entries("interface", "members")
def test_a_class_keeps_its_members(release, name, old):
    assert set(old.split()) <= set(members(find(name)))


@entries("interface", "flags")
def test_a_command_keeps_its_flags(release, name, old):
    flags = {flag for each in main.commands[name].params for flag in each.opts}
    assert set(old.split()) <= flags


@entries("interface", "parameters")
def test_a_notebook_keeps_its_parameters(release, name, old):
    assert set(old.split()) <= set(defaults(read_notebook(locate.notebooks_dir() / name)))


@pytest.fixture
def among_examples(tmp_path, monkeypatch):
    for folder in (tmp_path / "examples", tmp_path):
        shutil.copytree(locate.examples_dir(), folder, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("release", RELEASES)
def test_the_manuals_commands_are_understood(release, among_examples):
    for line in recorded(release, "manual")["commands"]:
        name, *words = shlex.split(line)
        assert main.commands[name].make_context(name, words).args == []


@pytest.mark.slow
@entries("manual", "python")
def test_the_manuals_examples_run_and_give_their_numbers(release, name, old, among_examples):
    scope = {}
    for block in old:
        exec(block, scope)
        for code, about, shown in re.findall(r"^(\S.*?)  # (about )?(-?\d+(?:\.\d+)?)$", block, re.MULTILINE):
            margin = {"rel": 0.005} if about else {"abs": 0.005}  # "about" marks a simulated figure
            assert eval(code, scope) == pytest.approx(float(shown), **margin), code


@pytest.mark.exhaustive
@entries("interface", "parameters")
def test_a_copy_of_a_released_notebook_runs(release, name, old, tmp_path):
    shown = subprocess.run(["git", "show", f"{release}:notebooks/{name}"], cwd=SAMPLES, capture_output=True)
    if shown.returncode:
        pytest.skip("needs a clone with the project's history")
    (tmp_path / name).write_bytes(shown.stdout)
    cells = run_notebook(tmp_path / name, tmp_path / name).cells
    assert all(cell.execution_count for cell in cells if cell.cell_type == "code")
