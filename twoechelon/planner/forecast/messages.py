"""What a forecast left out, assumed or doubts, in words."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from itertools import compress
from typing import NamedTuple

import numpy as np

from twoechelon._internal.phrases import counted, listing
from twoechelon.notes import Note
from twoechelon.planner.forecast.censoring import Mask
from twoechelon.planner.forecast.change_points import Change
from twoechelon.planner.forecast.forecasts import Forecast
from twoechelon.planner.forecast.outliers import Spike
from twoechelon.planner.forecast.seasonality import YEAR
from twoechelon.planner.history import SalesHistory

NAMED = 3  # gaps, spikes or changes
UNCERTAIN, RECENT = 0.06, 91  # a larger standard error is warned of, for so many days after a change
DRIVING = 1.4  # times the safety stock, from which spikes are said to drive it
GREATLY, CLEAR = 1.5, 4  # the factor and the standard deviations by which last year's sales must differ


class Gap(NamedTuple):
    """Days in a row that are left out at the store in this `row`, counted from the history's first."""

    days: int
    first: int
    row: int


def gaps_of(history: SalesHistory, left_out: Mask) -> list[Gap]:
    """The stretches that are left out, the longest first. Their days count half for each half year since."""
    rows, periods = np.nonzero(np.diff(left_out, prepend=False, append=False))
    firsts, ends = np.append(history.starts, history.days)[periods].reshape(-1, 2).T
    gaps = map(Gap, (ends - firsts).tolist(), firsts.tolist(), rows[::2].tolist())
    return sorted(gaps, key=lambda gap: -gap.days * 0.5 ** ((history.days - gap.first - gap.days) / 182))


def left_out_note(history: SalesHistory, forecast: Forecast) -> Note:
    """Names the censored periods that matter most."""
    gaps = gaps_of(history, forecast.left_out)
    named = [
        f"{history.stores[row]!r:.80} from {history.first_day + timedelta(first)} to "
        f"{history.first_day + timedelta(first + days - 1)}"
        for days, first, row in gaps
    ]
    days, stores = sum(gap.days for gap in gaps), len({gap.row for gap in gaps})
    return Note.info(
        "censored_periods",
        f"Left out {counted(days, 'day')}{' in all' * (stores > 1)} at {counted(stores, 'store')}, "
        f"as out of stock or not on sale: {_few(named)}.",
    )


def stopped_note(stopped: tuple[str, ...], stores: int) -> Note:
    """The warning that these stores, of so many, no longer sell."""
    if len(stopped) == stores:
        return Note.warning(
            "sales_stopped",
            "Sales have stopped at every store, for four weeks or more. The reorder points and their figures "
            "are for the case that the item sells again as it did.",
        )
    return Note.warning(
        "sales_stopped",
        f"Sales have stopped at {listing(stopped)}, for four weeks or more. Such a store keeps the reorder point "
        "that it would need if it sold again, and adds nothing to the cost or the saving. If it has closed, "
        "delete its row, and the warehouse will stop covering it.",
    )


def _dates(history: SalesHistory, first: int, last: int) -> str:
    """The days from the period `first` to the period `last`."""
    days = history.starts[first], history.starts[last] + history.lengths[last] - 1
    start, end = (history.first_day + timedelta(int(day)) for day in days)
    return f"on {start}" if start == end else f"from {start} to {end}"


def _few(texts: Sequence[str]) -> str:
    return "; ".join([*texts[:NAMED], *[f"and {len(texts) - NAMED:,} more"] * (len(texts) > NAMED)])


def _change_notes(history: SalesHistory, forecast: Forecast) -> Iterator[Note]:
    def where(change: Change) -> str:
        names = [history.stores[row] for row in change.rows]
        return f" at {listing(names, NAMED)}" * (len(names) < len(history.stores))

    def named(change: Change) -> str:
        _, first, last, factor, _ = change
        size = "rose from next to nothing" if factor > 20 else f"rose to {factor:.1f} times the earlier level"
        size = size if factor > 1 else f"fell by {min(0.99, 1 - factor):.0%}"
        about = f"about {history.first_day + timedelta(int(history.starts[first]))}"
        return f"{_dates(history, first, last) if first < last else about}, sales{where(change)} {size}"

    def age(change: Change) -> int:
        return history.days - history.starts[change.last]

    notable = (each for each in forecast.changes if not 1 / 1.1 <= each.factor <= 1.1 and age(each) < YEAR)
    if changes := sorted(notable, key=age):
        text = f"The plan is for a new level, which is taken to last: {_few([*map(named, changes)])}."
        yield Note.info("level_changed", text)
    if uncertain := [each for each in changes if age(each) <= RECENT and each.error > UNCERTAIN]:
        least_known = max(uncertain, key=lambda each: each.error)
        yield Note.warning(
            "level_uncertain",
            f"The sales{where(least_known)} are too few to tell their new level: it may be off by "
            f"{2 * least_known.error:.0%}, or still be changing. The plan holds some stock against that, but may miss "
            "the target or hold too much: plan again in two weeks.",
        )


def _spike_notes(history: SalesHistory, forecast: Forecast) -> Iterator[Note]:
    def named(spike: Spike) -> str:
        where = "" if spike.row is None else f" at {history.stores[spike.row]!r:.80}"
        when = _dates(history, spike.first, spike.last)
        return f"{spike.sold:,.0f} units{where} {when}, against a usual {spike.usual:,.0f}"

    spikes = sorted(forecast.spikes, key=lambda each: -each.last)
    if singles := [each for each in spikes if each.is_single]:
        text = f"Left out as a single spike, which the plan does not cover: {_few([*map(named, singles)])}."
        if history.days - history.starts[singles[0].last] <= max(3, history.lengths[-1]):
            text += " It lasts to the end of the sales, so it may be a new level: plan again in a week."
        yield Note.warning("spike_left_out", text)
    if forecast.spike_effect > DRIVING:
        yield Note.warning(
            "spikes_drive_stock",
            f"Spikes keep coming, and the plan always covers them, with about {forecast.spike_effect:.1f} times the "
            f"safety stock of the other days: {_few([named(each) for each in spikes if not each.is_single])}. If you "
            "know of them in advance, list them with --promotions, and stock up for them alone.",
        )


def _last_year_notes(history: SalesHistory, forecast: Forecast) -> Iterator[Note]:
    """Compares the forecast with the same days 52 weeks before, at the stores that could sell then."""
    first, horizon = history.days - 364, len(forecast.profile)
    starts, ends = history.starts, history.starts + history.lengths
    overlap = np.minimum(ends, first + horizon) - np.maximum(starts, first)
    days = overlap.clip(0) * ~(forecast.left_out | forecast.promoted)
    sold, planned = (history.sold / history.lengths * days).sum(), forecast.rates @ days.sum(axis=1)
    if planned < forecast.rates.sum() * min(horizon, 364) / 2:
        return
    lumps = max(1, np.median(forecast.ratios))
    is_clear = 2 * abs(np.sqrt(sold) - np.sqrt(planned)) > CLEAR * np.sqrt(lumps)
    if is_clear and not 1 / GREATLY < sold / planned < GREATLY:
        rate, effect = forecast.rates.sum(), "too low" if sold > planned else "too high"
        yield Note.warning(
            "last_year_differs",
            f"A year ago, the coming {counted(horizon, 'day')} sold {rate * sold / planned:,.1f} units a day, against "
            f"the {rate:,.1f} that are forecast. If that comes again, the reorder points are {effect}: give the rates "
            f"that you expect, with --keep-demand{', or list the peak with --promotions' * bool(sold > planned)}.",
        )


def _calendar_notes(history: SalesHistory, forecast: Forecast) -> Iterator[Note]:
    if forecast.promoted.any():
        share = (forecast.promoted @ history.lengths).mean() / history.days
        text = (
            f"The reorder points are for ordinary demand: {share:.0%} of the days are left out as promoted."
        )
        yield Note.info("promotions_left_out", text)
    if always := [
        *compress(history.stores, ~(history.sold * ~forecast.promoted).any(axis=1) & (forecast.rates > 0))
    ]:
        text = (
            f"All sales at {listing(always)} fall in promotions, so they are taken for ordinary demand there."
        )
        yield Note.warning("always_promoted", text)
    if overlaps := sorted({each.first for each in forecast.calendar if len(each.kinds) > 1}, reverse=True):
        days = _few([f"from {history.first_day + timedelta(day)}" for day in overlaps])
        text = f"Promotions overlap ({days}). Such days count once, with all their kinds and the deepest discount."
        yield Note.info("promotions_overlap", text)


def forecast_notes(
    history: SalesHistory, forecast: Forecast, stopped: tuple[str, ...], stores: int
) -> list[Note]:
    """What the forecast left out, assumed or doubts. Of the item's number of `stores`, these count as `stopped`."""
    notes = [left_out_note(history, forecast)] if forecast.left_out.any() else []
    for period in forecast.partial:
        which = f"{'last' if period else 'first'} {history.period}, {_dates(history, period, period)}"
        text = f"Left out the {which}: it sold so little that it seems to be only partly there."
        notes.append(Note.info("partial_period", text))
    for kind in (_calendar_notes, _change_notes, _spike_notes, _last_year_notes):
        notes += kind(history, forecast)
    return [*notes, stopped_note(stopped, stores)] if stopped else notes
