"""The fast kernel: one step for each order. It needs one unit per customer and R < Q.

Such a retailer orders with exactly R units on the shelf and nothing else on its way. They last an Erlang(R)
time. The next order follows Q − R sales after the later of that time and the delivery. So two draws stand
for all the customers of a cycle, however large Q is.
"""

import math

import numpy as np

from twoechelon.simulation import draws, warehouse
from twoechelon.simulation.compiling import Array, Record, inlined, kernel, record_type

STORE = record_type(
    floats="next_order lasts rest mean_gap lead_time wait_time empty_time",
    integers="reorder_point batch_size before after shipped stream",
)


@inlined
def _schedule(calendar: Array, stores: Array, retailer: int, time: float) -> None:
    """Set a retailer's next order in the calendar, a tournament tree with the earliest at index 1.

    An entry is a time whose last bits give way to the retailer's number. Positive floats sort as their bits
    do, so one integer minimum per level, with no branch, carries both up the tree.
    """
    stores[np.uint64(retailer)].next_order = time
    leaves = len(calendar) // 2
    entry = (np.float64(time).view(np.int64) & -leaves) | retailer
    node = np.uint64(leaves + retailer)
    calendar[node] = entry
    while node > 1:
        entry = min(entry, calendar[node ^ np.uint64(1)])
        node >>= np.uint64(1)
        calendar[node] = entry


@inlined
def _draw_cycle(store: Record, strips: Array) -> None:
    """Draw a cycle ahead of need, so that the processor can get on with the next order meanwhile."""
    point, others = store.reorder_point, store.batch_size - store.reorder_point
    store.lasts = store.mean_gap * draws.erlang(draws.next_bits(store), strips, store.before, point)
    store.rest = store.mean_gap * draws.erlang(draws.next_bits(store), strips, store.after, others)


@inlined
def _play_cycle(store: Record, order: Record) -> float:
    """Book a cycle once the warehouse has promised its order, and return when it ends."""
    wait = order.leaves - order.time
    selling_again = max(store.lasts, store.lead_time + wait)
    store.shipped += 1
    store.wait_time += wait
    store.empty_time += selling_again - max(
        store.lasts, store.lead_time
    )  # only the part that the wait caused
    return order.time + store.rest + selling_again


@kernel
def serve_orders(
    until: float, depots: Array, stores: Array, supplies: Array, queue: Array, calendar: Array, strips: Array
) -> None:
    """Run the system up to and including the time `until`."""
    depot = depots[0]
    if calendar[1] < 0:  # a new run
        calendar[:] = np.iinfo(np.int64).max
        for retailer in range(len(stores)):
            _schedule(calendar, stores, retailer, stores[retailer].next_order)
            _draw_cycle(stores[retailer], strips)

    while True:
        retailer = calendar[1] & (len(calendar) // 2 - 1)
        store = stores[np.uint64(retailer)]
        if store.next_order > until:
            break
        warehouse.take_order(depot, supplies, queue, retailer, store.batch_size, store.next_order)
        if depot.position < 0:  # nothing on hand or on order covers this order yet
            _schedule(calendar, stores, retailer, math.inf)
        while warehouse.can_promise(depot, queue):
            order = warehouse.promise(depot, supplies, queue)
            served = stores[np.uint64(order.retailer)]
            _schedule(calendar, stores, order.retailer, _play_cycle(served, order))
            _draw_cycle(served, strips)
    warehouse.take_stock(depot, supplies, queue, until)
