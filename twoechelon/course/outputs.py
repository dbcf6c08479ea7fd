"""The outputs of a running chapter: where its named figures and tables go, and the type of a live widget."""

import os
import re
from pathlib import Path

FOLDER_VARIABLE = "TWOECHELON_BOOK_FOLDER"  # `reproduce` sets it; a notebook run by hand writes no files
WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"


def output_path(kind: str, name: str | None) -> Path | None:
    """The path, without a suffix, for one of the "figures" or "tables", or None if it is not to be saved."""
    if name is not None and not re.fullmatch(r"[\w-]+", name):
        raise ValueError(f"name must be made of letters, digits, _ and -, not {name!r}")
    folder = os.environ.get(FOLDER_VARIABLE)
    return Path(folder, kind, name) if folder and name else None
