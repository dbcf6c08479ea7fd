"""Reading a calendar of promotions, and pairing its names with a network's."""

from datetime import datetime

import pytest
from openpyxl import Workbook

from twoechelon.notes import is_warning
from twoechelon.planner.history import Promotion
from twoechelon.planner.io.promotions import read_promotions

TEA = (Promotion("North", "2025-03-03", "2025-03-16", "feature", 0.25),)


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "calendar.csv").write_text(text, encoding="utf-8")
        return read_promotions(tmp_path / "calendar.csv", **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "item,location,start,end,promotion,discount\nTea,North,2025-03-03,2025-03-16,feature,0.25",
        "Promotions\n\nSKU;Store;From;To;Type;Discount\nTea;North;03.03.2025;16.03.2025; Feature ;0,25",
        "item\tstore\tStart date\tEnd date\tkind\tdiscount\nTea\tNorth\t3/3/2025\t3/16/2025\tFEATURE\t-25%",
        "item,location,start,end,promotion,discount\nTea,North,2025-W10,2025-W11,feature,25",
    ],
)
def test_one_calendar_in_many_shapes(read, text):
    assert read(text).items == {"Tea": TEA}


def test_a_workbook_and_a_users_own_header(tmp_path):
    book = Workbook()
    book.active.append(["item", "location", "Beginn", "end", "promotion", "discount"])
    book.active.append(["Tea", "North", datetime(2025, 3, 3), datetime(2025, 3, 16), "feature", 0.25])
    book.save(tmp_path / "calendar.xlsx")
    assert read_promotions(tmp_path / "calendar.xlsx", columns={"start": "Beginn"}).items == {"Tea": TEA}


def test_a_month_lasts_to_its_last_day(read):
    assert read("item,start,end\nTea,2024-01,2024-02").items["Tea"] == (
        Promotion("", "2024-01-01", "2024-02-29"),
    )


@pytest.mark.parametrize(
    "row, words",
    [
        ("2025-03-09,2025-03-03,", "row 3, column 'end': is 2025-03-03, before the start"),
        ("2025-03-03,,", "row 3.*must be a date"),
        ("soon,2025-03-03,", "row 3.*not 'soon'"),
        ("2025-03-03,2025-03-09,25", "row 3, column 'discount': must be a share below 100%"),
        ("2025-03-03,2025-03-09,half", "row 3, column 'discount': must be a number"),
    ],
)
def test_a_bad_row_is_named(read, row, words):
    with pytest.raises(ValueError, match=words):
        read(f"item,start,end,discount\nTea,2025-01-06,2025-01-12,0.1\nTea,{row}")


def test_dates_that_may_be_read_in_two_ways_are_refused(read):
    text = "item,start,end\nTea,03/04/2025,09/04/2025"
    with pytest.raises(ValueError, match="--date-order"):
        read(text)
    assert read(text, date_order="dmy").items["Tea"][0].end == "2025-04-09"


def test_names_are_paired_and_the_others_are_explained(read):
    rows = ["tea,NORTH", "Tea,North", "Tea,Nrth", "Cocoa,North", ",South", "Soap,all"]
    calendar = read("item,location,start,end\n" + "".join(f"{row},2025-03-03,2025-03-09\n" for row in rows))
    matched = calendar.matched({"Tea": ["North", "South"], "Soap": ["North"]})
    places = {item: [each.location for each in rows] for item, rows in matched.items.items()}
    assert places == {"Tea": ["North", "South"], "Soap": [""]}
    blank, items, stores = matched.notes
    assert "1 row, taken for all items" in blank
    assert "no item: 'Cocoa'." in items and "no store: 'Nrth'." in stores and is_warning(stores)
