"""Tables, prose with computed numbers, and checks that show their result, for notebooks."""

import re
from collections.abc import Callable, Mapping
from html import escape
from inspect import cleandoc
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import Markdown, display
from numpy.typing import ArrayLike

from twoechelon._internal.atomic_write import write_file
from twoechelon.course.outputs import output_path

Formats = str | Mapping[Any, str]
Markup = Callable[[Any], str]

ROUNDING = 1e-9  # a smaller difference depends on the platform, and is not printed
FORMULA = re.compile(r"(\$[^$]+\$)")
LATEX_TEXT = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "–": "--"}
    | {sign: f"${sign}$" for sign in "<>|"}
    | {"−": "$-$", "±": r"$\pm$", "×": r"$\times$", "≥": r"$\ge$", "≤": r"$\le$", "→": r"$\to$"}
    | {"λ": r"$\lambda$", "π": r"$\pi$", "μ": r"$\mu$", "σ": r"$\sigma$", "✓": r"$\surd$"}
)


def say(text: str) -> None:
    """Display Markdown. With an f-string, its numbers stay true when the parameters change."""
    display(Markdown(cleandoc(text)))


def verify(claim: str, holds: ArrayLike) -> None:
    """Display a claim, which is Markdown, with a tick. Unless all of `holds` is true, fail instead."""
    if not (np.size(holds) and np.all(holds)):
        raise AssertionError(f"this does not hold: {claim}")
    say(f"✓ {claim}")


def verify_close(claim: str, value: ArrayLike, reference: ArrayLike, *, within: float = 1e-9) -> None:
    """Like `verify`, that two numbers or arrays differ by at most `within`. The largest difference is shown."""
    largest = np.abs(np.asarray(value, float) - np.asarray(reference, float)).max()
    difference = "equal but for rounding" if largest < ROUNDING else f"largest difference {largest:.2g}"
    verify(f"{claim} ({difference}).", largest <= within)


def _html_text(text: str) -> str:
    # MathJax looks for a pair of dollar signs inside one element.
    return escape(text).replace("$", "<span>$</span>")


def _latex_text(text: str) -> str:
    return text.translate(LATEX_TEXT)


def _heading(label: Any, text: Markup, formula: Markup) -> str:
    """A column's label or a caption, in which `$…$` is mathematics."""
    parts = FORMULA.split(str(label))
    return "".join(formula(part) if i % 2 else text(part) for i, part in enumerate(parts))


def _html_heading(label: Any) -> str:
    return _heading(label, _html_text, lambda formula: f'<span class="tex">{escape(formula)}</span>')


def _latex_heading(label: Any) -> str:
    return _heading(label, _latex_text, str)


def _cell(value: Any, style: str | None) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if pd.api.types.is_bool(value):
        return "yes" if value else "no"
    if not pd.api.types.is_number(value):
        return str(value)
    if style is None:
        style = "" if pd.api.types.is_integer(value) else ",.0f" if abs(value) >= 1e4 else ".4g"
    shown = format(value, style)
    return shown.replace("-", "−", 1) if re.search("[1-9]", shown) else shown.lstrip("-")


def _style(table: pd.DataFrame, position: int, formats: Formats) -> str | None:
    if isinstance(formats, str):
        return formats if pd.api.types.is_float_dtype(table.dtypes.iloc[position]) else None
    return next((formats[name] for name in _names(table.columns[position]) if name in formats), None)


def _names(label: Any) -> list[Any]:
    """What a column may be called: its label, or one level of it."""
    return [label, *reversed(label)] if isinstance(label, tuple) else [label]


def _has_row_labels(table: pd.DataFrame) -> bool:
    return any(table.index.names) or not pd.api.types.is_integer_dtype(table.index)


def _written(
    table: pd.DataFrame, formats: Formats, text: Markup, heading: Markup
) -> tuple[pd.DataFrame, bool]:
    """The table with every cell and label as a string of markup, and whether its index is to be shown."""
    if not isinstance(formats, str):
        for unknown in set(formats).difference(*map(_names, table.columns)):
            raise ValueError(f"formats names {unknown!r}, which is not a column of the table")
    styles = [_style(table, position, formats) for position in range(table.shape[1])]
    rows = [list(map(text, map(_cell, row, styles))) for row in table.astype(object).to_numpy()]
    written = pd.DataFrame(rows, index=table.index, columns=table.columns)
    written = written.rename(index=lambda label: text(_cell(label, None)), columns=heading)
    for labels in (written.index, written.columns):
        labels.names = [None if name is None else heading(name) for name in labels.names]
    if all(table.index.names) and table.columns.nlevels == 1 and not table.columns.name:
        return written.reset_index(allow_duplicates=True), False  # saves a line of the head
    return written, _has_row_labels(table)


def table_html(table: pd.DataFrame, *, formats: Formats | None = None, caption: str = "") -> str:
    """The HTML that `show_table` displays."""
    written, index = _written(table, formats or {}, _html_text, _html_heading)
    with pd.option_context("display.max_colwidth", None):
        html = re.sub(r">\n\s*<", "><", written.to_html(index=index, escape=False, border=0))
    return (
        html.replace("<thead>", f"<caption>{_html_heading(caption)}</caption><thead>", 1) if caption else html
    )


def _table_latex(table: pd.DataFrame, formats: Formats, caption: str) -> str:
    written, index = _written(table, formats, _latex_text, _latex_heading)
    return written.to_latex(
        index=index,
        column_format="l" * (index * written.index.nlevels) + "r" * written.shape[1],
        multirow=False,
        multicolumn_format="c",
        caption=_latex_heading(caption) or None,
    )


def _plain_heading(label: Any) -> str:
    """A column's label on one line, with `$\\lambda$` as lambda."""
    levels = label if isinstance(label, tuple) else [label]
    words = (_heading(level, str, lambda formula: re.sub(r"[$\\{}]", "", formula)) for level in levels)
    return ": ".join(filter(None, words))


def _table_csv(table: pd.DataFrame) -> str:
    names = [name and _plain_heading(name) for name in table.index.names]
    plain = table.set_axis(list(map(_plain_heading, table.columns)), axis="columns").rename_axis(names)
    return plain.to_csv(index=_has_row_labels(table), lineterminator="\n")


def show_table(
    table: pd.DataFrame, name: str | None = None, *, formats: Formats | None = None, caption: str = ""
) -> None:
    """Display a whole table. Cells and row labels are text; headings and `caption` may hold `$…$`.

    `formats` is one format, such as ".2f", for all columns of floats, or a format for each column by label.
    Under `twoechelon reproduce`, a table with a name is also saved in tables/ as CSV, unrounded, and LaTeX.
    """
    path = output_path("tables", name)
    html = table_html(table, formats=formats, caption=caption)
    display({"text/html": html, "text/plain": caption or "A table"}, raw=True)
    if path:
        write_file(path.with_suffix(".csv"), _table_csv(table))
        write_file(path.with_suffix(".tex"), _table_latex(table, formats or {}, caption))
