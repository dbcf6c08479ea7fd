"""Tests whether an item's sales look like the demand that the calculation assumes."""

from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, fdtrc, stdtr

from twoechelon._internal import checks
from twoechelon._internal.phrases import WEEKDAYS, counted, listing
from twoechelon.planner.forecast.censoring import censored_periods
from twoechelon.planner.forecast.levels import steady_rates
from twoechelon.planner.history import SHORT_HISTORY, SalesHistory
from twoechelon.planner.moments import daily_moments, store_demands
from twoechelon.system import FloatArray

# A finding needs both: that chance would rarely produce it, and that it is large enough to matter.
SIGNIFICANCE = 0.01
LARGE_DEVIATION = 0.15
LARGE_CLUSTERING, LARGE_SWINGS = 1.5, 2  # variance over the assumed: of a store's weeks, and of all stores'


class Finding(NamedTuple):
    """The result of one check of the sales.

    Attributes
    ----------
    topic : str
        "Trend", "Weekdays", "Lumpiness", "Swings", "Gaps" or "History".
    fits : bool or None
        False if the sales depart from the assumption, and None if they are too few to say.
    text : str
        The same in words.
    """

    topic: str
    fits: bool | None
    text: str


def _weeks(daily: FloatArray) -> FloatArray:
    """The last axis cut into whole weeks, which leaves out up to six days at the end."""
    count = daily.shape[-1] // 7
    return daily[..., : 7 * count].reshape(*daily.shape[:-1], count, 7)


def period_totals(history: SalesHistory) -> tuple[FloatArray, FloatArray, float]:
    """All stores' sales by week, or by the history's longer period: the first days, the totals and their days.

    Months are scaled to their mean length, and a part of a week at either end is left out.
    """
    if history.period == "day":
        totals = _weeks(history.sold.sum(axis=0)).sum(axis=1)
        return np.arange(0, 7 * len(totals), 7, dtype=np.float64), totals, 7
    whole = history.lengths >= (7 if history.period == "week" else 1)
    lengths = history.lengths[whole]
    totals = history.sold.sum(axis=0)[whole] * lengths.mean() / lengths
    return history.starts[whole].astype(np.float64), totals, float(lengths.mean())


def has_weeks(history: SalesHistory) -> bool:
    """Whether there are enough weeks, or longer periods, of sales to look for patterns in."""
    totals = period_totals(history)[1]
    return len(totals) >= SHORT_HISTORY // 7 and bool(totals.any())


def _line(starts: FloatArray, totals: FloatArray) -> tuple[FloatArray, float, float]:
    """The periods' days counted from their mean, the slope of their totals, and the variance about that line."""
    time = starts - starts.mean()
    slope = time @ totals / (time @ time)
    return time, float(slope), ((totals - totals.mean() - slope * time) ** 2).sum() / (len(totals) - 2)


def _totals_without_gaps(history: SalesHistory) -> tuple[FloatArray, FloatArray]:
    """`period_totals` as if all stores had had stock, for the periods in which most of them had."""
    kept, sold, lengths = ~censored_periods(history), history.sold, history.lengths
    usual = steady_rates(sold * kept, np.where(kept, lengths, 0.0))[:, None] * lengths
    (starts, totals, _), (_, covered, _), (_, whole, _) = (
        period_totals(SalesHistory.from_arrays(history.first_day, history.stores, each, lengths=lengths))
        for each in (sold * kept, usual * kept, usual)
    )
    known = covered > whole / 2
    return starts[known], (totals * whole)[known] / covered[known]


def _trend(history: SalesHistory, period: str) -> Finding:
    """Student's test of the slope of the totals. An outage is no trend."""
    starts, totals = _totals_without_gaps(history)
    if len(totals) < SHORT_HISTORY // 7 or not totals.any():
        return Finding("Trend", None, f"Too few {period}s had stock to show a trend.")
    time, slope, variance = _line(starts, totals)
    degrees_of_freedom, error = len(totals) - 2, float(np.sqrt(variance / (time @ time)))
    p_value = 2 * stdtr(degrees_of_freedom, -abs(slope) / max(error, 1e-12))
    drift = slope * time[-1] / totals.mean()
    if p_value < SIGNIFICANCE and abs(drift) > LARGE_DEVIATION:
        side, effect = ("above", "too low") if drift > 0 else ("below", "too high")
        text = f"By the last {period} the trend is {abs(drift):.0%} {side} the mean."
        if drift > 0 or not censored_periods(history).any():
            text += f" The reorder points may be {effect}: try recent sales alone."
        return Finding("Trend", False, text)
    return Finding("Trend", True, f"No trend is both clear and large: {drift:+z.0%} by the last {period}.")


def _weekdays(history: SalesHistory) -> Finding:
    """Analysis of variance of the weekdays, with the weeks as blocks."""
    weeks = np.roll(_weeks(history.sold.sum(axis=0)), history.first_day.weekday(), axis=1)  # from Monday
    count, effects = len(weeks), weeks.mean(axis=0) - weeks.mean()
    residual = ((weeks - weeks.mean(axis=1, keepdims=True) - effects) ** 2).sum() / (6 * (count - 1))
    p_value = fdtrc(6, 6 * (count - 1), count * (effects**2).sum() / 6 / max(residual, 1e-12))
    shares = effects / weeks.mean()
    if p_value < SIGNIFICANCE and abs(shares).max() > LARGE_DEVIATION:
        text = (
            f"{WEEKDAYS[shares.argmax()]}s sell {shares.max():.0%} more than the mean day, and "
            f"{WEEKDAYS[shares.argmin()]}s {-shares.min():.0%} less. The calculation treats all days alike, "
            "so expect more empty shelves on the busy ones."
        )
        return Finding("Weekdays", False, text)
    return Finding("Weekdays", True, "No weekday differs from the others both clearly and by much.")


def _lumpiness(history: SalesHistory) -> Finding:
    """Tests for runs of busy days. Without them, a store's weeks have seven times the variance of its days."""
    ratios = [each.variance_to_mean for each in store_demands(history).values()]
    text = (
        f"A store's daily variance is typically {np.median(ratios):.1f} times its mean, and at most "
        f"{max(ratios):.1f} times (1 is single units bought at random). The calculation allows for this."
    )
    if history.period != "day":
        unseen = f"Totals by {history.period} show neither busy weekdays nor how sales bunch within them."
        return Finding("Lumpiness", None, f"{text} {unseen}")
    daily = history.sold
    totals, variance = _weeks(daily).sum(axis=2), 7 * daily.var(axis=1, ddof=1)
    varies = variance > 0
    if varies.any():
        clustering = (totals.var(axis=1, ddof=1)[varies] / variance[varies]).mean()
        degrees_of_freedom = varies.sum() * (totals.shape[1] - 1)
        if (
            clustering > LARGE_CLUSTERING
            and chdtrc(degrees_of_freedom, degrees_of_freedom * clustering) < SIGNIFICANCE
        ):
            text += (
                f" It does not allow for busy days that come in runs, as in promotions or seasons: weeks "
                f"have {clustering:.1f} times the variance that it assumes, so real fill rates may be lower."
            )
            return Finding("Lumpiness", False, text)
    return Finding("Lumpiness", True, text)


def _swings(history: SalesHistory, period: str) -> Finding:
    """Tests whether the stores rise and fall together: if not, the variance of their sum is the sum of theirs."""
    starts, totals, days = period_totals(history)
    degrees_of_freedom, assumed = len(totals) - 2, days * daily_moments(history)[1].sum()
    excess = _line(starts, totals)[2] / assumed if assumed else 0
    if excess > LARGE_SWINGS and chdtrc(degrees_of_freedom, degrees_of_freedom * excess) < SIGNIFICANCE:
        text = (
            f"From {period} to {period}, all stores' sales together swing {np.sqrt(excess):.1f} times as widely as "
            "assumed, as with promotions or seasons. Unless you stock up for the peaks separately, the "
            "warehouse will run out more often, and fill rates will be lower than shown."
        )
        return Finding("Swings", False, text)
    return Finding("Swings", True, "All stores' sales together swing little more than chance explains.")


def _silences(history: SalesHistory) -> Finding:
    """Looks for a week or more without a sale that the forecast would take for censored demand."""
    days = (censored_periods(history) & (history.sold == 0)) @ history.lengths
    if silent := list(compress(history.stores, days >= 7)):
        text = (
            f"Sales stop for longer than chance explains at {counted(len(silent), 'store')}: "
            f"{listing(silent)}. If the item was out of stock or not on sale then, demand is underestimated."
        )
        return Finding("Gaps", False, text)
    return Finding("Gaps", True, "No store goes without a sale for longer than chance explains.")


def check_sales(history: SalesHistory) -> list[Finding]:
    """Look for a trend, a weekday pattern, lumpiness and swings beyond the assumed, and long gaps.

    Parameters
    ----------
    history : SalesHistory
        One item's sales.

    Returns
    -------
    list of Finding
        One for each check. They matter where the plain mean is planned for, and not a forecast.
    """
    checks.instance("history", history, SalesHistory)
    if not has_weeks(history):
        text = "The sales are too few to check for a trend, a weekday pattern or lumpiness."
        return [Finding("History", None, text)]
    by_day = history.period == "day"
    period = "week" if by_day else history.period
    return [
        _trend(history, period),
        *([_weekdays(history)] if by_day else []),
        _lumpiness(history),
        _swings(history, period),
        _silences(history),
    ]


def demand_error(history: SalesHistory) -> float:
    """The median store's 95% margin of error in its demand rate, as a share of that rate."""
    means, variances = daily_moments(history)
    return float(np.median(1.96 * np.sqrt(variances / history.days) / means))
