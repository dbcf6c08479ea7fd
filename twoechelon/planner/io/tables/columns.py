"""Columns that hold each different cell once, so that millions of rows take little memory and little parsing."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from twoechelon._internal.interrupts import Stop, defer_interrupt
from twoechelon.planner.io.tables import quoting


def narrow(codes: Any, most: int) -> NDArray[Any]:
    """Whole numbers from 0 to `most`, in the smallest type that holds them."""
    return np.asarray(codes).astype(np.min_scalar_type(most), copy=False)


class Column:
    """A dictionary-encoded column, like a pandas Categorical: row `i` holds `values[codes[i]]`."""

    def __init__(self, values: Sequence[Any] | NDArray[Any], codes: NDArray[Any]) -> None:
        self.values, self.codes = values, codes

    @classmethod
    def joined(cls, columns: Sequence["Column"]) -> "Column":
        """One column under the other, in which equal values share a code."""
        seen: dict[Any, int] = {}
        lookups = [[seen.setdefault(value, len(seen)) for value in column.values] for column in columns]
        parts = [
            column.codes if lookup == list(range(len(lookup))) else narrow(lookup, len(seen))[column.codes]
            for column, lookup in zip(columns, lookups, strict=True)
        ]
        return cls(list(seen), parts[0] if len(parts) == 1 else np.concatenate(parts))

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, index: int) -> Any:
        return self.values[self.codes[index]]

    def __iter__(self) -> Iterator[Any]:
        return (self.values[code] for code in self.codes.tolist())

    def map(self, function: Callable[[Any], Any]) -> "Column":
        """The function's value for each row. It is called once for each different cell."""
        return Column([function(value) for value in self.values], self.codes)

    def array(self, dtype: DTypeLike) -> NDArray[Any]:
        return np.array(self.values, dtype)[self.codes]

    def where(self, test: Callable[[Any], Any]) -> NDArray[np.bool_]:
        """A mask of the rows whose cell passes the test."""
        passes = np.array([bool(test(value)) for value in self.values], bool)
        return passes[self.codes] if passes.any() else np.zeros(len(self), bool)

    def sums(self) -> NDArray[Any]:
        """For each of `values`, the sum of the rows that hold it. NaN counts as 0."""
        return np.bincount(self.codes, minlength=len(self.values)) * np.nan_to_num(self.values)

    def take(self, rows: Any) -> "Column":
        """Some rows, and only the values that those hold."""
        codes, used = self.codes[rows], np.zeros(len(self.values), bool)
        used[codes] = True
        if used.all():
            return Column(self.values, codes)
        values = [value for value, is_used in zip(self.values, used, strict=True) if is_used]
        return Column(values, narrow(used.cumsum() - used, len(values))[codes])


def tidy(cell: Any, *, from_text: bool = False) -> Any:
    """A cell without its padding, and None if it is empty. In text, ="007" and '=name only keep a cell as text."""
    if not isinstance(cell, str):
        return cell if isinstance(cell, int | float | None) or hasattr(cell, "isoformat") else str(cell)
    if from_text and ("'" in cell or "=" in cell):
        wrapped = re.fullmatch(r'="([^"]*)"', cell.strip())
        cell = wrapped[1] if wrapped else quoting.restore(cell.strip())
    return cell.strip().strip("\u200b\ufeff").strip().replace("\r\n", "\n") or None


class DictionaryEncoder:
    """Gives each different cell of a column a code, as the cells come. That of an empty one is 0.

    `simplify` rids a Polars series of what means nothing and makes many cells differ, such as the time of day.
    """

    def __init__(self, from_text: bool, simplify: Callable[[Any], Any] | None = None) -> None:
        self.values: list[Any] = [None]
        self._from_text, self._simplify = from_text, simplify
        self._raw: dict[Any, int] = {None: 0}
        self._tidied: dict[Any, int] = {None: 0}
        self._categories: Any = None  # an empty series, which keeps Polars' codes from block to block
        self._ours = np.zeros(0, np.int32)  # our code for each of those, or -1

    def code_of(self, text: str) -> int:
        """The code of a tidy text, or -1 if no cell has held it."""
        return self._tidied.get(text, -1)

    def _add(self, cell: Any) -> int:
        key = value = tidy(cell, from_text=self._from_text)
        if not isinstance(value, str | None):  # or True, 1 and a 1 shown as 001 would be the same
            key = type(value), value, getattr(value, "text", "")
        if (code := self._tidied.setdefault(key, len(self.values))) == len(self.values):
            self.values.append(value)
        if type(cell) is str:
            self._raw[cell] = code
        return code

    def encode(self, cells: Any) -> NDArray[Any]:
        """The codes of a list or a Polars series of cells."""
        if not isinstance(cells, list):
            return self._encode_series(cells)
        raw = self._raw
        codes = [raw[cell] if type(cell) is str and cell in raw else self._add(cell) for cell in cells]
        return narrow(codes, len(self.values))

    def _encode_series(self, series: Any) -> NDArray[Any]:
        """The codes of a Polars series. Python sees only the cells that are new."""
        import polars as pl

        with defer_interrupt(Stop()):
            series = self._simplify(series) if self._simplify else series
            if self._categories is None:
                self._categories = pl.Series(dtype=pl.Categorical(pl.Categories.random()))
            texts = (series.to_physical() if series.dtype.is_temporal() else series).cast(str).fill_null("")
            theirs = texts.cast(self._categories.dtype).to_physical().to_numpy()
            if (lacking := int(theirs.max(initial=0)) + 1 - len(self._ours)) > 0:
                self._ours = np.pad(self._ours, (0, lacking), constant_values=-1)
            if len(new := np.flatnonzero((codes := self._ours.take(theirs)) < 0)):
                firsts = new[pl.Series(theirs[new]).arg_unique().to_numpy()]
                self._ours[theirs[firsts]] = self.encode(series.gather(firsts).to_list())
                codes = self._ours.take(theirs)
        return narrow(codes, len(self.values))
