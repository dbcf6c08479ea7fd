"""Run chapters, a few at a time, and gather what they make in one folder."""

import shutil
import tempfile
import time
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from twoechelon._internal.atomic_write import replacing, write_file
from twoechelon._internal.interrupts import Stop, defer_interrupt
from twoechelon._internal.locks import exclusive_lock
from twoechelon.course.book.chapters import PREFIXES
from twoechelon.course.book.runner import NotebookError, run_notebook
from twoechelon.course.outputs import FOLDER_VARIABLE

MARK = ".twoechelon-book"
SHARED_FILES = (
    "index.html",
    "search.html",
    "reference.html",
    "bibliography.html",
    "notebooks.zip",
    "notebooks/bibliography.md",
)


class ChapterRun(NamedTuple):
    """How a chapter's run ended. `error` is empty if all went well."""

    chapter: Path
    seconds: float
    error: str = ""


@contextmanager
def claim_folder(out: Path) -> Iterator[None]:
    """Mark `out` as a book's folder and keep other runs out, unless someone's own files would be at risk."""
    if not (out / MARK).exists():
        kinds = ("{}*.html", "notebooks/{}*", "figures/{}*", "tables/{}*")
        numbered = (kind.format(start) for kind in kinds for start in PREFIXES)
        for pattern in (*SHARED_FILES, *numbered):
            for path in out.glob(pattern):
                raise ValueError(
                    f"{path} was not written by reproduce, and might be replaced: choose another --out"
                )
        write_file(out / MARK, "twoechelon reproduce may replace the files in this folder.\n")
    with exclusive_lock(out / f"{MARK}.lock", out):
        yield


def chapter_files(chapter: Path, folder: Path) -> list[Path]:
    """The figures or tables in a folder that carry a chapter's number."""
    return sorted(folder.glob(f"{chapter.stem.partition('_')[0]}_*"))


def replace_files(chapter: Path, made: list[Path], folder: Path) -> None:
    """Put the files that a chapter has made in a folder, in place of those that it made before."""
    for path in made:
        with replacing(folder / path.name) as temporary:
            shutil.copyfile(path, temporary)
    for path in chapter_files(chapter, folder):
        if path.name not in {new.name for new in made}:
            path.unlink()


def _run(chapter: Path, parameters: Mapping[str, Any], out: Path, failed: Path, **options: Any) -> ChapterRun:
    start = time.perf_counter()
    with tempfile.TemporaryDirectory() as scratch:
        target, partial = out / "notebooks" / chapter.name, failed / chapter.name
        try:
            run_notebook(
                chapter, target, parameters, partial=partial, env={FOLDER_VARIABLE: scratch}, **options
            )
        except NotebookError as error:
            return ChapterRun(chapter, time.perf_counter() - start, str(error))
        partial.unlink(missing_ok=True)
        for kind in ("figures", "tables"):
            replace_files(chapter, list(Path(scratch, kind).glob("*")), out / kind)
    return ChapterRun(chapter, time.perf_counter() - start)


def run_chapters(
    parameters: Mapping[Path, Mapping[str, Any]],
    out: Path,
    *,
    failed: Path,
    jobs: int,
    on_cell: Callable[[], object],
) -> Generator[ChapterRun, None, None]:
    """Run each chapter with its parameters, and yield its outcome as it ends.

    Results go to notebooks/, figures/ and tables/ in `out`, and partial notebooks to `failed`. Ctrl-C, or
    closing the iterator, stops the chapters that are still running.
    """
    stop = Stop()
    with defer_interrupt(stop), ThreadPoolExecutor(jobs) as threads:
        try:
            # The late chapters are the long ones. Starting with them leaves the short ones to fill the gaps.
            running = [
                threads.submit(_run, chapter, parameters[chapter], out, failed, on_cell=on_cell, stop=stop)
                for chapter in sorted(parameters, reverse=jobs > 1)
            ]
            for future in as_completed(running):
                yield future.result()
        finally:
            stop.requested = True
