"""Finds the table in a file, and reads its known columns."""

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from itertools import groupby, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twoechelon._internal.phrases import listing
from twoechelon.notes import Note
from twoechelon.planner.io.tables import headers
from twoechelon.planner.io.tables.columns import Column, DictionaryEncoder, narrow, tidy
from twoechelon.planner.io.tables.grids import Grid, open_grids
from twoechelon.planner.io.tables.headers import Layout
from twoechelon.planner.io.tables.problems import Problem, as_one_message
from twoechelon.planner.io.tables.table import Table, as_text
from twoechelon.planner.io.tables.text import HEADER_WITHIN, check_rows

MAX_COLUMNS = 16_384
BATCH = 200_000  # cells that wait as Python objects
_TOTALS = ("total", "totals", "grandtotal", "sum")


class _Header(NamedTuple):
    """`periods` are the positions of the columns that hold one period each, if the table has that shape."""

    grid: Grid
    number: int
    cells: list[Any]
    positions: dict[str, list[int]]
    periods: list[int]

    def names(self, layout: Layout) -> set[str]:
        return {*self.positions, *(layout.across if self.periods else ())}


def read_table(
    path: Path, layout: Layout, *, own: Mapping[str, str], encoding: str | None, sheet: str | None
) -> Table:
    """The table under the row that names the most columns of `layout`. `own` maps them to other names."""
    with open_grids(path, layout.limits, encoding=encoding, sheet=sheet) as grids:
        header = _find_header(path.name, grids, layout, own)
        table = _table(header, layout, *_checked_header(header, layout, own))
    if not len(table.rows):
        raise ValueError(f"{table.label} has a header but no rows under it")
    return table


def _as_header(grid: Grid, number: int, cells: list[Any], layout: Layout, own: Mapping[str, str]) -> _Header:
    positions = headers.match(cells, layout, own)
    if layout.across and "location" in positions and not set(layout.across) <= set(positions):
        periods = [at for at, cell in enumerate(cells) if layout.is_period(cell)]
        if len(periods) > 1:
            names = {name: at for name, at in positions.items() if name in ("item", "location")}
            return _Header(grid, number, cells, names, periods)
    return _Header(grid, number, cells, positions, [])


def _find_header(name: str, grids: Sequence[Grid], layout: Layout, own: Mapping[str, str]) -> _Header:
    def merit(header: _Header) -> tuple[int, int]:
        return len(header.names(layout)), sum(cell is not None for cell in header.cells)

    candidates, failure = [], None
    for grid in grids:
        rows = []
        try:
            for number, row in islice(grid.rows(), HEADER_WITHIN):
                if any(cells := [tidy(cell, from_text=bool(grid.delimiter)) for cell in row[:MAX_COLUMNS]]):
                    rows.append(_as_header(grid, number, cells, layout, own))
        except ValueError as error:  # the wrong delimiter can make a good file look broken
            failure = error
        candidates += sorted(rows, key=merit, reverse=True)[:1]
    if not candidates:
        raise failure or ValueError(f"{name} is empty")
    complete = [each for each in candidates if set(layout.required) <= each.names(layout)]
    if len({each.grid.label for each in complete}) > 1:
        places = " and ".join(each.grid.label for each in complete)
        flag = layout.flag.replace("column", "sheet")
        raise ValueError(f"several sheets hold such a table ({places}): choose one with {flag}")
    return max(complete or candidates, key=merit)


def _checked_header(
    header: _Header, layout: Layout, own: Mapping[str, str]
) -> tuple[dict[str, str], list[str]]:
    """The known columns' titles and notes on them, or an error that lists what is wrong with the header."""
    label, flag = header.grid.label, layout.flag
    place = f"{label}, row {header.number}" if header.number else label
    titles = {at: as_text(cell) for at, cell in enumerate(header.cells) if cell is not None}
    known = {name: titles[positions[0]] for name, positions in header.positions.items()}
    used = {at for positions in header.positions.values() for at in positions}.union(header.periods)
    extra = [title for at, title in titles.items() if at not in used and title not in layout.ignored]
    absent = [name for name in layout.columns if name not in header.names(layout)]
    likely = [name for name in absent if name not in layout.rare]
    misspelt = {name: title for title in extra if (name := headers.closest_name(title, likely))}

    problems = [
        f"{place}: {listing(titles[at] for at in positions)} all stand for the column {name}: "
        f"keep one, or choose with {flag} {name}=HEADER"
        for name, positions in header.positions.items()
        if len(positions) > 1
    ]
    for name in absent:
        if name in own:
            problems.append(f"{place}: there is no column {own[name]!r} to read as {name}")
        elif name in layout.required:
            hint = f"; is {misspelt[name]!r} a misspelling of it?" if name in misspelt else ""
            problems.append(f"{place}: the column {name} is missing{hint}")
    doubts = [
        Note.warning("misspelt", f"{place}: the column {title!r} was ignored; is it a misspelling of {name}?")
        for name, title in misspelt.items()
        if name not in layout.required
    ]
    if problems:
        advice = f"The header has {listing(titles.values(), 20)}. Map your own names with {flag} NAME=HEADER."
        raise ValueError(f"{as_one_message([*problems, *doubts])}\n{advice}")

    notes = [*header.grid.notes, *doubts]
    notes += [
        Note.info("column_read_as", f"{label}: the column {title!r} was read as {name}.")
        for name, title in known.items()
        if name not in own and not headers.is_spelling_of(title, name)
    ]
    if unused := [title for title in extra if title not in misspelt.values()]:
        text = f"{label}: not used: column{'s' if len(unused) > 1 else ''} {listing(unused)}."
        notes.append(Note.info("unused_columns", text))
    return known, notes


def _batches(
    header: _Header, positions: list[int], encoders: list[DictionaryEncoder], long: dict[int, int]
) -> Iterator[Any]:
    """The row numbers and each wanted column's codes, some rows at a time. `long` gets the rows with too many cells."""
    width, numbers, waiting = len(header.cells), list[int](), list[Any]()

    def batch() -> tuple[NDArray[Any], list[NDArray[Any]]]:
        codes = [
            each.encode([row[at] for row in waiting]) for each, at in zip(encoders, positions, strict=True)
        ]
        done = np.array(numbers, np.uint32), codes
        numbers.clear()
        waiting.clear()
        return done

    for number, row in header.grid.rows(width, positions):
        if not isinstance(row, list):
            yield batch()
            named, series = len(encoders) - len(header.periods), row.get_columns()
            codes = [encoders[at].encode_series(series[at]) for at in range(named)]
            for _, alike in groupby(series[named:], lambda each: each.dtype):  # all the periods in one go
                first, *others = alike
                stacked = reduce(type(first).append, others, first)
                codes += np.split(encoders[-1].encode_series(stacked), 1 + len(others))
            yield np.arange(number, number + len(row), dtype=np.uint32), codes
        elif number > header.number:
            if header.grid.delimiter and len(row) > width and any(map(tidy, row[width:])):
                long[number] = len(row)
            numbers.append(number)
            waiting.append(row if len(row) >= width else row + [None] * (width - len(row)))
            if len(waiting) * width > BATCH:
                yield batch()
    yield batch()


def _is_total(last: dict[str, Any], is_wide: bool) -> bool:
    """Whether a last row is labelled as a total, and lacks a cell which real rows have."""
    is_labelled = any(headers.plain(cell) in _TOTALS for cell in last.values())
    needed = {"role", "date", "location"}.intersection(last) or last
    lacks_a_cell = any(last[name] is None for name in needed)
    return is_labelled and (is_wide or lacks_a_cell)


def _table(header: _Header, layout: Layout, titles: dict[str, str], notes: list[str]) -> Table:
    grid, periods = header.grid, len(header.periods)
    named = {name: DictionaryEncoder(bool(grid.delimiter), layout.noise.get(name, "")) for name in titles}
    encoders = [*named.values(), *[DictionaryEncoder(bool(grid.delimiter))] * periods]
    positions = [*(header.positions[name][0] for name in named), *header.periods]
    long, numbers, parts, count = dict[int, int](), [], list[list[Any]]([] for _ in positions), 0
    for rows, codes in _batches(header, positions, encoders, long):
        repeated = [
            encoder.code_of(header.cells[header.positions[name][0]]) for name, encoder in named.items()
        ]
        is_header = np.all([each == title for each, title in zip(codes, repeated, strict=False)], axis=0)
        kept = np.any(codes, axis=0) & ~is_header
        numbers.append(rows[kept])
        for part, each in zip(parts, codes, strict=True):
            part.append(each[kept])
        check_rows(grid.label, count := count + len(numbers[-1]) * max(1, periods), layout.limits.rows)
    rows = np.concatenate(numbers)
    columns = [Column(encoder.values, np.concatenate(parts.pop(0))) for encoder in encoders]
    cells = dict(zip(named, columns, strict=False))
    if len(rows) and _is_total({name: column[-1] for name, column in cells.items()}, periods > 0):
        notes.append(Note.info("totals", f"{grid.label}, row {rows[-1]}: left out, as a row of totals."))
        rows = rows[:-1]
    cells = {name: column.take(slice(len(rows))) for name, column in cells.items()}
    dates = None
    if periods:
        cells = {name: Column(column.values, column.codes.repeat(periods)) for name, column in cells.items()}
        in_turn = np.tile(narrow(range(periods), periods), len(rows))
        dates = Column([header.cells[at] for at in header.periods], in_turn)
        codes = np.column_stack([column.codes for column in columns[len(named) :]]).ravel()
        amounts = Column(encoders[-1].values, codes).take(slice(len(dates)))
        cells |= zip(layout.across, [dates, amounts], strict=True)
        rows = rows.repeat(periods)
    table = Table(grid.label, titles, notes, rows, cells, grid.delimiter, grid.counts_from_1904, dates)
    if long and len(indices := np.flatnonzero(np.isin(rows, list(long)))):
        advice = f"a name or number that holds {grid.delimiter!r} needs quotation marks"
        widths = Column(*np.unique([long[row] for row in rows[indices].tolist()], return_inverse=True))
        but = f"but the header has {len(header.cells)}; {advice}"
        table.add(Problem("", indices, widths.map(lambda width: f"has {width} cells, {but}")))
    return table
