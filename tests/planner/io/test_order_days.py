"""Calendars, waiting customers and shelf limits in a network file."""

import json
from itertools import combinations

import pytest

from twoechelon.planner import read_network
from twoechelon.planner.io.order_days import order_days_text, parse_order_days
from twoechelon.planner.items import item_from_plain, item_to_plain

TYPED = {
    (0, 3): [
        "Mon Thu",
        "Monday, Thursday",
        "THURS; mon.",
        "every Monday and Thursday",
        "Mo&Th",
        "Mondays+Thursdays",
    ],
    (0, 1, 2, 3, 4): ["weekdays", "Mon-Fri", "Mon – Fri", "Monday to Friday", "Mon.-Fri.", "working days"],
    (0, 5, 6): ["Sat-Mon", "weekends, Mon"],
    (0, 2, 4): ["Mon/Wed/Fri", "Mon-Wed-Fri", "mon weds fri"],
    (0, 1, 2, 5): ["Mon-Wed, Sat"],
}


@pytest.mark.parametrize("text, times", [(text, times) for times in TYPED for text in TYPED[times]])
def test_days_as_people_type_them(text, times):
    assert parse_order_days(text) == (7, times)


def test_every_set_of_days_comes_back_from_its_text():
    for days in (days for count in range(1, 7) for days in combinations(range(7), count)):
        assert parse_order_days(order_days_text(7, days)) == (7, days)
    assert {parse_order_days(text) for text in (order_days_text(1, [0]), "Every day", "Tue-Mon")} == {
        (1, (0,))
    }
    assert {order_days_text(*each) for each in [(0, [0]), (14, [0]), (7, [0.5]), (1, [0.5])]} == {None}


@pytest.fixture
def read(tmp_path):
    def read(options=None, **store):
        store = {"lost_sale_cost": 5, "reorder_point": 2} | store
        lines = [
            ";".join(["location;role;demand_rate;lead_time;batch_size;holding_cost", *store]),
            ";".join(["Hub;warehouse;;5;48;1", *("0" * (name == "reorder_point") for name in store)]),
            ";".join(["A;store;4;2;12;1", *map(str, store.values())]),
        ]
        (tmp_path / "net.csv").write_text("\n".join(lines))
        return read_network(tmp_path / "net.csv", **options or {}).item()

    return read


def test_the_columns_reach_the_store_and_survive_json(read):
    waiting = {"lost_sale_cost": "", "backorder_cost": 3, "reorder_point": -12}
    item = read(order_days="Mon Thu", lead_time_deviation="0,5", max_stock=36, **waiting)
    (store,) = item.retailers
    assert (store.review_period, store.review_times, item.time_unit) == (7, (0, 3), "day")
    assert (store.lead_time_deviation, store.max_stock, store.backorder_cost) == (0.5, 36, 3)
    assert item.row_points == (0, -12)
    assert item_from_plain(json.loads(json.dumps(item_to_plain(item)))) == item
    assert read(review_period=14, review_times="3.5 0").retailers[0].review_times == (0, 3.5)
    assert read({"decimal": ","}, review_period=1, review_times="0,5").retailers[0].review_times == (0.5,)
    assert read({"time_unit": "week"}, order_days="-", min_stock=3).cautions == ()


@pytest.mark.parametrize(
    "cells, column, message",
    [
        *(
            ({"order_days": text}, "order_days", "must name days")
            for text in ("T", "weekly", "3", "Mon-", "not Sun")
        ),
        ({"order_days": "Mon", "review_period": 7}, "order_days", "takes the place of review_period"),
        ({"review_period": 7, "review_times": "0 7"}, "review_times", "must lie below the review_period"),
        ({"review_period": 7, "review_times": "0,3"}, "review_times", "'0,3' may be a list or a decimal"),
        ({"review_period": 7, "review_times": "Mon"}, "review_times", "must list times"),
        ({"max_stock": 11}, "max_stock", "must hold one batch_size"),
        ({"lead_time_deviation": 11}, "lead_time_deviation", "must be at most 5 times"),
        ({"backorder_cost": 1}, "backorder_cost", "is for customers who wait"),
        (
            {"backorder_cost": 1, "lost_sale_cost": "", "reorder_point": -13},
            "reorder_point",
            "must be at least minus",
        ),
    ],
)
def test_errors_have_their_place(read, cells, column, message):
    with pytest.raises(ValueError, match=f"net.csv, row 3, column '{column}': {message}"):
        read(**cells)


def test_order_days_make_a_day_the_unit(read):
    with pytest.raises(ValueError, match="weeks for --time-unit, days for the column 'order_days'"):
        read({"time_unit": "week"}, order_days="daily")
