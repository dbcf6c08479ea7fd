"""Opens a file of any format as rows of cells. Its content decides, since exports often carry the wrong extension."""

import gzip
import io
import json
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from twoechelon._internal.phrases import listing
from twoechelon.planner.io.tables import parquet, text, workbooks

FORMAT_VERSION = 1  # of the JSON results
MAX_BYTES = 250_000_000  # of a file that is read into memory whole


class Limits(NamedTuple):
    """The most bytes and rows that a kind of file may have."""

    size: int = MAX_BYTES
    rows: int = 5_000_000


class Grid(NamedTuple):
    """One way to see a file as a table: a sheet of a workbook, or text split at one delimiter.

    `rows()` yields each row's number, as the user's program shows it, and its cells. Given the header's width
    and the positions of the wanted columns, it may yield many rows at once: the number of the first, and a
    Polars frame of just those columns. `merged()` gives each merged range's corners, as rows and columns from 0.
    """

    label: str
    rows: Callable[..., Iterator[tuple[int, Any]]]
    delimiter: str = ""
    notes: tuple[str, ...] = ()
    counts_from_1904: bool = False
    merged: Callable[[], Sequence[workbooks.Range]] = list


@contextmanager
def open_grids(
    path: Path, limits: Limits, *, encoding: str | None, sheet: str | None
) -> Iterator[list[Grid]]:
    """Each way to see the file as a table. An error of the system, while they are read, becomes a ValueError."""
    try:
        yield _grids(path, limits, encoding, sheet)
    except (gzip.BadGzipFile, EOFError, zlib.error, zipfile.BadZipFile) as error:
        raise ValueError(f"{path.name} is a damaged or incomplete gzip or zip file: {error}") from None
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror or error}") from None


def _grids(path: Path, limits: Limits, encoding: str | None, sheet: str | None) -> list[Grid]:
    name, on_disk = path.name, partial(path.open, "rb")
    if path.is_dir():
        return [Grid(name, partial(parquet.rows, name, path.absolute(), limits.rows))]
    text.check_size(name, path.stat().st_size, limits.size)
    stored: text.Opener = on_disk if path.is_file() else partial(io.BytesIO, _whole(name, on_disk))  # a pipe
    opener = partial(_gunzipped, stored) if text.head(stored).startswith(b"\x1f\x8b") else stored
    opener = _out_of_zip(name, opener)
    head = text.head(opener)
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        book = workbooks.Workbook(name, _whole(name, opener), 2 * MAX_BYTES)
        grid = partial(Grid, notes=book.notes, counts_from_1904=book.from_1904)
        return [
            grid(label, partial(book.rows, title), merged=partial(book.merged, title))
            for title, label in book.labels(sheet).items()
        ]
    if sheet is not None:
        raise ValueError(f"{name} is not a workbook, so it has no sheet {sheet!r}")
    if head.startswith(b"PAR1\x15") or head.startswith(b"PAR1") and path.suffix.lower() == ".parquet":
        source = path.absolute() if opener is on_disk else _whole(name, opener)
        return [Grid(name, partial(parquet.rows, name, source, limits.rows))]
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


def _out_of_zip(name: str, opener: text.Opener) -> text.Opener:
    """Opens the one file in a zip archive. A workbook, which is an archive too, and any other file stay as they are."""
    with opener() as file:
        if file.read(4) != b"PK\x03\x04" or not zipfile.is_zipfile(file):
            return opener
        members = zipfile.ZipFile(file).namelist()
    members = [each for each in members if not re.search(r"/$|(^|/)(\.|__MACOSX)", each)]
    if any(re.search(r"(\.xml|^mimetype)$", each) for each in members):
        return opener
    if len(members) != 1:
        raise ValueError(f"{name} is a zip archive of {listing(members) or 'nothing'}, not of one file")

    @contextmanager
    def unzipped() -> Iterator[Any]:
        with opener() as file, zipfile.ZipFile(file) as archive:
            try:
                member = archive.open(members[0])
            except RuntimeError as error:  # a password, or a rare method of compression
                raise ValueError(f"{name} cannot be unpacked here ({error}): unpack it first") from None
            yield member

    return unzipped


def _whole(name: str, opener: text.Opener) -> bytes:
    with opener() as file:
        data = file.read(MAX_BYTES + 1)
    text.check_size(name, len(data), MAX_BYTES)
    return data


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
