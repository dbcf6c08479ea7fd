"""Batch sizes from a deterministic model, the step that the paper takes as done."""

import math

import numpy as np
from numpy.typing import ArrayLike

from twoechelon._internal import checks
from twoechelon.system import MAX_BATCH, FloatArray, System


def _terms(system: System) -> tuple[float, float, float, float]:
    """Σ K_i λ_i, K_o Σ λ_i, Σ h_i and h_o."""
    checks.instance("system", system, System)
    rates, warehouse = system.column("demand_rate"), system.warehouse
    holding = system.column("holding_cost").sum()
    return (
        system.column("order_cost") @ rates,
        warehouse.order_cost * rates.sum(),
        holding,
        warehouse.holding_cost,
    )


def deterministic_cost(system: System, batch_size: ArrayLike, warehouse_batch_size: ArrayLike) -> FloatArray:
    """The cost per unit time of given batch sizes, if demand were steady.

    Σ (K_i λ_i / Q + h_i Q/2) + K_o Σ λ_i / Q_o + h_o (Q_o − Q)/2

    K is the `order_cost`. A supply arrives just as an order needs it, so the warehouse holds Q_o − Q, …, Q, 0
    units for equal times.

    Parameters
    ----------
    system : System
        The warehouse and its retailers.
    batch_size : array_like
        Q, in units, at every retailer.
    warehouse_batch_size : array_like
        Q_o, in units: a multiple of Q.

    Returns
    -------
    ndarray
        The cost per unit time.

    Examples
    --------
    >>> from twoechelon.experiments import problem
    >>> float(deterministic_cost(problem(3).with_retailers(order_cost=8), 4, 12))
    84.0
    """
    ordering, supplying, holding, warehouse_holding = _terms(system)
    batch, supply = np.asarray(batch_size, float), np.asarray(warehouse_batch_size, float)
    return (
        ordering / batch + holding * batch / 2 + supplying / supply + warehouse_holding * (supply - batch) / 2
    )


def require_trade_off(system: System) -> None:
    """Refuse a system in which the smallest batch is always the best, or the largest."""
    places = (system.warehouse, *system.retailers)
    if not any(place.order_cost for place in places):
        raise ValueError(
            "choosing batch sizes needs an order_cost above 0 somewhere, but every order_cost is 0. Where "
            "ordering is free, a smaller batch holds less stock at no price, and the answer is the smallest allowed"
        )
    if any(place.order_cost and not place.holding_cost and not place.max_stock for place in places):
        raise ValueError(
            "choosing batch sizes needs a holding_cost above 0 or a max_stock wherever there is an order_cost: "
            "where stock is free, a larger batch is always cheaper"
        )


def economic_batch_sizes(system: System) -> System:
    """Choose the common Q, and the multiple Q_o of it, of least `deterministic_cost`.

    Parameters
    ----------
    system : System
        It needs an `order_cost` above 0 somewhere. No batch will exceed a `max_stock`.

    Returns
    -------
    System
        A copy with those batch sizes, in units.

    Examples
    --------
    >>> from twoechelon.experiments import problem
    >>> system = problem(3).with_retailers(order_cost=30).with_warehouse(order_cost=200)
    >>> economic_batch_sizes(system).warehouse.batch_size
    88
    """
    ordering, supplying, holding, warehouse_holding = _terms(system)
    if not ordering + supplying:
        raise ValueError(
            "economic batch sizes need an order_cost above 0 somewhere, but every order_cost is 0"
        )
    if not holding or (supplying and not warehouse_holding):
        raise ValueError(
            "economic batch sizes need a holding_cost above 0 at the retailers, and at a warehouse that has an "
            "order_cost: where stock is free, a larger batch is always cheaper"
        )
    # Given Q or the multiple q, the other follows from a square root. One of the two is below √MAX_BATCH.
    small = np.arange(1.0, math.isqrt(MAX_BATCH) + 2)
    batches = np.sqrt(2 * (ordering + supplying / small) / (holding + warehouse_holding * (small - 1)))
    multiples = math.sqrt(2 * supplying / (warehouse_holding or 1)) / small
    pairs = [(np.floor(batches) + up, small) for up in (0, 1)]
    pairs += [(small, np.floor(multiples) + up) for up in (0, 1)]
    batch, multiple = np.maximum(np.hstack(pairs), 1)
    room = min(place.max_stock or math.inf for place in (system.warehouse, *system.retailers))
    batch = np.minimum(batch, room)
    multiple = np.minimum(multiple, np.floor((system.warehouse.max_stock or math.inf) / batch))
    best = deterministic_cost(system, batch, batch * multiple).argmin()
    chosen = system.with_retailers(batch_size=batch[best])
    return chosen.with_warehouse(batch_size=batch[best] * multiple[best])
