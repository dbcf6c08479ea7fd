"""Where the notebooks and examples are: inside an installed package, or beside it in a checkout."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[2]


def _folder(name: str) -> Path:
    for folder in (PACKAGE / name, PACKAGE.parent / name):
        if folder.is_dir():
            return folder
    raise ValueError(f"this installation of twoechelon lacks its {name} folder: install it again")


def notebooks_dir() -> Path:
    """The folder of the chapters and report.ipynb."""
    return _folder("notebooks")


def bibliography() -> Path | None:
    """The list of the works that the chapters cite, if this installation has it."""
    places = (folder / "docs" / "bibliography.md" for folder in (PACKAGE, PACKAGE.parent))
    return next(filter(Path.is_file, places), None)


def examples_dir() -> Path:
    """The folder of the example input files."""
    return _folder("examples")
