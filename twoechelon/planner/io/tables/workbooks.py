"""Reads workbooks with calamine, and adds what it leaves out of an .xlsx: errors, formats and unsaved formulas."""

import io
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from itertools import chain
from typing import Any
from xml.etree import ElementTree
from zipfile import ZipFile

from twoechelon._internal.phrases import listing
from twoechelon.notes import Note

MAX_CELLS = 50_000_000  # of a sheet up to its last row and column, all of which calamine holds in memory
_BUILT_IN = {"9": "0%", "10": "0.00%"}
_EMPTY_ZIP = b"PK\x05\x06" + bytes(18)  # stands for the parts that an .xls does not have

Range = tuple[tuple[int, int], tuple[int, int]]  # the row and the column of its first cell and of its last


class Formatted(float):
    """A workbook's number, with the text that its format shows: 7 as 007, or 0.97 as 97%."""

    text: str


def _shown(value: Any, style: str) -> Any:
    """A number with the text that its `style` shows, which is "%" or the zeros to pad it to."""
    if type(value) not in (int, float) or style != "%" and value % 1:
        return value
    number = Formatted(value)
    number.text = f"{Decimal(repr(value)).scaleb(2):f}%" if style == "%" else f"{int(value):0{len(style)}}"
    return number


def _column_number(letters: str) -> int:
    return _column_number(letters[:-1]) * 26 + ord(letters[-1]) - 64 if letters else 0


def _open_document_ranges(xml: bytes, title: str) -> Iterator[Range]:
    """The ranges of an .ods sheet that are merged over several rows, by their first column."""
    if not re.search(rb"rows-spanned=.(?!1\b)", xml):
        return
    table = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
    sheet = {each.get(f"{table}name"): each for each in ElementTree.XML(xml).iter(f"{table}table")}[title]
    top = 0
    for row in sheet.iter(f"{table}table-row"):
        left = 0
        for cell in row:
            if (height := int(cell.get(f"{table}number-rows-spanned", 1))) > 1:
                yield (top, left), (top + height - 1, left)
            left += int(cell.get(f"{table}number-columns-repeated", 1))
        top += int(row.get(f"{table}number-rows-repeated", 1))


class Workbook:
    """A workbook in memory, whose sheets are loaded on their first use."""

    def __init__(self, name: str, data: bytes, most_bytes: int) -> None:
        from python_calamine import CalamineWorkbook

        self.name, self._sheets = name, dict[str, Any]()
        with self._errors():
            self._archive = ZipFile(io.BytesIO(data if data.startswith(b"PK") else _EMPTY_ZIP))
        if sum(part.file_size for part in self._archive.infolist()) > most_bytes:
            raise ValueError(f"{name} unpacks to more than the limit of {most_bytes // 10**6} MB: use CSV")
        with self._errors():
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
            book, styles = self._tree("workbook.xml"), self._tree("styles.xml")
            targets = {each.get("Id"): each.get("Target", "") for each in self._tree("workbook.xml.rels")}
            self._parts = {
                sheet.get("name"): targets[link]
                for sheet in book.iterfind("{*}sheets/*")
                for key, link in sheet.items()
                if key.endswith("}id")
            }
        settings = {key for each in book for key, value in each.items() if value in ("1", "true")}
        self.from_1904, self._is_uncalculated = "date1904" in settings, "fullCalcOnLoad" in settings
        blind = "errors such as #N/A read as empty cells, and formats such as 007 are not seen"
        note = Note.info("workbook_format", f"{name} is no .xlsx workbook, so {blind}.")
        self.notes: tuple[str, ...] = () if self._parts else (note,)
        if self._read("workbook.bin") != b"<none/>":
            self.notes += (Note.warning("merged_cells", f"{name}: in .xlsb, merged cells fill one row."),)
        own = {each.get("numFmtId"): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/*")}
        self._styles = {}
        for number, style in enumerate(styles.iterfind("{*}cellXfs/*")):
            code = own.get(key := style.get("numFmtId", "")) or _BUILT_IN.get(key, "")
            if re.fullmatch("00+", code) or "%" in re.sub(r'"[^"]*"|\\.', "", code):
                self._styles[str(number)] = "%" if "%" in code else code

    @contextmanager
    def _errors(self) -> Iterator[None]:
        """A damaged file is met with errors of any type, and Rust's panics are not even an `Exception`."""
        try:
            yield
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:
            problem = f"cannot be read as an .xlsx, .xls or .ods workbook ({error}): save it as plain .xlsx"
            raise ValueError(f"{self.name} {problem}") from None

    def _read(self, part: str) -> bytes:
        ending = f"/{part.lstrip('/')}".lower()
        names = (name for name in self._archive.namelist() if f"/{name}".lower().endswith(ending))
        return self._archive.read(name) if (name := min(names, key=len, default="")) else b"<none/>"

    def _tree(self, part: str) -> ElementTree.Element:
        return ElementTree.fromstring(self._read(part))

    def labels(self, wanted: str | None) -> dict[str, str]:
        """The wanted sheet, or else the visible ones, each with its name in messages."""
        from python_calamine import SheetTypeEnum, SheetVisibleEnum

        sheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        if wanted is None:
            titles = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        elif not (titles := [sheet.name for sheet in sheets if sheet.name.casefold() == wanted.casefold()]):
            names = listing(sheet.name for sheet in sheets)
            raise ValueError(f"{self.name} has no sheet {wanted!r}, only {names}")
        return {title: f"{self.name}, sheet {title!r}" if len(sheets) > 1 else self.name for title in titles}

    def _missed_cells(self, xml: bytes) -> Iterator[tuple[int, int, str, str]]:
        """The row and column of each cell that calamine misses something of, and its text or else its format."""
        styled = [rf"s=.(?:{'|'.join(self._styles)})\b"] if self._styles else []
        if not any(re.search(sign.encode(), xml) for sign in [r"t=.e\b", r"<f\b", r":f\b", *styled]):
            return
        # A program that cannot calculate saves 0 for every formula, and asks the next one to calculate them.
        is_unsaved = self._is_uncalculated and not re.search(rb"(f>|<f [^>]*/>)\s*<v>(?!0?<)", xml)
        number = 0
        for _, row in ElementTree.iterparse(io.BytesIO(xml)):
            if row.tag.endswith("}row"):
                number, column = int(row.get("r", number + 1)), 0
                for cell in row:
                    column = _column_number(cell.get("r", "").rstrip("0123456789")) or column + 1
                    value, formula, kind = cell.findtext("{*}v"), cell.findtext("{*}f"), cell.get("t", "n")
                    if formula is not None and kind == "n" and (is_unsaved or not value):
                        yield number, column, f"={formula}", ""
                    elif kind == "e":
                        yield number, column, value or f"={formula}", ""
                    elif cell.get("s") in self._styles:
                        yield number, column, "", self._styles[cell.attrib["s"]]
                row.clear()

    def _load(self, title: str) -> tuple[Any, dict[int, list[Any]]]:
        with self._errors():
            xml = self._read(self._parts[title]) if self._parts else b""
        filled = xml[: max(xml.rfind(b"v>"), xml.rfind(b"is>"))]
        last = re.match(rb' r="[A-Z]*(\d+)"', filled[filled.rfind(b' r="') :])
        far = set(re.findall(rb' r="([A-Z]{2,3})\d+"[^>/]*>', filled))
        if last and int(last[1]) * max([26, *(_column_number(each.decode()) for each in far)]) > MAX_CELLS:
            raise ValueError(
                f"{self.name}: the sheet {title!r} spans more than the limit of {MAX_CELLS:,} cells: "
                "clear any stray cells far from its table, or use CSV"
            )
        missed = defaultdict(list)
        with self._errors():
            for number, *cell in self._missed_cells(xml):
                missed[number].append(cell)
            return self._book.get_sheet_by_name(title), missed

    def merged(self, title: str) -> list[Range]:
        """The merged ranges of a sheet whose rows have been read. calamine knows those of .xlsx and .xls."""
        with self._errors():
            if (ranges := self._sheets[title][0].merged_cell_ranges) is None and not self._parts:
                ranges = list(_open_document_ranges(self._read("content.xml"), title))
        return ranges or []

    def rows(self, title: str, *_: object) -> Iterator[tuple[int, list[Any]]]:
        """Yields as `Grid.rows` does. An error such as #N/A, and a formula without a result, come as text."""
        if title not in self._sheets:
            self._sheets[title] = self._load(title)
        sheet, missed = self._sheets[title]
        if sheet.start is None:
            return
        below: list[list[Any]] = [[]] * (max(missed, default=0) - sheet.end[0] - 1)
        for number, row in enumerate(chain(sheet.iter_rows(), below), 1):
            row = [None] * sheet.start[1] + row
            for column, text, style in missed.get(number, ()):
                row += [None] * (column - len(row))
                row[column - 1] = text or _shown(row[column - 1], style)
            yield number, row
