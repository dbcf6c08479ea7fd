"""Keeps just enough of a table's unused columns to tell whether they change the meaning of its rows."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twoechelon._internal.interrupts import Stop, defer_interrupt
from twoechelon.planner.io.tables.columns import Column, DictionaryEncoder
from twoechelon.planner.io.tables.headers import plain

FEW_VALUES, MOST_COLUMNS = 20, 60
_LINE_ID = re.compile(r"(^|line|row|entry|transaction|sale)(item)?(uu|gu)?id$")


class ExtraColumns:
    """The cells of the columns that have few different ones or are `filtered`, and a hash of each row.

    `titles` are by position. The hash is of a line id if a header names one, and else of all the columns.
    """

    def __init__(self, titles: Mapping[int, str], filtered: Collection[str], from_text: bool, hashed: bool):
        self._filtered = {at for at, title in titles.items() if plain(title) in map(plain, filtered)}
        self.positions = sorted(self._filtered.union(list(titles)[:MOST_COLUMNS]))
        line_ids = [at for at in self.positions if _LINE_ID.search(plain(titles[at]))]
        self._hashed = (line_ids or self.positions) if hashed else []
        self._encoded = {at: (DictionaryEncoder(from_text), list[Any]()) for at in self.positions}
        self._hashes: list[NDArray[Any]] = []

    def add(self, columns: Sequence[Any], kept: NDArray[np.bool_]) -> None:
        """Takes the `kept` of some more rows, as a list or a Polars series for each of `positions`."""
        cells = dict(zip(self.positions, columns, strict=True))
        for at, (encoder, parts) in list(self._encoded.items()):
            if at in self._filtered or max(len(encoder.values), len(set(cells[at][:1000]))) <= 2 * FEW_VALUES:
                parts.append(encoder.encode(cells[at])[kept])
            else:
                del self._encoded[at]
        if self._hashed:
            with defer_interrupt(Stop()):
                import polars as pl

                frame = pl.DataFrame({str(at): _as_series(cells[at]) for at in self._hashed})
                self._hashes.append(frame.fill_null("").hash_rows().to_numpy()[kept])

    def columns(self) -> dict[int, Column]:
        """The columns that were kept, by position."""
        return {at: Column(each.values, np.concatenate(parts)) for at, (each, parts) in self._encoded.items()}

    def hashes(self) -> NDArray[Any] | None:
        """A number for each row, which rows share if they agree in the hashed columns."""
        return np.concatenate(self._hashes) if self._hashes else None


def _as_series(cells: Any) -> Any:
    return ["" if cell is None else str(cell) for cell in cells] if isinstance(cells, list) else cells
