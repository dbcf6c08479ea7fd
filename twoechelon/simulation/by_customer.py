"""The general kernel: one step for each customer. It follows any system exactly.

The customers of all retailers form one Poisson stream, so the next event is either the next customer or the
supplier's next batch, and no event list is needed. A delivery changes nothing but its own retailer's shelf,
so it is booked, at its true time, when that retailer is next looked at.
"""

import math

import numpy as np

from twoechelon.simulation import draws, warehouse
from twoechelon.simulation.compiling import Array, Record, inlined, kernel, record_type

STORE = record_type(
    floats="clock stock_time next_delivery single lumpiness lead_time wait_time",
    integers="on_hand position reorder_point batch_size demanded lost ordered shipped delivered ring mask",
)
LOGGED_ORDER = record_type(floats="time wait", integers="retailer")


@inlined
def _book_deliveries(store: Record, deliveries: Array, now: float) -> None:
    """Bring a retailer up to the present. Its part of `deliveries` is a ring of arrival times."""
    while store.next_delivery <= now:
        warehouse.advance_clock(store, store.next_delivery)
        store.on_hand += store.batch_size
        store.delivered += 1
        following = deliveries[store.ring + (store.delivered & store.mask)]
        store.next_delivery = following if store.delivered < store.shipped else math.inf
    warehouse.advance_clock(store, now)


@inlined
def _sell(store: Record, wanted: int) -> None:
    """The customer takes what is there. The rest is lost, and does not lower the position."""
    sold = min(wanted, store.on_hand)
    store.on_hand -= sold
    store.position -= sold
    store.demanded += wanted
    store.lost += wanted - sold


@inlined
def _ship_orders(
    depot: Record, stores: Array, queue: Array, deliveries: Array, log: Array, now: float
) -> None:
    while warehouse.can_ship(depot, queue):
        order = warehouse.ship_first(depot, queue, now)
        store = stores[np.uint64(order.retailer)]
        deliveries[store.ring + (store.shipped & store.mask)] = now + store.lead_time
        store.next_delivery = min(store.next_delivery, now + store.lead_time)
        store.shipped += 1
        store.wait_time += now - order.time
        if depot.logged < len(log):
            entry = log[depot.logged]
            entry.time, entry.wait, entry.retailer = order.time, now - order.time, order.retailer
            depot.logged += 1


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
) -> None:
    """Run the system up to and including the time `until`."""
    depot = depots[0]
    while min(depot.next_supply, depot.next_customer) <= until:
        if depot.next_supply <= depot.next_customer:
            now = depot.next_supply
            warehouse.receive_supply(depot, supplies)
            _ship_orders(depot, stores, queue, deliveries, log, now)
            continue

        now = depot.next_customer
        depot.next_customer += depot.mean_gap * draws.erlang(draws.next_bits(depot), exponential, 0, 1)
        retailer = draws.pick(draws.next_bits(depot), alias)
        store = stores[np.uint64(retailer)]
        wanted = draws.logarithmic(draws.next_bits(depot), store.lumpiness, store.single)

        _book_deliveries(store, deliveries, now)
        _sell(store, wanted)
        while store.position <= store.reorder_point:
            store.position += store.batch_size
            store.ordered += 1
            warehouse.lower_position(depot, supplies, store.batch_size, now)
            warehouse.join_queue(depot, queue, retailer, store.batch_size, now)
            _ship_orders(depot, stores, queue, deliveries, log, now)

    warehouse.advance_clock(depot, until)
    for retailer in range(len(stores)):
        _book_deliveries(stores[retailer], deliveries, until)
