"""Reads delimited text of any encoding and size, a block at a time."""

import codecs
import csv
import io
import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from twoechelon._internal.interrupts import Stop, defer_interrupt
from twoechelon._internal.phrases import listing
from twoechelon.notes import Note

HEADER_WITHIN = 50  # rows
SMALL_BLOCK, BLOCK = 2**17, 2**21  # characters. A small file is read before Polars would have loaded

Opener = Callable[[], AbstractContextManager[Any]]  # gives the file's bytes from their start
Texts = Callable[[], Iterator[str]]  # gives the file's text from its start, in blocks


def check_size(name: str, size: int, most: int) -> None:
    if size > most:
        raise ValueError(f"{name} is larger than the limit of {most // 10**6:,} MB")


def check_rows(name: str, rows: int, most: int) -> None:
    if rows > most:
        raise ValueError(f"{name} has more rows than the limit of {most:,}: take fewer items at a time")


def head(opener: Opener) -> bytes:
    with opener() as file:
        return file.read(1_000_000)


def blocks(name: str, opener: Opener, encoding: str) -> Iterator[str]:
    """The text in growing blocks of whole lines, each line ending in a line feed."""
    with opener() as data, io.TextIOWrapper(data, encoding) as file:
        size, text = SMALL_BLOCK, file.read(SMALL_BLOCK).lstrip("\ufeff")
        while text:
            rest = file.readline(BLOCK)
            if "\0" in (text := (text + rest).rstrip("\x1a\0")):
                raise ValueError(f"{name} is not text, Parquet or a workbook")
            if len(rest) == BLOCK:
                raise ValueError(f"{name} has a line of more than {BLOCK:,} characters")
            yield text if text.endswith("\n") else text + "\n"
            text = file.read(size := min(2 * size, BLOCK))


def _marked_encoding(data: bytes) -> str | None:
    """The encoding that the first bytes give away."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if data.startswith(codecs.BOM_UTF8):
        return "utf-8"
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > len(data[:2000]) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _scan(name: str, opener: Opener, encoding: str, most_bytes: int, most_rows: int) -> tuple[bool, int]:
    """Whether the text is all ASCII, and the first line that is not in this encoding, or 0. Checks the limits."""
    decoder, is_ascii, size, feeds, returns = codecs.getincrementaldecoder(encoding)(), True, 0, 0, 0
    with opener() as file:
        while True:
            data = file.read(BLOCK // 2)
            try:
                is_ascii &= decoder.decode(data, final=not data).isascii()
            except UnicodeError as error:
                return False, feeds + data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            if not data:
                return is_ascii, 0
            size += len(data)
            feeds += int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
            returns += 0 if feeds else data.count(b"\r")
            check_size(name, size, most_bytes)
            check_rows(name, max(feeds, returns), most_rows)


def find_encoding(name: str, opener: Opener, given: str | None, *limits: int) -> tuple[str, tuple[str, ...]]:
    """The file's encoding, and a note if that is a guess.

    Text in a code page is next to never valid UTF-8, so one `given` encoding can serve a mixed pair of files.
    """
    start, advice = head(opener), "save it as UTF-8, or name its code page with --encoding"
    known = _marked_encoding(start)
    if not known:
        is_ascii, line = _scan(name, opener, "utf-8", *limits)
        if not line and not (is_ascii and given):
            return "utf-8", ()
        if not given and not start.decode(errors="ignore").isascii():
            raise ValueError(f"{name} looks like UTF-8 in part, but its line {line} is not: {advice}")
        known = given
    try:
        io.TextIOWrapper(io.BytesIO(), known or "cp1252")
    except LookupError:
        raise ValueError(f"encoding must name a text encoding, such as cp1250, not {given!r}") from None
    if _scan(name, opener, known or "cp1252", *limits)[1]:
        raise ValueError(f"{name} is not {known or 'UTF-8 or Windows-1252'} text: {advice}")
    if known:
        return known, ()
    words = re.findall(r"[^\s,;\"]+", start[:100_000].decode("cp1252"))
    odd = listing(list(dict.fromkeys(word for word in words if not word.isascii()))[:3])
    note = f"{name} is not UTF-8 and was read as Windows-1252. If that garbles its text ({odd}), name the"
    return "cp1252", (Note.info("encoding", f"{note} code page with --encoding."),)


def _frame(text: str, delimiter: str, width: int, positions: Sequence[int]) -> Any:
    """The block as Polars reads it, or None if it has a row that is too long or an irregular quotation mark."""
    import polars as pl

    mark = f"\\x{ord(delimiter):02x}"
    regular = rf'\A(?:(?:"(?:[^"]|"")*"|[^"{mark}\n]*)[{mark}\n])*\z'
    if delimiter == " " or '"' in text and not pl.Series([text]).str.contains(regular).item():
        return None
    header = delimiter.join(map(str, range(width)))
    try:
        frame = pl.read_csv(f"{header}\n{text}".encode(), separator=delimiter, infer_schema=False)
    except pl.exceptions.PolarsError:
        return None
    return frame.select(pl.nth(positions))


def rows(
    name: str, texts: Texts, delimiter: str, width: int = 0, positions: Sequence[int] = ()
) -> Iterator[tuple[int, Any]]:
    """Yields as `Grid.rows` does. Polars reads regular blocks, and the more lenient `csv` the first and others."""
    source, waiting, number = texts(), deque[str](), 0

    def lines() -> Iterator[str]:
        while True:
            if not waiting:  # only an open quote makes the reader look past its block
                waiting.extend(io.StringIO(next(source, "")))
            if not waiting:
                raise ValueError(f"{name}, row {number + 1}: a quotation mark is opened and never closed")
            yield waiting.popleft()

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    for text in source:
        with defer_interrupt(Stop()):
            frame = _frame(text, delimiter, width, positions) if width and number >= HEADER_WITHIN else None
        if frame is None:
            waiting.extend(io.StringIO(text))
        else:
            yield number + 1, frame
            number += len(frame)
        while waiting:
            try:
                cells = next(reader)
            except csv.Error:
                problem = "a cell is too long; is a quotation mark left open?"
                raise ValueError(f"{name}, row {number + 1}: {problem}") from None
            yield (number := number + 1), cells
