import re

from twoechelon.course.book.mathematics import displayed_formula
from twoechelon.course.book.references import equations_in, with_anchors, with_equation_links


def test_figures_are_numbered_and_each_equation_gets_one_anchor():
    formulas = [displayed_formula(rf"x \tag{{{tag}}}") for tag in ("13, 17", "17", "2a", "A.1")]
    body = with_anchors("<figure></figure>".join(formulas), "3")
    assert re.findall(r"Figure [\d.]+", body) == ["Figure 3.1", "Figure 3.2", "Figure 3.3"]
    assert equations_in(body) == ["13", "17", "2a", "A.1"]


def test_only_an_equation_that_the_prose_names_becomes_a_link():
    files = {"4": "a.html", "7": "", "9": "a.html", "9.1": "b.html"}
    prose = "<p>Equations 4 to\n7, and equation 9.1. By equation 4, 7 are lost. Equation 99, chapter 4.</p>"
    links = re.findall('href="(.*?)"', with_equation_links(prose, files))
    assert links == ["a.html#equation-4", "#equation-7", "b.html#equation-9.1", "a.html#equation-4"]
    other = '<pre><span># equation 4</span></pre><img alt="equation 4"><a href="x">equation 4</a>'
    assert with_equation_links(other, files) == other
