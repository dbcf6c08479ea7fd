"""Makes the samples with a release: `cd RELEASE && PYTHONPATH=. python PATH/TO/record.py`.

They go to the folder of `samples/` that has the release's short hash for a name, and holds a `network.csv` already.
The samples stand for what users hold. Never make them again to get a test to pass.
"""

import ast
import dataclasses
import inspect
import json
import pkgutil
import re
import subprocess
import sys
from datetime import date, timedelta
from importlib import import_module
from pathlib import Path

import numpy as np

SAMPLES = Path(__file__).resolve().with_name("samples")
INPUTS = ["network.csv", "--sales", "sales.csv"]
RETURNED = (  # types that the manual describes, and that no import names
    *("files:Item", "files:Network", "planning:Plan", "planning:Failure", "planning.plans:Comparison"),
    *("reports:Report", "results:Interval", "results:Step", "files:Sales", "files:SalesHistory"),
    *("demand.forecasts:Forecast", "demand.checks:Finding", "models:WaitDistribution"),
    *("planning.backtests:Backtest", "planning.backtests:Trial", "planning.backtests:Window"),
)


def find(name):
    """What `from module import attribute` gives, for "module:attribute" or "module:attribute.member"."""
    module, _, path = name.partition(":")
    first, *members = path.split(".")
    found = getattr(__import__(module, fromlist=[first]), first)
    for member in members:
        found = getattr(found, member)
    return found


def arguments(function):
    """As in a signature, with a bare = for a default: ["system", "model=", "*", "seed="]."""
    words = []
    for name, each in inspect.signature(function).parameters.items():
        words += ["*"] * (each.kind == each.KEYWORD_ONLY and "*" not in words)
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            words.append(name + "=" * (each.default is not each.empty))
    return words


def members(kind):
    fields = [each.name for each in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    return sorted({name for name in [*dir(kind), *fields] if not name.startswith("_")} - {*dir(tuple)})


def _code(notebook):
    return [
        "".join(cell["source"])
        for cell in json.loads(notebook.read_bytes())["cells"]
        if cell["cell_type"] == "code"
    ]


def _imported(source):
    """The names that a program imports from the package, and those that it takes from an imported module."""
    nodes, bound = list(ast.walk(ast.parse(source))), {}
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and node.module.startswith("twoechelon"):
            bound |= {each.asname or each.name: f"{node.module}:{each.name}" for each in node.names}
    yield from bound.values()
    for node in nodes:
        name = isinstance(node, ast.Attribute) and bound.get(getattr(node.value, "id", ""))
        if name and inspect.ismodule(find(name)):
            yield f"{name}.{node.attr}"


def _named(manual):
    """Each word in the manual's code spans that a module named there exports."""
    words = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", manual))))
    for module in {"twoechelon", "twoechelon.tables", *re.findall(r"`(twoechelon\.\w+)", manual)}:
        loaded = import_module(module)
        own = [name for name, each in vars(loaded).items() if getattr(each, "__module__", "") == module]
        yield from (f"{module}:{name}" for name in words.intersection(getattr(loaded, "__all__", own)))


def _interface(manual, examples):
    from twoechelon.book.cells import read_notebook
    from twoechelon.book.parameters import defaults

    from twoechelon import exercises
    from twoechelon.cli import main

    notebooks = sorted(Path("notebooks").glob("*.ipynb"))
    programs = [*("\n".join(_code(path)) for path in notebooks), *map("".join, examples.values())]
    names = {*_named(manual), *(name for source in programs for name in _imported(source))}
    names |= {f"twoechelon.{name}" for name in RETURNED}
    for chapter in pkgutil.iter_modules(exercises.__path__, "twoechelon.exercises."):
        names |= {
            f"{chapter.name}:{each}"
            for each in dir(import_module(chapter.name))
            if each.startswith("exercise_")
        }
    classes = {name: members(find(name)) for name in sorted(names) if inspect.isclass(find(name))}
    names |= {
        f"{name}.{each}"
        for name in classes
        for each in classes[name]
        if inspect.isfunction(getattr(find(name), each, None))
    }
    return {
        "names": {
            name: " ".join(arguments(find(name))) if callable(find(name)) else None for name in sorted(names)
        },
        "members": {name: " ".join(each) for name, each in classes.items()},
        "flags": {
            name: " ".join(flag for each in command.params for flag in each.opts if flag[0] == "-")
            for name, command in main.commands.items()
        },
        "modules": [each.name for each in pkgutil.walk_packages(["twoechelon"], "twoechelon.")],
        "parameters": {path.name: " ".join(defaults(read_notebook(path))) for path in notebooks},
    }


def _save(path, content):
    path.write_text(json.dumps(content, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")


def _write_sales(path):
    """Half a year at two stores, one of which is out of stock for two weeks."""
    rng, rows = np.random.default_rng(1), ["date,item,location,units\n"]
    for item, store, rate in [("007", "Łódź", 4), ("007", "Quay", 1.5), ("Tea", "North", 2)]:
        sold = rng.poisson(rate, 182)
        sold[60:74] *= store != "Łódź"
        rows += [f"{date(2025, 1, 6) + timedelta(day)},{item},{store},{sold[day]}\n" for day in range(182)]
    path.write_text("".join(rows), encoding="utf-8")


def record():
    folder = SAMPLES / subprocess.check_output(["git", "rev-parse", "--short=7", "HEAD"], text=True).strip()
    pages = {
        path.name: path.read_text(encoding="utf-8")
        for path in [Path("README.md"), *sorted(Path("docs").glob("*.md"))]
    }
    del pages["development.md"]
    manual = "\n".join(pages.values())
    examples = {
        name: found
        for name, text in pages.items()
        if (found := re.findall(r"```python\n(.*?)```", text, re.DOTALL))
    }
    del examples["writing-chapters.md"]  # a sketch, whose exercise the package does not hold
    commands = re.findall(r"^twoechelon (.*?)\s*(?:#.*|&&.*)?$", manual, re.MULTILINE)
    _save(folder / "manual.json", {"python": examples, "commands": commands})
    _save(folder / "interface.json", _interface(manual, examples))

    _write_sales(folder / "sales.csv")
    runs = [
        [*command.split(), *INPUTS, "--out", f"{name}.{kind}"]
        for command, name in [("optimize --backtest", "results"), ("backtest", "backtest")]
        for kind in ("csv", "tsv", "xlsx", "json")
    ]
    for run in [*runs, ["report", *INPUTS, "--out", "reports"]]:
        program = (
            f"import sys; sys.path.insert(0, {str(Path.cwd())!r}); from twoechelon.cli import main; main()"
        )
        subprocess.run([sys.executable, "-c", program, *run, "--jobs", "1"], cwd=folder, check=True)


if __name__ == "__main__":
    record()
