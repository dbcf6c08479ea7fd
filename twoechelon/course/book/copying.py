"""Copies of the notebooks whose links work outside the repository: in a user's folder, and in the book."""

import re
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import nbformat

from twoechelon._internal.atomic_write import replacing, write_file
from twoechelon.course.book import locate
from twoechelon.course.book.cells import SOLUTION, has_tag

MANUAL_LINK = re.compile(r"\[([^][]*)\]\(\.\./(docs/(?!bibliography\.md)[^)#]+)[^)]*\)")


def without_manual_links(text: str) -> str:
    """Markdown in which each link to the manual is text that names its page. Only the bibliography is copied."""
    return MANUAL_LINK.sub(r"\1 (`\2` in the repository)", text)


def relinked(path: Path) -> bytes:
    """A notebook as it reads outside the repository, with the bibliography beside it."""
    text = without_manual_links(path.read_bytes().decode(errors="replace"))
    return text.replace("../docs/bibliography.md", "bibliography.md").encode()


def _without_solutions(path: Path) -> bytes:
    notebook = nbformat.reads(relinked(path).decode(), as_version=4)
    notebook.cells = [cell for cell in notebook.cells if not has_tag(cell, SOLUTION)]
    return f"{nbformat.writes(notebook)}\n".encode()


def _bibliography_in(folder: Path) -> dict[Path, bytes]:
    """The bibliography's path and content beside the notebooks in a folder, if this installation has it."""
    source = locate.bibliography()
    return {folder / source.name: source.read_bytes().replace(b"../notebooks/", b"")} if source else {}


def pack_notebooks(chapters: list[Path], archive: Path) -> None:
    """Put the bibliography beside executed chapters, point their citations to it, and zip them all.

    A page that is opened from disk can offer a zip file for download, while a notebook would show as JSON.
    """
    contents = {path: relinked(path) for path in chapters} | _bibliography_in(chapters[0].parent)
    with replacing(archive) as temporary, ZipFile(temporary, "w", ZIP_DEFLATED) as packed:
        for path, content in contents.items():
            write_file(path, content)
            packed.write(path, path.name)


def copy_notebooks(folder: Path, *, student: bool = False) -> tuple[list[Path], list[Path]]:
    """Copy what `folder` lacks, and replace nothing. Returns the files written and those that differ."""
    notebooks, examples = locate.notebooks_dir(), locate.examples_dir()
    contents = {
        folder / path.name: _without_solutions(path) if student else relinked(path)
        for path in sorted(notebooks.glob("*.ipynb"))
    }
    contents |= {
        folder / "examples" / path.name: path.read_bytes()
        for path in sorted(examples.iterdir())
        if path.is_file()
    }
    contents |= _bibliography_in(folder)
    written, kept = [], []
    for path, content in contents.items():
        if not (path.exists() or path.is_symlink()):
            write_file(path, content)
            written.append(path)
        elif not path.is_file() or path.read_bytes() != content:
            kept.append(path)
    return written, kept
