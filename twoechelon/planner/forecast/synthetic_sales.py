"""Made-up sales, with the features of real ones that can be switched on one by one."""

from datetime import date

import numpy as np

from twoechelon._internal import checks
from twoechelon.planner.forecast.seasonality import YEAR
from twoechelon.planner.history import SalesHistory

FIRST_DAY = date(2022, 1, 3)  # a Monday
WEEKDAYS = np.array([0.85, 0.8, 0.8, 0.85, 1.05, 1.4, 1.25])
FEATURES = ("outages", "drift", "season", "weekdays", "promotions")


def made_up_sales(
    *features: str, stores: int = 6, weeks: int = 156, demand_rate: float = 4.0, seed: int = 1
) -> SalesHistory:
    """Make up daily Poisson sales at "Store 1", "Store 2" and so on.

    Parameters
    ----------
    *features : str
        "outages" stop all sales for three to eight weeks about twice a year, and list the last store late.
        "drift" lets the item's level and each store's wander. "season" moves it by 35% each way over a year.
        "weekdays" favours the weekend. "promotions" raise all stores' sales by 70% in one week of ten.
    stores, weeks : int
    demand_rate : float
        λ at the middle store, in units a day. The stores' rates run from half of it to 1.5 times it.
    seed : int
        One seed gives each feature the same course, whichever others are on.

    Returns
    -------
    SalesHistory

    Examples
    --------
    >>> made_up_sales("season", stores=2, weeks=3).sold.shape
    (2, 21)
    """
    for feature in features:
        checks.one_of("each feature", feature, FEATURES)
    stores, weeks = checks.whole("stores", stores, 1, 1000), checks.whole("weeks", weeks, 1, 1000)
    rng, days = np.random.default_rng(checks.whole("seed", seed)), np.arange(7 * weeks)
    stocked = np.ones((stores, len(days)))
    for start in range(0, len(days), 182):
        first = start + rng.integers(14, 120)
        stocked[:, first : first + rng.integers(21, 57)] = 0
    stocked[-1, : len(days) // 3] *= stores == 1
    walks = np.zeros((stores + 1, weeks))
    for week in range(1, weeks):
        walks[:, week] = 0.97 * walks[:, week - 1] + rng.normal(0, 0.05, stores + 1)
    factors = {
        "outages": stocked,
        "drift": np.exp(walks[0] + walks[1:]).repeat(7, axis=1),
        "season": 1 + 0.35 * np.sin(2 * np.pi * days / YEAR),
        "weekdays": WEEKDAYS[days % 7],
        "promotions": 1 + 0.7 * (rng.random(weeks) < 0.1).repeat(7),
    }
    sizes = np.linspace(0.5, 1.5, stores) if stores > 1 else np.ones(1)
    rates = np.outer(checks.number("demand_rate", demand_rate, 0.001, 10_000) * sizes, np.ones(len(days)))
    for feature in sorted(set(features)):
        rates = rates * factors[feature]
    names = [f"Store {number}" for number in range(1, stores + 1)]
    return SalesHistory.from_arrays(FIRST_DAY, names, rng.poisson(rates))
