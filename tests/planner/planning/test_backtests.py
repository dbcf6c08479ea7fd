"""The backtest: that it knows nothing of the future, adds up, and tells a kept promise from a broken one."""

import json
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from scipy.stats import norm

from twoechelon import ReorderPoints, Retailer, System, Warehouse, replay
from twoechelon.planner import read_sales
from twoechelon.planner.forecast.settings import ForecastSettings
from twoechelon.planner.forecast.synthetic_sales import FEATURES, FIRST_DAY, made_up_sales
from twoechelon.planner.history import SalesHistory
from twoechelon.planner.planning.backtests import backtest
from twoechelon.planner.planning.rules_of_thumb import days_of_cover, safety_stock
from twoechelon.planner.planning.windows import whole_days, windows


def network(history, **changes):
    store = {"batch_size": 12, "lead_time": 2, "holding_cost": 0.02, "review_period": 1, "demand_rate": 1}
    stores = [Retailer(name=name, **store | {"target_fill_rate": 0.97} | changes) for name in history.stores]
    return System(Warehouse(batch_size=48, lead_time=7, holding_cost=0.01, review_period=1), stores)


def with_sold(history, sold, **options):
    return SalesHistory.from_arrays(history.first_day, history.stores, sold, **options)


@pytest.mark.slow
@pytest.mark.parametrize("length", [1, 7])
def test_nothing_later_than_a_date_changes_the_plans_made_at_it(length):
    rng, made = np.random.default_rng(1), made_up_sales(*FEATURES, stores=3, weeks=120)
    sold = made.sold.reshape(3, -1, length).sum(axis=2)
    flags, others = rng.random(sold.shape) < 0.97, rng.poisson(10 * sold.sum(axis=0) + 5)
    trials = []
    for _ in range(2):
        history, outlook = (
            with_sold(made, sold, lengths=length, in_stock=flags),
            ForecastSettings(all_items=others),
        )
        trials.append(backtest(network(made), history, outlook=outlook, dates=2).trials)
        later = slice(-56 // length, None)
        sold[:, later], flags[:, later], others[later] = 3 * sold[::-1, later] + 1, True, 10_000
    (first, second), (same, changed) = trials
    assert (first.points, first.promise) == (same.points, same.promise)
    assert first.outcomes != same.outcomes and second.points != changed.points


@pytest.mark.parametrize("step", [1, 7])
def test_a_part_of_the_history_is_what_a_file_that_ends_there_gives(tmp_path, step):
    """Returns cancel earlier sales, which must not show before the day of the return."""
    rng, path = np.random.default_rng(step), tmp_path / "sales.csv"
    rows = [
        f"{FIRST_DAY + timedelta(step * period)},{store},{units}\n"
        for period in range(70)
        for store in "AB"
        for units in [
            1,
            *rng.geometric(0.5 if period < 40 else 0.2, 2),
            *-rng.geometric(0.3, int(rng.random() < 0.4)),
        ]
    ]
    path.write_text("".join(["date,location,units\n", *rows]))
    options = {"sign": "positive", "unit": 0.5}
    whole = read_sales(path, **options).items[""]
    assert SalesHistory.from_plain(json.loads(json.dumps(whole.to_plain()))) == whole
    restored = 0
    for periods in range(20, 70, 2):
        last = FIRST_DAY + timedelta(step * periods - 1)
        part = whole.between(last=last)
        assert part == replace(read_sales(path, end=last, **options).items[""], returns={})
        restored += (part.sold != whole.sold[:, :periods]).any()
    assert restored > 1


def test_windows_follow_each_other_and_take_a_store_once_it_has_sold():
    sales = made_up_sales(stores=2, weeks=20)
    sold = sales.sold * (np.arange(140) >= [[0], [70]])
    found = windows(network(sales), with_sold(sales, sold), 28, 8)
    assert [(each.day - FIRST_DAY).days for each in found] == [28, 56, 84, 112]
    assert [len(each.system.names) for each in found] == [1, 1, 2, 2]
    assert (found[2].before == sold[:, :84].T).all() and (found[2].after == sold[:, 84:112].T).all()


@pytest.mark.parametrize("shift", range(7))
def test_order_days_fall_on_the_calendars_weekdays(shift):
    """All sales come on Wednesdays, and the shelf holds one Wednesday's. Tuesday's delivery is just in time."""
    first = date(2024, 1, 1) + timedelta(shift)
    sold = [[12 * ((first + timedelta(day)).weekday() == 2) for day in range(84)]]
    history = SalesHistory.from_arrays(first, ["A"], sold)
    system = network(history, review_period=7, review_times=(0,), lead_time=1)
    outcome = windows(system, history, 28, 1)[0].play(ReorderPoints(100, 0))
    assert (outcome.demanded, outcome.lost) == (48, 0)
    assert windows(system, history, 28, 1)[0].replay(ReorderPoints(100, 0)).retailer_stock == pytest.approx(
        18 / 7
    )


def test_an_outcome_is_the_replay_of_the_days_after_the_date():
    sales, points = made_up_sales(stores=2, weeks=12), ReorderPoints(40, [5, 9])
    system = network(sales, lost_sale_cost=2)
    outcome = windows(system, sales, 28, 1)[0].play(points)
    played = replay(system, points, sales.sold.T[21:], warm_up=35)
    assert outcome.lost == pytest.approx(28 * played.lost_sales) and outcome.lost > 0
    assert outcome.daily_cost == pytest.approx(played.total_cost)


def test_totals_and_fractions_become_whole_units_on_days():
    weekly = SalesHistory.from_arrays(FIRST_DAY, "AB", [[7, 0, 30], [1, 2, 3]], lengths=7)
    assert whole_days(weekly).reshape(3, 7, 2).sum(axis=1).T.tolist() == weekly.sold.tolist()
    assert whole_days(SalesHistory.from_arrays(FIRST_DAY, "A", [[0.4] * 10])).sum() == 4


@pytest.mark.slow
def test_the_forecast_keeps_a_promise_that_the_plain_mean_breaks():
    sales = made_up_sales(*FEATURES, stores=4)
    ours, plain = (
        backtest(network(sales), sales, outlook=ForecastSettings(plain_mean=each), dates=8)
        for each in (False, True)
    )
    assert plain.failed and not ours.failed
    assert ours.outcomes["recommended"].fill_rate > 0.96


@pytest.mark.slow
def test_steady_sales_get_what_was_promised():
    sales = made_up_sales(stores=4, weeks=80)
    tested = backtest(network(sales), sales, dates=16)
    promised, ours = tested.promised, tested.outcomes["recommended"]
    assert ours.lost == pytest.approx(promised.lost, abs=3 * np.sqrt(5 * promised.lost))  # lost in clumps
    assert ours.stock == pytest.approx(promised.stock, rel=0.06)


def test_too_short_a_history_is_refused():
    sales = made_up_sales(weeks=7)
    with pytest.raises(ValueError, match="needs sales of 28 days"):
        backtest(network(sales), sales)


def test_the_rules_of_thumb_by_hand():
    daily = np.array([[99, 99]] * 10 + [[2, 10], [6, 10]] * 28)
    system = network(SalesHistory.from_arrays(FIRST_DAY, "AB", daily.T))
    assert days_of_cover(system, daily, 2, 1) == ReorderPoints(14 * 9, [4 * 5, 10 * 5])
    spread = norm.ppf(0.97) * 2 * np.sqrt(56 / 55)
    expected = ReorderPoints(round(14 * 8 + spread * np.sqrt(8)), [round(12 + spread * np.sqrt(3)), 30])
    assert safety_stock(system, daily) == expected


def test_each_rule_gets_the_least_setting_that_serves_as_much_as_our_points():
    sales = made_up_sales("promotions", stores=2, weeks=20)
    tested, past = backtest(network(sales), sales, dates=2), windows(network(sales), sales, 28, 2)
    for name, rule in [("matched_days_of_cover", days_of_cover), ("matched_safety_stock", safety_stock)]:
        less, enough = (
            sum(each.play(rule(each.system, each.before, setting, setting)).lost for each in past)
            for setting in (tested.matched[name].setting - 0.1, tested.matched[name].setting)
        )
        assert less > tested.outcomes["recommended"].lost >= enough - 1e-6
        assert tested.all_outcomes[name].lost == pytest.approx(enough)


def test_a_wide_miss_on_lumpy_sales_leaves_the_promise_unconfirmed_and_names_the_order():
    rng = np.random.default_rng(1)
    sold = rng.negative_binomial(4 / 24, 1 / 25, (2, 364)).clip(max=60)
    sold[1, -10] = 130
    sales = SalesHistory.from_arrays(FIRST_DAY, "AB", sold)
    tested = backtest(network(sales), sales, dates=4)
    assert tested.outcomes["recommended"].fill_rate < 0.95 and not tested.failed
    assert tested.doubt.code == "promise_unconfirmed" and "B sold 130 on 2022-12-23 alone" in tested.doubt


def test_too_many_units_are_refused_before_any_search(monkeypatch):
    monkeypatch.setattr("twoechelon.planner.planning.backtests.optimize", pytest.fail)
    sales = SalesHistory.from_arrays(FIRST_DAY, "A", [[10] * 112 + [10**6] * 28])
    with pytest.raises(ValueError, match="--sales-unit"):
        backtest(network(sales), sales)
