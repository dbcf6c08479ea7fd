"""The kernel for the paper's systems: one step for each order. It needs their rules, and R < Q.

Such a retailer orders with exactly R units on the shelf and nothing else on its way. They last an Erlang(R)
time. The next order follows Q − R sales after the later of that time and the delivery. So two draws stand
for all the customers of a cycle, however large Q is.
"""

import math

import numpy as np

from twoechelon.simulation.kernels import event_queue, random_draws, warehouse
from twoechelon.simulation.kernels.compiling import Array, Record, inlined, kernel, record_type

STORE = record_type(
    floats="next_step lasts rest mean_gap lead_time wait_time empty_time",
    integers="reorder_point batch_size before after shipped stream",
)


@inlined
def _draw_cycle(store: Record, strips: Array) -> None:
    """Draw a cycle ahead of need, so that the processor can get on with the next order meanwhile."""
    point, others = store.reorder_point, store.batch_size - store.reorder_point
    store.lasts = store.mean_gap * random_draws.erlang(
        random_draws.next_bits(store), strips, store.before, point
    )
    store.rest = store.mean_gap * random_draws.erlang(
        random_draws.next_bits(store), strips, store.after, others
    )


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
    until: float, depots: Array, stores: Array, supplies: Array, queue: Array, turns: Array, strips: Array
) -> None:
    """Run the system up to and including the time `until`."""
    depot = depots[0]
    if event_queue.is_unstarted(turns):
        for retailer in range(len(stores)):
            event_queue.schedule(turns, stores, retailer, stores[retailer].next_step)
            _draw_cycle(stores[retailer], strips)

    while True:
        retailer = event_queue.earliest(turns)
        store = stores[np.uint64(retailer)]
        if store.next_step > until:
            break
        warehouse.take_order(depot, queue, retailer, store.batch_size, store.next_step)
        warehouse.reorder(depot, supplies, store.next_step + depot.lead_time)
        if depot.position < 0:  # nothing on hand or on order covers this order yet
            event_queue.schedule(turns, stores, retailer, math.inf)
        while warehouse.can_promise(depot, queue):
            order = warehouse.promise(depot, supplies, queue)
            served = stores[np.uint64(order.retailer)]
            event_queue.schedule(turns, stores, order.retailer, _play_cycle(served, order))
            _draw_cycle(served, strips)
    warehouse.take_stock(depot, supplies, queue, until)
