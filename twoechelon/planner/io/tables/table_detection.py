"""Finds the table in a file, and reads its known columns."""

import operator
from collections.abc import Iterator, Mapping, Sequence
from contextvars import ContextVar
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
from twoechelon.planner.io.tables.extra_columns import ExtraColumns
from twoechelon.planner.io.tables.grids import Grid, open_grids
from twoechelon.planner.io.tables.headers import Layout
from twoechelon.planner.io.tables.problems import Problem, as_one_message
from twoechelon.planner.io.tables.table import Table, as_text
from twoechelon.planner.io.tables.text import HEADER_WITHIN, check_rows

MAX_COLUMNS = 16_384
BATCH = 200_000  # cells that wait as Python objects
_TOTALS = ("total", "totals", "grandtotal", "sum")

#: If a list is set here, each table that is read joins it, to be shown even if its cells are then refused.
TABLES_READ = ContextVar[list[Table] | None]("tables_read", default=None)


class _Header(NamedTuple):
    """`periods` are the positions of the columns that hold one period each, if the table has that shape."""

    grid: Grid
    number: int
    cells: list[Any]
    positions: dict[str, list[int]]
    periods: list[int]

    def names(self, layout: Layout) -> set[str]:
        return {*self.positions, *(layout.across if self.periods else ())}

    def unused(self) -> dict[int, str]:
        """The headers of the other columns, by position."""
        used = {at for positions in self.positions.values() for at in positions}.union(self.periods)
        filled = (at for at, cell in enumerate(self.cells) if cell is not None)
        return {at: as_text(self.cells[at]) for at in filled if at not in used}


def read_table(
    path: Path, layout: Layout, *, own: Mapping[str, str], encoding: str | None, sheet: str | None
) -> Table:
    """The table under the row that names the most columns of `layout`. `own` maps them to other names."""
    with open_grids(path, layout.limits, encoding=encoding, sheet=sheet) as grids:
        header = _find_header(path.name, grids, layout, own)
        table = _table(header, layout, *_checked_header(header, layout, own))
    if not len(table.rows):
        raise ValueError(f"{table.label} has a header but no rows under it, only a total")
    if (tables := TABLES_READ.get()) is not None:
        tables.append(table)
    return table


def _as_header(grid: Grid, number: int, cells: list[Any], layout: Layout, own: Mapping[str, str]) -> _Header:
    positions = headers.match(cells, layout, own)
    if layout.across and "location" in positions and not set(layout.across) <= set(positions):
        periods = [at for at, cell in enumerate(cells) if layout.is_period(cell)]
        if len(periods) > 1:
            names = {name: at for name, at in positions.items() if name in ("item", "location")}
            return _Header(grid, number, cells, names, periods)
    return _Header(grid, number, cells, positions, [])


def _prefer_fitting(header: _Header, below: list[list[Any]], layout: Layout, own: Mapping[str, str]) -> None:
    """Takes another column where the one that has the right name does not have the right cells."""

    def fits(name: str, at: int) -> bool:
        cells = [row[at] for row in below if at < len(row) and row[at] is not None]
        return 2 * sum(layout.fits[name](header.cells[at], cell) for cell in cells) > len(cells)

    for name in set(layout.fits).intersection(header.positions).difference(own):
        fitting = [at for at in header.positions[name] if fits(name, at)]
        fitting = fitting or [at for at in header.unused() if fits(name, at)]
        if len(fitting) == 1:
            header.positions[name] = fitting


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
        for header in sorted(rows, key=merit, reverse=True)[:1]:
            _prefer_fitting(header, [row.cells for row in rows if row.number > header.number], layout, own)
            candidates.append(header)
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
    extra = [title for title in header.unused().values() if title not in layout.ignored]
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


def _batches(header: _Header, positions: list[int], long: dict[int, int]) -> Iterator[tuple[Any, list[Any]]]:
    """The row numbers and the wanted columns, some rows at a time. `long` gets the rows with too many cells."""
    width, waiting = len(header.cells), dict[int, list[Any]]()

    def batch() -> Iterator[tuple[Any, list[Any]]]:
        if waiting:
            columns = [[row[at] for row in waiting.values()] for at in positions]
            yield np.array(list(waiting), np.uint32), columns
        waiting.clear()

    for number, row in header.grid.rows(width, positions):
        if not isinstance(row, list):
            yield from batch()
            yield np.arange(number, number + len(row), dtype=np.uint32), row.get_columns()
        elif number > header.number:
            if header.grid.delimiter and len(row) > width and any(map(tidy, row[width:])):
                long[number] = len(row)
            waiting[number] = row + [None] * (width - len(row))
            if len(waiting) * width > BATCH:
                yield from batch()
    yield from batch()


def _encode_together(encoder: DictionaryEncoder, columns: list[Any]) -> Iterator[NDArray[Any]]:
    """The codes of many columns. Polars takes those of one type in one go."""
    for kind, (first, *others) in groupby(columns, lambda each: getattr(each, "dtype", None)):
        stacked = reduce(operator.iadd if kind is None else type(first).append, others, first)
        yield from np.split(encoder.encode(stacked), 1 + len(others))


def _fill_merged(grid: Grid, rows: NDArray[Any], columns: Mapping[int, Column]) -> None:
    """Gives the rows under a merged cell its value. `columns` are by position."""
    for (top, left), (bottom, _) in grid.merged():
        first, end = np.searchsorted(rows, [top + 1, bottom + 2])
        if left in columns and first < end and rows[first] == top + 1:
            columns[left].codes[first:end] = columns[left].codes[first]


def _is_total(last: dict[str, Any], is_wide: bool) -> bool:
    """Whether a last row is labelled as a total, and lacks a cell which real rows have."""
    is_labelled = any(headers.plain(cell) in _TOTALS for cell in last.values())
    needed = {"role", "date", "location"}.intersection(last) or last
    lacks_a_cell = any(last[name] is None for name in needed)
    return is_labelled and (is_wide or lacks_a_cell)


def _read_columns(
    header: _Header, layout: Layout, named: Mapping[int, str], extra: ExtraColumns, long: dict[int, int]
) -> tuple[NDArray[Any], dict[int, Column]]:
    """The numbers of the rows that are neither empty nor headers, and the named columns and periods by position."""
    grid, from_text = header.grid, bool(header.grid.delimiter)
    encoders = {at: DictionaryEncoder(from_text, layout.simplify.get(name)) for at, name in named.items()}
    of_periods, parts = DictionaryEncoder(from_text), {at: list[Any]() for at in [*named, *header.periods]}
    numbers, count = [], 0
    for rows, batch in _batches(header, [*parts, *extra.positions], long):
        codes = [encoder.encode(cells) for encoder, cells in zip(encoders.values(), batch, strict=False)]
        titles = [encoder.code_of(header.cells[at]) for at, encoder in encoders.items()]
        is_header = np.all([each == title for each, title in zip(codes, titles, strict=True)], axis=0)
        codes += _encode_together(of_periods, batch[len(named) : len(parts)])
        kept = np.any(codes, axis=0) & ~is_header
        numbers.append(rows[kept])
        extra.add(batch[len(parts) :], kept)
        for part, each in zip(parts.values(), codes, strict=True):
            part.append(each[kept])
        count += len(numbers[-1]) * max(1, len(header.periods))
        check_rows(grid.label, count, layout.limits.rows)
    if not count:
        raise ValueError(f"{grid.label} has a header but no rows under it")
    values = {at: encoders.get(at, of_periods).values for at in parts}
    return np.concatenate(numbers), {at: Column(values[at], np.concatenate(parts.pop(at))) for at in values}


def _table(header: _Header, layout: Layout, titles: dict[str, str], notes: list[str]) -> Table:
    grid, periods, unused = header.grid, len(header.periods), header.unused()
    named, watched = {header.positions[name][0]: name for name in titles}, layout.filtered is not None
    extra = ExtraColumns(unused if watched else {}, layout.filtered or (), bool(grid.delimiter), not periods)
    long: dict[int, int] = {}
    rows, columns = _read_columns(header, layout, named, extra, long)
    labels = {at: columns[at] for at in named if named[at] not in layout.across[1:]}  # an amount counts once
    _fill_merged(grid, rows, labels | (extras := extra.columns()))
    keys = {at: f"extra {at}" for at in extras}
    cells = {(named | keys)[at]: (columns | extras)[at].take(slice(None)) for at in named | keys}
    is_total = _is_total({name: cells[name][-1] for name in titles}, periods > 0)
    dates = None
    if periods:
        cells = {name: Column(column.values, column.codes.repeat(periods)) for name, column in cells.items()}
        in_turn = np.tile(narrow(range(periods), periods), len(rows))
        dates = Column([header.cells[at] for at in header.periods], in_turn)
        codes = np.column_stack([columns[at].codes for at in header.periods]).ravel()
        amounts = Column(columns[header.periods[0]].values, codes).take(slice(None))
        cells |= zip(layout.across, [dates, amounts], strict=True)
        rows = rows.repeat(periods)
    titles |= {key: unused[at] for at, key in keys.items()}
    table = Table(grid.label, titles, notes, rows, cells, grid.delimiter, grid.counts_from_1904, dates)
    table.unused, table.extras, table.row_hashes = list(unused.values()), list(keys.values()), extra.hashes()
    if is_total:
        notes.append(Note.info("totals", f"{grid.label}, row {rows[-1]}: left out, as a row of totals."))
        table.keep(rows != rows[-1], "headings and totals")
    if long and len(indices := np.flatnonzero(np.isin(table.rows, list(long)))):
        advice = f"a name or number that holds {grid.delimiter!r} needs quotation marks"
        widths = Column(*np.unique([long[row] for row in rows[indices].tolist()], return_inverse=True))
        but = f"but the header has {len(header.cells)}; {advice}"
        table.add(Problem("", indices, widths.map(lambda width: f"has {width} cells, {but}")))
    return table
