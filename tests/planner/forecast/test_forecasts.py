"""The forecast against sales whose true demand is known."""

from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from twoechelon import Retailer, System, Warehouse
from twoechelon.planner.forecast.censoring import censored_periods
from twoechelon.planner.forecast.forecasts import forecast_demand
from twoechelon.planner.forecast.settings import ForecastSettings, with_swing
from twoechelon.planner.forecast.smoothing import fading_sums
from twoechelon.planner.forecast.synthetic_sales import FEATURES, made_up_sales
from twoechelon.planner.history import SalesHistory
from twoechelon.planner.moments import store_demands


def history(rates, seed=1, **options):
    sold = np.random.default_rng(seed).poisson(np.atleast_2d(rates))
    return SalesHistory.from_arrays(date(2024, 1, 1), [f"S{i}" for i in range(len(sold))], sold, **options)


@pytest.mark.parametrize("half_life", [0.1, 3, 500])
def test_fading_sums_are_a_first_order_filter(half_life):
    values = np.random.default_rng(1).random((2, 3000))
    assert fading_sums(values, half_life) == pytest.approx(
        lfilter([1], [1, -(0.5 ** (1 / half_life))], values)
    )


@pytest.mark.parametrize("rate, weeks", [(0.1, 26), (1, 8), (4, 26), (100, 50)])
def test_steady_sales_give_the_plain_answer(rate, weeks):
    """All the tests together cry wolf on a few histories in a hundred."""
    same = 0
    for seed in range(40):
        sales = made_up_sales(stores=3, weeks=weeks, demand_rate=rate, seed=seed)
        forecast = forecast_demand(sales)
        same += forecast.demands == store_demands(sales) and not forecast.swing and not forecast.stopped
    assert same >= 36


def test_years_of_steady_sales_show_no_season():
    for seed in range(10):
        forecast = forecast_demand(made_up_sales(seed=seed))
        assert forecast.rates == pytest.approx(np.linspace(2, 6, 6), rel=0.08)
        assert forecast.ratios.max() < 1.2


def test_the_plain_mean_is_the_mean_of_every_day():
    sales = made_up_sales(*FEATURES)
    forecast = forecast_demand(sales, plain_mean=True)
    assert forecast.rates == pytest.approx(sales.sold.mean(axis=1))
    assert forecast.ratios == pytest.approx(sales.sold.var(axis=1, ddof=1) / sales.sold.mean(axis=1))


@pytest.mark.parametrize("gap", [slice(0, 100), slice(60, 150), slice(100, 107), slice(170, 182)])
def test_a_gap_is_left_out(gap):
    rates = np.full((2, 182), 4.0)
    rates[1, gap] = 0
    forecast = forecast_demand(history(rates))
    assert forecast.left_out[rates == 0].all() and forecast.left_out[rates > 0].sum() <= 2
    assert forecast.rates[1] == pytest.approx(4, abs=3 * np.sqrt(4 / (rates[1] > 0).sum()))
    assert not forecast.stopped


def test_a_stray_sale_does_not_end_a_gap():
    sold = history(np.full(200, 4.0)).sold
    sold[0, 50:150] = 0
    sold[0, 90] = 1
    assert censored_periods(SalesHistory.from_arrays(date(2024, 1, 1), ["A"], sold))[0, 50:150].all()


def test_slow_stores_show_an_outage_together():
    rates = np.full((30, 200), 0.1)
    rates[:, 100:130] = 0
    assert censored_periods(history(rates))[:, 100:130].all()


def test_closed_sundays_are_no_gaps():
    assert not censored_periods(history(np.resize([50] * 6 + [0], (2, 182)))).any()


def test_flagged_days_are_left_out_unless_they_sold_more_than_usual():
    sold, in_stock = np.full((1, 60), 4), np.ones((1, 60), dtype=bool)
    sold[0, [10, 20, 30]], in_stock[0, [10, 20, 30]] = [0, 2, 9], False
    sales = SalesHistory.from_arrays(date(2024, 1, 1), ["A"], sold, in_stock=in_stock)
    assert np.flatnonzero(censored_periods(sales)).tolist() == [10, 20]


def test_a_store_that_stopped_is_named_and_keeps_its_rate():
    rates = np.full((2, 182), 4.0)
    rates[1, 91:] = 0
    forecast = forecast_demand(history(rates))
    assert forecast.stopped == ("S1",)
    assert forecast.rates[1] == pytest.approx(4, abs=3 * np.sqrt(4 / 91))


def test_the_level_follows_a_step_and_a_slow_store_follows_the_others():
    rates = np.outer([20, 20, 20, 0.1], np.repeat([1, 2], [240, 120]))
    found = np.mean([forecast_demand(history(rates, seed)).rates for seed in range(20)], axis=0)
    assert found == pytest.approx(rates[:, -1], rel=0.15)


@pytest.mark.parametrize("length", [1, 7])
def test_a_yearly_peak_is_foreseen_from_the_items_own_past(length):
    days = np.arange(-1260, 0)
    rates = np.where(days % 365.25 < 28, 20.0, 10.0).reshape(-1, length).sum(axis=1)
    forecast = forecast_demand(history([rates] * 3, lengths=length))
    assert forecast.rates == pytest.approx(20, rel=0.2) and forecast.season > 1.5  # a sharp edge is smoothed


def test_a_new_item_takes_its_season_from_the_others():
    days = np.arange(3 * 364)
    others, rates = history(np.where(days % 364 < 28, 400, 200)).sold[0], 10.0 * (days > 950)
    assert forecast_demand(history(rates), others=others).rates[0] > 15
    assert forecast_demand(history(rates)).rates[0] == pytest.approx(10, rel=0.1)


def test_an_item_that_has_never_followed_the_others_season_does_not():
    others = history(np.where(np.arange(3 * 364) % 364 < 28, 400, 200)).sold[0]
    assert forecast_demand(history([10.0] * 3 * 364, 2), others=others).rates[0] == pytest.approx(
        10, rel=0.07
    )


def test_the_spread_is_that_of_the_span_and_swings_are_what_stores_share():
    """Each week's level is drawn anew, with a deviation of 30%, for all stores at once or for each."""
    rng = np.random.default_rng(3)
    shared, apart = (
        forecast_demand(
            history(np.ones((8, 1)) * rng.gamma(1 / 0.09, 0.9, (rows, 50)).repeat(7, axis=1)), span=3
        )
        for rows in (1, 8)
    )
    # Two of seven spans cross into the next week, and those have 5/9 of the variance.
    expected = 1 + 30 * 0.09 * (5 + 2 * 5 / 9) / 7
    assert apart.ratios.mean() == pytest.approx(expected, rel=0.2)
    assert 0.17 < shared.swing < 0.3 and apart.swing < 0.1


def test_a_swing_gives_the_warehouse_the_variance_that_it_stands_for():
    warehouse = Warehouse(
        batch_size=10, lead_time=7, holding_cost=1, review_period=1, lead_time_deviation=1.2
    )
    # A swing of 1/7 over 8 days, times the manual's 1.4, is 1.6 days. With the supplier's own 1.2, that makes 2.
    assert with_swing(warehouse, 1 / 7).lead_time_deviation == pytest.approx(2)
    assert with_swing(warehouse, 5).lead_time_deviation == 7
    assert with_swing(warehouse, 0) == warehouse


def test_later_sales_of_other_items_play_no_part():
    sales = made_up_sales(*FEATURES, stores=1)
    known, others = sales.between(last=date(2024, 6, 1)), tuple(made_up_sales("season").sold.sum(axis=0))
    store = Retailer(name="Store 1", demand_rate=1, batch_size=5, lead_time=2, holding_cost=1)
    system = System(Warehouse(batch_size=10, lead_time=7, holding_cost=1), [store])
    assert ForecastSettings(all_items=others).system(system, known) == ForecastSettings(
        all_items=others[: known.days]
    ).system(system, known)


@pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    st.lists(
        st.tuples(st.sampled_from([0, 0, 0.02, 1, 30, 1e6]), st.integers(1, 200)), min_size=1, max_size=4
    ),
    st.sampled_from([1, 7, 30]),
    st.integers(1, 366),
    st.booleans(),
)
def test_any_history_gives_a_demand_that_can_be_simulated(stretches, length, horizon, flagged):
    rates = np.repeat(*zip(*stretches, strict=True))
    in_stock = np.random.default_rng(1).random((3, len(rates))) < [[0], [0.5], [1]] if flagged else None
    sales = history([rates, rates[::-1], rates / 10], lengths=length, in_stock=in_stock)
    forecast = forecast_demand(sales, horizon, others=sales.sold[1])
    assert ((forecast.rates > 0) == sales.sold.any(axis=1)).all()
    assert np.isfinite([*forecast.rates, *forecast.ratios, forecast.swing, *forecast.profile]).all()
    assert forecast.ratios.min() >= 1
