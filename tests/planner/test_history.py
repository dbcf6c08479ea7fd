"""A history is the same whether it is made from dicts or arrays, cut, or sent through JSON."""

import json
from datetime import date

import numpy as np
import pytest

from twoechelon.planner.forecast.diagnostics import check_sales
from twoechelon.planner.history import SalesHistory
from twoechelon.planner.moments import daily_moments

MONDAY = date(2025, 1, 6)
WEEKS = SalesHistory.from_arrays(
    MONDAY, ["A", "B"], [[6, 0, 14], [0, 0.1, 7]], lengths=[3, 7, 7], in_stock=[[1, 0, 1], [1, 1, 1]]
)


def test_dicts_and_arrays_give_the_same_history():
    history = SalesHistory(MONDAY, 3, {"A": {2: 5, 0: 1}, "B": {}}, {})
    assert history == SalesHistory.from_arrays(MONDAY, ["A", "B"], [[1, 0, 5], [0, 0, 0]])
    assert history.sold.tolist() == [[1, 0, 5], [0, 0, 0]]
    assert (history.period, history.in_stock, history.daily("A").tolist()) == ("day", None, [1, 0, 5])


def test_longer_periods():
    assert (WEEKS.period, WEEKS.days, WEEKS.last_day) == ("week", 17, date(2025, 1, 22))
    assert WEEKS.units == {"A": {0: 6, 10: 14}, "B": {3: 0.1, 10: 7}}
    assert WEEKS.daily("A").tolist() == [2] * 3 + [0] * 7 + [2] * 7
    assert SalesHistory.from_plain(json.loads(json.dumps(WEEKS.to_plain()))) == WEEKS


def test_a_part_has_only_whole_periods():
    part = WEEKS.between(date(2025, 1, 7), date(2025, 1, 21))
    assert (part.first_day, part.days) == (date(2025, 1, 9), 7)
    assert (part.sold.tolist(), part.in_stock.tolist()) == ([[0], [0.1]], [[False], [True]])
    with pytest.raises(ValueError, match="no whole week"):
        WEEKS.between(last=MONDAY)


def test_totals_of_unequal_periods_give_a_days_mean_and_variance():
    lengths, stores = np.array([2, 7, 7, 30, 31, 5]), 4000
    sold = np.random.default_rng(1).negative_binomial(2 * lengths, 1 / 3, (stores, len(lengths)))
    history = SalesHistory.from_arrays(MONDAY, list(map(str, range(stores))), sold, lengths=lengths)
    for estimates, truth in zip(daily_moments(history), (4, 12), strict=True):
        assert estimates.mean() == pytest.approx(truth, abs=4 * estimates.std() / np.sqrt(stores))


def test_weekly_totals_are_checked_for_what_they_can_show():
    sold = np.random.default_rng(2).poisson(20 + np.arange(26), (3, 26))
    findings = check_sales(SalesHistory.from_arrays(MONDAY, "ABC", sold, lengths=7))
    fits = {each.topic: each.fits for each in findings}
    assert fits == {"Trend": False, "Lumpiness": None, "Swings": True, "Gaps": True}
