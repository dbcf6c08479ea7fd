import re

import numpy as np
import pandas as pd
import pytest

from twoechelon.course import tables
from twoechelon.course.outputs import FOLDER_VARIABLE
from twoechelon.course.tables import show_table, table_html, verify, verify_close


def cells(html):
    return re.findall("<td>(.*?)</td>", html)


def test_numbers_are_written_for_a_reader():
    table = pd.DataFrame({"n": [-8, 3], "x": [-0.001, np.nan], "ok": [True, False], "share": [0.023, -0.5]})
    html = table_html(table, formats={"x": ".2f", "share": ".1%"})
    assert cells(html) == ["−8", "0.00", "yes", "2.3%", "3", "", "no", "−50.0%"]


def test_cells_are_text_and_headings_may_be_formulas():
    html = table_html(pd.DataFrame({"$R_o$ <i>": ["<b>$5 or $6"]}))
    assert cells(html) == ["&lt;b&gt;<span>$</span>5 or <span>$</span>6"]
    assert '<span class="tex">$R_o$</span> &lt;i&gt;' in html


def test_a_format_for_no_column_is_refused():
    with pytest.raises(ValueError, match="'cots'"):
        table_html(pd.DataFrame({"cost": [1.0]}), formats={"cots": ".2f"})


def test_a_named_table_is_saved_unrounded_and_as_latex(tmp_path, monkeypatch):
    table = pd.DataFrame({"$R_o$": [-8], "A & B": [1 / 3]}, index=pd.Index(["x_1"], name="Case"))
    monkeypatch.chdir(tmp_path)
    show_table(table, "01_table")
    assert not list(tmp_path.iterdir())  # a notebook that is run by hand writes nothing
    monkeypatch.setenv(FOLDER_VARIABLE, str(tmp_path))
    show_table(table, "01_table", formats=".1%")
    assert (tmp_path / "tables" / "01_table.csv").read_text() == f"Case,R_o,A & B\nx_1,-8,{1 / 3}\n"
    latex = (tmp_path / "tables" / "01_table.tex").read_text()
    assert r"Case & $R_o$ & A \& B \\" in latex
    assert r"x\_1 & $-$8 & 33.3\% \\" in latex


def test_a_heading_of_two_levels_takes_one_line_of_csv(tmp_path, monkeypatch):
    monkeypatch.setenv(FOLDER_VARIABLE, str(tmp_path))
    show_table(pd.DataFrame({("Paper", r"$\lambda_o$"): [1], ("", "Cost"): [2]}), "01_table")
    assert (tmp_path / "tables" / "01_table.csv").read_text() == "Paper: lambda_o,Cost\n1,2\n"


def test_a_check_shows_its_result(monkeypatch):
    said = []
    monkeypatch.setattr(tables, "say", said.append)
    verify("All sold.", np.array([True, True]))
    verify_close("Same", [0.1 + 0.2], 0.3)
    verify_close("Near", [1, 2.03], [1.01, 2], within=0.05)
    assert said == ["✓ All sold.", "✓ Same (equal but for rounding).", "✓ Near (largest difference 0.03)."]


@pytest.mark.parametrize("holds", [False, [True, False], []])
def test_a_false_or_empty_check_fails(holds):
    with pytest.raises(AssertionError, match="All sold"):
        verify("All sold.", holds)


def test_a_claim_that_is_not_required_shows_whether_it_holds(monkeypatch):
    said = []
    monkeypatch.setattr(tables, "say", said.append)
    verify("All sold.", [True, False], required=False)
    verify("Some sold.", True, required=False)
    assert said == ["✗ **Not so with these parameters:** All sold.", "✓ Some sold."]


@pytest.mark.parametrize("value", [1.1, 0.9, np.nan])
def test_a_value_that_is_not_close_fails(value):
    with pytest.raises(AssertionError, match="largest difference"):
        verify_close("Near", [1, value], 1, within=0.05)


def test_a_name_cannot_leave_its_folder():
    with pytest.raises(ValueError, match="name must be"):
        show_table(pd.DataFrame({"a": [1]}), "../a")
