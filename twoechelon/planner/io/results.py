"""Writes results as CSV, TSV, xlsx or JSON. Each can be read again as a network file."""

import io
import json
import os
import tempfile
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, NotRequired, TypedDict

from twoechelon._internal.atomic_write import replacing
from twoechelon.planner.io.tables import quoting
from twoechelon.planner.io.tables.grids import FORMAT_VERSION
from twoechelon.system import LOCATION_FIELDS

# The released columns keep their places, for the sheets that look them up by position.
INPUTS = (
    *("item", "location", "role", "count", "demand_rate", "variance_to_mean", "lead_time", "batch_size"),
    *("holding_cost", "lost_sale_cost", "order_cost", "target_fill_rate", "reorder_point"),
)
LOCATION_RESULTS = ("previous_reorder_point", "fill_rate", "mean_stock", "lost_sales", "cost")
# A table leaves out those of RULES, MORE_RESULTS, EVIDENCE and NEWER that no row uses.
RULES = (
    *("order_days", "review_period", "review_times", "lead_time_deviation", "backorder_cost", "max_stock"),
    "demand_swing",
)
MORE_RESULTS = ("reorder_below", "order_up_to", "previous_batch_size", "backorders", "mean_lead_time")
ITEM_RESULTS = (
    *("total_cost", "total_cost_low", "total_cost_high", "total_fill_rate"),
    *("previous_total_cost", "previous_total_fill_rate", "saving", "saving_low", "saving_high", "verdict"),
    *("time_unit", "model", "method", "seed", "warnings", "notes", "error"),
)
EVIDENCE = (
    *("advice", "backtest_units", "backtest_promised_fill_rate", "backtest_fill_rate"),
    *(
        "backtest_previous_fill_rate",
        "stores_under_target",
        "previous_stores_under_target",
        "total_stock_value",
        "previous_total_stock_value",
        "total_stock",
        "previous_total_stock",
    ),
)
# What came after those releases: a location's results, and any field of it that is not named above.
NEWER_RESULTS = ("advice", "stock_value")
NEWER = (
    *(*NEWER_RESULTS, "unit_cost", "overall_fill_rate"),
    *(each.column for each in LOCATION_FIELDS.values() if each.column not in INPUTS + RULES),
)
#: The columns that are no input, and that a reader of the file passes over.
RESULT_COLUMNS = (*LOCATION_RESULTS, *MORE_RESULTS, *NEWER_RESULTS, *ITEM_RESULTS, *EVIDENCE)
PROMOTIONS = ("item", "location", "start", "end", "extra_units", "order_by")
CHANGES = ("item", "location", "old_minimum", "new_minimum", "old_maximum", "new_maximum", "advice")
SUFFIXES = (".csv", ".tsv", ".xlsx", ".json")
XLSX_ROWS, XLSX_CHARACTERS = 1_048_576, 32_767  # in a sheet, and in a cell
CUT = f" … (cut: a workbook's cell holds {XLSX_CHARACTERS:,} characters; .csv and .json hold all)"

Record = dict[str, Any]


class Results(TypedDict):
    """A record per item, with `ITEM_RESULTS` and `EVIDENCE`, and per location, with all the other columns.

    `promotions` lists the coming ones, if there is a calendar. `changes` have a file of their own.
    """

    items: list[Record]
    locations: list[Record]
    promotions: NotRequired[list[Record]]
    changes: NotRequired[list[Record]]


class Sheet(NamedTuple):
    """A table to write: its header, and a record for each row."""

    columns: tuple[str, ...]
    records: Iterable[Record]


def check_target(path: Path, inputs: Iterable[str | PathLike[str]] = ()) -> None:
    """Refuses a results file that could not be written, before any time goes into its content."""
    if path.suffix.lower() not in SUFFIXES:
        raise ValueError(f"the results file must end in one of {', '.join(SUFFIXES)}, not {path.name!r}")
    if path.is_dir():
        raise ValueError(f"the results file {path} is a folder")
    check_folder(path.resolve().parent if path.is_symlink() else path.parent)
    protect_inputs([path], inputs)
    if os.name == "nt" and path.exists():  # where a file that is open in Excel cannot be replaced
        try:
            path.open("r+b").close()
        except PermissionError:
            raise ValueError(f"{path} is read-only or open in another program: close it first") from None


def files_written(out: Path | None, changes: Path | None) -> list[Path]:
    """Each file that a run with these results and this list of changes may write."""
    return [each for each in (out, *(promotions_file(out) if out else ()), changes) if each]


def check_targets(out: Path | None, changes: Path | None, inputs: Sequence[Path] = ()) -> None:
    """`check_target` for the results and the list of changes, which must not be one file."""
    targets = files_written(out, changes)
    if len({each.resolve() for each in targets}) < len(targets):
        raise ValueError(f"the changes need a file of their own, and {changes} is for the results")
    for each in targets:
        check_target(each, inputs)


def fits(path: Path, rows: int) -> bool:
    """Whether a file of this format holds so many rows under its header."""
    return path.suffix.lower() != ".xlsx" or rows < XLSX_ROWS


def check_rows(path: Path, rows: int) -> None:
    """Refuses more rows than the file's format holds."""
    if not fits(path, rows):
        raise ValueError(
            f"an .xlsx sheet holds {XLSX_ROWS:,} rows, and the results need {rows + 1:,}: write .csv"
        )


def check_folder(folder: Path) -> None:
    """Refuses a folder in which nothing could be written. It need not exist yet."""
    nearest = next(each for each in [folder, *folder.absolute().parents] if each.exists())
    probe = nearest / f".part-{uuid.uuid4().hex[:12]}"
    try:
        probe.write_bytes(b"?")  # only a try tells of a full disk, a quota or Windows's permissions
    except OSError as error:
        raise ValueError(
            f"{nearest} is not a folder that can be written to ({error.strerror}): choose another --out"
        ) from None
    finally:
        with suppress(OSError):
            probe.unlink()


def protect_inputs(targets: Iterable[Path], inputs: Iterable[str | PathLike[str]]) -> None:
    """Refuses to write over an input, under any of its names."""
    present = [Path(each) for each in inputs if Path(each).exists()]
    for target in targets:
        if target.exists() and any(target.samefile(each) for each in present):
            raise ValueError(f"{target} is an input and will not be overwritten: choose another name")


def _refuges(path: Path) -> Iterator[Path]:
    """New names for the results, on other disks too. JSON has no row limit, and needs no scratch file."""
    stem = f"{path.stem[:40]}-{uuid.uuid4().hex[:8]}"
    for folder in (lambda: path.parent, lambda: Path(tempfile.gettempdir()), Path.home):
        with suppress(OSError, RuntimeError):  # there is no such folder
            yield from (folder() / f"{stem}{suffix}" for suffix in dict.fromkeys([path.suffix, ".json"]))


def save_tables(results: Results, path: Path) -> None:
    """`write_tables` for the end of a long run. If that fails, the error says where the results went instead."""
    try:
        write_tables(results, path)
    except (OSError, ValueError) as error:
        for refuge in _refuges(path):
            try:
                write_tables(results, refuge)
            except (OSError, ValueError):
                continue
            saved = f"The results are saved in {refuge} instead."
            if isinstance(error, OSError):
                raise OSError(error.errno, f"{error.strerror}. {saved}", str(path)) from None
            raise ValueError(f"{error}. {saved}") from None
        raise


def save_changes(results: Results, path: Path | None) -> None:
    """Writes the list of changes, if a `path` is given. An empty list has its header, and replaces an old one."""
    if path:
        write_table("changes", results.get("changes", []), path, CHANGES)


def write_tables(results: Results, path: Path) -> None:
    """Writes a results file. An xlsx file has two sheets. Text has one table.

    There, each item's totals are in its warehouse's row.
    """
    locations, items = results["locations"], results["items"]
    first, later = (*INPUTS, *LOCATION_RESULTS), _used(MORE_RESULTS + RULES, locations)
    evidence, newer = _used(EVIDENCE, items), _used(NEWER, locations)
    sheets = {
        "locations": Sheet((*first, *later, *newer), locations),
        "items": Sheet(("item", *ITEM_RESULTS, *evidence), items),
    }
    totals = {record["item"]: record for record in items}
    columns = (*first, *(name for name in ITEM_RESULTS if name != "error"), *later, *evidence, *newer)
    rows = (totals[each["item"]] | each if each["role"] == "warehouse" else each for each in locations)
    check_rows(path, max(len(locations), len(items)))
    tables = {"items": items, "locations": locations}
    if "promotions" in results:
        coming = tables["promotions"] = results["promotions"]
        sheets["promotions"] = Sheet(tuple(coming[0]) if coming else PROMOTIONS, coming)
        for second in promotions_file(path):
            write_table("promotions", coming, second, sheets["promotions"].columns)
    _write(path, tables, sheets, Sheet(tuple(dict.fromkeys(columns)), rows))


def promotions_file(path: Path) -> list[Path]:
    """The second file of the results at `path`, if their format holds only one table."""
    return [path.with_stem(f"{path.stem}-promotions")] if path.suffix.lower() in (".csv", ".tsv") else []


def write_table(name: str, records: list[Record], path: Path, columns: Sequence[str] = ()) -> None:
    """Writes records that all have the same `columns`. `name` is that of the sheet, and their key in JSON."""
    check_rows(path, len(records))
    sheet = Sheet(tuple(columns or records[0]), records)
    _write(path, {name: records}, {name: sheet}, sheet)


def _write(path: Path, as_json: Mapping[str, object], sheets: dict[str, Sheet], as_text: Sheet) -> None:
    """Writes the whole file or nothing, in the format of its suffix."""
    suffix = path.suffix.lower()
    with replacing(path) as draft:
        if suffix == ".json":
            with draft.open("w", encoding="utf-8", errors="backslashreplace") as file:
                content = {"format_version": FORMAT_VERSION, **as_json}
                json.dump(content, file, indent=1, ensure_ascii=False, allow_nan=False)
                file.write("\n")
        elif suffix == ".xlsx":
            draft.write_bytes(_workbook(sheets))
        else:
            _write_text(as_text, draft, "," if suffix == ".csv" else "\t")


def _used(columns: Iterable[str], records: list[Record]) -> list[str]:
    return [name for name in columns if any(row.get(name) is not None for row in records)]


def _write_text(table: Sheet, path: Path, delimiter: str) -> None:
    """Writes CSV or TSV. The byte-order mark is for Excel."""
    columns, rows = table
    with path.open("w", encoding="utf-8-sig", errors="backslashreplace", newline="") as file:
        file.write(delimiter.join(columns) + "\r\n")
        for row in rows:
            file.write(delimiter.join(_text_cell(row.get(name)) for name in columns) + "\r\n")


def _text_cell(value: Any) -> str:
    if isinstance(value, str):
        return quoting.text_field(value)
    if isinstance(value, float) and repr(value)[-4:-3] == ".":
        return f"{value!r}0"  # 1.125 could be read as 1125 where a point groups thousands
    return "" if value is None else str(value)


def _cell_text(text: str) -> str:
    """Text for a workbook, which says so if it is too long. openpyxl would cut it without a word."""
    escaped = quoting.workbook_text(text)
    return escaped if len(escaped) <= XLSX_CHARACTERS else escaped[: XLSX_CHARACTERS - len(CUT)] + CUT


def _workbook(sheets: dict[str, Sheet]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def cell(sheet: Any, column: str, value: Any) -> Any:
        if value is None or value == "":
            return None
        if isinstance(value, bool):
            return value
        # The type is set by hand so that "=A1" stays text and a float keeps its seventeenth digit.
        made = WriteOnlyCell(sheet, _cell_text(value) if isinstance(value, str) else repr(value))
        made.data_type = "s" if isinstance(value, str) else "n"
        if isinstance(value, str):
            made.number_format = "@" if column in INPUTS + RULES else "General"
        elif column.endswith("fill_rate"):
            made.number_format = "0.0%"
        return made

    def fill(sheet: Any, columns: tuple[str, ...], records: Iterable[Record]) -> None:
        sheet.freeze_panes = "A2"
        header = [WriteOnlyCell(sheet, name) for name in columns]
        for number, heading in enumerate(header, 1):
            heading.font = Font(bold=True)
            sheet.column_dimensions[get_column_letter(number)].width = max(14, len(heading.value) + 3)
        sheet.append(header)
        for record in records:
            sheet.append([cell(sheet, name, record.get(name)) for name in columns])
        sheet.close()

    book, packed = Workbook(write_only=True), io.BytesIO()
    try:
        for name, content in sheets.items():
            fill(book.create_sheet(name), *content)
    except BaseException as error:
        _discard(book)
        if isinstance(error, OSError) and error.errno:
            raise OSError(error.errno, f"{error.strerror} in the folder for temporary files") from None
        raise
    book.save(packed)
    return packed.getvalue()


def _discard(book: Any) -> None:
    """openpyxl streams each sheet to a scratch file. Left open, it takes up room and prints a traceback later."""
    for sheet in book.worksheets:
        writer = sheet._writer
        for stream, end in [(sheet._rows, "close"), (writer, "close"), (writer, "cleanup")]:
            with suppress(Exception):
                getattr(stream, end)()
