"""The general kernel: one step for each customer. It follows any system exactly.

The customers of all retailers form one Poisson stream, so no event list is needed. A delivery changes nothing
but its own retailer's shelf, so it is booked, at its true time, when that retailer is next looked at.
"""

import math

import numpy as np

from twoechelon.simulation import draws, warehouse
from twoechelon.simulation.compiling import Array, Record, inlined, kernel, record_type

STORE = record_type(
    floats="clock stock_time next_delivery lead_time wait_time",
    integers="on_hand position reorder_point batch_size purchases demanded lost ordered shipped delivered ring mask",
)
LOGGED_ORDER = record_type(floats="time wait", integers="retailer")


@inlined
def _hold_stock(store: Record, until: float) -> None:
    store.stock_time += store.on_hand * (until - store.clock)
    store.clock = until


@inlined
def _book_deliveries(store: Record, deliveries: Array, now: float) -> None:
    """Bring a retailer up to the present. Its part of `deliveries` is a ring of arrival times."""
    while store.next_delivery <= now:
        _hold_stock(store, store.next_delivery)
        store.on_hand += store.batch_size
        store.delivered += 1
        following = deliveries[np.uint64(store.ring + (store.delivered & store.mask))]
        store.next_delivery = following if store.delivered < store.shipped else math.inf
    _hold_stock(store, now)


@inlined
def _sell(store: Record, wanted: int) -> None:
    """The customer takes what is there. The rest is lost, and does not lower the position."""
    sold = min(wanted, store.on_hand)
    store.on_hand -= sold
    store.position -= sold
    store.demanded += wanted
    store.lost += wanted - sold


@inlined
def _expect(store: Record, deliveries: Array, order: Record) -> None:
    """Note when an order that the warehouse has promised will arrive."""
    arrival = order.leaves + store.lead_time
    deliveries[np.uint64(store.ring + (store.shipped & store.mask))] = arrival
    store.next_delivery = min(store.next_delivery, arrival)
    store.shipped += 1
    store.wait_time += order.leaves - order.time


@kernel
def serve_customers(
    until: float,
    depots: Array,
    stores: Array,
    supplies: Array,
    queue: Array,
    deliveries: Array,
    log: Array,
    exponential: Array,
    alias: Array,
    purchases: Array,
) -> None:
    """Run the system up to and including the time `until`."""
    depot = depots[0]
    while depot.next_customer <= until:
        now = depot.next_customer
        depot.next_customer += depot.mean_gap * draws.erlang(draws.next_bits(depot), exponential, 0, 1)
        retailer = draws.pick(draws.next_bits(depot), alias)
        store = stores[np.uint64(retailer)]
        wanted = (
            draws.logarithmic(draws.next_bits(depot), purchases, store.purchases) if len(purchases) else 1
        )

        _book_deliveries(store, deliveries, now)
        _sell(store, wanted)
        while store.position <= store.reorder_point:
            store.position += store.batch_size
            store.ordered += 1
            warehouse.take_order(depot, supplies, queue, retailer, store.batch_size, now)
            while warehouse.can_promise(depot, queue):
                order = warehouse.promise(depot, supplies, queue)
                _expect(stores[np.uint64(order.retailer)], deliveries, order)
                if depot.logged < len(log):
                    entry = log[depot.logged]
                    entry.time, entry.wait, entry.retailer = (
                        order.time,
                        order.leaves - order.time,
                        order.retailer,
                    )
                    depot.logged += 1

    warehouse.take_stock(depot, supplies, queue, until)
    for retailer in range(len(stores)):
        _book_deliveries(stores[retailer], deliveries, until)
