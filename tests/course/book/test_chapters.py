"""The real notebooks: what is committed, and that a fresh run gives the same."""

import json
import math
import re
import subprocess
import sys

import pandas as pd
import pytest
from click.testing import CliRunner
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from twoechelon.cli import main
from twoechelon.course import widgets
from twoechelon.course.book import cells, committed, locate
from twoechelon.course.book.chapters import choose_chapters, label
from twoechelon.course.book.copying import copy_notebooks
from twoechelon.course.book.parameters import check_parameters, defaults
from twoechelon.course.book.site import render_chapter

CHAPTERS = choose_chapters()
NOTEBOOKS = choose_chapters(report=True)


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.stem)


def code_cells(path):
    return [cell for cell in cells.read_notebook(path).cells if cell.cell_type == "code"]


def test_the_chapters_are_numbered_without_a_gap():
    start = CHAPTERS[0].read_text(encoding="utf-8").partition("## A map of the chapters")[2]
    mapped = [int(number) for number in re.findall(r"\| \[(\d+)\. ", start)]
    assert [label(path) for path in CHAPTERS] == [*map(str, range(max(mapped) + 1)), "A"]


@each(CHAPTERS)
def test_the_committed_numbers_and_figures_are_fresh(path, book):
    assert not list(committed.stale_parts(path, book)), f"run twoechelon reproduce --refresh {path.stem}"


@pytest.mark.slow
def test_the_committed_report_is_fresh(tmp_path):
    result = CliRunner().invoke(main, ["reproduce", "--check", "report", "--out", str(tmp_path)])
    assert result.exit_code == 0, result.output


def test_every_table_comes_as_csv_and_latex(book):
    tables = sorted((book / "tables").glob("*.csv"))
    assert any(len(pd.read_csv(path)) == 36 for path in tables if path.name.startswith("08_"))
    for path in tables:
        latex = path.with_suffix(".tex").read_text(encoding="utf-8")
        assert latex.count("\\\\\n") >= len(pd.read_csv(path)) > 0
        assert not re.findall(r"[^\x00-\xff]", latex), f"pdflatex would refuse {path.stem}.tex"


@each(NOTEBOOKS)
def test_a_committed_notebook_is_executed_small_and_tidy(path):
    code = code_cells(path)
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert max(len(cell.source.splitlines()) for cell in code) <= 35
    assert path.stat().st_size < 1_500_000
    outputs = [output for cell in code for output in cell.outputs]
    assert not [
        output for output in outputs if output.output_type == "error" or output.get("name") == "stderr"
    ]
    assert all(
        output.metadata["image/png"]["alt"] for output in outputs if "image/png" in output.get("data", ())
    )
    assert "✗" not in str([output.get("data", {}).get("text/markdown") for output in outputs])
    assert cells.tidy(cells.read_notebook(path)) == cells.read_notebook(path), "refresh it"
    assert not re.search(r"(?<![\w/+])/(tmp|home|root|work|Users)/", path.read_text(encoding="utf-8"))


@each(CHAPTERS)
def test_every_parameter_is_checked_before_the_run(path):
    notebook = cells.read_notebook(path)
    assert cells.has_tag(code_cells(path)[0], cells.PARAMETERS)
    check_parameters(notebook, {})
    for name, default in defaults(notebook).items():
        for bad in ("nonsense", math.nan, -1e15):
            with pytest.raises(ValueError, match=name):
                check_parameters(notebook, {name: [bad] if isinstance(default, list) else bad})


@each(CHAPTERS)
def test_a_chapter_has_two_to_five_exercises_each_with_a_folded_solution(path):
    notebook = cells.read_notebook(path).cells
    asked = [cell for cell in notebook if re.search("^### Exercise", cell.source, re.MULTILINE)]
    folded = [cell for cell in notebook if cell.metadata.get("jp-MarkdownHeadingCollapsed")]
    assert (0 if label(path) == "A" else 2) <= len(asked) == len(folded) <= 5
    # JupyterLab folds up to the next heading, and the pages and student copies go by tag. Both must agree.
    inside = False
    for cell in notebook:
        if cell.cell_type == "markdown" and cell.source.startswith("#"):
            inside = cell in folded
        assert cells.has_tag(cell, cells.SOLUTION) == inside, cell.source


@each(CHAPTERS)
def test_a_chapter_opens_with_its_findings_and_closes_with_its_sources(path):
    prose = [cell.source for cell in cells.read_notebook(path).cells if cell.cell_type == "markdown"]
    assert 3 <= prose[0].partition("**What we find**")[2].count("\n- ") <= 5
    assert "bibliography.md#" in "\n".join(prose).partition("## Further reading")[2]


def test_the_bibliography_holds_just_the_works_that_are_cited():
    bibliography = locate.bibliography().read_text(encoding="utf-8")
    texts = [
        path.read_text(encoding="utf-8") for path in [*CHAPTERS, *locate.bibliography().parent.glob("*.md")]
    ]
    cited = re.findall(r"(?:bibliography\.md|\]\()#([a-z]+(?:\d{4}|_nd))\)", "\n".join(texts))
    assert sorted(re.findall('<a id="(.*?)">', bibliography)) == sorted(set(cited))


def test_each_glossary_entry_links_to_a_section_that_uses_its_term():
    glossary = "\n".join(cell.source for cell in cells.read_notebook(CHAPTERS[0]).cells).partition(
        "## Glossary"
    )
    entries = re.findall(r"^\| \*\*(.*?)\*\* \|.* (\[\w+ \w+\].*) \|$", glossary[2], re.MULTILINE)
    assert len(entries) == glossary[2].count("\n| **") > 50
    for term, link in entries:
        file, heading = re.fullmatch(r"\[.*\]\((.*)#(.*)\)", link).groups()
        text = "\n".join(cell.source for cell in cells.read_notebook(CHAPTERS[0].with_name(file)).cells)
        pattern = rf"^#+ {re.escape(heading.replace('-', ' '))}$(.*?)^## "
        section = re.search(pattern, text.replace("-", " "), re.MULTILINE | re.DOTALL)
        assert section, link
        assert re.sub(r"\W", "", term.lower()) in re.sub(r"\W", "", section[0].lower()), term


def test_the_map_and_the_teachers_plan_name_every_chapter():
    start = CHAPTERS[0].read_text(encoding="utf-8").partition("## A map of the chapters")[2]
    teachers = (locate.bibliography().parent / "teachers.md").read_text(encoding="utf-8")
    assert [path.name for path in CHAPTERS[1:] if f"]({path.name})" not in start] == []
    assert [path.name for path in CHAPTERS if f"\n| {label(path)} |" not in teachers] == []


@pytest.mark.slow
def test_chapters_run_on_a_system_outside_table_1(tmp_path):
    """Here no order waits, R is at its limit, and the floor never stops the search."""
    changes = {"retailers": 5, "demand_rate": 2, "lead_time": 4, "warehouse_holding_cost": 0.1}
    arguments = ["reproduce", "5", "6", "7", "-p", "changes", str(changes), "--out", str(tmp_path)]
    result = CliRunner().invoke(main, arguments)
    assert result.exit_code == 0, result.output
    notebooks = (tmp_path / "notebooks").glob("*.ipynb")
    assert ["$N = 5$" in path.read_text(encoding="utf-8") for path in notebooks] == [True] * 3
    assert "rounds to the published" not in str(
        [cell.outputs for cell in code_cells(next(tmp_path.glob("*/06_*.ipynb")))]
    )


def test_every_widget_is_in_a_chapter_with_its_still_picture():
    users = {}
    for path in CHAPTERS:
        for cell in code_cells(path):
            for name in re.findall(r"^widgets\.(\w+)\(", cell.source, re.MULTILINE):
                users.setdefault(name, path)
                assert "image/png" in cell.outputs[-1].data
    assert sorted(users) == widgets.__all__
    assert len(set(users.values())) >= 6


def test_every_link_in_a_copy_leads_to_a_file(tmp_path):
    copy_notebooks(tmp_path)
    texts = "".join(path.read_text(encoding="utf-8") for path in tmp_path.glob("*.*"))
    files = set(re.findall(r"\]\(([\w./-]+\.\w+)[#)]", texts))
    assert "bibliography.md" in files
    assert [file for file in files if not (tmp_path / file).exists()] == []
    assert "(`docs/files.md` in the repository)" in texts


def test_a_page_names_the_part_of_the_manual_that_it_cannot_link_to(tmp_path):
    said = new_output("display_data", {"text/markdown": "See [reports](../docs/reports.md#the-advice)."})
    prose = [new_markdown_cell("See [files](../docs/files.md)."), new_code_cell(outputs=[said])]
    cells.write_notebook(new_notebook(cells=prose), tmp_path / "01_links.ipynb")
    body = render_chapter(tmp_path / "01_links.ipynb").body
    for name in ("files", "reports"):
        assert f"See {name} (<code>docs/{name}.md</code> in the repository)." in body


def test_student_copies_hold_no_solution_and_need_none(tmp_path):
    copy_notebooks(tmp_path, student=True)
    for path in CHAPTERS:
        text = (tmp_path / path.name).read_text(encoding="utf-8")
        assert not re.search(r'"solution"|\.confirm\(', text)
        assert len(json.loads(text)["cells"]) == sum(
            not cells.has_tag(cell, cells.SOLUTION) for cell in cells.read_notebook(path).cells
        )
    undefined = [sys.executable, "-m", "ruff", "check", "--isolated", "--no-cache", "--select=F821", tmp_path]
    run = subprocess.run(undefined, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr


def test_no_figure_is_left_from_a_chapter_that_is_gone():
    numbers = {label(path) for path in (locate.notebooks_dir().parent / "figures").glob("*")}
    assert numbers <= set(map(label, CHAPTERS))
