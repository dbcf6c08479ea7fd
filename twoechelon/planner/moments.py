"""The mean and the spread of daily demand, from a history."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from twoechelon._internal import checks
from twoechelon.planner.history import Sales, SalesHistory
from twoechelon.system import FloatArray

if TYPE_CHECKING:
    import pandas as pd

LUMPIEST = 10_000  # the highest variance over the mean that a store may have


class Demand(NamedTuple):
    """The mean of daily sales, and their variance over it."""

    demand_rate: float
    variance_to_mean: float


def daily_moments(history: SalesHistory) -> tuple[FloatArray, FloatArray]:
    """Each store's mean and variance of one day's sales.

    Days are taken as independent, so a period of n days has n times the mean and n times the variance.
    """
    sold, lengths = history.sold, history.lengths
    means = sold.sum(axis=1) / history.days
    squares = (sold - means[:, None] * lengths) ** 2 / lengths
    return means, squares.sum(axis=1) / max(1, len(lengths) - 1)


def store_demands(history: SalesHistory) -> dict[str, Demand]:
    """Each store's demand, to six digits. The ratio is at least 1, since no steadier demand can be simulated."""
    means, variances = daily_moments(history)
    ratios = np.maximum(1, variances / np.where(means > 0, means, 1))
    return {
        store: Demand(float(f"{mean:.6g}"), float(f"{ratio:.6g}"))
        for store, mean, ratio in zip(history.stores, means, ratios, strict=True)
    }


def estimate_demand(sales: Sales) -> "pd.DataFrame":
    """The plain mean and spread of each store's daily sales, without a forecast.

    Parameters
    ----------
    sales : Sales
        From `read_sales`.

    Returns
    -------
    pandas.DataFrame
        A row for each `item` and `location`, with `demand_rate` (λ, in units a day) and `variance_to_mean`
        (of one day's sales, and at least 1).
    """
    import pandas as pd

    checks.instance("sales", sales, Sales)
    rows = (
        (item, location, *demand)
        for item, history in sales.items.items()
        for location, demand in store_demands(history).items()
    )
    return pd.DataFrame(rows, columns=["item", "location", *Demand._fields])
