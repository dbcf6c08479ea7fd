"""A network file gives the same system however it was saved, and a bad one says exactly what is wrong."""

import codecs
import json
import re
import zipfile

import openpyxl
import pytest

from twoechelon import ReorderPoints, Retailer, System, Warehouse
from twoechelon.course.book.locate import examples_dir
from twoechelon.notes import is_warning
from twoechelon.planner import read_network
from twoechelon.planner.io.tables import grids
from twoechelon.planner.items import item_from_plain, item_to_plain

HEADER = "location,role,demand_rate,lead_time,batch_size,holding_cost,lost_sale_cost"
CLEAN = (
    f"{HEADER}\nCentral,warehouse,,3,48,0.6,\nZürich,retailer,1.5,1,12,1,100\n007,retailer,0.4,2,12,1,1500\n"
)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
STORE = {"batch_size": 12, "holding_cost": 1}
SYSTEM = System(
    Warehouse(name="Central", lead_time=3, batch_size=48, holding_cost=0.6),
    [
        Retailer(name="Zürich", demand_rate=1.5, lead_time=1, lost_sale_cost=100, **STORE),
        Retailer(name="007", demand_rate=0.4, lead_time=2, lost_sale_cost=1500, **STORE),
    ],
)


@pytest.fixture
def read(tmp_path):
    def read(content, name="net.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_network(tmp_path / name, **options)

    return read


def with_column(name, *cells, text=CLEAN):
    return "".join(f"{line},{cell}\n" for line, cell in zip(text.splitlines(), [name, *cells], strict=True))


def error_of(read, *arguments, **options):
    with pytest.raises(ValueError) as caught:
        read(*arguments, **options)
    return str(caught.value)


SAVED_AS = {
    "clean": CLEAN,
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252") + b"\x1a",
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": EUROPEAN,
    "sep line": codecs.BOM_UTF8 + b"sep=;\n" + EUROPEAN.encode(),
    "grouped": CLEAN.replace("1500", '"1,500"'),
    "grouped european": EUROPEAN.replace("1500", "1.500"),
    "grouped by spaces": EUROPEAN.replace("1500", "1\u202f500,00 €"),
    "currency": CLEAN.replace("1500", '"$1,500.00"').replace("0.6", "$ .6"),
    "exponent": CLEAN.replace("1500", "1.5E+03"),
    "headers": CLEAN.replace(
        HEADER, " Location,ROLE,Demand Rate,lead-time (days),BatchSize,Holding cost [€],Lost sale cost"
    ),
    "title": 'Stock plan, by location\n"Role; lead time"\n\n' + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,,,,,\n\n"),
    "padding": CLEAN.replace(",", " , ").replace("retailer", "Store\u00a0"),
    "extra columns": with_column("comment", '"two\nlines"', "x", ""),
    "repeated header": CLEAN.replace("007", f"{HEADER}\n007"),
    "marks for empty": CLEAN.replace("warehouse,,", "warehouse,n/a,").replace("0.6,", "0.6,-"),
    "row of totals": CLEAN + "Total,,1.9,,,,\n",
    "wide digits": CLEAN.replace("1.5", "１．５"),
    "text wrapper": CLEAN.replace("007", '="007"'),
}


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_every_way_of_saving_gives_the_same_system(read, content):
    assert read(content).item().system == SYSTEM


@pytest.mark.parametrize("name", ["NA", "null", "1e3", "TRUE", "1.50", "'t Hoekje", "東京", "-", "a  b"])
def test_names_stay_as_typed(read, name):
    item = read(with_column("item", name, name, name).replace("007", name)).item()
    assert (item.name, item.retailers[1].name) == (name, name)


def test_a_guessed_code_page_is_said_and_can_be_named(read):
    content = CLEAN.replace("Zürich", "Łódź").encode("cp1250")
    assert "Windows-1252" in read(content).notes[0]
    assert read(content, encoding="cp1250").item().system.names[0] == "Łódź"
    assert read(CLEAN, encoding="cp1250").item().system == SYSTEM
    assert "encoding must name" in error_of(read, content, encoding="klingon")


def test_a_number_that_nothing_settles_is_refused_until_the_mark_is_given(read):
    content = f"{HEADER}\nC,warehouse,,3,48,1,\nN,retailer,2,1,12,1,X\n".replace(",", ";").replace(
        "X", "1,500"
    )
    assert "row 3, column 'lost_sale_cost': '1,500' may mean 1.5 or 1500" in error_of(read, content)
    assert [read(content, decimal=mark).item().retailers[0].lost_sale_cost for mark in ".,"] == [1500, 1.5]


def test_its_own_column_settles_a_number_before_the_others_do(read):
    network = read(CLEAN.replace(",100", ',"99,5"').replace("1500", '"1,500"'))
    assert network.item().system.column("lost_sale_cost").tolist() == [99.5, 1.5]
    assert "was read as 1500" in read(SAVED_AS["grouped"]).notes[0]


@pytest.mark.parametrize(
    "header, cell", [("", "97%"), ("", "0.97"), ("", "97 %"), (" (%)", "97"), (" %", "0.97")]
)
def test_fill_rates(read, header, cell):
    item = read(with_column("target fill rate" + header, "", cell, "")).item()
    assert [store.target_fill_rate for store in item.retailers] == [0.97, None]


def test_all_problems_come_at_once_with_their_places(read):
    rows = "C,warehouse,,-3,48,20%,\nN,retailer,lots,1,2.5,1,\nN,outlet,1,1,,1,1\nS,retailer,1,5,1,12,1,9,7"
    assert error_of(read, f"Title\n{HEADER}\n{rows}").splitlines()[:9] == [
        "9 problems:",
        "  net.csv, row 3, column 'holding_cost': must be a plain number, not the percentage '20%'",
        "  net.csv, row 3, column 'lead_time': must be a number from 0 to 1e+12, not -3",
        "  net.csv, row 4, column 'demand_rate': must be a number, not 'lots'",
        "  net.csv, row 4, column 'batch_size': must be a whole number from 1 to 1,000,000,000, not 2.5",
        "  net.csv, row 4, column 'lost_sale_cost': a store needs this, a backorder_cost or a target_fill_rate, "
        "or else --overall-fill-rate",
        "  net.csv, row 5, column 'role': must be 'warehouse' or 'retailer', not 'outlet'",
        "  net.csv, row 5, column 'location': 'N' is already in row 4 for this item",
        "  net.csv, row 5, column 'batch_size': is empty, but every location needs a number here",
    ]


BAD = [
    ("", "net.csv is empty"),
    (HEADER, "no rows under it"),
    (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "net.csv is not"),
    (b"PK\x03\x04 and no more", "cannot be read as an .xlsx"),
    (b"\xd0\xcf\x11\xe0", "save it as plain .xlsx"),
    (CLEAN.replace("lead_time", "lead_tmie"), "lead_time is missing; is 'lead_tmie' a misspelling"),
    (with_column("Lead time", 1, 1, 1), "'lead_time', 'Lead time' all stand for"),
    (CLEAN.replace("1.5", "1,5"), "row 3: has 8 cells, but the header has 7"),
    (CLEAN.replace("Zürich", '"Zürich'), "row 3: a quotation mark is opened"),
    (CLEAN.replace("Zürich", "Z\x1b[2J"), "no control characters"),
    (CLEAN.encode().replace(b"007", b"\xe9"), "looks like UTF-8 in part, but its line 4 is not"),
    (CLEAN.replace("1.5", "nan"), "must be a number, not 'nan'"),
    (CLEAN.replace("1.5", "1e999"), "must be a number, not '1e999'"),
    (CLEAN.replace("1.5", "1.2.3"), "must be a number, not '1.2.3'"),
    (CLEAN.replace("1.5", "(2)"), "above 0 (from 1e-12 to 1e+12), not -2"),
    (CLEAN.replace("warehouse,,3,48,0.6,", "retailer,1,3,48,0.6,1"), "needs a row with the role 'warehouse'"),
    (CLEAN.replace("Zürich,retailer", "Zürich,warehouse"), "row 2 is one already"),
    (with_column("target_fill_rate", "", "97", ""), "write 97% for per cent"),
    (with_column("target_fill_rate", "", "100%", ""), "no finite stock"),
    (with_column("count", "", 6000, 6000), "may have 10,000 stores, not 12,000"),
    (with_column("count", 2, 1, 1), "must be 1 or empty for the warehouse"),
    (
        with_column("reorder_point", -12, -1, 1),
        "row 3, column 'reorder_point': must be at least 0, not -1",
    ),
    (with_column("item", "A", "", "A"), "row 3, column 'item': is empty"),
    (
        CLEAN.replace("lead_time", "lead_time (weeks)").replace("holding_cost", "holding_cost (annual)"),
        "one time unit",
    ),
    ('{"format_version": 2, "locations": []}', "later version"),
    ('{"locations": 3}', "one object per location"),
]


@pytest.mark.parametrize("content, message", BAD, ids=[message for _, message in BAD])
def test_bad_files(read, content, message):
    assert message in error_of(read, content)


def test_a_missing_or_huge_file_is_refused(tmp_path):
    with pytest.raises(ValueError, match="cannot read .*No such file"):
        read_network(tmp_path / "absent.csv")
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(grids.MAX_BYTES + 1)
    with pytest.raises(ValueError, match="limit of 250 MB"):
        read_network(tmp_path / "huge.csv")


def test_a_workbook_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(grids, "MAX_BYTES", 10_000)
    with zipfile.ZipFile(tmp_path / "net.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 30_000)
    with pytest.raises(ValueError, match="unpacks to more"):
        read_network(tmp_path / "net.xlsx")


def test_a_misspelt_optional_column_is_pointed_out(read):
    assert (
        "'reorder_piont' was ignored; is it a misspelling of reorder_point?"
        in read(with_column("reorder_piont", 1, 1, 1)).notes[0]
    )


def test_own_column_names(read):
    content = CLEAN.replace("location", "Filiale")
    assert read(content, columns={"location": "filiale"}).item().system == SYSTEM
    assert "no column 'Ort'" in error_of(read, content, columns={"location": "Ort"})


def test_a_count_row_stands_for_identical_stores(read):
    item = read(with_column("reorder_point", -12, 4, 2, text=with_column("count", "", 3, ""))).item()
    assert item.system.names == ("Zürich", "Zürich", "Zürich", "007")
    assert item.reorder_points == ReorderPoints(-12, [4, 4, 4, 2])


@pytest.mark.parametrize("cells, reason", [((0, "", 2), "row 3"), ((-600, 1, 1), "deadlock")])
def test_unusable_current_points_do_not_stop_a_recommendation(read, cells, reason):
    item = read(with_column("reorder_point", *cells)).item()
    assert item.reorder_points is None
    assert reason in item.why_no_points and reason in item.notes[0]


def test_a_bad_item_can_be_set_aside(read):
    bad = with_column("item", *"BBB").replace("48", "0").split("\n", 1)[1]
    content = with_column("item", "007", "007", "007") + bad
    assert "row 5" in error_of(read, content)
    network = read(content, strict=False)
    assert network.item("007").system == SYSTEM
    assert network.item(7) is network.items[0]
    with pytest.raises(ValueError, match="row 5, column 'batch_size'"):
        network.item("B")
    with pytest.raises(ValueError, match="must name one of the items"):
        network.item()


def test_an_item_may_stand_once_above_its_rows(read):
    network = read(with_column("item", "Tea", "", "") + with_column("item", "Oil", "", "").split("\n", 1)[1])
    assert {item.name: item.system for item in network.items} == {"Tea": SYSTEM, "Oil": SYSTEM}
    assert network.notes[0].code == "filled_down"


def test_only_takes_one_name_or_several(read):
    header, *rows = CLEAN.splitlines()
    content = "\n".join(
        [f"item,{header}", *(f"{item},{row}" for item in ("Tea", "T", "e", "a") for row in rows)]
    )
    assert [item.name for item in read(content, only="Tea").items] == ["Tea"]
    assert [item.name for item in read(content, only=["a", "T"]).items] == ["T", "a"]
    assert "has no item 'Te'" in error_of(read, content, only="Te")


def test_packed_notes_keep_their_code_and_severity(read, tmp_path):
    (tmp_path / "sales.csv").write_text(
        "date,location,units\n" + "".join(f"2025-01-{day:02},007,2\n" for day in range(1, 29))
    )
    item = read(CLEAN.replace("1.5", ""), sales=tmp_path / "sales.csv").item()
    plain = json.loads(json.dumps(item_to_plain(item)))
    kinds = {(note.code, note.severity) for note in item_from_plain(plain).notes}
    assert kinds >= {("demand_replaced", "info"), ("stores_left_out", "warning")}
    as_released = item_from_plain(
        plain | {"notes": list(map(str, item.notes)), "cautions": list(map(str, item.cautions))}
    )
    assert as_released == item
    assert list(map(is_warning, as_released.notes)) == list(map(is_warning, item.notes))


def test_promotions_reach_the_forecast_survive_packing_and_are_protected(tmp_path):
    calendar = tmp_path / "offers.csv"
    calendar.write_text(
        "item,location,start,end\ngreen tea,,2025-02-03,2025-02-09\nGreen tea,Moon,2025-05-05,2025-05-11\n"
    )
    network, sales = examples_dir() / "catalogue.csv", examples_dir() / "sales.csv"
    tea, oil = read_network(network, sales=sales, promotions=calendar, only=["Green tea", "Olive oil"]).items
    assert ([each.start for each in tea.outlook.promotions], oil.outlook.promotions) == (["2025-02-03"], ())
    assert tea.retailers != read_network(network, sales=sales, only="Green tea").item().retailers
    assert item_from_plain(json.loads(json.dumps(item_to_plain(tea)))) == tea
    assert calendar in tea.paths and calendar in oil.paths
    assert "unknown_in_calendar" in [note.code for note in tea.cautions]
    with pytest.raises(ValueError, match="promotions need sales"):
        read_network(examples_dir() / "network.csv", promotions=calendar)


def test_an_item_is_not_planned_without_a_row_that_spells_it_differently(read):
    assert read(with_column("item", "Caf\u00e9", "Cafe\u0301", "Caf\u00e9")).item().system == SYSTEM
    error = error_of(read, with_column("item", "Tea", "Tea", "tea."), strict=False)
    assert "is 'tea.' in row 4 the same item as 'Tea'?" in error


def test_a_time_unit_in_one_header_is_said_to_hold_for_all(read):
    network = read(CLEAN.replace("holding_cost", "Holding cost (annual)"))
    assert network.item().time_unit == "year"
    assert "lead times and holding costs are all in years" in network.notes[0]


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Plan")
    sheet.append(["Stock plan"])
    sheet.append([None, *HEADER.split(",")])
    sheet.append([None, "Central", "warehouse", None, 3, 48, 0.6])
    sheet.append([None, "Zürich", "retailer", "1,5", 1, 12, 1, 100])
    sheet.append([None, 7, "retailer", 0.4, 2, 12.0, 1, 1500])
    sheet["B5"].number_format = "000"
    return book


def test_a_workbook_is_searched_for_its_table(book, tmp_path):
    book.save(tmp_path / "net.xlsx")
    assert read_network(tmp_path / "net.xlsx").item().system == SYSTEM
    book.copy_worksheet(book["Plan"])["E3"] = 9
    book.save(tmp_path / "net.xlsx")
    with pytest.raises(ValueError, match="choose one with --sheet"):
        read_network(tmp_path / "net.xlsx")
    assert read_network(tmp_path / "net.xlsx", sheet="plan copy").item().warehouse.lead_time == 9


def test_a_formula_counts_by_its_saved_result_only(book, tmp_path):
    book["Plan"]["F3"] = "=4*12"
    book.save(tmp_path / "net.xlsx")
    with pytest.raises(ValueError, match="sheet 'Plan', row 3, column 'batch_size': the formula"):
        read_network(tmp_path / "net.xlsx")
    with zipfile.ZipFile(tmp_path / "net.xlsx") as old, zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"</f><v ?/>|</f><v></v>", b"</f><v>48</v>", old.read(name)))
    assert read_network(tmp_path / "saved.xlsx").item().system == SYSTEM
