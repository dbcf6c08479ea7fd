from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from twoechelon.course.book.html import notebook_body
from twoechelon.course.book.search import passages


def test_a_passage_holds_the_prose_but_no_code_and_no_solution():
    solution = {"metadata": {"tags": ["solution"]}}
    cells = [
        new_markdown_cell("# Little's law\n\n- $R_o \\ge Q$ & more\n- $\\frac{1}{2} + \\lambda L$"),
        new_code_cell("code = 1", metadata={"tags": ["hide-input"]}),
        new_markdown_cell("### Exercise 1\n\nAsk."),
        new_markdown_cell("#### Solution", **solution),
        new_code_cell("working", metadata={"tags": ["solution", "hide-input"]}),
        new_markdown_cell("The answer.", **solution),
        new_markdown_cell("## Next\n\nOnward."),
    ]
    assert list(passages(notebook_body(new_notebook(cells=cells)))) == [
        ("Little's-law", "Little's law", "R_o ≥ Q & more\n…"),
        ("Exercise-1", "Exercise 1", "Ask."),
        ("Next", "Next", "Onward."),
    ]
