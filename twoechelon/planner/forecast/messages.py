"""What a forecast left out, in words."""

from datetime import timedelta
from typing import NamedTuple

import numpy as np

from twoechelon._internal.phrases import Caution, counted, listing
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
    """Those that matter most first: the long ones, with a weight that halves for each half year since."""
    rows, periods = np.nonzero(np.diff(left_out, prepend=False, append=False))
    firsts, ends = np.append(history.starts, history.days)[periods].reshape(-1, 2).T
    gaps = map(Gap, (ends - firsts).tolist(), firsts.tolist(), rows[::2].tolist())
    return sorted(gaps, key=lambda gap: -gap.days * 0.5 ** ((history.days - gap.first - gap.days) / 182))


def left_out_note(history: SalesHistory, forecast: Forecast) -> str:
    if not (gaps := gaps_of(history, forecast.left_out)):
        return ""
    named = [
        f"{history.stores[row]!r:.80} from {history.first_day + timedelta(first)} to "
        f"{history.first_day + timedelta(first + days - 1)}"
        for days, first, row in gaps[:NAMED]
    ]
    named += [f"and {len(gaps) - NAMED:,} more"] * (len(gaps) > NAMED)
    days, stores = sum(gap.days for gap in gaps), len({gap.row for gap in gaps})
    return (
        f"Left out {counted(days, 'day')}{' in all' * (stores > 1)} at {counted(stores, 'store')}, "
        f"as out of stock or not on sale: {'; '.join(named)}."
    )


def stopped_note(stopped: tuple[str, ...], stores: int) -> str:
    if len(stopped) == stores:
        return Caution(
            "Sales have stopped at every store, for four weeks or more. The reorder points and their figures "
            "are for the case that the item sells again as it did."
        )
    return Caution(
        f"Sales have stopped at {listing(stopped)}, for four weeks or more. Such a store keeps the reorder point "
        "that it would need if it sold again, and adds nothing to the cost or the saving. If it has closed, "
        "delete its row, and the warehouse will stop covering it."
    )
