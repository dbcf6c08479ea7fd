"""A notebook's parameters: their defaults, and the checks that new values must pass before it runs."""

import difflib
import json
import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from nbformat import NotebookNode

from twoechelon.course.book.cells import CHECKS, PARAMETERS, has_tag


def _run_cells(notebook: NotebookNode, tag: str, names: dict[str, Any]) -> None:
    for cell in notebook.cells:
        if has_tag(cell, tag):
            exec(cell.source, names)


def defaults(notebook: NotebookNode) -> dict[str, Any]:
    """The values that the `parameters` cell sets."""
    names: dict[str, Any] = {}
    _run_cells(notebook, PARAMETERS, names)
    return {name: value for name, value in names.items() if not name.startswith("_")}


def check_names(given: Collection[str], known: Collection[str]) -> None:
    """Refuse a name that is no parameter, which papermill would let pass."""
    for name in given:
        if name not in known:
            close = difflib.get_close_matches(name, known, n=1)
            guess = f" Did you mean {close[0]!r}?" if close else ""
            listed = ", ".join(sorted(known)) or "none"
            raise ValueError(f"there is no parameter {name!r}.{guess} The parameters are: {listed}")


def _plain(value: Any) -> Any:
    return str(Path(value).absolute()) if isinstance(value, os.PathLike) else value.tolist()


def injectable(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The values in the plain types that papermill can write into a cell. Paths become absolute."""
    cleaned = {}
    for name, value in parameters.items():
        try:
            cleaned[name] = json.loads(json.dumps(value, allow_nan=False, default=_plain))
        except (ValueError, TypeError, AttributeError):
            allowed = "a finite number, text, true, false or a list of these"
            raise ValueError(f"{name} must be {allowed}, not {value!r:.80}") from None
    return cleaned


def check_parameters(notebook: NotebookNode, parameters: Mapping[str, Any]) -> None:
    """Run the notebook's own `parameter-checks` cell on new values, without starting a kernel."""
    names = defaults(notebook)
    check_names(parameters, names)
    for name, value in injectable(parameters).items():
        for kind, words in ((bool, "true or false"), (list, "a list, such as [1, 2]")):
            if isinstance(names[name], kind) and not isinstance(value, kind):
                raise ValueError(f"{name} must be {words}, not {value!r}")
        names[name] = value
    _run_cells(notebook, CHECKS, names)
