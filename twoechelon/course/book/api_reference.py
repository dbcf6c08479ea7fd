"""The reference page, made from the NumPy-style docstrings. Griffe reads the source, and imports nothing."""

import re
from functools import cache
from pathlib import Path
from typing import Any

import griffe

from twoechelon.course.book.html import TEMPLATES, markdown

#: The public modules, in the order of the page. One without an `__all__` offers all that it defines.
MODULES = [
    *("formulas", "models", "simulation", "optimization", "policies", "policies.environment"),
    *("experiments", "results", "notes"),
    *("planner", "planner.planning", "planner.reports", "planner.explorer"),
    *("course.plots", "course.tables", "course.widgets", "course.exercises", "course.checks"),
]
#: Classes that public functions return, and that no public module offers.
RETURNED = [
    "planner.forecast.forecasts.Forecast",
    "planner.forecast.diagnostics.Finding",
    "planner.planning.plans.Comparison",
    "planner.planning.plans.Verdict",
    "planner.planning.backtest_results.Backtest",
    "planner.planning.backtest_results.Trial",
    "course.widgets.panel.Panel",
]


@cache
def package() -> Any:
    """Griffe's tree of the whole package."""
    return griffe.load("twoechelon", search_paths=[Path(__file__).parents[3]])


def parsed(subject: Any) -> list[Any]:
    """The sections of a docstring. It is parsed apart from its subject, so that types stay as they were written."""
    return griffe.parse_numpy(griffe.Docstring(subject.docstring.value), warnings=False)


def _offered(module: Any) -> list[Any]:
    """What a module lists in `__all__`, or else the public classes and functions that it defines."""
    own = (each for each in module.members.values() if not each.is_alias and not each.is_attribute)
    names = module.exports or [each.name for each in own if each.is_public]
    return [module[name] for name in sorted(names)]


def public_names() -> dict[str, list[Any]]:
    """All that the reference describes, by the import path of its module."""
    modules = {
        module.path: _offered(module) for module in [package(), *(package()[name] for name in MODULES)]
    }
    for each in (package()[name] for name in RETURNED):
        modules.setdefault(each.parent.path, []).append(each)
    return modules


@cache
def reference_body() -> str:
    """The reference as HTML. A name is described where it first occurs, and every class's name is a link."""
    modules = public_names()
    homes = {each.canonical_path: each for members in reversed(modules.values()) for each in members}
    links = {each.name: f'<a href="#{each.path}">{each.name}</a>' for each in homes.values() if each.is_class}

    def linked(code: re.Match[str]) -> str:
        return "".join(links.get(word, word) for word in re.split(r"\b", code[0]))

    template = TEMPLATES.get_template("reference.html")
    html = template.render(modules=modules, homes=homes, markdown=markdown, parsed=parsed)
    return re.sub("<code>.*?</code>", linked, html)
