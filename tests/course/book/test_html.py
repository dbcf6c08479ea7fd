import re

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from twoechelon.course.book.html import notebook_body, to_html
from twoechelon.course.book.mathematics import displayed_formula, inline_formula


def body(*cells, **options):
    return notebook_body(new_notebook(cells=list(cells)), **options)


def tagged(make, source, tag):
    return make(source, metadata={"tags": [tag]})


def width(latex):
    return float(re.search(r"width:([\d.]+)em", inline_formula(latex))[1])


def test_formulas_are_drawn_but_not_inside_code():
    html = body(new_markdown_cell("With $a_1 < b_1$, and `$x$`:\n\n$$c^2 \\tag{6}$$"))
    assert html.count("<svg") == 2
    assert "<code>$x$</code>" in html
    assert '<span class="number">(6)</span>' in html
    assert "</svg>,</span>" in html  # the comma stays on the formula's line


@pytest.mark.parametrize("latex", [r"\lamda", r"\frac{1}", r"\left( x"])
def test_a_formula_that_cannot_be_drawn_is_refused(latex):
    with pytest.raises(ValueError, match="cannot be drawn"):
        displayed_formula(latex)


def test_relations_get_space_and_signs_do_not():
    assert width(r"a \sim b") == pytest.approx(width("a = b"), abs=0.15)
    assert width("a = -b") < width("a = b") + width("-") + 0.1


def test_each_solution_is_folded_apart_from_its_question():
    def solution():
        return tagged(new_markdown_cell, "#### Solution", "solution"), tagged(
            new_code_cell, "work", "solution"
        )

    html = body(new_markdown_cell("First"), *solution(), new_markdown_cell("Second"), *solution())
    folded = re.findall('<details class="solution">.*?</details>', html, re.DOTALL)
    assert len(folded) == 2
    assert all("work" in each and "<h4" not in each and "Second" not in each for each in folded)


def test_code_is_shown_folded_or_left_out():
    said = new_code_cell(
        'say("secret")', outputs=[new_output("display_data", {"text/markdown": "**Prose**"})]
    )
    assert body(said).strip() == "<p><strong>Prose</strong></p>"
    assert body(tagged(new_code_cell, "drawing", "hide-input")).startswith("<details")
    assert body(new_code_cell('if x:\n    say("so")\nelse:\n    tables.say("not")')) == ""
    for source in ('x = 1\nsay(f"{x}")', 'x and say("so")', "list(map(say, lines))", '_ = tables.say("so")'):
        assert body(new_code_cell(source)).startswith("<details")
    assert "argument" in body(new_code_cell("argument"))
    assert body(new_code_cell("argument"), hide_code=True) == ""


def test_folded_cells_share_a_fold_unless_an_output_lies_between():
    first, second, third = (tagged(new_code_cell, name, "hide-input") for name in ("one", "two", "three"))
    second.outputs = [new_output("stream", text="result")]
    html = body(first, second, third)
    assert html.count("<details") == html.count("</details>") == 2
    assert html.index("two") < html.index("</details>") < html.index("result") < html.index("three")


def test_printed_text_and_titles_stay_text():
    cell = new_code_cell("", outputs=[new_output("stream", text="<script>$a$")])
    html = to_html(new_notebook(cells=[cell]), title="</title><script>")
    assert "<script" not in html
    assert "&lt;script&gt;$a$" in html
