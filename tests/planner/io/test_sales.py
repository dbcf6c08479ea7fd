"""Demand estimated from sales, against figures worked out by hand."""

import json
import statistics
from datetime import date, datetime, timedelta

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from twoechelon.planner import estimate_demand, read_network, read_sales
from twoechelon.planner.items import item_from_plain, item_to_plain

NETWORK = """location,role,demand_rate,lead_time,batch_size,holding_cost,lost_sale_cost
Central,warehouse,,3,48,0.6,
North,retailer,,1,12,1,100
007,retailer,,1,12,1,100
Quiet,retailer,0.2,1,12,1,100
"""
SALES = """date,location,units
2025-03-01,North,4
2025-03-01,north ,2
2025-03-02,North,-1
2025-03-04,North,2
2025-03-02,7,5
"""


@pytest.fixture
def write(tmp_path):
    def write(text, name="sales.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def dated(*cells):
    return "date;location;units\n" + "".join(f"{cell};A;{units}\n" for units, cell in enumerate(cells, 1))


def test_rows_add_up_missing_days_are_zero_and_every_decision_is_told(write):
    item = read_network(write(NETWORK, "net.csv"), sales=write(SALES)).item()
    north, quiet = item.retailers
    assert item.history.daily("North").tolist() == [6, 0, 0, 2]
    assert (north.demand_rate, north.variance_to_mean, quiet.demand_rate, item.time_unit) == (
        2,
        4,
        0.2,
        "day",
    )
    notes = "\n".join(item.notes)
    assert "returns (negative rows) of 1 units" in notes
    assert "match no store: '7'. Is '7' the store '007'?" in notes
    assert "get no reorder point: '007'" in notes
    assert "demand is used: 'Quiet'" in notes
    assert "matched 'north'" in notes
    assert item_from_plain(json.loads(json.dumps(item_to_plain(item)))) == item


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(st.integers(0, 9), min_size=2, max_size=40).filter(any))
def test_estimates_are_the_mean_and_the_variance_over_it(tmp_path_factory, daily):
    days = [date(2024, 2, 20) + timedelta(day) for day in range(len(daily))]
    rows = [f"{day},A,1" for day, units in zip(days, daily, strict=True) for _ in range(units)]
    path = tmp_path_factory.mktemp("sales") / "sales.csv"
    path.write_text("\n".join(["date,location,units", *reversed(rows), f"{days[0]},B,0", f"{days[-1]},B,0"]))
    row = estimate_demand(read_sales(path)).set_index("location").loc["A"]
    assert row.demand_rate == pytest.approx(statistics.mean(daily), rel=1e-5)
    ratio = statistics.variance(daily) / statistics.mean(daily)
    assert row.variance_to_mean == pytest.approx(max(1, ratio), rel=1e-5)


STYLES = [
    *(
        "%Y-%m-%d",
        "%Y/%m/%d",
        "%Y%m%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%m/%d/%y",
        "%d.%m.%y",
        "%d-%b-%y",
    ),
    *(
        "%d %B %Y",
        "%b %d, %Y",
        "%A, %B %d, %Y",
        "%Y-%m-%dT23:30:00+02:00",
        "%m/%d/%Y 1:05 PM",
        "%Y年%m月%d日",
    ),
]


@pytest.mark.parametrize("style", STYLES)
def test_date_spellings(write, style):
    days = [date(2025, 3, 2), date(2025, 3, 4), date(2025, 3, 30)]
    history = read_sales(write(dated(*(day.strftime(style) for day in days)))).items[""]
    assert (history.first_day, history.units) == (days[0], {"A": {0: 1, 2: 2, 28: 3}})


def test_dates_in_a_workbook_and_as_its_day_counts(tmp_path):
    book = openpyxl.Workbook()
    for row in [("Day", "Store", "Qty"), (datetime(2025, 3, 2, 9), 12, 1), (45720, 12.0, 2)]:
        book.active.append(row)
    book.save(tmp_path / "sales.xlsx")
    sales = read_sales(tmp_path / "sales.xlsx")
    assert sales.items[""].units == {"12": {0: 1, 2: 2}}
    assert "'Qty' was read as units" in "".join(sales.notes)


def test_day_against_month_is_never_guessed(write):
    path = write(dated("01/02/2025", "03/02/2025"))
    with pytest.raises(ValueError, match=r"row 2.*01 February 2025 \(dmy\) or 02 January 2025 \(mdy\)"):
        read_sales(path)
    assert [read_sales(path, date_order=order).items[""].days for order in ("dmy", "mdy")] == [3, 60]


@pytest.mark.parametrize(
    "text, message",
    [
        (dated("13/01/2025", "14/01/2025", "01/15/2025"), "row 4.*in the column's order, dmy"),
        (dated("2025-02-30", "", "soon"), "3 problems"),
        (dated("2025-01-01", "2052-01-02"), "row 3.*limit of 10 years"),
        (dated("2025-01-01"), "single day"),
        (SALES.replace(",5", ","), "row 6, column 'units'.*an empty cell"),
        (SALES.replace("units", "sold"), "--sales-column NAME=HEADER"),
    ],
)
def test_bad_sales(write, text, message):
    with pytest.raises(ValueError, match=message):
        read_sales(write(text))


@pytest.mark.parametrize(
    "days, note",
    [([0, 9, 16, 24, 32], "a week or more apart"), ([0, 1, 2, 400], "no rows between"), ([0, 5], "few")],
)
def test_a_doubtful_period_is_pointed_out(write, days, note):
    assert note in read_sales(write(dated(*(date(2025, 1, 1) + timedelta(day) for day in days)))).notes[-1]


def test_rows_that_were_added_up_are_pointed_out_since_they_may_be_different_items(write):
    sales = read_sales(
        write("date,location,units\n2025-01-01,A B,1\n2025-01-01,A\u00a0B,2\n2025-01-02,A B,4")
    )
    assert sales.items[""].units == {"A B": {0: 3, 1: 4}}
    assert "added 1 row to another" in sales.notes[0] and "item=HEADER" in sales.notes[0]


def test_items_are_never_summed_into_one(write):
    sales = write("date,sku,location,units\n2025-01-01,A,North,1\n2025-01-09,B,North,1\n")
    with pytest.raises(ValueError, match="network file has no item column"):
        read_network(write(NETWORK, "net.csv"), sales=sales)


def test_an_item_without_sales_is_rejected_alone(write):
    rows = [f"{item},{row}" for item in "AC" for row in NETWORK.splitlines()[1:3]]
    network = write("\n".join(["item," + NETWORK.splitlines()[0], *rows]), "net.csv")
    path = write("Tag,Artikel,location,units\n2025-01-01,A,North,1\n2025-01-10,B,North,1\n")
    read = read_network(
        network, sales=read_sales(path, columns={"date": "Tag", "item": "Artikel"}), strict=False
    )
    assert read.item("A").retailers[0].demand_rate == 0.1
    assert "no rows for this item" in read.rejected["C"]
    assert "1 item not in the network: 'B'" in read.notes[-1]


def test_sales_need_lead_times_in_days(write):
    with pytest.raises(ValueError, match="days for sales, weeks for the column"):
        read_network(write(NETWORK.replace("lead_time", "Lead time (weeks)"), "net.csv"), sales=write(SALES))
