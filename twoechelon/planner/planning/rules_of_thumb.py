"""The reorder points that a planner would set without this package, from the last eight weeks of sales."""

import numpy as np
from scipy.special import ndtri

from twoechelon.system import FloatArray, ReorderPoints, System

RECENT = 56  # days
COVER = 3  # days beyond the lead time and the wait for the next order day


def _moments(system: System, daily: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The mean and deviation of a day's sales and the days to cover: the warehouse's, then each store's."""
    recent = daily[-RECENT:]
    sales = np.column_stack([recent.sum(axis=1), recent])
    delays = np.array([place.delay for place in (system.warehouse, *system.retailers)])
    return sales.mean(axis=0), sales.std(axis=0, ddof=1), delays


def _points(system: System, levels: FloatArray) -> ReorderPoints:
    highest = [place.highest_point for place in (system.warehouse, *system.retailers)]
    warehouse, *stores = np.clip(levels.round(), 0, highest).astype(int).tolist()
    return ReorderPoints(warehouse, stores)


def days_of_cover(
    system: System, daily: FloatArray, stores: float = COVER, warehouse: float = COVER
) -> ReorderPoints:
    """Set each reorder point to the mean sales over the location's delay and some days more.

    Parameters
    ----------
    system : System
    daily : ndarray
        The units sold, as `[day, store]`. The last eight weeks count.
    stores, warehouse : float
        The days to add to the lead time and the wait for an order day.

    Returns
    -------
    ReorderPoints
    """
    means, _, delays = _moments(system, daily)
    return _points(system, means * (delays + [warehouse, *[stores] * len(system.retailers)]))


def safety_stock(
    system: System, daily: FloatArray, stores: float | None = None, warehouse: float | None = None
) -> ReorderPoints:
    """Set each reorder point to the mean sales over the location's delay, plus z standard deviations of them.

    Parameters
    ----------
    system : System
    daily : ndarray
        The units sold, as `[day, store]`. The last eight weeks count.
    stores, warehouse : float, optional
        z. By default a store's is that of its target, or of its costs, and the warehouse's is the stores' mean.

    Returns
    -------
    ReorderPoints
    """
    means, deviations, delays = _moments(system, daily)
    factors = _textbook_factors(system, means[1:]) if stores is None else np.full(len(means) - 1, stores)
    factors = np.append(factors.mean() if warehouse is None else warehouse, factors)
    return _points(system, means * delays + factors * deviations * np.sqrt(delays))


def _textbook_factors(system: System, means: FloatArray) -> FloatArray:
    """Hadley and Whitin's probability of a cycle without a stockout, πλ/(πλ + hQ), or the target if that is higher."""
    probabilities = []
    for store, mean in zip(system.retailers, means, strict=True):
        shortage_cost = store.lost_sale_cost * mean / store.batch_size + store.backorder_cost
        fractile = shortage_cost and shortage_cost / (shortage_cost + store.holding_cost)
        probabilities.append(max(fractile, store.target_fill_rate or 0))
    return ndtri(np.clip(probabilities, 0.5, 0.9999))
