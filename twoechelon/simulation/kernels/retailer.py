"""A retailer: its shelf, its customers and its orders. `store` is its record.

A delivery changes nothing but its own retailer's shelf, so it is booked, at its true time, when that retailer
is next looked at. `net_stock` is negative while customers wait. A batch counts in `position` from the sale that
calls for it; a retailer that orders only at reviews keeps it as `due` until the next.
"""

import math
from typing import NamedTuple

import numpy as np

from twoechelon.simulation.kernels import random_draws, reviews, warehouse
from twoechelon.simulation.kernels.compiling import Array, Record, inlined, record_type

STORE = record_type(
    floats="clock stock_time backorder_time next_delivery wait_time demanded unserved "
    f"next_step mean_gap demand_rate {warehouse.ROUTE}",
    integers="net_stock position reorder_point batch_size due customers_wait first_review last_review "
    "ordered shipped delivered ring mask is_lumpy wanted earlier distance stream in_line",
)
LOGGED_ORDER = record_type(floats="time wait", integers="retailer")


class RunState(NamedTuple):
    """The state of a run. Each retailer's part of `deliveries` is a ring of arrival times."""

    depots: Array
    stores: Array
    supplies: Array
    queue: Array
    reviews: Array
    normal: Array
    deliveries: Array
    log: Array


@inlined
def _hold_stock(store: Record, until: float) -> None:
    if store.net_stock >= 0:
        store.stock_time += store.net_stock * (until - store.clock)
    else:
        store.backorder_time -= store.net_stock * (until - store.clock)
    store.clock = until


@inlined
def book_deliveries(state: RunState, store: Record, now: float) -> None:
    """Bring a retailer up to the present."""
    while store.next_delivery <= now:
        _hold_stock(store, store.next_delivery)
        store.net_stock += store.batch_size
        store.delivered += 1
        following = state.deliveries[np.uint64(store.ring + (store.delivered & store.mask))]
        store.next_delivery = following if store.delivered < store.shipped else math.inf
    _hold_stock(store, now)


@inlined
def _expect(state: RunState, order: Record) -> None:
    """Note when an order that the warehouse has promised will arrive."""
    depot, store = state.depots[0], state.stores[np.uint64(order.retailer)]
    arrival = warehouse.dispatch(store, order.leaves, state.normal)
    state.deliveries[np.uint64(store.ring + (store.shipped & store.mask))] = arrival
    store.next_delivery = min(store.next_delivery, arrival)
    store.shipped += 1
    store.wait_time += order.leaves - order.time
    if depot.logged < len(state.log):
        entry = state.log[depot.logged]
        entry.time, entry.wait, entry.retailer = order.time, order.leaves - order.time, order.retailer
        depot.logged += 1


@inlined
def _order_batch(state: RunState, retailer: int, now: float) -> None:
    depot, store = state.depots[0], state.stores[np.uint64(retailer)]
    store.ordered += 1
    warehouse.take_order(depot, state.queue, retailer, store.batch_size, now)
    if depot.is_irregular:
        warehouse.reorder_irregularly(depot, state.supplies, state.reviews, state.normal, now)
    else:
        warehouse.reorder(depot, state.supplies, now + depot.lead_time)
    while warehouse.can_promise(depot, state.queue):
        _expect(state, warehouse.promise(depot, state.supplies, state.queue))


@inlined
def serve(state: RunState, retailer: int, wanted: int, now: float) -> None:
    """A customer takes what is there. The rest waits, or else is lost and does not lower the position."""
    store = state.stores[np.uint64(retailer)]
    book_deliveries(state, store, now)
    served = min(wanted, max(store.net_stock, 0))
    sold = wanted if store.customers_wait else served
    store.demanded += wanted
    store.unserved += wanted - served
    store.net_stock -= sold
    store.position -= sold
    while store.position <= store.reorder_point:
        store.position += store.batch_size
        if store.first_review == store.last_review:
            _order_batch(state, retailer, now)
        else:
            store.due += 1


@inlined
def review(state: RunState) -> None:
    """The next instant at which any retailer reviews. Those that order do so in a random order.

    They are shuffled as they are found (Fisher and Yates), into the field `in_line` of the first few stores.
    """
    depot, stores, waiting = state.depots[0], state.stores, 0
    now = depot.next_review
    depot.next_review = reviews.mark_instant(state.reviews, depot.last_review, now)
    for retailer in range(len(stores)):
        store = stores[np.uint64(retailer)]
        if store.due and reviews.is_marked(store, state.reviews):
            bits = random_draws.bits_ahead(depot.line_stream, retailer)
            displaced = stores[random_draws.below(bits, waiting + 1)]
            stores[np.uint64(waiting)].in_line = displaced.in_line
            displaced.in_line = retailer
            waiting += 1
    depot.line_stream = random_draws.advanced(depot.line_stream, len(stores))
    for place in range(waiting):
        retailer = stores[np.uint64(place)].in_line
        store = stores[np.uint64(retailer)]
        while store.due:
            store.due -= 1
            _order_batch(state, retailer, now)


@inlined
def take_stock(state: RunState, now: float) -> None:
    """Bring every location up to the present."""
    warehouse.take_stock(state.depots[0], state.supplies, state.queue, now)
    for retailer in range(len(state.stores)):
        book_deliveries(state, state.stores[retailer], now)
