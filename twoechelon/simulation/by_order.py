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
    floats="next_order mean_gap lead_time wait_time empty_time",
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
def _play_cycle(store: Record, strips: Array, ordered: float, wait: float) -> float:
    """Draw the rest of a cycle once its order has left the warehouse, and return when it ends."""
    point = store.reorder_point
    lasts = store.mean_gap * draws.erlang(draws.next_bits(store), strips, store.before, point)
    rest = store.mean_gap * draws.erlang(
        draws.next_bits(store), strips, store.after, store.batch_size - point
    )
    selling_again = max(lasts, store.lead_time + wait)
    store.shipped += 1
    store.wait_time += wait
    store.empty_time += selling_again - max(lasts, store.lead_time)  # only the part that the wait caused
    return ordered + selling_again + rest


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

    while True:
        retailer = calendar[1] & (len(calendar) // 2 - 1)
        store = stores[np.uint64(retailer)]
        now = min(store.next_order, depot.next_supply)
        if now > until:
            break
        if depot.next_supply <= store.next_order:
            warehouse.receive_supply(depot, supplies)
            while warehouse.can_ship(depot, queue):
                order = warehouse.ship_first(depot, queue, now)
                end = _play_cycle(stores[np.uint64(order.retailer)], strips, order.time, now - order.time)
                _schedule(calendar, stores, order.retailer, end)
        else:
            warehouse.lower_position(depot, supplies, store.batch_size, now)
            warehouse.join_queue(depot, queue, retailer, store.batch_size, now)
            if warehouse.can_ship(depot, queue):  # then it is this order: any other would have left before
                warehouse.ship_first(depot, queue, now)
                _schedule(calendar, stores, retailer, _play_cycle(store, strips, now, 0.0))
            else:
                _schedule(calendar, stores, retailer, math.inf)
    warehouse.advance_clock(depot, until)
