"""The commands for readers of the book: reproduce and notebooks."""

import ast
import os
import tempfile
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import click

from twoechelon._internal.interrupts import reraise_interrupt
from twoechelon._internal.phrases import counted

FOLDER = click.Path(file_okay=False, path_type=Path)


def parse_value(text: str) -> Any:
    """A parameter as typed: true, false, a number, a list in brackets, or else text."""
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    for parse in (int, float, ast.literal_eval):
        try:
            return parse(text)
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            continue
    return text


def parse_parameter(name: str, text: str) -> Any:
    """Like `parse_value`, but a name stays as typed. A `Path` reaches the kernel in full, wherever it runs."""
    if name in ("network", "sales") and text:
        return Path(text)
    return text if name == "item" else parse_value(text)


def _run(
    runs: dict[Path, Any], out: Path, failed: Path, jobs: int, finish: Callable[[Path], None]
) -> list[str]:
    """Run the chapters with a progress bar, call `finish` on each that succeeds, and return all errors."""
    from tqdm import tqdm

    from twoechelon.course.book.building import run_chapters
    from twoechelon.course.book.cells import read_notebook

    cells = sum(cell.cell_type == "code" for chapter in runs for cell in read_notebook(chapter).cells)
    cells += sum(map(bool, runs.values()))  # papermill adds one for the parameters
    click.echo(f"Running {counted(len(runs), 'chapter')}", err=True)
    errors = []
    look = "{percentage:3.0f}%|{bar}| {n}/{total} cells, {elapsed}"
    with (
        tqdm(total=cells, disable=None, leave=False, bar_format=look) as bar,
        closing(run_chapters(runs, out, failed=failed, jobs=jobs, on_cell=bar.update)) as outcomes,
    ):
        for done, (chapter, seconds, error) in enumerate(outcomes, 1):
            try:
                if not error:
                    finish(chapter)
            except ValueError as refusal:
                error = str(refusal)
            errors += [error] if error else []
            state = "FAILED" if error else "done"
            with bar.external_write_mode():
                click.echo(f"[{done:>2}/{len(runs)}] {chapter.stem:<36} {state} in {seconds:.0f} s", err=True)
    return errors


def _write_book(runs: dict[Path, Any], out: Path, jobs: int) -> list[str]:
    from twoechelon.course.book.building import claim_folder
    from twoechelon.course.book.site import Page, render_chapter, write_site

    pages: dict[str, Page] = {}

    def finish(chapter: Path) -> None:
        executed = out / "notebooks" / chapter.name
        try:
            pages[chapter.name] = render_chapter(executed)
        except ValueError:
            executed.unlink()  # it would stop the other chapters' pages too
            raise

    with claim_folder(out):
        errors = _run(runs, out, out / "failed", jobs, finish)
        if pages:
            click.echo(f"Open {write_site(out, pages)}")
    return errors


def _compare_with_checkout(runs: dict[Path, Any], out: Path, jobs: int, refresh: bool) -> list[str]:
    from twoechelon.course.book import committed
    from twoechelon.course.book.site import render_chapter

    def finish(chapter: Path) -> None:
        render_chapter(fresh / "notebooks" / chapter.name)  # refuses a formula that the pages cannot draw
        if refresh:
            committed.refresh(chapter, fresh)
        elif stale := list(committed.stale_parts(chapter, fresh)):
            advice = f"{chapter.name} is stale: run twoechelon reproduce --refresh {chapter.stem}"
            raise ValueError("\n  ".join([advice, *stale]))

    for chapter in runs:
        committed.figures_dir(chapter)  # refuses an installed package before anything runs
    with tempfile.TemporaryDirectory() as folder:
        fresh = Path(folder)
        return _run(runs, fresh, out / "failed", jobs, finish)


@click.command()
@click.argument("chapters", nargs=-1, metavar="[CHAPTER]...")
@click.option("--out", type=FOLDER, default="out", show_default=True, help="The folder for the results.")
@click.option(
    "-p",
    "--parameter",
    "pairs",
    nargs=2,
    multiple=True,
    metavar="NAME VALUE",
    help="Set a parameter in each chosen chapter that has it. May be repeated.",
)
@click.option("--quick", is_flag=True, help="Run shorter simulations, with wider confidence intervals.")
@click.option("--jobs", type=click.IntRange(min=1), help="Chapters to run at once.  [default: 2]")
@click.option("--refresh", is_flag=True, help="Rewrite the checkout's own notebooks and figures/ instead.")
@click.option("--check", is_flag=True, help="Fail if the checkout's own notebooks show stale numbers.")
@reraise_interrupt()
def reproduce(
    chapters: tuple[str, ...],
    out: Path,
    pairs: tuple[tuple[str, str], ...],
    quick: bool,
    jobs: int | None,
    refresh: bool,
    check: bool,
) -> None:
    """Run the chapters, and write notebooks, figures, tables and linked pages.

    A CHAPTER is a number, such as 8, or a file name. With none, all run.
    """
    if refresh + check + bool(pairs or quick) > 1:
        raise click.UsageError("--refresh and --check go neither with each other nor with -p or --quick")
    parameters = {name: parse_parameter(name, value) for name, value in pairs}

    from twoechelon.course.book.chapters import choose_chapters, parameters_by_chapter

    chosen = choose_chapters(chapters, report=refresh or check)
    runs = parameters_by_chapter(chosen, parameters, quick=quick)
    jobs = jobs or min(2, os.cpu_count() or 1)
    action = partial(_compare_with_checkout, refresh=refresh) if refresh or check else _write_book
    if errors := action(runs, out, jobs):
        raise ValueError("\n".join(errors))


@click.command()
@click.argument("folder", type=FOLDER, metavar="DIR")
@click.option("--student", is_flag=True, help="Leave out the solutions to the exercises.")
@reraise_interrupt()
def notebooks(folder: Path, student: bool) -> None:
    """Copy the notebooks and examples to DIR. No file there is ever replaced."""
    from twoechelon.course.book.copying import copy_notebooks

    written, kept = copy_notebooks(folder, student=student)
    click.echo(f"Wrote {counted(len(written), 'file')} to {folder}")
    for path in kept:
        risk = " (it may hold solutions)" if student and path.suffix == ".ipynb" else ""
        click.echo(f"Kept {path}, which differs from a fresh copy{risk}", err=True)


COMMANDS = [reproduce, notebooks]
