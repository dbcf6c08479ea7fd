"""Makes one item's report in memory, so that it may run on a machine that does not share the user's disk."""

import io
import json
import re
import tempfile
from contextlib import redirect_stdout
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

from twoechelon._internal.atomic_write import write_file
from twoechelon.course.book.cells import has_tag, read_notebook
from twoechelon.course.book.html import notebook_body, page
from twoechelon.course.book.runner import NotebookError, run_notebook
from twoechelon.planner.io.results import Results
from twoechelon.planner.reports.markup import Html, render, title
from twoechelon.planner.reports.report_input import RESULTS

CSS = files(__package__).joinpath("templates/report.css").read_text(encoding="utf-8")
SECTION = re.compile(r'<h2 id="([^"]+)">(.*?)</h2>')
INSTRUCTIONS = "instructions"  # the tag of cells for those who run the notebook, which the page leaves out


class ReportJob(NamedTuple):
    """An item's name, the text of report.ipynb, and its parameters."""

    name: str
    notebook: str
    parameters: dict[str, Any]


class RenderedReport(NamedTuple):
    """The files' contents by suffix, and the results. An `error` leaves only a partial notebook."""

    name: str
    files: dict[str, str]
    results: Results | None = None
    error: str = ""


def make_report(job: ReportJob) -> RenderedReport:
    """Runs the notebook on one item, and turns it into a page. Any failure comes back as the `error`."""
    try:
        return _make(job)
    except Exception as error:  # whatever one item meets, the others go on
        return RenderedReport(job.name, {}, error=f"{type(error).__name__}: {error}")


def _make(job: ReportJob) -> RenderedReport:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "report.ipynb")
        write_file(path, job.notebook)
        failure = ""
        try:
            run_notebook(path, path, job.parameters)
        except NotebookError as error:
            failure = error.cause
        notebook, text = read_notebook(path), path.read_text(encoding="utf-8")
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    if failure:  # a ValueError's message is written for the user, and needs no class before it
        refusals = (output.evalue for output in outputs if output.get("ename") == "ValueError")
        return RenderedReport(job.name, {".ipynb": text}, error=next(refusals, failure))
    results = next(output.metadata[RESULTS] for output in outputs if RESULTS in output.get("metadata", ()))
    notebook.cells = [cell for cell in notebook.cells if not has_tag(cell, INSTRUCTIONS)]
    body = notebook_body(notebook, hide_code=True)
    sections = [(anchor, Html(heading)) for anchor, heading in SECTION.findall(body)]
    html = page(f"{render('macros', 'navigation', sections)}{body}", title=title(job.name), css=CSS)
    return RenderedReport(job.name, {".ipynb": text, ".html": html}, json.loads(results))


def check_pdf() -> None:
    """Refuses PDF before any report is made, if it cannot be printed."""
    try:
        with redirect_stdout(io.StringIO()):  # WeasyPrint prints advice of its own
            import weasyprint  # noqa: F401
    except ImportError:
        raise ValueError('PDF needs WeasyPrint: in the project\'s folder, run pip install ".[pdf]"') from None
    except OSError as error:
        raise ValueError(
            f"PDF needs the system's Pango library, which WeasyPrint cannot load ({error})"
        ) from None


def print_pdf(path: Path) -> None:
    """Writes a report's PDF beside its page."""
    import weasyprint

    write_file(path.with_suffix(".pdf"), weasyprint.HTML(string=path.read_text(encoding="utf-8")).write_pdf())
