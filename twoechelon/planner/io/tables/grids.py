"""Opens a file of any format as rows of cells. Its content decides, since exports often carry the wrong extension."""

import gzip
import io
import json
import re
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from twoechelon._internal.interrupts import Stop, defer_interrupt
from twoechelon._internal.phrases import listing
from twoechelon.planner.io.tables import text, workbooks

FORMAT_VERSION = 1  # of the JSON results
MAX_BYTES = 250_000_000  # of a file that is read into memory whole
PARQUET_CELLS = 4_000_000  # read at once


class Limits(NamedTuple):
    """The most bytes and rows that a kind of file may have."""

    size: int = MAX_BYTES
    rows: int = 5_000_000


class Grid(NamedTuple):
    """One way to see a file as a table: a sheet of a workbook, or text split at one delimiter.

    `rows()` yields each row's number, as the user's program shows it, and its cells. Given the header's width
    and the positions of the wanted columns, it may yield many rows at once: the number of the first, and a
    Polars frame of just those columns.
    """

    label: str
    rows: Callable[..., Iterator[tuple[int, Any]]]
    delimiter: str = ""
    notes: tuple[str, ...] = ()
    counts_from_1904: bool = False


@contextmanager
def open_grids(
    path: Path, limits: Limits, *, encoding: str | None, sheet: str | None
) -> Iterator[list[Grid]]:
    """Each way to see the file as a table. An error of the system, while they are read, becomes a ValueError."""
    try:
        yield _grids(path, limits, encoding, sheet)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise ValueError(f"{path.name} is a damaged or incomplete gzip file: {error}") from None
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror or error}") from None


def _grids(path: Path, limits: Limits, encoding: str | None, sheet: str | None) -> list[Grid]:
    name, on_disk = path.name, partial(path.open, "rb")
    text.check_size(name, path.stat().st_size, limits.size)
    stored: text.Opener = on_disk if path.is_file() else partial(io.BytesIO, _whole(name, on_disk))  # a pipe
    opener = partial(_gunzipped, stored) if text.head(stored).startswith(b"\x1f\x8b") else stored
    head = text.head(opener)
    if head.startswith(b"PK\x03\x04"):
        book = workbooks.Workbook(name, _whole(name, opener), 2 * MAX_BYTES)
        return [
            Grid(label, partial(book.rows, title), counts_from_1904=book.counts_from_1904)
            for title, label in book.labels(sheet).items()
        ]
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{name} is an .xls or password-protected workbook: save it as plain .xlsx")
    if sheet is not None:
        raise ValueError(f"{name} is not an .xlsx workbook, so it has no sheet {sheet!r}")
    if head.startswith(b"PAR1\x15") or head.startswith(b"PAR1") and path.suffix.lower() == ".parquet":
        source = path.absolute() if opener is on_disk else _whole(name, opener)
        return [Grid(name, partial(_parquet_rows, name, source, limits.rows))]
    encoding, notes = text.find_encoding(name, opener, encoding, *limits)
    texts = partial(text.blocks, name, opener, encoding)
    start = next(texts(), "")
    if path.suffix.lower() == ".json" or re.match(r'\s*\{\s*"', start):
        return [_json_grid(name, _whole(name, opener).decode(encoding).lstrip("\ufeff").rstrip("\x1a\0"))]
    declared = re.match(r'"?sep=([,;\t|:~^ ])', start, re.IGNORECASE)
    delimiters = declared[1] if declared else ",;\t|"
    return [Grid(name, partial(text.rows, name, texts, each), each, notes) for each in delimiters]


@contextmanager
def _gunzipped(opener: text.Opener) -> Iterator[gzip.GzipFile]:
    with opener() as packed, gzip.GzipFile(fileobj=packed) as file:
        yield file


def _whole(name: str, opener: text.Opener) -> bytes:
    with opener() as file:
        data = file.read(MAX_BYTES + 1)
    text.check_size(name, len(data), MAX_BYTES)
    return data


def _parquet_rows(
    name: str, source: Path | bytes, most: int, width: int = 0, positions: Sequence[int] = ()
) -> Iterator[tuple[int, Any]]:
    with defer_interrupt(Stop()):
        import polars as pl
        from polars import selectors
    try:
        with defer_interrupt(Stop()):
            table = pl.scan_parquet(source, glob=False, hive_partitioning=False)
            header, count = table.collect_schema().names(), table.select(pl.len()).collect().item()
        text.check_rows(name, count, most)
        yield 0, header
        step = PARQUET_CELLS // max(1, len(positions))
        for first in range(0, count if positions else 0, step):
            with defer_interrupt(Stop()):
                part = table.select(pl.nth(positions)).slice(first, step)
                part = part.with_columns(selectors.datetime().dt.date(), selectors.decimal().cast(float))
                frame = part.with_columns(selectors.float().fill_nan(None)).collect()
            if any(kind.is_nested() or kind in (pl.Binary, pl.Duration) for kind in frame.dtypes):
                raise ValueError(
                    f"{name}: the columns {listing(frame.columns)} must hold text, numbers or dates"
                )
            yield first + 1, frame
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise ValueError(f"{name} cannot be read as Parquet: {error!s:.200}") from None


def _json_grid(name: str, data: str) -> Grid:
    try:
        content = json.loads(data, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{name} is not valid JSON: {error}") from None
    rows = content.get("locations") if isinstance(content, dict) else None
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise ValueError(f'{name} must hold an object whose "locations" lists one object per location')
    if content.get("format_version") != FORMAT_VERSION:
        raise ValueError(
            f'{name}: "format_version" must be {FORMAT_VERSION}, not {content.get("format_version")!r:.40}; '
            "a later format needs a later version of twoechelon"
        )
    header = list(dict.fromkeys(key for row in rows for key in row))[:1000]

    def numbered(*_: object) -> Iterator[tuple[int, Any]]:
        yield 0, header
        yield from enumerate(([row.get(key) for key in header] for row in rows), 1)

    return Grid(name, numbered)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(content := dict(pairs)) < len(pairs):
        raise ValueError(f"an object repeats one of its keys, {listing(content)}")
    return content
