"""Promotions: their lifts, the extra units for them, and a backtest that knows the calendar."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from tests.planner.planning.test_backtests import network, with_sold
from twoechelon import ReorderPoints, replay, simulate
from twoechelon.planner import Item
from twoechelon.planner.forecast.calendar import Stretch, stretches
from twoechelon.planner.forecast.forecasts import forecast_demand
from twoechelon.planner.forecast.lifts import lifts
from twoechelon.planner.forecast.messages import forecast_notes
from twoechelon.planner.forecast.settings import ForecastSettings
from twoechelon.planner.forecast.synthetic_sales import FIRST_DAY
from twoechelon.planner.history import Promotion, SalesHistory
from twoechelon.planner.items import item_from_plain, item_to_plain
from twoechelon.planner.planning import backtests
from twoechelon.planner.planning.promotions import extra_orders, item_orders, promotion_records
from twoechelon.planner.planning.sales_warnings import sales_warnings

DAYS, POINTS = 728, ReorderPoints(200, 20)


def promotion(first, days=7, kind="feature", discount=0.2, store=""):
    return Promotion(store, *(str(FIRST_DAY + timedelta(first + n)) for n in (0, days - 1)), kind, discount)


def promoted_sales(deviation=0.2, length=1, seed=1):
    """Four stores that sell 5 a day. One week in four, the lift is 2 / (1 − discount)², times a lognormal factor."""
    rng, rates, calendar = np.random.default_rng(seed), np.full((4, DAYS), 5.0), []
    for first in range(17, DAYS - 7, 28):
        calendar.append(promotion(first, discount=rng.choice([0, 0.2, 0.4])))
        rates[:, first : first + 7] *= (
            2 / (1 - calendar[-1].discount) ** 2 * rng.lognormal(0, deviation, (4, 1))
        )
    sold = rng.poisson(rates).reshape(4, -1, length).sum(axis=2)
    return SalesHistory.from_arrays(FIRST_DAY, "ABCD", sold, lengths=length), calendar


def planned(sales, calendar, **changes):
    system = network(sales, demand_rate=5, **changes)
    outlook = ForecastSettings(promotions=calendar)
    rows = {"warehouse": system.warehouse, "retailers": system.retailers, "counts": (1,) * 4}
    item = Item(name="Tea", history=sales, outlook=outlook, **rows)
    return item, simulate(system, POINTS, seed=1, runs=2, horizon=200)


def test_overlaps_are_cut_and_explained():
    sales, _ = promoted_sales()
    calendar = [promotion(10, 14, "display", None), promotion(14, 3, store="B")]
    assert [each[1:] for each in stretches(calendar, sales) if each.row == 1] == [
        (10, 14, ("display",), None),
        (14, 17, ("display", "feature"), 0.2),
        (17, 24, ("display",), None),
    ]
    notes = forecast_notes(sales, forecast_demand(sales, promotions=calendar), (), 4)
    assert "from 2022-01-17" in {note.code: note for note in notes}["promotions_overlap"]


@pytest.mark.parametrize("length", [1, 7])
def test_ordinary_demand_and_lifts_are_recovered(length):
    """Every promotion lies across two of the weeks."""
    sales, calendar = promoted_sales(length=length)
    forecast = forecast_demand(sales, promotions=calendar)
    assert (
        forecast.rates == pytest.approx(5, rel=0.07) and forecast.ratios.max() < 1.5 and not forecast.spikes
    )
    discounts = np.array([0, 0.4])
    found = lifts(sales, forecast, [Stretch(0, DAYS, DAYS + 7, ("feature",), each) for each in discounts])
    assert [each.mean for each in found] == pytest.approx(np.log(2 / (1 - discounts) ** 2), abs=0.15)
    assert [each.deviation for each in found] == pytest.approx([0.23] * 2, abs=0.07)


@pytest.mark.parametrize("target", [0.9, 0.98])
def test_the_extra_units_serve_the_target_of_the_true_demand(target):
    """Against a replay of 300 promotions, each after three ordinary weeks and with a warehouse that never runs out."""
    sales, calendar = promoted_sales(0.3)
    item, result = planned(sales, [*calendar, promotion(DAYS + 14, discount=0.4)], target_fill_rate=target)
    extra, rng = np.mean([each.extra_units for each in item_orders(item, result)]), np.random.default_rng(2)
    demand = rng.poisson(5 * 2 / 0.36 * rng.lognormal(0, 0.3, 300), (7, 300))
    net = np.diff(np.maximum(0, demand.cumsum(axis=0) - round(extra)), axis=0, prepend=0)
    system = replace(item.system, retailers=item.retailers[:1] * 300)
    played = replay(system, ReorderPoints(10**6, 20), np.vstack([rng.poisson(5, (21, 300)), net]), warm_up=21)
    covered = demand.sum() + np.clip(extra - demand.sum(axis=0), 0, 28 * 5).sum()  # with the surplus
    assert 7 * played.lost_sales / covered == pytest.approx(1 - target, rel=0.35, abs=0.012)


def test_the_extra_units_make_up_for_what_the_warehouse_cannot_send():
    """Against a replay of 100 promotions at all stores, with a warehouse that holds little beyond ordinary demand."""
    sales, calendar = promoted_sales()
    item, _ = planned(sales, [*calendar, promotion(DAYS + 14, discount=0)])
    lean, ample = (
        extra_orders(item.system, ReorderPoints(point, 30), sales, item.forecast()) for point in (100, 1000)
    )
    assert sum(each.extra_units for each in lean) > 20 + sum(each.extra_units for each in ample)
    rng, lost, demanded = np.random.default_rng(3), 0, 0
    for _ in range(100):
        demand = rng.poisson(5 * 2 * rng.lognormal(0, 0.2, 4), (7, 4))
        beyond = np.maximum(0, demand.cumsum(axis=0) - [each.extra_units for each in lean])
        days = np.vstack([rng.poisson(5, (42, 4)), np.diff(beyond, axis=0, prepend=0)])
        lost += 7 * replay(item.system, ReorderPoints(100, 30), days, warm_up=42).lost_sales
        demanded += demand.sum()
    assert 1 - lost / demanded == pytest.approx(np.mean([each.expected_fill_rate for each in lean]), abs=0.02)


def test_costs_choose_the_units_where_there_is_no_target():
    sales, calendar = promoted_sales()
    calendar.append(promotion(DAYS + 14))
    units = [
        item_orders(*planned(sales, calendar, target_fill_rate=None, lost_sale_cost=cost))[0].extra_units
        for cost in (0, 0.3, 30)
    ]
    assert 0 == units[0] < units[1] < 7 * 5 * 2 / 0.64 < units[2] + 26


def test_the_day_to_order_by_respects_order_days_and_reaches_past_the_horizon():
    sales, calendar = promoted_sales()
    calendar += [promotion(DAYS + first) for first in (17, 31, 60)]  # the first is Thursday 18 January
    daily, weekly = (
        item_orders(*planned(sales, calendar, **days))
        for days in ({}, {"review_period": 7, "review_times": (4,)})
    )
    assert sorted({each.order_by for each in daily}) == [date(2024, 1, 9), date(2024, 1, 23)]
    assert weekly[0].order_by == date(2024, 1, 5)  # the store orders on Friday the 12th


def test_what_one_week_leaves_is_taken_off_the_next():
    sales, calendar = promoted_sales(0.5)
    both, second = ([promotion(DAYS + 14 + n) for n in weeks] for weeks in ([0, 7], [7]))
    after, alone = (item_orders(*planned(sales, calendar + each))[-1] for each in (both, second))
    assert after.extra_units < 0.95 * alone.extra_units
    assert after.expected_fill_rate == pytest.approx(alone.expected_fill_rate, abs=0.01)


@pytest.mark.parametrize(
    "coming, deviation, changes, codes",
    [
        (promotion(DAYS + 14), 0.2, {}, []),
        (promotion(DAYS + 3), 0.2, {}, ["promotion_late"]),
        (promotion(DAYS + 14, kind="coupon"), 0.2, {}, ["promotion_history_short"]),
        (promotion(DAYS + 14, discount=0.4), 1.0, {}, ["promotion_uncertain"]),
        (promotion(DAYS + 14), 0.2, {"max_stock": 50}, ["promotion_overfull"]),
    ],
)
def test_the_warnings_on_a_coming_promotion(coming, deviation, changes, codes):
    sales, calendar = promoted_sales(deviation)
    assert [note.code for note in sales_warnings(*planned(sales, [*calendar, coming], **changes))] == codes


def test_a_reorder_point_that_lasts_too_long_is_named_with_its_cause():
    item, _ = planned(promoted_sales()[0], [], variance_to_mean=40)
    (note,) = sales_warnings(
        item, simulate(item.system, ReorderPoints(400, [20, 415, 20, 20]), seed=1, runs=2)
    )
    assert "'B' lasts 83 days" in note and "40 times the mean" in note


def test_an_item_travels_with_its_calendar_and_gives_plain_records():
    sales, calendar = promoted_sales()
    item, result = planned(sales, [*calendar, promotion(DAYS + 14, store="C")])
    (record,) = promotion_records(item_from_plain(item_to_plain(item)), result)
    assert list(record)[:6] == ["item", "location", "start", "end", "extra_units", "order_by"]
    assert (record["location"], record["start"], record["end"]) == ("C", "2024-01-15", "2024-01-21")


def test_any_calendar_gives_finite_orders():
    sales, _ = promoted_sales()
    for calendar in ([promotion(-100, 10**6)], [promotion(DAYS + 10, 1, "", None)], [promotion(-50)]):
        forecast = forecast_demand(sales, promotions=calendar)
        orders = extra_orders(network(sales, lead_time=0, review_period=0), POINTS, sales, forecast)
        assert forecast.rates.all() and all(0 < each.expected_fill_rate <= 1 for each in orders)


@pytest.mark.slow
def test_a_backtest_knows_the_coming_calendar_and_not_the_coming_sales():
    sales, calendar = promoted_sales()
    system, outlook = network(sales), ForecastSettings(promotions=calendar)
    ours, without = (backtests.backtest(system, sales, outlook=each, dates=4) for each in (outlook, None))
    served = ours.outcomes["recommended"]
    assert served.demanded == sales.sold[:, -112:].sum() and 0.955 < served.fill_rate < 0.995
    assert served.stock < 0.7 * without.outcomes["recommended"].stock
    doubled = with_sold(sales, sales.sold * np.where(np.arange(DAYS) < DAYS - 56, 1, 2))
    same, changed = backtests.backtest(system, doubled, outlook=outlook, dates=2).trials
    assert (same.points["recommended"], same.forecast) == (
        ours.trials[-2].points["recommended"],
        ours.trials[-2].forecast,
    )
    assert changed.forecast > ours.trials[-1].forecast
