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
LATEX_ESCAPES = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "–": "--"}
    | {sign: f"${sign}$" for sign in "<>|"}
    | {"−": "$-$", "±": r"$\pm$", "×": r"$\times$", "≥": r"$\ge$", "≤": r"$\le$", "→": r"$\to$"}
    | {"λ": r"$\lambda$", "π": r"$\pi$", "μ": r"$\mu$", "σ": r"$\sigma$", "✓": r"$\surd$"}
)


def say(text: str) -> None:
    """Display Markdown. With an f-string, its numbers stay true when the parameters change.

    Parameters
    ----------
    text : str
        Markdown, in which `$…$` is mathematics. The indentation that its lines share is removed.
    """
    display(Markdown(cleandoc(text)))


def verify(claim: str, holds: ArrayLike, *, required: bool = True) -> None:
    """Display a claim with a tick, or fail the chapter if it does not hold.

    Parameters
    ----------
    claim : str
        A whole sentence, in Markdown.
    holds : array_like of bool
        The claim holds if there is at least one value, and all are true.
    required : bool
        If false, a claim that does not hold is displayed as such, and the chapter goes on. This is for a
        finding that is claimed only at a chapter's default parameters.

    Raises
    ------
    AssertionError
        If a required claim does not hold.

    Examples
    --------
    >>> verify("Every store serves 95%.", [0.97 > 0.95, 0.93 > 0.95])
    Traceback (most recent call last):
    AssertionError: this does not hold: Every store serves 95%.
    """
    is_true = np.size(holds) and np.all(holds)
    if required and not is_true:
        raise AssertionError(f"this does not hold: {claim}")
    say(f"✓ {claim}" if is_true else f"✗ **Not so with these parameters:** {claim}")


def verify_close(claim: str, value: ArrayLike, reference: ArrayLike, *, within: float = 1e-9) -> None:
    """Display the claim that two numbers or arrays agree, with their largest difference, or fail the chapter.

    Parameters
    ----------
    claim : str
        A sentence in Markdown, without its full stop.
    value, reference : array_like
        What is compared, element by element.
    within : float
        The largest absolute difference allowed, in the units of the values.

    Raises
    ------
    AssertionError
        If they differ by more.
    """
    largest = np.abs(np.asarray(value, float) - np.asarray(reference, float)).max()
    difference = "equal but for rounding" if largest < ROUNDING else f"largest difference {largest:.2g}"
    verify(f"{claim} ({difference}).", largest <= within)


def _escape_html(text: str) -> str:
    # MathJax looks for a pair of dollar signs inside one element.
    return escape(text).replace("$", "<span>$</span>")


def _escape_latex(text: str) -> str:
    return text.translate(LATEX_ESCAPES)


def _heading(label: Any, text: Markup, formula: Markup) -> str:
    """A column's label or a caption, with `formula` applied to each `$…$` and `text` to the rest."""
    parts = FORMULA.split(str(label))
    return "".join(formula(part) if i % 2 else text(part) for i, part in enumerate(parts))


def _html_heading(label: Any) -> str:
    return _heading(label, _escape_html, lambda formula: f'<span class="tex">{escape(formula)}</span>')


def _latex_heading(label: Any) -> str:
    return _heading(label, _escape_latex, str)


def format_value(value: Any, spec: str | None = None) -> str:
    """Write a value as a table's cell shows it.

    Parameters
    ----------
    value : object
        A missing value is left blank, and a bool is "yes" or "no".
    spec : str, optional
        The format of a number, such as ".2f". Without one, a float keeps four significant digits.

    Examples
    --------
    >>> format_value(-1 / 3), format_value(0.023, ".1%")
    ('−0.3333', '2.3%')
    """
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if pd.api.types.is_bool(value):
        return "yes" if value else "no"
    if not pd.api.types.is_number(value):
        return str(value)
    if spec is None:
        spec = "" if pd.api.types.is_integer(value) else ",.0f" if abs(value) >= 1e4 else ".4g"
    shown = format(value, spec)
    return shown.replace("-", "−", 1) if re.search("[1-9]", shown) else shown.lstrip("-")


def _format_spec(table: pd.DataFrame, position: int, formats: Formats) -> str | None:
    if isinstance(formats, str):
        return formats if pd.api.types.is_float_dtype(table.dtypes.iloc[position]) else None
    return next((formats[name] for name in _column_names(table.columns[position]) if name in formats), None)


def _column_names(label: Any) -> list[Any]:
    """What a column may be called: its label, or one level of it."""
    return [label, *reversed(label)] if isinstance(label, tuple) else [label]


def _has_row_labels(table: pd.DataFrame) -> bool:
    return any(table.index.names) or not pd.api.types.is_integer_dtype(table.index)


def _as_markup(
    table: pd.DataFrame, formats: Formats, text: Markup, heading: Markup
) -> tuple[pd.DataFrame, bool]:
    """The table with every cell and label as a string of markup, and whether its index is to be shown."""
    if not isinstance(formats, str):
        for unknown in set(formats).difference(*map(_column_names, table.columns)):
            raise ValueError(f"formats names {unknown!r}, which is not a column of the table")
    specs = [_format_spec(table, position, formats) for position in range(table.shape[1])]
    rows = [list(map(text, map(format_value, row, specs))) for row in table.astype(object).to_numpy()]
    marked_up = pd.DataFrame(rows, index=table.index, columns=table.columns)
    marked_up = marked_up.rename(index=lambda label: text(format_value(label)), columns=heading)
    for labels in (marked_up.index, marked_up.columns):
        labels.names = [None if name is None else heading(name) for name in labels.names]
    if all(table.index.names) and table.columns.nlevels == 1 and not table.columns.name:
        return marked_up.reset_index(allow_duplicates=True), False  # saves a line of the head
    return marked_up, _has_row_labels(table)


def table_html(table: pd.DataFrame, *, formats: Formats | None = None, caption: str = "") -> str:
    """The HTML of a table, as `show_table` displays it.

    Parameters
    ----------
    table, formats, caption
        As in `show_table`.

    Returns
    -------
    str
        One `<table>` element, with all text escaped.

    Examples
    --------
    >>> "<td>−2.5%</td>" in table_html(pd.DataFrame({"Error": [-0.025]}), formats=".1%")
    True
    """
    marked_up, index = _as_markup(table, formats or {}, _escape_html, _html_heading)
    with pd.option_context("display.max_colwidth", None):
        html = re.sub(r">\n\s*<", "><", marked_up.to_html(index=index, escape=False, border=0))
    title = f"<caption>{_html_heading(caption)}</caption>" if caption else ""
    return html.replace("<thead>", f"{title}<thead>", 1)


def _table_latex(table: pd.DataFrame, formats: Formats, caption: str) -> str:
    marked_up, index = _as_markup(table, formats, _escape_latex, _latex_heading)
    return marked_up.to_latex(
        index=index,
        column_format="l" * (index * marked_up.index.nlevels) + "r" * marked_up.shape[1],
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
    """Display a whole table, and save it if it has a name.

    Parameters
    ----------
    table : pandas.DataFrame
        Its cells and row labels are plain text. Its column labels may hold `$…$`.
    name : str, optional
        Under `twoechelon reproduce`, the table is saved as tables/NAME.csv, unrounded, and tables/NAME.tex.
    formats : str or mapping, optional
        One format, such as ".2f", for all columns of floats, or a format for each column by its label.
    caption : str
        It may hold `$…$`.
    """
    path = output_path("tables", name)
    html = table_html(table, formats=formats, caption=caption)
    display({"text/html": html, "text/plain": caption or "A table"}, raw=True)
    if path:
        write_file(path.with_suffix(".csv"), _table_csv(table))
        write_file(path.with_suffix(".tex"), _table_latex(table, formats or {}, caption))
