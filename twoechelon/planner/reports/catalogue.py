"""`write_reports`: runs the notebook for each item that is not up to date, and sums up the results."""

import sys
from collections.abc import Iterable, Iterator
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from tqdm import tqdm

from twoechelon._internal import checks
from twoechelon._internal.atomic_write import write_file
from twoechelon._internal.fingerprints import code_digest, digest
from twoechelon._internal.locks import exclusive_lock
from twoechelon._internal.parallel import run_each, threads_per_job
from twoechelon._internal.phrases import counted
from twoechelon._internal.progress import progress_bar
from twoechelon.course.book import locate
from twoechelon.planner import Item, Network
from twoechelon.planner.io.results import check_targets, fits, promotions_file, save_changes, save_tables
from twoechelon.planner.planning.overall_target import with_past_targets
from twoechelon.planner.planning.plans import DEFAULT_SEED, Failure, check_choices, check_search
from twoechelon.planner.planning.result_rows import concatenate, location_count, result_records
from twoechelon.planner.reports.folder import SUMMARIES, ReportFolder
from twoechelon.planner.reports.index import index_page
from twoechelon.planner.reports.rendering import ReportJob, check_pdf, make_report, print_pdf
from twoechelon.planner.reports.report_input import ReportInput


class Report(NamedTuple):
    """What `write_reports` made of one item.

    Attributes
    ----------
    name : str
        The item's name.
    page : Path or None
        Its HTML page, or None if it failed.
    error : str
        Why it has no page.
    kept : bool
        Whether the folder already held a report on the very same input.
    """

    name: str
    page: Path | None
    error: str = ""
    kept: bool = False


class _ReportRun:
    """One call of `write_reports`. `done` holds the results of each item that is finished or has failed."""

    def __init__(self, network: Network, folder: ReportFolder, choices: dict[str, Any], command: str) -> None:
        self.network, self.folder, self.choices, self.command = network, folder, choices, command
        self.names = folder.names
        self.notebook = (locate.notebooks_dir() / "report.ipynb").read_text(encoding="utf-8")
        recipe = digest(f"{code_digest()}{self.notebook}{choices}")
        self.inputs = {item.name: digest(recipe + self._packed(item)) for item in network.items}
        self.kept = {
            name: kept for name, each in self.inputs.items() if (kept := self.folder.kept(name, each))
        }
        self.done = self.kept | {
            name: result_records(Failure(name, error)) for name, error in network.rejected.items()
        }

    def _packed(self, item: Item) -> str:
        return ReportInput(item, self.network.notes, self.command).packed()

    def make(self, jobs: int | None, scheduler: str | None) -> Iterator[tuple[str, str]]:
        """Runs the items that are not up to date, and yields each one's name and error once it is saved."""
        waiting = [item for item in self.network.items if item.name not in self.kept]
        if not waiting:
            return
        parameters = self.choices | {"workers": threads_per_job(len(waiting), jobs, scheduler)}
        queue = (
            ReportJob(item.name, self.notebook, parameters | {"packed": self._packed(item)})
            for item in waiting
        )
        jobs = jobs if len(waiting) > 1 else 1  # a lone item needs no second process
        for rendered in run_each(make_report, queue, jobs=jobs, scheduler=scheduler, ordered=False):
            self.folder.save(rendered.name, self.inputs[rendered.name], rendered.files, rendered.results)
            self.done[rendered.name] = rendered.results or result_records(
                Failure(rendered.name, rendered.error)
            )
            yield rendered.name, rendered.error

    def summarize(self, changes: Path | None) -> None:
        """The tables of results are written only when they are whole; the index says what is missing."""
        results = concatenate(self.done[name] for name in self.names if name in self.done)
        waiting = [name for name in self.names if name not in self.done]
        tables = [self.folder.path / f"results{suffix}" for suffix in SUMMARIES["results"]]
        rows = location_count(self.network)
        tables = [path for path in tables if fits(path, rows) and results["locations"] and not waiting]
        for path in tables:
            save_tables(results, path)
        if tables:
            save_changes(results, changes)
            tables += promotions_file(tables[0]) if "promotions" in results else []
        index = index_page(self.network, results["items"], waiting, [path.name for path in tables])
        write_file(self.folder.path / "index.html", index)

    def report(self, name: str) -> Report:
        error = self.done[name]["items"][0]["error"] or ""
        return Report(name, None if error else self.folder.file(name), error, name in self.kept)


def _show_progress(run: _ReportRun, rendered: Iterable[tuple[str, str]], progress: bool) -> None:
    """A bar on a terminal, and a line for each item, which a log file gets too."""
    total = len(run.network.items)
    if progress and run.kept:
        kept = counted(len(run.kept), "report")
        print(f"Kept {kept} whose input has not changed", file=sys.stderr, flush=True)
    with progress_bar(total, done=len(run.kept), shown=progress) as bar:
        for number, (name, error) in enumerate(rendered, len(run.kept) + 1):
            bar.update()
            if progress:
                bar.write(
                    f"[{number}/{total}] {name or 'Report'}: {'FAILED' if error else 'done'}", sys.stderr
                )


def _print_missing_pdfs(pages: list[Path], jobs: int | None, progress: bool) -> None:
    missing = [page.absolute() for page in pages if not page.with_suffix(".pdf").exists()]
    printed = run_each(print_pdf, missing, jobs=jobs)
    list(tqdm(printed, "PDF", len(missing), leave=False, disable=not progress or None))


def write_reports(
    network: Network,
    out: str | PathLike[str],
    model: str | None = None,
    *,
    seed: int = DEFAULT_SEED,
    pdf: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    command: str = "",
    progress: bool = False,
    batch_sizes: bool = False,
    precision: float | None = None,
    changes: str | PathLike[str] | None = None,
) -> list[Report]:
    """Write each item's page and notebook to a folder, with index.html and tables of the results.

    An item is kept if the folder holds its report on the very same input, and one that fails does not stop
    the others.

    Parameters
    ----------
    network : Network
        From `read_network`.
    out : str or path
        The folder. Files in it that no report wrote are never replaced.
    model, seed, batch_sizes, precision
        As for `optimize_item`.
    pdf : bool
        Print each page as PDF too, which needs WeasyPrint.
    jobs, scheduler
        As for `plan_network`.
    command : str
        Shown in each report as the way to repeat it.
    progress : bool
        Print a line for each item, and a bar, to standard error.
    changes : str or path, optional
        As for `write_results`.

    Returns
    -------
    list of Report
        In the order of the file, with the items that the reader rejected last.
    """
    checks.instance("network", network, Network)
    choices: dict[str, Any] = {"model": model or "", "seed": check_choices(model, seed)}
    check_search(model, batch_sizes, precision, overall_fill_rate=network.overall_fill_rate)
    choices |= {"batch_sizes": batch_sizes, "precision": precision}
    threads_per_job(1, jobs)  # refuses a bad number of jobs
    if pdf:
        check_pdf()
    checks.text("command", command)
    names = [*(item.name for item in network.items), *network.rejected]
    inputs, sheet = network.items[0].paths, Path(changes) if changes else None
    check_targets(None, sheet, inputs)
    folder = ReportFolder(Path(out), names, inputs, sheet)
    with exclusive_lock(folder.ledger.lock, folder.path):
        network = with_past_targets(network, jobs=jobs, scheduler=scheduler)
        run = _ReportRun(network, folder, choices, command)
        folder.clear(name for name in names if name not in run.kept)
        try:
            _show_progress(run, run.make(jobs, scheduler), progress)
        finally:
            run.summarize(sheet)
        reports = list(map(run.report, names))
        if pdf:
            _print_missing_pdfs([each.page for each in reports if each.page], jobs, progress)
    return reports
