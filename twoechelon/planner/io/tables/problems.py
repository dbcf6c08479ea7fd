"""Gathers what is wrong with a file, so that one short message can tell it all."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from twoechelon._internal.phrases import counted, listing
from twoechelon.notes import Note

MOST_LISTED, MOST_OF_A_KIND, FIRST_ROWS = 100, 3, 8


class CellError(ValueError):
    """A cell that cannot be read. Many with the same `kind` in one column are told in one line."""

    def __init__(self, kind: str, message: str) -> None:
        super().__init__(Note.warning(kind, message))


class AmbiguousCell(CellError):
    """A cell that puts the reading of its whole column in doubt, so that leaving it out is no remedy."""


class Problem(NamedTuple):
    """Cells of one column that are wrong in the same way: their indices in rising order, and a message for each."""

    column: str
    indices: Any
    messages: Any


def kind_of(message: str) -> str:
    """The code of a message that is a `Note`. The plain messages on one column count as one kind."""
    return message.code if isinstance(message, Note) else ""


def describe(problems: Iterable[Problem], place: Callable[[int, str], str], rows: Any) -> str:
    """A line for each cell, in the file's order, but only one for a kind of which there are many."""
    kinds, lines = defaultdict(list), []
    for order, problem in enumerate(problems):
        kinds[problem.column, kind_of(problem.messages[0])].append((order, problem))
    for (column, _), alike in kinds.items():
        count = sum(len(problem.indices) for _, problem in alike)
        firsts = sorted(
            (index, order, f"{place(index, column)}: {problem.messages[at]}")
            for order, problem in alike
            for at, index in enumerate(problem.indices[: FIRST_ROWS + 1])
        )
        if count > MOST_OF_A_KIND:
            (index, order, line), *others = firsts[: FIRST_ROWS + 1]
            numbers = listing(np.unique([rows[each[0]] for each in others]).tolist())
            more = ", ..." if count > len(others) + 1 else ""
            line += f". Likewise {counted(count - 1, 'more time')}, in rows {numbers}{more}"
            firsts = [(index, order, line)]
        lines += firsts
    return as_one_message([line for *_, line in sorted(lines)])


def as_one_message(problems: Sequence[str]) -> str:
    """One message for several problems."""
    if len(problems) == 1:
        return problems[0]
    more = [f"and {len(problems) - MOST_LISTED:,} more"] if len(problems) > MOST_LISTED else []
    return "\n  ".join([f"{len(problems):,} problems:", *problems[:MOST_LISTED], *more])
