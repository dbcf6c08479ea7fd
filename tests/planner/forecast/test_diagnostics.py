"""Each check finds what was planted in made-up sales, and rarely anything in steady ones."""

from datetime import date

import numpy as np
import pytest

from twoechelon.planner import SalesHistory
from twoechelon.planner.forecast.diagnostics import demand_error
from twoechelon.planner.planning import check_sales

DAYS = np.arange(182)
WEDNESDAY = date(2025, 1, 1)


def history_of(daily):
    units = {f"S{at}": {day: sold for day, sold in enumerate(row) if sold} for at, row in enumerate(daily)}
    return SalesHistory(WEDNESDAY, daily.shape[1], units, {})


def doubts(daily):
    return {each.topic: each.text for each in check_sales(history_of(daily)) if not each.fits}


@pytest.mark.parametrize(
    "rates, topic, words",
    [
        (1 + DAYS / 100, "Trend", "above the mean"),
        (3 - DAYS / 100, "Trend", "below the mean"),
        (2 + 2 * (DAYS % 7 == 3), "Weekdays", "Saturdays sell"),
        (1 + 4 * (DAYS // 7 % 4 == 1), "Lumpiness", "come in runs"),
        (1 + 0.8 * (DAYS // 7 % 2), "Swings", "times as widely"),
        (2 * (abs(DAYS - 90) > 10), "Gaps", "at 5 stores"),
    ],
)
def test_a_planted_pattern_is_found(rates, topic, words):
    assert words in doubts(np.random.default_rng(1).poisson(rates, (5, len(DAYS))))[topic]


@pytest.mark.parametrize("rate, ratio", [(0.1, 1.01), (1, 1.01), (1, 3)])
def test_steady_sales_rarely_raise_a_doubt(rate, ratio):
    rng, tries = np.random.default_rng(2), 200
    draws = (rng.negative_binomial(rate / (ratio - 1), 1 / ratio, (5, len(DAYS))) for _ in range(tries))
    share = sum(map(bool, map(doubts, draws))) / tries
    assert share <= 0.05 + 3 * np.sqrt(0.05 * 0.95 / tries)  # five checks at 1% each


def test_the_margin_of_a_rate_is_poissons():
    daily = np.random.default_rng(3).poisson(2, (50, len(DAYS)))
    assert demand_error(history_of(daily)) == pytest.approx(1.96 / np.sqrt(2 * len(DAYS)), rel=0.03)


def test_a_short_history_is_not_judged():
    assert [each.fits for each in check_sales(history_of(np.ones((2, 20))))] == [None]
