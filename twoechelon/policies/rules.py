"""The known rules. Each is a compiled function of the state, and a plain one that gives it its parameters.

To start a rule of your own, copy one of the compiled functions, with `numba.njit` or nothing in place of `cached`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twoechelon._internal import checks
from twoechelon.formulas import poisson_tail
from twoechelon.policies.compiling import cached
from twoechelon.policies.state import Policy, State
from twoechelon.system import FloatArray, IntArray, ReorderPoints, System

PerStore = int | Sequence[int]
_LINE = 1 << 15  # the stores' orders that can wait at once
MAX_WEIGHTS = 10**7  # N × Q, the size of a table of w(d)


class OrderBook(NamedTuple):
    """A rule's memory: the units owed to each store, and a ring of the waiting orders as (store, units)."""

    owed: IntArray
    line: IntArray
    ends: IntArray  # the counts of the orders that have left the line, and of those that have joined it


def _order_book(system: System) -> OrderBook:
    return OrderBook(*(np.zeros(shape, np.int64) for shape in (len(system.retailers), (_LINE, 2), 2)))


def _per_store(system: System, name: str, values: PerStore, least: int = 0) -> IntArray:
    """One checked number for each store, from one for all or one for each."""
    checks.instance("system", system, System)
    count = len(system.retailers)
    listed = list(values) if np.ndim(values) else [values] * count  # type: ignore[arg-type]
    if len(listed) != count:
        raise ValueError(
            f"{name} must be one number, or one for each of the {count} stores, not {len(listed)}"
        )
    return np.array([checks.whole(name, value, least) for value in listed], np.int64)


@cached
def _join_line(book: OrderBook, store: int, units: int) -> None:
    if book.ends[1] - book.ends[0] == _LINE:
        raise ValueError("over 32,768 orders wait at the warehouse: raise its reorder point")
    last = book.ends[1] % _LINE
    book.line[last, 0], book.line[last, 1] = store, units
    book.ends[1] += 1
    book.owed[store] += units


@cached
def _ship_in_turn(book: OrderBook, stock: int, lots: IntArray) -> IntArray:
    """First come, first served, in whole lots. An order that must wait holds up those behind it."""
    shipments = np.zeros(len(lots), np.int64)
    while book.ends[0] < book.ends[1]:
        first = book.ends[0] % _LINE
        store = book.line[first, 0]
        units = min(book.line[first, 1], stock - stock % lots[store])
        shipments[store] += units
        book.owed[store] -= units
        book.line[first, 1] -= units
        stock -= units
        if book.line[first, 1]:
            break
        book.ends[0] += 1
    return shipments


@cached
def _ship_to_neediest(state: State, owed: IntArray, lots: IntArray) -> IntArray:
    """Lot by lot, to the waiting store with the least stock on hand and on its way."""
    shipments, stock = np.zeros(len(lots), np.int64), state.warehouse_stock
    while stock:
        neediest, least = -1, np.inf
        for store in state.random_order:
            if owed[store] and state.stocks[store] + state.in_transit[store] + shipments[store] < least:
                neediest, least = store, state.stocks[store] + state.in_transit[store] + shipments[store]
        if neediest < 0 or lots[neediest] > stock:
            break
        shipments[neediest] += lots[neediest]
        owed[neediest] -= lots[neediest]
        stock -= lots[neediest]
    return shipments


@cached
def _order_batches(state: State) -> tuple[int, IntArray]:
    """Stores follow (R, Q). The warehouse orders while its position less Σ w(d) is at or below a threshold."""
    threshold, warehouse_batch, points, batches, weights, neediest_first = state.parameters
    book, position, is_any_due = state.memory, float(state.warehouse_stock + state.warehouse_on_order), False
    stocks, in_transit, owed = state.stocks, state.in_transit, book.owed
    for store in range(len(points)):
        is_any_due |= stocks[store] + in_transit[store] + owed[store] <= points[store]
    if is_any_due:
        for store in state.random_order:
            above = stocks[store] + in_transit[store] + owed[store] - points[store]
            if above <= 0:
                units = (-above // batches[store] + 1) * batches[store]
                if neediest_first:
                    owed[store] += units
                else:
                    _join_line(book, store, units)
    for store in range(len(points)):
        above = stocks[store] + in_transit[store] + owed[store] - points[store]  # d
        position -= owed[store] + weights[store, np.uint64(above - 1)]
    order = (
        (int(threshold - position) // warehouse_batch + 1) * warehouse_batch if position <= threshold else 0
    )
    if neediest_first:
        return order, _ship_to_neediest(state, book.owed, batches)
    return order, _ship_in_turn(book, state.warehouse_stock, batches)


def _distances(system: System) -> IntArray:
    """d = 1, …, Q for each store, up to the largest Q."""
    checks.instance("system", system, System)
    count, largest = len(system.retailers), system.column("batch_size").max()
    checks.whole("the number of stores times their largest batch_size", int(count * largest), 1, MAX_WEIGHTS)
    return np.tile(np.arange(1, largest + 1), (count, 1))


def _batch_policy(
    system: System, threshold: int, points: PerStore, weights: FloatArray, neediest_first: bool
) -> Policy:
    given = ReorderPoints(threshold, points)
    stores = np.array(given.per_retailer(len(system.retailers)), np.int64)
    batches = system.warehouse.batch_size, stores, system.column("batch_size")
    return Policy(
        _order_batches, (given.warehouse, *batches, weights, bool(neediest_first)), _order_book(system)
    )


def installation_stock(
    system: System, threshold: int, points: PerStore, *, neediest_first: bool = False
) -> Policy:
    """The paper's (R, Q) policy: the warehouse sees only its own inventory position.

    It costs what `simulate` says if R_o is a multiple of the system's `warehouse_step` and, under periodic review,
    supplies arrive at reviews. Between reviews `simulate` ships what waits, and a policy is not called.

    Parameters
    ----------
    system : System
        Gives the batch sizes Q_o and Q.
    threshold : int
        R_o, in units.
    points : int or sequence of int
        R, in units: one for all stores, or one for each.
    neediest_first : bool
        Whether waiting stores are served in order of least stock on hand and on its way. By default they are
        served in turn, and those that order at one instant in a random order.

    Returns
    -------
    Policy
    """
    return _batch_policy(system, threshold, points, np.zeros(_distances(system).shape), neediest_first)


def echelon_stock(
    system: System, threshold: int, points: PerStore, *, neediest_first: bool = False
) -> Policy:
    """(R, Q) on echelon stock: the warehouse adds the stores' inventory positions to its own.

    Parameters
    ----------
    system : System
        Gives the batch sizes Q_o and Q.
    threshold : int
        The warehouse orders when the echelon position less Σ R_i is at or below this many units. Counted so, it
        need not change with R.
    points : int or sequence of int
        R, in units: one for all stores, or one for each.
    neediest_first : bool
        As in `installation_stock`.

    Returns
    -------
    Policy
    """
    return _batch_policy(system, threshold, points, -_distances(system).astype(float), neediest_first)


def look_ahead_weights(system: System) -> FloatArray:
    """The units that a store is expected to order within L_o, if its position is d above its reorder point.

    w(d) = Q Σ_k P(d + kQ; λ L_o), over k = 0, 1, …

    It takes demand as Poisson and none of it as lost.

    Parameters
    ----------
    system : System
        Gives Q, λ and L_o.

    Returns
    -------
    ndarray
        w in units, with a row for each store and a column for each d from 1 to the largest Q.
    """
    distances, batches = _distances(system), system.column("batch_size")[:, None]
    demands = system.column("demand_rate")[:, None] * system.warehouse.lead_time
    most = int(((demands + 8 * np.sqrt(demands) + 20) / batches).max()) + 1  # further terms are below 1e-15
    checks.whole("the number of terms in w(d)", most * distances.size, 1, MAX_WEIGHTS)
    return batches * poisson_tail(distances + batches * np.arange(most)[:, None, None], demands).sum(0)


def look_ahead(system: System, threshold: int, points: PerStore, *, neediest_first: bool = False) -> Policy:
    """(R, Q) at the stores, with a warehouse that subtracts the orders that it expects within its lead time.

    Parameters
    ----------
    system : System
        Gives the batch sizes, and the demand for `look_ahead_weights`.
    threshold : int
        The warehouse orders when its position less Σ w(d_i) is at or below this many units.
    points : int or sequence of int
        R, in units: one for all stores, or one for each.
    neediest_first : bool
        As in `installation_stock`.

    Returns
    -------
    Policy
    """
    return _batch_policy(system, threshold, points, look_ahead_weights(system), neediest_first)


@cached
def _order_up_to(state: State) -> tuple[int, IntArray]:
    """Every location whose position is at or below s orders up to S."""
    warehouse_point, warehouse_level, points, levels, lots = state.parameters
    book = state.memory
    for store in state.random_order:
        position = state.stocks[store] + state.in_transit[store] + book.owed[store]
        if position <= points[store]:
            _join_line(book, store, levels[store] - position)
    position = state.warehouse_stock + state.warehouse_on_order - book.owed.sum()
    order = warehouse_level - position if position <= warehouse_point else 0
    return order, _ship_in_turn(book, state.warehouse_stock, lots)


def min_max(
    system: System, warehouse_point: int, warehouse_level: int, points: PerStore, levels: PerStore
) -> Policy:
    """The (s, S) policy on installation stock. Orders are served in turn, and in part if stock is short.

    Parameters
    ----------
    system : System
        Gives the number of stores.
    warehouse_point, warehouse_level : int
        s and S at the warehouse, in units, with s < S.
    points, levels : int or sequence of int
        s and S at the stores, in units: one for all, or one for each.

    Returns
    -------
    Policy
    """
    low = checks.whole("warehouse_point", warehouse_point, -checks.LARGEST)
    high = checks.whole("warehouse_level", warehouse_level, low + 1)
    lows, highs = _per_store(system, "points", points, -checks.LARGEST), _per_store(system, "levels", levels)
    if (highs <= lows).any():
        raise ValueError(f"levels must be above points, and are not at {system.named(highs <= lows)}")
    return Policy(_order_up_to, (low, high, lows, highs, np.ones_like(lows)), _order_book(system))


@cached
def _echelon_base_stock(state: State) -> tuple[int, IntArray]:
    """Order the whole system up to one level. Ship unit by unit to the store furthest below its own."""
    level, levels, order_cap, shipment_caps = state.parameters
    position = state.warehouse_stock + state.warehouse_on_order + state.stocks.sum() + state.in_transit.sum()
    shipments = np.zeros(len(levels), np.int64)
    for _ in range(state.warehouse_stock):
        furthest, largest = -1, 0
        for store in state.random_order:
            shortfall = levels[store] - state.stocks[store] - state.in_transit[store] - shipments[store]
            if shortfall > largest and shipments[store] < shipment_caps[store]:
                furthest, largest = store, shortfall
        if furthest < 0:
            break
        shipments[furthest] += 1
    return min(max(level - position, 0), order_cap), shipments


def echelon_base_stock(
    system: System,
    level: int,
    levels: PerStore,
    order_cap: int = checks.LARGEST,
    shipment_caps: PerStore = checks.LARGEST,
) -> Policy:
    """Echelon base stock, with optional caps. Each unit is shipped to the store furthest below its level.

    Parameters
    ----------
    system : System
        Gives the number of stores.
    level : int
        The warehouse orders the sum of all stock on hand and on its way up to this many units.
    levels : int or sequence of int
        The stores' order-up-to levels, in units: one for all, or one for each.
    order_cap : int, optional
        The most units in one order from the supplier.
    shipment_caps : int or sequence of int, optional
        The most units in one shipment to a store.

    Returns
    -------
    Policy
    """
    caps = checks.whole("order_cap", order_cap, 1), _per_store(system, "shipment_caps", shipment_caps, 1)
    return Policy(
        _echelon_base_stock, (checks.whole("level", level), _per_store(system, "levels", levels), *caps)
    )
