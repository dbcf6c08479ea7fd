"""A file's known columns, with the place of every cell and what is wrong with it."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twoechelon.notes import Note
from twoechelon.planner.io.tables.columns import Column
from twoechelon.planner.io.tables.problems import AmbiguousCell, CellError, Problem, describe, kind_of
from twoechelon.planner.io.tables.workbooks import Formatted

MAX_NAME = 200  # characters
_NOT_TEXT = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_ERRORS = re.compile(r"#(N/A|NAME\?|(REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC|FIELD|BEZUG|WERT)!|NV)")


@dataclass(eq=False)
class Table:
    """The cells of the known columns. An empty cell is None, and `rows` numbers the rows as the user would.

    `problems` holds what is wrong, and `is_bad` marks those rows. `notes` says what was decided for the user.
    A file with one column a period is held as if it had one row a period, whose header is in `titles`.
    `unused` are the other columns' headers. Those that were read too have the keys `extras` in `cells`, and
    `row_hashes` sums them up. `left_out` counts the rows that are gone, by the reason, and `rows_outside`
    those that are still here but lie outside the days in use.
    """

    label: str
    headers: dict[str, str]
    notes: list[str]
    rows: NDArray[Any]
    cells: dict[str, Column]
    delimiter: str = ""
    counts_from_1904: bool = False
    titles: Column | None = None
    unused: Sequence[str] = ()
    extras: Sequence[str] = ()
    row_hashes: NDArray[Any] | None = None
    left_out: dict[str, int] = field(default_factory=dict)
    rows_outside: int = 0
    problems: list[Problem] = field(default_factory=list)
    is_ambiguous: bool = False

    def __post_init__(self) -> None:
        self.is_bad = np.zeros(len(self.rows), bool)

    @property
    def periods_across(self) -> int:
        """How many rows here stand for one row of the file, as long as no single cell is left out."""
        return int((self.rows == self.rows[0]).sum()) if self.titles else 1

    def count(self, rows: Any = slice(None)) -> int:
        """How many rows of the file these are."""
        return len(np.unique(self.rows[rows]) if self.titles else self.rows[rows])

    def place(self, index: int, column: str) -> str:
        """The file, row and column of a cell, for a message."""
        title = as_text(self.titles[index]) if self.titles and column else column
        title = self.headers.get(column, title)
        return f"{self.label}, row {self.rows[index]}" + (f", column {title!r}" if title else "")

    def add(self, problem: Problem) -> None:
        self.problems.append(problem)
        self.is_bad[problem.indices] = True

    def complain(self, index: int, column: str, message: str, kind: str = "") -> None:
        """Records what is wrong with one cell. Many of one `kind` in a column are told in one line."""
        self.add(Problem(column, [index], [Note.warning(kind, message)]))

    def describe(self, problems: Iterable[Problem]) -> str:
        return describe(problems, self.place, self.rows)

    def note(self, code: str, text: str) -> None:
        """Tells the user what was decided about this file."""
        self.notes.append(Note.info(code, f"{self.label}: {text}"))

    def warn(self, code: str, text: str) -> None:
        """Tells the user what in this file may make the answer wrong."""
        self.notes.append(Note.warning(code, f"{self.label}: {text}"))

    def raise_problems(self) -> None:
        if self.problems:
            raise ValueError(self.describe(self.problems))

    def keep(self, rows: NDArray[np.bool_], reason: str = "unusable") -> None:
        """Leaves out the other rows, with their problems."""
        self.left_out[reason] = self.left_out.get(reason, 0) + self.count() - self.count(rows)
        kept = [(each, np.flatnonzero(rows[each.indices])) for each in self.problems]
        self.problems = [
            Problem(column, rows.cumsum()[np.asarray(indices)[own]] - 1, [messages[at] for at in own])
            for (column, indices, messages), own in kept
            if len(own)
        ]
        self.rows, self.is_bad = self.rows[rows], self.is_bad[rows]
        self.titles = self.titles and self.titles.take(rows)
        self.row_hashes = None if self.row_hashes is None else self.row_hashes[rows]
        self.cells = {name: cells.take(rows) for name, cells in self.cells.items()}

    def read(self, column: str, reader: Callable[[Any], Any], otherwise: Any) -> Column:
        """What `reader` makes of each cell. Where it raises a ValueError, that is a problem, and `otherwise` stands."""
        cells, values, kinds = self.cells[column], [], defaultdict[str, dict[int, str]](dict)
        for code, cell in enumerate(cells.values):
            try:
                values.append(reader(cell))
            except ValueError as error:
                values.append(otherwise(cell) if callable(otherwise) else otherwise)
                message = error.args[0] if isinstance(error, CellError) else str(error)
                kinds[kind_of(message)][code] = message
                self.is_ambiguous |= isinstance(error, AmbiguousCell)
        for messages in kinds.values():
            said = Column([messages.get(code) for code in range(len(values))], cells.codes)
            indices = np.flatnonzero(said.where(bool))
            self.add(Problem(column, indices, Column(said.values, cells.codes[indices])))
        return Column(values, cells.codes)

    def names(self, column: str, *, required: bool = True) -> Column:
        """A column as text, as it was typed. Names that look the same all get their first spelling."""
        if column not in self.cells:
            return Column([""], np.zeros(len(self.rows), np.uint8))

        def name(cell: Any) -> str:
            text = as_text(cell)
            if len(text) > MAX_NAME or _NOT_TEXT.search(text):
                allowed = f"at most {MAX_NAME} characters and no control characters"
                raise CellError("not_text", f"a name must have {allowed}, not {text!r:.60}")
            if _ERRORS.fullmatch(text):
                raise CellError("error_value", f"holds the spreadsheet error {text!r} in place of a name")
            if required and not text:
                raise CellError("empty", f"is empty, but every row must name its {column}")
            return text

        names = self.read(column, name, lambda cell: _NOT_TEXT.sub("\ufffd", as_text(cell)[:MAX_NAME]))
        return same_spelling([names])


def same_spelling(columns: Iterable[Column]) -> Column:
    """Columns of names as one. An accent can be stored in two ways, and a space may be one that does not break."""
    firsts: dict[str, str] = {}

    def first(name: str) -> str:
        return firsts.setdefault(unicodedata.normalize("NFC", name).replace("\u00a0", " "), name)

    return Column.joined([column.map(first) for column in columns])


def as_text(cell: Any) -> str:
    """A cell as the user's program shows it: 7.0 as 7, and a date without its midnight."""
    if isinstance(cell, Formatted):
        return cell.text
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell).removesuffix(" 00:00:00" if not isinstance(cell, str) else "")
