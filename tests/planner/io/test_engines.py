"""Polars and calamine read what the standard library and openpyxl do, and the limits hold."""

import gzip
import re
import zipfile
from dataclasses import replace
from datetime import date
from unittest.mock import patch

import openpyxl
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from twoechelon.planner import read_sales
from twoechelon.planner.io.sales import reading, totals
from twoechelon.planner.io.sales.rows import SALES
from twoechelon.planner.io.tables import text
from twoechelon.planner.io.tables.grids import Limits
from twoechelon.planner.io.tables.table_detection import read_table

CELLS = [
    "",
    " ",
    "a",
    " é ",
    "1",
    '""',
    '"a,b"',
    '"a""b"',
    '"a\nb"',
    '5"',
    ' "a,b"',
    '"a"b',
    '="007"',
    "'=x",
    "#",
    "\r",
]
LINES = st.lists(st.lists(st.sampled_from(CELLS), max_size=5).map(",".join), max_size=12)


def table_of(path):
    try:
        table = read_table(path, SALES, own={}, encoding=None, sheet=None)
    except ValueError as error:
        return str(error)
    cells = {name: list(cells) for name, cells in table.cells.items()}
    return table.rows.tolist(), cells, table.describe(table.problems)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(LINES, st.integers(1, 40))
def test_blocks_through_polars_give_what_the_csv_module_does(tmp_path_factory, lines, size):
    path = tmp_path_factory.getbasetemp() / "blocks.csv"
    path.write_text("\n".join(["date,note,location,units", *lines]), encoding="utf-8")
    whole = table_of(path)
    with patch.multiple(text, SMALL_BLOCK=size, HEADER_WITHIN=1):
        assert table_of(path) == whole


@pytest.mark.parametrize("quote_style", ["necessary", "always"])
def test_a_long_file_adds_up_and_its_rows_are_counted_right(tmp_path, quote_style):
    at = pl.int_range(30_000)
    frame = pl.select(
        date=pl.format("2025-01-{} {}:{}", at % 28 + 1, at % 24, at % 47 + 10),
        item=at % 3,
        location=pl.format("Store {}", at % 11),
        units=pl.when(at != 29_000).then(at % 5),
    )
    frame.write_csv(tmp_path / "reading.csv", quote_style=quote_style)
    with (
        patch.object(pl, "read_csv", wraps=pl.read_csv) as engine,
        patch.object(totals, "BATCH_ROWS", 24_000),
    ):
        read = read_sales(tmp_path / "reading.csv")
    assert engine.called and "row 29002, column 'units'" in read.notes[0]
    days = pl.col("date").str.extract(r"(\d+) ").cast(int)
    for item, store, day, units in frame.group_by("item", "location", days).agg(pl.sum("units")).rows():
        assert read.items[str(item)].units[store].get(day - 1, 0) == units


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(
    "limits, message", [(Limits(size=999), "larger than"), (Limits(rows=99), "more rows than")]
)
def test_limits(tmp_path, monkeypatch, pack, limits, message):
    monkeypatch.setattr(reading, "SALES", replace(SALES, limits=limits))
    (tmp_path / "sales").write_bytes(pack(b"date,location,units\n" + b"2025-01-01,A,1\n" * 100))
    with pytest.raises(ValueError, match=message):
        read_sales(tmp_path / "sales")


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    for row in [("date", "location", "units"), (date(2025, 3, 2), "A", 1), (date(2025, 3, 4), "A", 2)]:
        book.active.append(row)
    return book


@pytest.fixture
def read(book, tmp_path):
    def read(*changes):
        book.save(tmp_path / "draft.xlsx")
        with (
            zipfile.ZipFile(tmp_path / "draft.xlsx") as old,
            zipfile.ZipFile(tmp_path / "s.xlsx", "w") as new,
        ):
            for name in old.namelist():
                part = old.read(name).decode()
                for pattern, replacement in changes:
                    part = re.sub(pattern, replacement, part)
                new.writestr(name, part)
        history = read_sales(tmp_path / "s.xlsx").items[""]
        return history.first_day, history.units

    return read


def test_day_counts_from_1904(book, read):
    book.epoch = CALENDAR_MAC_1904
    book.active.append([(date(2025, 3, 3) - date(1904, 1, 1)).days, "A", 5])
    assert read() == (date(2025, 3, 2), {"A": {0: 1, 1: 5, 2: 2}})


def test_strict_open_xml(book, read):
    book.iso_dates = True
    strict = r"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/", r"purl.oclc.org/ooxml/\1/"
    assert read(strict) == (date(2025, 3, 2), {"A": {0: 1, 2: 2}})


@pytest.mark.parametrize("cell, column", [("B3", "location"), ("C3", "units"), ("B9", "location")])
@pytest.mark.parametrize("error", ["#N/A", "#REF!"])
def test_an_error_is_neither_a_name_nor_an_empty_cell(book, read, cell, column, error):
    book.active[cell] = error
    with pytest.raises(ValueError, match=f"row {cell[1]}, column '{column}': .*{error}"):
        read()


def test_escapes_are_undone(book, read):
    book.active["B2"], book.active["B3"] = "_x0041_", "_x005F_x0041_"
    assert list(read()[1]) == ["A", "_x0041_"]


def test_a_stray_cell_far_away_is_refused_before_it_fills_the_memory(book, read):
    book.active["XFD1000000"].number_format = "0.0"
    assert read()[1] == {"A": {0: 1, 2: 2}}
    book.active["XFD1000000"] = 1
    with pytest.raises(ValueError, match="clear any stray cells"):
        read()
