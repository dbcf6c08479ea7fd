"""Every public name has a NumPy-style docstring, and the reference shows it."""

import re
from html import unescape
from pathlib import Path

import pytest

from twoechelon.course.book.api_reference import MODULES, reference_body

ROOT = Path(__file__).parents[3]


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
    assert "optimize(system, model=None, *, search=None," in text
    assert "lost_sale_cost float, default 0 π, per unit lost." in text
    assert ">>> system.lowest_warehouse_point() -160" in text
    assert 'default "paper"' not in text  # the first of the models that `optimize` lists
    assert '<code><a href="#twoechelon.Retailer">Retailer</a></code>' in html
    assert html.count('id="twoechelon.optimize"') == 1 and 'id="twoechelon.optimization.optimize"' not in html
    assert str(ROOT) not in html
