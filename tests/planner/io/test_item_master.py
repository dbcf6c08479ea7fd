"""Two short sheets give the same items as the long file that a planner would otherwise have to script."""

from dataclasses import replace

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from twoechelon.course.book.locate import examples_dir
from twoechelon.planner import read_network
from twoechelon.planner.io import item_master
from twoechelon.planner.io.unit_costs import parse_carrying_rate
from twoechelon.planner.planning import evaluate_item, write_results

LOCATIONS = "location,role,lead_time,order_days\nDC,warehouse,,\nNorth,store,1,Mon Thu\nSouth,store,2,\n"
HEADER = "item,batch_size,warehouse_batch_size,warehouse_lead_time,unit_cost,target_fill_rate\n"
ITEMS = HEADER + "Tea,12,48,5,7.3,97%\n007,6,36,10,14.6,0.95\n"
LONG = """item,location,role,lead_time,order_days,batch_size,holding_cost,target_fill_rate
Tea,DC,warehouse,5,,48,0.005,
Tea,North,store,1,Mon Thu,12,0.005,0.97
Tea,South,store,2,,12,0.005,0.97
007,DC,warehouse,10,,36,0.01,
007,South,store,2,,6,0.01,0.95
"""
SOLD = [("Tea", "North"), ("Tea", "South"), ("007", "South")]
SALES = "date,item,location,units\n" + "".join(
    f"2025-01-{day:02},{item},{store},{1 + (day + at) % 4}\n"
    for day in range(1, 29)
    for at, (item, store) in enumerate(SOLD)
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sheets")
    (folder / "sales.csv").write_text(SALES)
    return folder


@pytest.fixture(scope="module")
def read(folder):
    def read(items=ITEMS, locations=LOCATIONS, **options):
        (folder / "stores.csv").write_text(locations, encoding="utf-8")
        (folder / "items.csv").write_text(items or "", encoding="utf-8")
        usual = {
            "sales": folder / "sales.csv",
            "items": items and folder / "items.csv",
            "carrying_rate": "25%",
        }
        return read_network(folder / "stores.csv", **usual | options)

    return read


def systems(network):
    return {item.name: item.system for item in network.items}


def with_column(text, *cells):
    return "".join(f"{line},{cell}\n" for line, cell in zip(text.splitlines(), cells, strict=True))


@pytest.fixture(scope="module")
def expected(read):
    return systems(read(None, LONG, carrying_rate=None))


AS_TYPED = {
    "clean": ITEMS,
    "european": ITEMS.replace(",", ";").replace(".", ",").replace("7,3", "7,30 €"),
    "an export": "Items\n\nProduct,SKU,Case pack,Order quantity,Lead time (days),Cost price,Target (%)\n"
    "Green,Tea,12,48,5,$7.30,97\nBond,007,6,36,10,$14.60,95\n",
    "supplier": ITEMS.replace("warehouse_", "Supplier "),
    "items that no longer sell": ITEMS + "Old,,tbd,,,\nTotal,18,,,,\n",
}


@pytest.mark.parametrize("items", AS_TYPED.values(), ids=AS_TYPED)
def test_two_sheets_give_what_the_long_file_gives(read, expected, items):
    network = read(items)
    assert systems(network) == expected
    assert [item.unit_cost for item in network.items] == [7.3, 14.6]


def test_what_is_left_out_is_said_without_alarm_and_the_master_is_protected(read, folder):
    network = read(AS_TYPED["items that no longer sell"])
    assert "left out 1 item without sales in sales.csv: 'Old'." in " ".join(network.notes)
    item = network.item("007")
    assert "did not sell it: 'North'" in " ".join(item.notes)
    assert "stores_left_out" not in [note.code for note in item.cautions]
    assert folder / "items.csv" in item.paths


def test_both_sheets_may_be_in_one_workbook(folder, expected):
    book = openpyxl.Workbook()
    for text in (LOCATIONS, ITEMS, SALES):
        sheet = book.create_sheet()
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(path := folder / "all.xlsx")
    assert systems(read_network(path, items=path, sales=path, carrying_rate=0.25)) == expected


def test_an_items_cell_wins_and_an_empty_one_falls_back_on_the_location(read):
    locations = with_column(
        LOCATIONS.replace("warehouse,,", "warehouse,9,Mon Thu"), "target_fill_rate", "", "90%", "80%"
    )
    items = with_column(HEADER + "Tea,12,48,,7.3,\n007,6,36,10,14.6,0.95\n", "supplier_review_period", "", 14)
    network = read(items, locations)
    tea, bond = network.items
    assert [each.target_fill_rate for each in (*tea.retailers, *bond.retailers)] == [0.9, 0.8, 0.95]
    depots = [
        (each.lead_time, each.review_period, each.review_times) for each in (tea.warehouse, bond.warehouse)
    ]
    assert depots == [(9, 7, (0, 3)), (10, 14, (0,))]
    assert "'target_fill_rate' replaces that of stores.csv" in " ".join(network.notes)


def test_a_holding_cost_is_for_all_locations_unless_the_warehouse_has_its_own(read):
    items = with_column(ITEMS.replace("unit_cost", "holding_cost"), "warehouse_holding_cost", 1, "")
    found = read(with_column(items, "demand_rate", 2, 3), sales=None, carrying_rate=None).items
    assert [(item.warehouse.holding_cost, item.retailers[1].holding_cost) for item in found] == [
        (1, 7.3),
        (14.6, 14.6),
    ]


BAD = [
    ({"items": ITEMS.replace("Tea,12", "Tea,")}, "items.csv, row 2, column 'batch_size': is empty"),
    (
        {"items": ITEMS.replace(",48,", ",4.5,")},
        "items.csv, row 2, column 'warehouse_batch_size': must be a whole",
    ),
    (
        {"items": ITEMS.replace("7.3", "0")},
        "items.csv, row 2, column 'unit_cost': must be above 0 for --carrying",
    ),
    (
        {"items": ITEMS.replace("7.3", "tbd")},
        "items.csv, row 2, column 'unit_cost': must be a number, not 'tbd'",
    ),
    ({"items": ITEMS + "Tea,1,1,1,1,0.9\n"}, "items.csv, row 2, column 'item': 'Tea' is also in row 4"),
    ({"items": ITEMS + ",1,1,1,1,0.9\n"}, "items.csv, row 4, column 'item': is empty"),
    (
        {"items": ITEMS.replace("warehouse_lead_time", "LT")},
        "items.csv: the column warehouse_lead_time is missing",
    ),
    (
        {"items": ITEMS.replace("warehouse_lead_time", "lead time (weeks)")},
        "stores.csv with items.csv: demand, lead",
    ),
    (
        {"locations": with_column(LOCATIONS, "max_stock", "", 10, "")},
        "items.csv, row 2: with stores.csv, row 3, column 'max_stock': must hold one batch_size, 12",
    ),
    (
        {"locations": LOCATIONS.replace("store,2", "store,")},
        "stores.csv, row 4, column 'lead_time': is empty",
    ),
    ({"locations": LONG}, "stores.csv names items in its column 'item'"),
    ({"carrying_rate": None}, "items.csv: the column holding_cost is missing. Give it, or a unit_cost with"),
    (
        {"sales": None},
        "items.csv: the column demand_rate is missing. Give each store's demand rate, or its past",
    ),
    (
        {"items": None, "locations": LONG},
        "stores.csv: the column unit_cost is missing, and --carrying-rate needs",
    ),
    ({"items": None, "items_sheet": "Items"}, "--items-column and --items-sheet need --items"),
]


@pytest.mark.parametrize("options, message", BAD, ids=[message for _, message in BAD])
def test_a_fault_is_told_once_and_where_it_is(read, options, message):
    with pytest.raises(ValueError) as caught:
        read(**options)
    assert str(caught.value).startswith(message)
    assert "Likewise" not in str(caught.value)


def test_results_open_again_as_a_network_file_with_the_unit_costs(read, folder):
    network = read(
        with_column(ITEMS, "demand_rate", 0.5, 0.2), LOCATIONS.replace("Mon Thu", "daily"), sales=None
    )
    points = {"row_points": (48, 5, 5), "why_no_points": ""}
    write_results([evaluate_item(replace(item, **points)) for item in network.items], folder / "results.csv")
    for rate in (None, 0.25):
        again = read_network(folder / "results.csv", carrying_rate=rate)
        assert systems(again) == systems(network)
        assert [(item.unit_cost, item.notes) for item in again.items] == [(7.3, ()), (14.6, ())]
        assert not any("not used" in note for note in again.notes)


def test_a_bad_item_can_be_set_aside(read, expected):
    network = read(ITEMS.replace("Tea,12", "Tea,x"), strict=False)
    assert (systems(network), list(network.rejected)) == ({"007": expected["007"]}, ["Tea"])


def test_too_many_rows_are_refused(read, monkeypatch):
    monkeypatch.setattr(item_master, "MAX_ROWS", 5)
    with pytest.raises(ValueError, match="2 items at 3 locations make more than 5 rows"):
        read()


def test_a_file_without_demand_is_told_of_sales_and_not_of_column_names():
    with pytest.raises(ValueError, match="demand rate, or its past sales with --sales") as caught:
        read_network(examples_dir() / "catalogue.csv")
    assert "--column" not in str(caught.value)


ONE = "location,role,lead_time,batch_size,demand_rate,lost_sale_cost,unit_cost\nD,dc,1,8,,,{}\nN,store,1,4,1,9,{}\n"


@pytest.mark.parametrize(
    "unit, days", [("hour", 1 / 24), ("day", 1), ("week", 7), ("month", 365 / 12), ("year", 365)]
)
def test_a_years_holding_costs_add_up_to_the_rate(read, unit, days):
    item = read(None, ONE.format("", 80), sales=None, time_unit=unit).item()
    yearly = [place.holding_cost * 365 / days for place in (item.warehouse, *item.retailers)]
    assert yearly == pytest.approx([20, 20], rel=1e-5)


def test_the_rate_needs_a_time_unit_and_replaces_a_holding_cost_with_a_word(read):
    network = with_column(ONE.format(80, 100), "holding_cost", 1, 1)
    with pytest.raises(ValueError, match="name the time unit of stores.csv"):
        read(None, network, sales=None)
    item = read(None, network, sales=None, time_unit="year").item()
    assert (item.warehouse.holding_cost, item.retailers[0].holding_cost, item.unit_cost) == (20, 25, 80)
    assert [note.code for note in item.notes] == ["unit_costs_differ", "holding_cost_replaced"]


@pytest.mark.parametrize("cell", ["ask Ann", -3])
def test_without_a_rate_a_bad_unit_cost_stops_nothing(read, cell):
    network = read(
        None, with_column(ONE.format(80, cell), "holding_cost", 1, 1), sales=None, carrying_rate=None
    )
    assert (network.item().unit_cost, network.notes[0].code) == (None, "unit_cost_unused")


@given(st.integers(1, 99))
def test_a_rate_is_the_same_however_it_is_typed(percent):
    typed = [f"{percent}%", f" {percent},0 % ", f"0,{percent:02}", f".{percent:02}", percent / 100]
    assert list(map(parse_carrying_rate, typed)) == pytest.approx([percent / 100] * 5)


@pytest.mark.parametrize("rate", [25, "25", 1, 0, "-5%", "nan", "inf%", "", "a lot", True])
def test_a_rate_that_may_be_misread_is_refused(rate):
    with pytest.raises(ValueError, match="such as 25% or 0.25"):
        parse_carrying_rate(rate)
