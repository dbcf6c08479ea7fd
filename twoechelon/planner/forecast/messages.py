"""What a forecast left out, in words."""

from datetime import timedelta
from typing import NamedTuple

import numpy as np

from twoechelon._internal.phrases import counted, listing
from twoechelon.notes import Note
from twoechelon.planner.forecast.censoring import Mask
from twoechelon.planner.forecast.forecasts import Forecast
from twoechelon.planner.history import SalesHistory

NAMED = 3  # gaps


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


def left_out_note(history: SalesHistory, forecast: Forecast) -> str:
    """Names the censored periods that matter most, and is empty if there are none."""
    if not (gaps := gaps_of(history, forecast.left_out)):
        return ""
    named = [
        f"{history.stores[row]!r:.80} from {history.first_day + timedelta(first)} to "
        f"{history.first_day + timedelta(first + days - 1)}"
        for days, first, row in gaps[:NAMED]
    ]
    named += [f"and {len(gaps) - NAMED:,} more"] * (len(gaps) > NAMED)
    days, stores = sum(gap.days for gap in gaps), len({gap.row for gap in gaps})
    return Note.info(
        "censored_periods",
        f"Left out {counted(days, 'day')}{' in all' * (stores > 1)} at {counted(stores, 'store')}, "
        f"as out of stock or not on sale: {'; '.join(named)}.",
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


def forecast_notes(
    history: SalesHistory, forecast: Forecast, stopped: tuple[str, ...], stores: int
) -> list[str]:
    """What the forecast left out or doubts. Of the item's number of `stores`, these count as `stopped`."""
    notes = [left_out_note(history, forecast), stopped_note(stopped, stores) if stopped else ""]
    return list(filter(None, notes))
