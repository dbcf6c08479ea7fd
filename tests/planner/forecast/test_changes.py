"""Demand that changes: steps, ramps, spikes and partial periods, against sales whose true demand is known."""

from datetime import date

import numpy as np
import pytest

from tests.planner.forecast.test_forecasts import history
from twoechelon.planner.forecast import change_points
from twoechelon.planner.forecast.forecasts import forecast_demand
from twoechelon.planner.forecast.messages import forecast_notes
from twoechelon.planner.history import SalesHistory

AGE = np.arange(364)[::-1]


def forecast_and_notes(rates, seed=1, stores=3, length=1):
    rates = np.broadcast_to(rates, (stores, np.shape(rates)[-1])).reshape(stores, -1, length).sum(axis=2)
    sales = history(rates, seed, lengths=length)
    forecast = forecast_demand(sales)
    return forecast, {note.code: note for note in forecast_notes(sales, forecast, forecast.stopped, stores)}


def test_the_ramps_gains_and_ends_are_those_of_least_squares():
    rng = np.random.default_rng(1)
    rates, weights = rng.normal(size=40).cumsum(), rng.uniform(0.5, 2, 40)
    ramps = [
        (first, end) for first in range(1, 40) for end in range(first + 1, 41) if end <= 10 or first >= 15
    ]

    def fitted(ramps):
        design = change_points._design(ramps, 40).T * np.sqrt(weights)[:, None]
        wanted = rates * np.sqrt(weights)
        fit = design @ np.linalg.lstsq(design, wanted, rcond=None)[0]
        return ((fit - wanted) ** 2).sum(), fit[-1] / np.sqrt(weights[-1])

    gains, ends = change_points._try_ramps(rates, weights, [(10, 15)], np.transpose(ramps))
    squares, last = np.transpose([fitted([(10, 15), ramp]) for ramp in ramps])
    assert gains == pytest.approx(fitted([(10, 15)])[0] - squares, abs=1e-4) and ends == pytest.approx(
        last, abs=1e-4
    )


@pytest.mark.parametrize("length", [1, 7])
@pytest.mark.parametrize("rate, days", [(30, 60), (30, 24), (16, 45), (3, 30), (0.4, 60)])
def test_a_step_is_followed_and_does_not_stay_in_the_variance(rate, days, length):
    forecast, notes = forecast_and_notes(np.where(days > AGE, rate, 10), length=length)
    assert forecast.rates.mean() == pytest.approx(rate, abs=3.5 * np.sqrt(rate / (3 * (days - length))))
    assert forecast.ratios.max() < 2 and "level_changed" in notes and not forecast.stopped


def test_a_step_at_one_store_leaves_the_others_alone():
    forecast, notes = forecast_and_notes(np.where(AGE < 40, [[30], [10], [10]], 10))
    assert forecast.rates == pytest.approx([30, 10, 10], rel=0.1) and "at 'S0' rose" in notes["level_changed"]


@pytest.mark.parametrize("ended", [0, 10, 30])
def test_a_launch_is_followed_within_the_error_that_is_stated(ended):
    found = [forecast_and_notes(10 * np.clip((ended + 50 - AGE) / 50, 0, 1), seed) for seed in range(12)]
    errors = np.array([forecast.rates.mean() / 10 - 1 for forecast, _ in found])
    stated = np.array([forecast.changes[0].error for forecast, _ in found])
    assert abs(errors.mean()) < 0.06 and (abs(errors) < 3 * stated).all()
    assert all(forecast.ratios.max() < 2 for forecast, _ in found)


@pytest.mark.parametrize("seed", range(3))
def test_a_decline_is_followed(seed):
    assert forecast_and_notes(10 * np.minimum(1, np.exp((AGE - 90) / 20)), seed)[0].rates.max() < 1


@pytest.mark.parametrize("rate, is_uncertain", [(2, True), (200, False)])
def test_a_new_level_that_few_sales_show_is_followed_with_a_warning(rate, is_uncertain):
    found = [forecast_and_notes(np.where(AGE < 28, 1.7 * rate, rate), seed, stores=2) for seed in range(10)]
    assert np.mean([forecast.rates for forecast, _ in found]) == pytest.approx(1.7 * rate, rel=0.08)
    assert sum(("level_uncertain" in notes) == is_uncertain for _, notes in found) >= 9


def test_a_weak_week_before_a_partial_one_is_no_decline():
    totals = [*[338, 358, 359, 340, 367, 377, 363, 343, 356, 356, 349, 369, 375, 333, 383, 366] * 3, 300, 243]
    forecast = forecast_demand(SalesHistory.from_arrays(date(2024, 1, 1), ["A"], [totals], lengths=7))
    assert forecast.partial == (49,) and forecast.rates == pytest.approx(357 / 7, rel=0.04)


def test_the_usual_weeks_between_a_gap_and_a_dip_are_no_spike():
    rates = np.select([AGE < 7, AGE < 21, AGE < 63], [5, 20, 0], 20)
    assert not forecast_and_notes(rates, length=7)[0].spikes


def test_peaks_that_all_stores_share_are_a_larger_swing_than_dips():
    is_odd = AGE // 7 % 13 == 10
    dips, peaks = (forecast_and_notes(20 + each * is_odd, stores=8, length=7)[0] for each in (-12, 12))
    # One week in 13 is odd, and moves the mean by 12/13. After dips, the other weeks lie that much above it.
    semideviations = (12 / 13) / 19.1 * np.sqrt(12 / 13), (12 - 12 / 13) / 20.9 * np.sqrt(1 / 13)
    assert (dips.swing, peaks.swing) == pytest.approx(semideviations, rel=0.35)


def test_an_outage_with_a_few_stray_sales_is_no_slow_selling():
    sold = history(np.where(AGE < 84, 0, [[5]] * 6)).sold
    sold[0, [-70, -50, -30, -10]] = sold[3, -20] = 1
    forecast = forecast_demand(SalesHistory.from_arrays(date(2024, 1, 1), "ABCDEF", sold))
    assert len(forecast.stopped) == 6 and forecast.rates == pytest.approx(5, rel=0.1)


@pytest.mark.parametrize("stores", [1, 2])
@pytest.mark.parametrize("length, silent", [(30, 1), (30, 3), (7, 5)])
def test_zeros_after_large_totals_are_a_stop(length, silent, stores):
    forecast = forecast_demand(history([[4 * length] * 9 + [0] * silent] * stores, lengths=length))
    assert len(forecast.stopped) == stores and forecast.rates == pytest.approx(4, rel=0.2)


@pytest.mark.parametrize("length", [1, 7])
@pytest.mark.parametrize("ended, days", [(0, 7), (3, 4), (40, 4), (100, 1), (60, 24)])
def test_a_single_spike_is_left_out_and_named(ended, days, length):
    forecast, notes = forecast_and_notes(
        np.where((ended <= AGE) & (ended + days > AGE), 90, 10), length=length
    )
    assert forecast.rates == pytest.approx(10, rel=0.06) and forecast.ratios.max() < 1.6
    assert ("may be a new level" in notes["spike_left_out"]) == (ended < length)
    if (ended, length) == (0, 1):
        assert "from 2024-12-23 to 2024-12-29" in notes["spike_left_out"]


def test_one_bulk_order_is_left_out_and_one_at_every_store_is_a_habit():
    rates = np.full((4, 364), 4.0)
    rates[0, 300] = 200
    forecast, notes = forecast_and_notes(rates, stores=4)
    assert forecast.ratios.max() < 1.3 and "at 'S0' on 2024-10-27" in notes["spike_left_out"]
    rates[[1, 2, 3], [100, 180, 340]] = 200
    forecast, notes = forecast_and_notes(rates, stores=4)
    assert forecast.ratios.min() > 2 and "spike_left_out" not in notes


def test_spikes_that_keep_coming_stay_in_and_point_to_a_calendar():
    forecast, notes = forecast_and_notes(np.where(AGE % 49 > 44, 50, 10))
    assert forecast.ratios.min() > 10 and "--promotions" in notes["spikes_drive_stock"]


@pytest.mark.parametrize("length, share", [(7, 1 / 7), (7, 4 / 7), (28, 0.7), (1, 0.2)])
@pytest.mark.parametrize("edge", [0, -1])
def test_a_partial_period_is_left_out(edge, length, share):
    rates = np.full((3, 364 // length), 20.0 * length)
    rates[:, edge] *= share
    sales = history(rates, lengths=length)
    forecast = forecast_demand(sales)
    assert forecast.rates == pytest.approx(np.delete(sales.sold, edge, axis=1).mean(axis=1) / length)
    assert forecast_notes(sales, forecast, (), 3)[-1].code == "partial_period"


@pytest.mark.parametrize("rate, words", [(40, "too low"), (2, "too high")])
def test_last_years_sales_for_the_coming_weeks_are_named(rate, words):
    forecast, notes = forecast_and_notes(np.where(AGE >= 336, rate, 8))
    assert words in notes["last_year_differs"] and forecast.rates == pytest.approx(8, rel=0.08)


@pytest.mark.parametrize("rate, length", [(0.2, 1), (10, 1), (10, 7), (300, 1)])
def test_steady_sales_seldom_draw_a_note(rate, length):
    found = [forecast_and_notes(np.full(364, rate), seed, length=length)[1] for seed in range(20)]
    assert sum(bool(notes.keys() - {"censored_periods"}) for notes in found) <= 1
