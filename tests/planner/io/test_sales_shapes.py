"""The same made-up sales, exported in many shapes, give the totals that were put in."""

import gzip
from collections import Counter
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner

from twoechelon.cli import main
from twoechelon.planner import read_network, read_sales

FIRST = date(2025, 1, 6)  # a Monday
DAYS = [FIRST + timedelta(day) for day in range(182)]
SOLD = 1 + np.random.default_rng(1).poisson(3, (2, len(DAYS)))
WEEKS = SOLD.reshape(2, -1, 7).sum(axis=2)
ROWS = [(day, store, int(SOLD[row, at])) for at, day in enumerate(DAYS) for row, store in enumerate("AB")]
HEADER = ("date", "location", "units")
NETWORK = [
    ("location", "role", "lead_time", "batch_size", "holding_cost", "lost_sale_cost", "demand_rate"),
    ("Hub", "warehouse", 5, 48, 0.01, "", ""),
    ("A", "store", 2, 12, 0.02, 5, 9),
    ("B", "store", 8, 12, 0.02, 5, ""),
]


@pytest.fixture
def write(tmp_path):
    def write(rows, header=HEADER, name="sales.csv"):
        (tmp_path / name).write_text("".join(",".join(map(str, row)) + "\n" for row in [header, *rows]))
        return tmp_path / name

    return write


@pytest.fixture
def item(write):
    def item(sales, **options):
        return read_network(write(NETWORK[1:], NETWORK[0], "net.csv"), sales=sales, **options).item()

    return item


def history(*arguments, **options):
    return read_sales(*arguments, **options).items[""]


def summed(label, rows=ROWS):
    totals = Counter()
    for day, store, units in rows:
        totals[label(day), store] += units
    return [(*key, units) for key, units in totals.items()]


def monday(day):
    return day - timedelta(day.weekday())


def month_end(day):
    return (day.replace(day=28) + timedelta(4)).replace(day=1) - timedelta(1)


WEEKLY = {
    "by its Monday": (monday, "date"),
    "by its Sunday": (lambda day: monday(day) + timedelta(6), "Week ending"),
    "split": (lambda day: max(monday(day), day.replace(day=1)), "date"),
    "split, by the last day": (lambda day: min(monday(day) + timedelta(6), month_end(day)), "date"),
    "moved by a holiday": (lambda day: monday(day) + timedelta(monday(day) == date(2025, 4, 21)), "date"),
    "ISO": (lambda day: f"{day:%G-W%V}", "date"),
    "ISO, week first": (lambda day: f"{day:Week %V %G}", "week"),
    "digits": (lambda day: f"{day:%G%V}", "period"),
    "year apart": (lambda day: f"{day:%G,%V}", "year,week"),
}


@pytest.mark.parametrize("label, title", WEEKLY.values(), ids=WEEKLY)
def test_weeks(write, label, title):
    read = history(write(summed(label), (title, *HEADER[1:])))
    assert (read.first_day, read.days, read.period) == (FIRST, 182, "week")
    assert read.sold.tolist() == WEEKS.tolist()


@pytest.mark.parametrize("shift", range(-6, 7))
def test_weeks_that_differ_by_store_are_lined_up(write, shift):
    rows = [(day + timedelta(shift * (store == "B")), store, units) for day, store, units in summed(monday)]
    assert history(write(rows)).sold.tolist() == WEEKS.tolist()


@pytest.mark.parametrize("name", ["split", "split, by the last day"])
def test_split_weeks_of_whole_months_have_short_ends(write, name):
    read = history(write(summed(WEEKLY[name][0], [row for row in ROWS if 2 <= row[0].month <= 6])))
    assert (read.first_day, read.lengths.tolist()) == (date(2025, 2, 1), [2, *[7] * 21, 1])
    assert read.sold[:, 1:-1].tolist() == WEEKS[:, 4:25].tolist()


@pytest.mark.parametrize(
    "style", ["%Y-%m", "%Y/%m", "%m/%Y", "%b %Y", "%b-%y", "%YM%m", "%Y-%m-01", "%Y-%m-15", None]
)
def test_months(write, style):
    rows = [row for row in ROWS if 2 <= row[0].month <= 6]
    read = history(write(summed(lambda day: day.strftime(style) if style else month_end(day), rows)))
    assert (read.first_day, read.period, read.lengths.tolist()) == (
        date(2025, 2, 1),
        "month",
        [28, 31, 30, 31, 30],
    )
    assert read.sold[:, 0].tolist() == SOLD[:, 26:54].sum(axis=1).tolist()


def test_periods_of_several_weeks(write):
    read = history(write(summed(lambda day: FIRST + timedelta((day - FIRST).days // 14 * 14))))
    assert read.lengths.tolist() == [14] * 13


def test_sparse_daily_sales_are_next_to_never_taken_for_totals(write):
    rng = np.random.default_rng(2)
    draws = ([ROWS[at] for at in sorted(rng.choice(len(ROWS), 8, replace=False))] for _ in range(100))
    assert {history(write(rows)).period for rows in draws} == {"day"}


def test_the_option_settles_what_the_dates_leave_open(write):
    weekly = summed(monday)
    assert "--period week" in read_sales(write(weekly[:4])).notes[-1]
    assert history(write(weekly[:4]), period="week").days == 14
    assert history(write(weekly), period="day").days == 176
    with pytest.raises(ValueError, match="not totals by week"):
        read_sales(write(ROWS), period="week")
    mixed = [row for row in ROWS if row[1] == "A"] + [row for row in weekly if row[1] == "B"]
    assert "'B' sold on one day of the week only" in read_sales(write(mixed)).notes[0]


def test_numbered_periods(write):
    path = write(summed(lambda day: 101 + (day - FIRST).days // 7), ("period", *HEADER[1:]))
    with pytest.raises(ValueError, match="row 2, column 'period'.*--period.*--first-date"):
        read_sales(path)
    assert history(path, period="week", first_date="2025-01-06") == history(write(summed(monday)))
    wide = write([("A", *SOLD[0]), ("B", *SOLD[1])], ("store_id", *(f"d_{day}" for day in range(1, 183))))
    assert history(wide, first_date=FIRST) == history(write(ROWS))


@pytest.mark.parametrize(
    "label, title",
    [
        (lambda day: f"{day:%Y,%m,%d}", "year,month,day"),
        (lambda day: f"2025,{1 + (day - FIRST).days // 14}", "year,period"),
        (lambda day: 202501 + (day - FIRST).days // 14, "period"),
    ],
)
def test_numbers_that_may_not_be_weeks_are_not_taken_for_them(write, label, title):
    with pytest.raises(ValueError, match="--period"):
        read_sales(write(summed(label), (title, *HEADER[1:])), first_date=FIRST)


def test_coarse_totals_are_said_to_be_so_and_give_a_rate_per_day(write, item):
    read = item(write(summed(monday)))
    assert [store.demand_rate for store in read.retailers] == pytest.approx(SOLD.mean(axis=1), rel=1e-5)
    assert "within the lead time at 'A'. " in read.cautions[0]
    assert "7 totals say little" in item(write(summed(lambda day: f"{day:%Y-%m}"))).cautions[0]


def test_one_column_a_period_with_a_table_of_flags(write):
    weeks = DAYS[::7]
    rows = [("A", "", *WEEKS[0, 1:], 0), ("B", *WEEKS[1], 0), ("Total", *WEEKS.sum(axis=0), 0)]
    flags = write(
        [("B", "no", *["yes"] * 26), ("A", *[3] * 25, 0, 0)],
        ("Store", *weeks, DAYS[-1] + timedelta(1)),
        "flags.csv",
    )
    sales = read_sales(write(rows, ("Store", *weeks, "Total")), in_stock=flags)
    read = sales.items[""]
    assert read.sold.tolist() == [[0, *WEEKS[0, 1:]], WEEKS[1].tolist()]
    assert (np.argwhere(~read.in_stock).tolist(), sales.other_paths) == ([[0, 0], [0, 25], [1, 0]], (flags,))
    with pytest.raises(ValueError, match="row 2, column '2025-01-13': must be a number, not 'x'"):
        read_sales(write([("A", 1, "x")], ("Store", *weeks[:2])))


@pytest.mark.parametrize(
    "title, no, yes", [("in_stock", False, True), ("In stock", "N", "Y"), ("on_hand", -1, 12)]
)
def test_a_column_of_stock_goes_into_the_history(write, item, title, no, yes):
    rows = [(*row[:2], "", no) if at == 5 else (*row, yes) for at, row in enumerate(ROWS)]
    read = item(write(rows, (*HEADER, title))).history
    assert (np.argwhere(~read.in_stock).tolist(), read.sold[1, 2]) == ([[1, 2]], 0)
    assert item(write(ROWS)).history.in_stock is None


def test_order_lines(write):
    lines = [line for day, store, units in ROWS for line in [(f"{day} 10:00", store, 1), ("", "", units - 1)]]
    sales = read_sales(write(lines, ("Order Date", "Store", "Quantity")))
    assert sales.items[""].sold.tolist() == SOLD.tolist()
    assert any("364 rows without a date and a store" in note for note in sales.notes)
    assert (
        history(write([*ROWS, ("", "", SOLD.sum())])).sold.tolist() == SOLD.tolist()
    )  # a total without a label


def test_an_items_subtotal_is_no_order_line(write):
    rows = [
        *((*row, "Tea") for row in ROWS),
        ("", "", SOLD.sum(), "Tea"),
        (*ROWS[0], "Oil"),
        ("", "", 2, "Jam"),
    ]
    items = read_sales(write(rows, (*HEADER, "item"))).items
    assert (items["Tea"].sold.tolist(), items["Jam"].units) == (SOLD.tolist(), {"A": {0: 2}})


def test_several_files_are_one(write, item):
    first, second = (
        write(ROWS[:101], name="1.csv"),
        write([row[::-1] for row in ROWS[101:]], HEADER[::-1], "2.csv"),
    )
    read = item([first, second])
    assert (read.history.sold.tolist(), read.cautions, read.paths[1:]) == (SOLD.tolist(), (), (first, second))
    assert "1.csv, row 101 and 3.csv, row 2" in item([first, write(ROWS[99:], name="3.csv")]).cautions[0]
    weekly = summed(monday)
    files = [write(weekly[at : at + 2], name=f"week{at}.csv") for at in range(0, 52, 2)]
    assert history(files).sold.tolist() == WEEKS.tolist()
    with pytest.raises(ValueError, match="by day in 1.csv, by week in sales.csv"):
        read_sales([first, write(weekly[20:])])


def test_parquet_and_gzip(write, tmp_path):
    frame = pl.DataFrame(ROWS, HEADER, orient="row")
    late = (pl.col("date").cast(pl.Datetime) + timedelta(hours=23)).dt.replace_time_zone("America/New_York")
    for each in (frame, frame.with_columns(late, pl.col("units").cast(pl.Decimal(9, 2)))):
        each.write_parquet(tmp_path / "sales[1].parquet")
        assert history(tmp_path / "sales[1].parquet").sold.tolist() == SOLD.tolist()
    packed = gzip.compress(write(ROWS).read_text().encode("utf-16"))
    (tmp_path / "sales.gz").write_bytes(packed)
    assert history(tmp_path / "sales.gz").sold.tolist() == SOLD.tolist()
    for name, message in [("sales.gz", "incomplete gzip"), ("sales[1].parquet", "cannot be read as Parquet")]:
        (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-40])
        with pytest.raises(ValueError, match=message):
            read_sales(tmp_path / name)


def test_a_part_of_the_history(write):
    part = {"start": DAYS[3], "end": datetime(2025, 2, 4)}
    assert history(write([*ROWS, ("2052-01-01", "C", 1)]), **part).sold.tolist() == SOLD[:, 3:30].tolist()
    assert history(write(summed(monday)), **part).sold.tolist() == WEEKS[:, 1:4].tolist()
    with pytest.raises(ValueError, match="runs from 2025-01-06 to 2025-07-06"):
        read_sales(write(ROWS), start="2026-01-01")


def test_a_return_cancels_one_recent_sale_of_its_size(write, item):
    odd = [(DAYS[50], "B", 5000), (DAYS[53], "B", -5000), (DAYS[53], "B", -5000), (DAYS[50], "A", -5000)]
    read = item(write([*odd, *ROWS]))
    assert (read.history.sold.tolist(), read.history.returns) == (SOLD.tolist(), {"A": 5000, "B": 5000})
    assert "(sales.csv, row 2) and taken back (sales.csv, row 3)" in read.notes[0]
    for day in (49, 82):
        read = item(write([odd[0], (DAYS[day], "B", -5000), *ROWS]))
        assert "Far beyond the store's other sales: 5,000 units (sales.csv, row 2)" in read.cautions[0]


def test_returns_cancel_as_a_plain_loop_has_it(write):
    rng, expected = np.random.default_rng(3), np.zeros((2, 60))
    rows = sorted(
        zip(
            rng.integers(0, 60, 900),
            rng.integers(0, 2, 900),
            rng.choice([-9, -2, 1, 2, 2, 2, 9], 900),
            strict=True,
        )
    )
    sales = [row for row in rows if row[2] > 0]
    for day, store, units in (row for row in rows if row[2] < 0):
        if fitting := [
            each
            for each in sales
            if each[1:] == (store, -units) and 0 <= day - each[0] <= (31 if units == -9 else 7)
        ]:
            sales.remove(fitting[-1])
    for day, store, units in sales:
        expected[store, day] += units
    read = history(write([(DAYS[day], store, units) for day, store, units in rows]), sign="positive")
    assert [read.daily(store).tolist() for store in "01"] == expected.tolist()


@pytest.mark.parametrize("every", [1, 7, 1000])
def test_a_ledger_is_never_read_the_wrong_way_round(write, every):
    receipts = [(day, store, units * every) for day, store, units in ROWS[::every]]
    path = write([*((day, store, -units) for day, store, units in ROWS), *receipts])
    with pytest.raises(ValueError, match="--sales-sign negative"):
        read_sales(path)
    assert history(path, sign="negative").sold.tolist() == SOLD.tolist()
    with pytest.raises(ValueError, match="not the negative ones"):
        read_sales(write(ROWS), sign="negative")


def test_fractions_are_not_taken_for_whole_customers(write, item):
    path = write([(day, store, units / 10) for day, store, units in ROWS])
    with pytest.raises(ValueError, match="--sales-unit 0.1,"):
        item(path)
    assert item(read_sales(path, unit=0.1)).history.sold.tolist() == SOLD.tolist()
    assert "such as 1.5 (sales.csv, row 2" in item(write([(FIRST, "A", 1.5), *ROWS])).cautions[0]


def test_a_few_unusable_rows_are_named_and_many_are_one_error(write):
    bad = [("soon", "A", 1), (FIRST, "#N/A", 1), (FIRST, "A", ""), (FIRST, "A", 1, 5)]
    sales = read_sales(write([*bad, *ROWS]))
    assert sales.items[""].sold.tolist() == SOLD.tolist()
    assert all(f"row {row}" in sales.notes[0] for row in range(2, 6))
    with pytest.raises(ValueError) as caught:
        read_sales(write([(day, store, f"{units} pcs") for day, store, units in ROWS]))
    assert "\n" not in str(caught.value) and "363 more times, in rows 3, 4," in str(caught.value)
    with pytest.raises(ValueError, match="in the column's order, dmy"):
        read_sales(write([("01/15/2025", "A", 1), *((f"{day:%d/%m/%Y}", *rest) for day, *rest in ROWS)]))


def test_a_typed_rate_can_win(write, item):
    estimated, kept = item(write(ROWS)), item(write(ROWS), keep_demand=True)
    assert estimated.retailers[0].demand_rate == pytest.approx(SOLD[0].mean(), rel=1e-5)
    assert (kept.retailers[0].demand_rate, kept.retailers[1], kept.typed_demand) == (
        9,
        estimated.retailers[1],
        ("A",),
    )


def test_the_command_takes_every_option(write, tmp_path):
    ledger = [(1 + (day - FIRST).days // 7, store, -units / 4) for day, store, units in summed(monday)]
    flags, out = write([("A", 1, 0), ("B", 1, 1)], ("store", 1, 2), "flags.csv"), tmp_path / "out.csv"
    words = ["optimize", write(NETWORK[1:], NETWORK[0], "net.csv"), "--in-stock", flags, "--keep-demand"]
    words += ["--sales", write(ledger[:20], name="1.csv"), "--sales", write(ledger[20:], name="2.csv")]
    words += ["--period", "week", "--first-date", FIRST, "--from", DAYS[7], "--to", DAYS[139]]
    words += ["--sales-sign", "negative", "--sales-unit", 0.25, "--out"]
    assert "will not be overwritten" in CliRunner().invoke(main, map(str, [*words, flags])).output
    assert CliRunner().invoke(main, map(str, [*words, out])).exit_code == 0
    rates = [store.demand_rate for store in read_network(out).item().retailers]
    assert rates == pytest.approx([9, SOLD[1, 7:140].mean()], rel=1e-5)
