"""Reports and exports as other programs make them give the sales that were put in, or say what is in doubt.

The files in `exports/` hold made-up figures, in forms that only DuckDB, PyArrow, XlsxWriter, xlwt and odfpy write.
"""

import zipfile
from collections import Counter
from datetime import UTC, date, datetime, time, timedelta
from itertools import groupby, permutations
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import polars as pl
import pytest

from twoechelon.notes import is_warning
from twoechelon.planner import read_network, read_sales

EXPORTS = Path(__file__).with_name("exports")
FIRST = date(2025, 1, 6)  # a Monday
HEADER = ("date", "item", "location", "units")
ITEMS, STORES = ("Tea", "Jam", "Oil"), ("North", "South", "East")


def made_up(rate=4, seed=1, days=42):
    """A row for each day, item and store that sold anything."""
    sold = np.random.default_rng(seed).poisson(rate, (days, len(ITEMS), len(STORES)))
    return [
        (FIRST + timedelta(int(d)), ITEMS[i], STORES[s], int(sold[d, i, s])) for d, i, s in np.argwhere(sold)
    ]


ROWS = made_up()


@pytest.fixture
def write(tmp_path):
    def write(rows, header=HEADER, name="sales.csv", delimiter=","):
        lines = (delimiter.join("" if cell is None else str(cell) for cell in row) for row in [header, *rows])
        (tmp_path / name).write_text("\n".join(lines), encoding="utf-8")
        return tmp_path / name

    return write


def expected(rows):
    totals = Counter()
    for *key, units in rows:
        totals[tuple(key)] += units
    return dict(+totals)


def found(sales):
    return {
        (history.first_day + timedelta(day), item, store): units
        for item, history in sales.items.items()
        for store, days in history.units.items()
        for day, units in days.items()
    }


def warnings(sales):
    return {note.code: note for note in sales.notes if is_warning(note)}


def report(rows, levels, style):
    """The rows grouped by these columns, with each label once."""
    if not levels:
        return [list(row) for row in rows]
    (level, *inner), lines = levels, []
    for label, group in groupby(sorted(rows, key=lambda row: row[level]), lambda row: row[level]):
        group = list(group)
        below, extra = report(group, inner, style), [None, None, None, sum(row[3] for row in group)]
        for line in below[style in ("once", "subtotals") :] if style != "repeated" else ():
            line[level] = None
        extra[level] = label if "head" in style else f"合計 {label}"
        if style == "bare headings":
            extra[3] = None
        lines += below if style == "once" else [extra, *below] if "head" in style else [*below, extra]
    return lines


@pytest.mark.parametrize("style", ["once", "subtotals", "repeated", "headings", "bare headings"])
@pytest.mark.parametrize("rate", [0.7, 40])
def test_a_grouped_list(write, style, rate):
    rows = made_up(rate, days=30)
    for levels in [*permutations(range(3), 1), *permutations(range(3), 2), *[(1, 2, 0)] * (rate > 1)]:
        sales = read_sales(write(report(rows, levels, style)))
        assert (found(sales), warnings(sales)) == (expected(rows), {}), levels


@pytest.mark.parametrize("label", [None, "Gesamt"])
def test_a_pivot_table(write, label):
    sold, lines = np.random.default_rng(2).poisson(30, (3, 3, 12)), []
    for item, own in zip(ITEMS, sold, strict=True):
        lines += [
            (item if store == "North" else None, store, *row) for store, row in zip(STORES, own, strict=True)
        ]
        lines.append((None if label else f"{item} Ergebnis", label, *own.sum(axis=0)))
    lines.append(("Gesamtergebnis", None, *sold.sum(axis=(0, 1))))
    sales = read_sales(write(lines, ("item", "store", *(FIRST + timedelta(7 * week) for week in range(12)))))
    assert [history.only(STORES).sold.tolist() for history in sales.items.values()] == sold.tolist()


def test_subtotals_that_have_every_label(write):
    weeks = [list(rows) for _, rows in groupby(made_up(days=70), lambda row: row[0].isocalendar().week)]
    lines = [line for rows in weeks for line in [*rows, (*rows[-1][:3], sum(row[3] for row in rows))]]
    assert found(read_sales(write(lines))) == expected(made_up(days=70))


def test_subtotals_that_do_not_add_up_are_not_filled_silently(write):
    lines = [
        line if line[0] else [None, None, None, line[3] + 1] for line in report(ROWS, (1, 2), "subtotals")
    ]
    assert "large_order_lines" in warnings(read_sales(write(lines)))


def test_subtotals_that_do_not_add_up_are_no_silent_order_lines(write):
    lines = [
        line
        for at, (day, _, store, units) in enumerate(ROWS)
        for line in [(day, store, units), (None, None, 99)][: 1 + (at % 20 == 19)]
    ]
    assert "large_order_lines" in warnings(read_sales(write(lines, ("date", "location", "units"))))


@pytest.mark.parametrize("column", range(3))
@pytest.mark.parametrize("share", [0.1, 0.6])
def test_cells_that_are_merely_missing_are_not_filled(write, column, share):
    rng, rows = np.random.default_rng(3), [list(row) for row in ROWS]
    for row in rows[1:]:
        row[column] = None if rng.random() < share else row[column]
    with pytest.raises(ValueError, match="empty"):
        read_sales(write(rows))


@pytest.mark.parametrize("sizes", [[1], [1] * 30 + [2], [1, 1, 1, 2, 3]])
def test_receipts_of_small_sales_are_neither_totals_nor_duplicates(write, sizes):
    for seed in range(5):
        rng, rows, lines = np.random.default_rng(seed), [], []
        for day, _, store, count in made_up(2, seed):
            order = [(day, str(item), store, int(rng.choice(sizes))) for item in rng.choice(ITEMS, count)]
            rows += order
            lines += [order[0], *((None, item, None, units) for _, item, _, units in order[1:])]
        for sales in (read_sales(write(rows)), read_sales(write(lines))):
            assert (found(sales), warnings(sales)) == (expected(rows), {})


@pytest.mark.parametrize("suffix", [".xlsx", ".xls", ".ods"])
def test_a_merged_cell_holds_for_all_its_rows(suffix):
    plain = read_network(EXPORTS / "merged_order_days.csv").item().system
    assert read_network(EXPORTS / f"merged_order_days{suffix}").item().system == plain


def test_a_merged_sale_counts_once(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(HEADER)
    for at, row in enumerate(ROWS[:40]):
        for column, cell in enumerate(row, 1):
            book.active.cell(2 + 2 * at, column, cell)
            book.active.merge_cells(None, 2 + 2 * at, column, 3 + 2 * at, column)
    book.save(tmp_path / "sales.xlsx")
    assert found(read_sales(tmp_path / "sales.xlsx")) == expected(ROWS[:40])


def test_a_formula_that_was_never_calculated_is_not_zero():
    with pytest.raises(
        ValueError, match="row 2, column 'lead_time': the formula '=6\\*1' has no saved result"
    ):
        read_network(EXPORTS / "uncalculated_formulas.xlsx")


@pytest.mark.parametrize(
    "title, good, bad",
    [
        ("status", "completed", "failed"),
        ("Belegart", "RE", "UM"),
        ("x", "Sale", "Transfer"),
        ("isVoid", None, 1),
    ],
)
def test_a_column_that_tells_sales_from_other_rows(write, title, good, bad):
    path = write(
        [line for row in ROWS for line in [(*row, good), (*row[:3], row[3] * 3, bad)]], (*HEADER, title)
    )
    assert f"{title!r}. Its shares of the units are '{bad}' 75.0%" in warnings(read_sales(path))["row_kinds"]
    sales = read_sales(path, filters={title.upper(): good or ""})
    assert (found(sales), warnings(sales)) == (expected(ROWS), {})
    with pytest.raises(ValueError, match=f"no row has 'sold' as its '{title}', only"):
        read_sales(path, filters={title: "sold"})
    with pytest.raises(ValueError, match="has no column 'state'"):
        read_sales(path, filters={"state": "sold"})


def test_an_orders_status_holds_for_its_later_lines(write):
    lines = [
        line
        for at, row in enumerate(ROWS)
        for line in [(*row, "paid" if at % 3 else "void"), (None, "Salt", None, 1 + at % 2, None)]
    ]
    sales = read_sales(write(lines, (*HEADER, "status")), filters={"status": "paid", "item": ["Salt"]})
    paid = [(day, "Salt", store, 1 + at % 2) for at, (day, _, store, _) in enumerate(ROWS) if at % 3]
    assert found(sales) == expected(paid)


def test_units_of_measure(write):
    rows = [(*row, *(("Box", 6 * row[3]) if at % 4 else ("Each", row[3]))) for at, row in enumerate(ROWS)]
    path = write(rows, (*HEADER, "UOM", "Base Qty"))
    assert 'units="Base Qty"' in warnings(read_sales(path))["mixed_units"]
    assert not warnings(read_sales(path, columns={"units": "Base Qty"}))


def test_harmless_columns_raise_no_warning(write):
    rows = [
        (*row, "kg" if row[1] == "Tea" else "box", row[2][0], f"{row[0]:%a}", "ab"[at % 2], at % 3, at)
        for at, row in enumerate(ROWS)
    ]
    header = (*HEADER, "unit", "store type", "day type", "Payment type", "unit price", "line")
    assert not warnings(read_sales(write(rows, header)))


@pytest.mark.parametrize("copies, ids", [(1, "line_id"), (1, "Beleg"), (60, "line_id"), (60, None)])
def test_duplicates(write, copies, ids):
    rows = [(*row, f"L{at}")[: 4 + bool(ids)] for at, row in enumerate(ROWS)]
    header = (*HEADER, ids)[: 4 + bool(ids)]
    warning = warnings(read_sales(write([*rows, *rows[5 : 5 + copies]], header)))["duplicate_rows"]
    assert f": {copies} sale" in warning and f"row {len(rows) + 2} (as sales.csv, row 7)" in warning


def test_a_duplicate_is_seen_across_the_blocks_of_a_long_file(write):
    rows = [(*row, f"L{at}", "paid") for at, row in enumerate(made_up(days=700))]
    path = write([*rows, (*rows[0][:5], "void")], (*HEADER, "Line ID", "status"))
    assert set(warnings(read_sales(path))) == {"duplicate_rows", "row_kinds"}


def test_stock_adds_up_over_lots_but_a_flag_prevails(write):
    def days_out(full, empty):
        rows = [
            line for row in ROWS for line in [(*row, empty if row == ROWS[0] else full), (*row[:3], 0, empty)]
        ]
        return (~read_sales(write(rows, (*HEADER, "on_hand"))).items["Tea"].in_stock).sum()

    assert (days_out(50, 0), days_out("yes", "no")) == (1, sum(row[1] == "Tea" for row in ROWS))


MONTHS = [f"2025-{month:02}" for month in range(1, 13)]
TOTALS = [127, 107, 108, 121, 128, 116, 119, 135, 138, 116, 110, 120]


@pytest.mark.parametrize("shape", ["wide", "empty cell", "no row"])
def test_an_empty_cell_among_large_totals_is_a_missing_report(write, shape):
    table = {"A": [*TOTALS[:4], None, *TOTALS[5:]], "B": [1, 2, 1, 1, None, 3] * 2, "C": [*TOTALS[:11], 0]}
    rows = [
        (month, store, units) for store in table for month, units in zip(MONTHS, table[store], strict=True)
    ]
    path = write(
        [row for row in rows if shape != "no row" or row[2] is not None], ("month", "store", "units")
    )
    if shape == "wide":
        path = write([(store, *totals) for store, totals in table.items()], ("store", *MONTHS))
    sales = read_sales(path)
    assert np.argwhere(~sales.items[""].in_stock).tolist() == [[0, 4]]
    assert "A from 2025-05-01" in sales.item_notes[""][0]


def test_periods_that_are_still_to_come(write):
    empty, zeros = (
        read_sales(write([("A", *TOTALS[:9], *[cell] * 3)], ("store", *MONTHS))) for cell in (None, 0)
    )
    assert empty.items[""].sold.tolist() == [TOTALS[:9]]
    assert "--to 2025-09-30" in warnings(zeros)["trailing_zeros"]


WEEKS = [(FIRST + timedelta(7 * week), "Tea", "North", 20 + week) for week in range(8)]


@pytest.mark.parametrize(
    "title, days",
    [
        ("Kalenderwoche", 0),
        ("data_venda", 0),
        ("calendar", 0),
        ("WeekEndDate", 6),
        ("weekending", 6),
        ("Ende", 6),
    ],
)
def test_only_the_word_end_means_a_weeks_last_day(write, title, days):
    sales = read_sales(write(WEEKS, (title, *HEADER[1:])), columns={"date": title})
    assert sales.items["Tea"].first_day == FIRST - timedelta(days)


@pytest.mark.parametrize("title, days", [("week_end_date", 6), ("Business Date", 0)])
def test_the_column_that_reads_as_dates_wins(write, title, days):
    path = write(
        [(at, row[0] + timedelta(days), *row[1:]) for at, row in enumerate(WEEKS)],
        ("week", title, *HEADER[1:]),
    )
    assert found(read_sales(path)) == expected(WEEKS)


def test_a_column_that_does_not_read_points_to_the_option(write):
    with pytest.raises(ValueError, match="--sales-column date=HEADER"):
        read_sales(write([("Mon", *row[1:], row[0]) for row in ROWS], ("day", *HEADER[1:], "Tag")))


@pytest.mark.parametrize("form", ["parquet", "naive parquet", "text"])
@pytest.mark.parametrize("is_midnight", [True, False])
def test_local_times_saved_in_utc(write, tmp_path, form, is_midnight):
    rows, berlin = made_up(days=600 if form == "text" else 100), ZoneInfo("Europe/Berlin")
    times = [time() if is_midnight else time(at % 24, at % 59) for at in range(len(rows))]
    lines = [
        (datetime.combine(row[0], at, berlin).astimezone(UTC), *row[1:])
        for row, at in zip(rows, times, strict=True)
    ]
    path, frame = write(lines), pl.DataFrame(lines, HEADER, orient="row")
    if form != "text":
        frame = frame.with_columns(pl.col("date").dt.replace_time_zone(None)) if "naive" in form else frame
        frame.write_parquet(path := tmp_path / "sales.parquet")
    as_saved = read_sales(path)
    assert ("utc_midnights" in warnings(as_saved)) == is_midnight
    assert any("UTC" in note for note in as_saved.notes) or form == "naive parquet"
    assert found(read_sales(path, time_zone="Europe/Berlin")) == expected(rows)
    with pytest.raises(ValueError, match="such as Europe/Berlin"):
        read_sales(path, time_zone="Berlin")


@pytest.mark.parametrize("style", ["%d/%m/%Y", "%m/%d/%y"])
def test_days_and_months_that_a_spreadsheet_swapped(write, style):
    def saved(rows, swap):
        return write([(f"{day:{style}}" if day.day > 12 else f"{day:{swap}}", *rest) for day, *rest in rows])

    sales = read_sales(saved(ROWS, "%Y-%d-%m"))
    assert (found(sales), set(warnings(sales))) == (expected(ROWS), {"swapped_dates"})
    assert found(read_sales(saved(ROWS, "%Y-%m-%d"))) == expected(ROWS)


@pytest.mark.parametrize("week", [0, 53])
def test_weeks_that_are_not_iso_are_refused_however_few(write, week):
    rows = [(2024, number, "A", 9) for number in [*range(1, 53), week]]
    with pytest.raises(ValueError, match=f"row 54, column 'week': 2024 has no ISO week {week}"):
        read_sales(write(rows, ("year", "week", "store", "units")))


def test_three_decimals(write):
    path = write([(*row[:3], f"{row[3]},000") for row in ROWS], delimiter=";")
    assert found(read_sales(path)) == expected(ROWS)
    assert found(read_sales(path, decimal=".")) == expected((*row[:3], 1000 * row[3]) for row in ROWS)


@pytest.mark.parametrize("name", ["swapped_dates.xlsx", "unused_interval.parquet", "offset.parquet"])
def test_files_of_other_programs(name):
    assert read_sales(EXPORTS / name).items == read_sales(EXPORTS / "clean.csv").items


def test_pandas_periods():
    weeks, days = (read_sales(EXPORTS / name).items["Tea"] for name in ("pandas_weeks.parquet", "clean.csv"))
    assert (weeks.first_day, weeks.sold.tolist()) == (FIRST, days.sold.reshape(2, -1, 7).sum(axis=2).tolist())


def test_a_partitioned_folder(tmp_path):
    rows = [(day, item, f"00{STORES.index(store)}", units) for day, item, store, units in ROWS]
    pl.DataFrame(rows, HEADER, orient="row").write_parquet(tmp_path / "sales", partition_by="location")
    (tmp_path / "sales" / "_SUCCESS").touch()
    assert found(read_sales(tmp_path / "sales")) == expected(rows)
    (tmp_path / "sales" / "_delta_log").mkdir()
    with pytest.raises(ValueError, match="versioned table"):
        read_sales(tmp_path / "sales")


def test_a_zip_archive(write, tmp_path):
    with zipfile.ZipFile(tmp_path / "sales.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(write(ROWS), "export/sales.csv")
        archive.writestr("__MACOSX/export/._sales.csv", "")
    assert found(read_sales(tmp_path / "sales.zip")) == expected(ROWS)
    with zipfile.ZipFile(tmp_path / "sales.zip", "a") as archive:
        archive.writestr("stores.csv", "")
    with pytest.raises(ValueError, match="archive of 'export/sales.csv', 'stores.csv'"):
        read_sales(tmp_path / "sales.zip")
