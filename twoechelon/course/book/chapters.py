"""The numbered notebooks that make up the book."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from twoechelon.course.book import locate
from twoechelon.course.book.cells import read_notebook
from twoechelon.course.book.copying import relinked
from twoechelon.course.book.parameters import check_names, check_parameters, defaults

PREFIXES = ("[0-9][0-9]_", "A_")  # of the files that belong to a chapter


def chapters_in(folder: Path) -> list[Path]:
    """The chapters in a folder, in order. An appendix has a letter in place of a number."""
    return sorted(path for start in PREFIXES for path in folder.glob(f"{start}*.ipynb"))


def label(chapter: Path) -> str:
    """A chapter's number, or an appendix's letter, as the text writes it."""
    return chapter.stem.partition("_")[0].removeprefix("0")


def _names(chapter: Path) -> set[str]:
    return {chapter.stem.partition("_")[0], label(chapter), chapter.stem, chapter.name}


def choose_chapters(names: Iterable[str] = (), *, report: bool = False) -> list[Path]:
    """The chapters with these numbers or file names, in order, or all if none is given.

    With `report`, report.ipynb counts as one.
    """
    folder = locate.notebooks_dir()
    chapters = sorted(folder.glob("*.ipynb")) if report else chapters_in(folder)
    known = {name: chapter for chapter in chapters for name in _names(chapter)}
    chosen = set()
    for name in names:
        given = Path(name)
        if given.name not in known:
            listed = ", ".join(chapter.stem for chapter in chapters)
            raise ValueError(f"there is no chapter {name!r}. Give the number or name of one of: {listed}")
        if given.is_file() and given.suffix and relinked(given) != relinked(known[given.name]):
            raise ValueError(
                f"{name} differs from the book's own chapter, which is all that reproduce runs. "
                f"To run your copy: papermill {name} result.ipynb"
            )
        chosen.add(known[given.name])
    return sorted(chosen) or chapters


def parameters_by_chapter(
    chapters: Sequence[Path], parameters: Mapping[str, Any], *, quick: bool = False
) -> dict[Path, dict[str, Any]]:
    """For each chapter, those of the parameters that it has, once every chapter has accepted its own."""
    notebooks = {chapter: read_notebook(chapter) for chapter in chapters}
    names = {chapter: defaults(notebook) for chapter, notebook in notebooks.items()}
    check_names(parameters, {name for each in names.values() for name in each})
    given = {"quick": True, **parameters} if quick else parameters
    accepted, refusals = {}, []
    for chapter, notebook in notebooks.items():
        accepted[chapter] = {name: value for name, value in given.items() if name in names[chapter]}
        try:
            check_parameters(notebook, accepted[chapter])
        except (ValueError, TypeError) as error:
            refusals.append(f"{chapter.stem}: {error}")
    if refusals:
        raise ValueError("\n  ".join(["nothing was run, because a parameter is not valid", *refusals]))
    return accepted
