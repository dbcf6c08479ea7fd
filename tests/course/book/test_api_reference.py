"""Every public name has a NumPy-style docstring, and the reference shows it."""

import ast
import re
from html import unescape
from itertools import chain
from pathlib import Path

import pytest

from twoechelon.course.book.api_reference import MODULES, package, parsed, public_names, reference_body
from twoechelon.course.book.cells import read_notebook
from twoechelon.course.book.chapters import choose_chapters

ROOT = Path(__file__).parents[3]


def imported_by_notebooks():
    for path in choose_chapters(report=True):
        source = "\n".join(cell.source for cell in read_notebook(path).cells if cell.cell_type == "code")
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("twoechelon"):
                yield from (package()[f"{node.module}.{each.name}".partition(".")[2]] for each in node.names)


def public():
    """The functions, classes, methods and properties that the reference offers or a notebook imports."""
    for each in [*chain(*public_names().values()), *imported_by_notebooks()]:
        if each.is_function or each.is_class:
            yield each
        for name, member in each.all_members.items() if each.is_class else ():
            if name[0] != "_" and (member.is_function or "property" in member.labels):
                yield member


def described(subject, *kinds):
    items = (item for section in parsed(subject) if section.kind in kinds for item in section.value)
    return {name.strip("* ") for item in items for name in item.name.split(",")}


def fault(subject):
    if not subject.docstring:
        return "has no docstring"
    if subject.is_function:
        taken = {each.name for each in subject.parameters} - {"self", "cls"}
        if odd := taken ^ described(subject, "parameters", "other parameters"):
            return f"and its Parameters differ in {sorted(odd)}"
    if subject.is_class:
        fields = {name for name, each in subject.members.items() if each.is_attribute and each.annotation}
        fields -= {name for name in fields if name[0] == "_" or subject[name].docstring}
        if missing := fields - described(subject, "parameters", "attributes"):
            return f"does not describe {sorted(missing)}"


def test_every_public_name_has_a_numpy_style_docstring():
    assert not sorted({f"{each.canonical_path} {fault(each)}" for each in public() if fault(each)})


def test_the_reference_has_every_package_that_exports_names():
    exporting = {
        ".".join(path.parent.relative_to(ROOT / "twoechelon").parts)
        for path in ROOT.glob("twoechelon/**/__init__.py")
        if "\n__all__" in path.read_text(encoding="utf-8")
    }
    assert exporting - {"", "course"} <= set(MODULES)


@pytest.mark.slow
def test_the_reference_shows_signatures_types_and_examples_but_no_path():
    html = reference_body()
    text = " ".join(unescape(re.sub("<[^>]*>", "", html)).split())
    assert "mean_interval(samples, level=0.95) Student's" in text
    assert "System.with_retailers(**changes)" in text
    assert "optimize(system, model=None, *, " in text
    assert "lost_sale_cost float, default 0 π, per unit lost." in text
    assert ">>> system.lowest_warehouse_point() -160" in text
    assert 'default "paper"' not in text  # the first of the models that `optimize` lists
    assert '<code><a href="#twoechelon.Retailer">Retailer</a></code>' in html
    assert html.count('id="twoechelon.optimize"') == 1 and 'id="twoechelon.optimization.optimize"' not in html
    assert str(ROOT) not in html
