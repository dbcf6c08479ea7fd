"""Imports run one way, in the order of the layout in docs/development.md."""

import ast
import re
import subprocess
import sys
import tomllib
from collections import Counter
from importlib.metadata import packages_distributions
from importlib.util import resolve_name
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import twoechelon
from twoechelon import planner
from twoechelon._internal.earlier_paths import path_today

ROOT = Path(__file__).parents[1]
LAYOUT = (ROOT / "docs" / "development.md").read_text(encoding="utf-8").partition("## Layout")[2]
CELLS = re.findall(r"^\| (?:Base|Theory|Course|Planner|Entry) \|(.*?)\|", LAYOUT, re.MULTILINE)
ROOMS = re.findall(r"`([\w.]+)`", "".join(CELLS))
KEPT_APART = {"simulation": {"formulas", "models"}, "planner.forecast": {"planner.io"}}


def module_of(path):
    return ".".join(path.relative_to(ROOT / "twoechelon").with_suffix("").parts)


def room_at(module):
    return next((room for room in ROOMS if f"{module}.".startswith(f"{room}.")), module)


SOURCES = {path: room_at(module_of(path)) for path in ROOT.glob("twoechelon/**/*.py")}


def imports(room):
    """The full name of all that a room imports, inside functions and for type checking too."""
    for path in (path for path in SOURCES if SOURCES[path] == room):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (each.name for each in node.names)
            elif isinstance(node, ast.ImportFrom):
                within = ".".join(path.relative_to(ROOT).parent.parts)
                module = resolve_name("." * node.level + (node.module or ""), within)
                yield from (f"{module}.{each.name}" for each in node.names)


def room_of(name):
    for package in (planner, twoechelon):  # which gather names from their rooms
        if (gathered := name.removeprefix(f"{package.__name__}.")) in package.__all__:
            name = getattr(package, gathered).__module__
    return ROOMS[0] if name == "twoechelon.__version__" else room_at(name.removeprefix("twoechelon."))


def test_the_layout_lists_every_room():
    assert set(ROOMS) == set(SOURCES.values()) - {"__init__", "__main__", "planner.__init__"}


@pytest.mark.parametrize("room", ROOMS)
def test_a_room_imports_only_those_before_it(room):
    allowed = set(ROOMS[: ROOMS.index(room) + 1]) - KEPT_APART.get(room, set())
    assert not {
        name for name in imports(room) if name.startswith("twoechelon.") and room_of(name) not in allowed
    }


def test_the_package_itself_uses_no_earlier_name():
    own = {
        name.removeprefix("twoechelon.") for room in ROOMS for name in imports(room) if "twoechelon." in name
    }
    assert not set(filter(path_today, own))


@pytest.mark.slow
def test_the_theory_imports_without_jupyter_matplotlib_and_polars():
    theory = ROOMS[: ROOMS.index("course")]
    modules = [module_of(path).removesuffix(".__init__") for path in SOURCES if SOURCES[path] in theory]
    absent = [
        "IPython",
        "ipykernel",
        "ipywidgets",
        "jupyter_client",
        "nbconvert",
        "nbformat",
        "papermill",
        "matplotlib",
        "polars",
    ]
    program = [f"import sys; sys.modules.update(dict.fromkeys({absent}))"]
    program += [f"import twoechelon.{module}" for module in modules]
    subprocess.run([sys.executable, "-c", "\n".join(program)], check=True)


def test_no_two_classes_share_a_name():
    nodes = (node for path in SOURCES for node in ast.walk(ast.parse(path.read_bytes())))
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name in names if names[name] > 1] == []


def test_every_library_that_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = (project["optional-dependencies"][name] for name in ("pdf", "dask", "gymnasium"))
    declared = {canonicalize_name(Requirement(text).name) for text in sum(extras, project["dependencies"])}
    imported = {name.partition(".")[0] for room in ROOMS for name in imports(room)}
    owners = packages_distributions()
    assert not {
        name
        for name in imported - {"twoechelon", *sys.stdlib_module_names}
        if declared.isdisjoint(map(canonicalize_name, owners.get(name, [name])))
    }
