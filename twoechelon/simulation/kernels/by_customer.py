"""The general kernel: one step for each customer. It follows any system exactly, by the rules in `retailer`.

The customers of all retailers form one Poisson stream, so no event list is needed. They are drawn a block at a
time, which keeps the draws out of the rules' way, and lets a replay bring customers of its own.
"""

import numpy as np

from twoechelon.simulation.kernels import random_draws, retailer
from twoechelon.simulation.kernels.compiling import Array, Record, inlined, kernel, record_type

CUSTOMER = record_type(floats="time", integers="retailer units")
SOURCE = record_type(floats="next_time mean_gap", integers="served stream")
BLOCK = 256


@inlined
def _draw_customers(
    source: Record, customers: Array, exponential: Array, alias: Array, purchases: Array
) -> None:
    """Each takes two steps of the stream: one for the gap to the next, and one for the retailer and the purchase."""
    stream, time, gap = source.stream, source.next_time, source.mean_gap
    for index in range(BLOCK):
        customers[index].time = time
        time += gap * random_draws.erlang(random_draws.bits_ahead(stream, 2 * index + 1), exponential, 0, 1)
    for index in range(BLOCK):
        bits, customer = random_draws.bits_ahead(stream, 2 * index + 2), customers[index]
        customer.retailer = chosen = random_draws.pick(bits, alias)
        customer.units = random_draws.logarithmic(bits, purchases[np.uint64(chosen)]) if len(purchases) else 1
    source.stream, source.next_time, source.served = random_draws.advanced(stream, 2 * BLOCK), time, 0


@kernel
def serve_customers(
    until: float,
    depots: Array,
    stores: Array,
    supplies: Array,
    queue: Array,
    reviews: Array,
    normal: Array,
    deliveries: Array,
    log: Array,
    sources: Array,
    customers: Array,
    exponential: Array,
    alias: Array,
    purchases: Array,
) -> None:
    """Run the system up to and including the time `until`."""
    state = retailer.RunState(depots, stores, supplies, queue, reviews, normal, deliveries, log)
    depot, source = depots[0], sources[0]
    while True:
        customer = customers[np.uint64(source.served)]
        if min(depot.next_review, customer.time) > until:
            break
        if depot.next_review <= customer.time:
            retailer.review(state)
            continue
        retailer.serve(state, customer.retailer, customer.units, customer.time)
        source.served += 1
        if source.served == len(customers):
            _draw_customers(source, customers, exponential, alias, purchases)
    retailer.take_stock(state, until)
