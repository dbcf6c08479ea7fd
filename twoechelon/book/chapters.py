"""The numbered notebooks that make up the book."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from twoechelon.book import locate
from twoechelon.book.cells import read_notebook
from twoechelon.book.parameters import check_names, check_parameters, defaults


def chapters_in(folder: Path) -> list[Path]:
    """The chapters in a folder, in order."""
    return sorted(folder.glob("[0-9][0-9]_*.ipynb"))


def chapter_number(chapter: Path) -> int:
    return int(chapter.name[:2])


def choose_chapters(names: Iterable[str] = ()) -> list[Path]:
    """The chapters with these numbers or file names, in order, or all if none is given."""
    chapters = chapters_in(locate.notebooks_dir())
    known = {
        name: chapter
        for chapter in chapters
        for name in (str(chapter_number(chapter)), chapter.name[:2], chapter.stem, chapter.name)
    }
    chosen = set()
    for name in names:
        if Path(name).name not in known:
            listed = ", ".join(chapter.stem for chapter in chapters)
            raise ValueError(f"there is no chapter {name!r}. Give the number or name of one of: {listed}")
        chosen.add(known[Path(name).name])
    return sorted(chosen) or chapters


def share_parameters(
    chapters: Sequence[Path], parameters: Mapping[str, Any], *, quick: bool = False
) -> dict[Path, dict[str, Any]]:
    """For each chapter, those of the parameters that it has, once every chapter has accepted its own."""
    notebooks = {chapter: read_notebook(chapter) for chapter in chapters}
    names = {chapter: defaults(notebook) for chapter, notebook in notebooks.items()}
    check_names(parameters, {name for each in names.values() for name in each})
    given = {"quick": True, **parameters} if quick else parameters
    shares, refusals = {}, []
    for chapter, notebook in notebooks.items():
        shares[chapter] = {name: value for name, value in given.items() if name in names[chapter]}
        try:
            check_parameters(notebook, shares[chapter])
        except (ValueError, TypeError) as error:
            refusals.append(f"{chapter.stem}: {error}")
    if refusals:
        raise ValueError("\n  ".join(["nothing was run, because a parameter is not valid", *refusals]))
    return shares
