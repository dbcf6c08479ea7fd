"""The search's kernel: it leaps over the customers who only take stock. It follows any system exactly.

Nothing happens at a retailer until its sales reach the reorder point or empty the shelf. So it adds up
purchases until they do, and draws the time of them all at once. That takes two or three steps for a batch,
however many customers share it. Where it can, it books the mean of a shortage in place of the one that it drew,
which takes out most of the noise.
"""

import math

import numpy as np

from twoechelon.simulation.kernels import event_queue, random_draws, retailer
from twoechelon.simulation.kernels.compiling import Array, Record, inlined, kernel

_LONGEST = 1_000_000  # units in one leap, so that Ctrl-C is never far


@inlined
def _book_shortage(store: Record, units: float) -> None:
    store.demanded += units
    store.unserved += units


@inlined
def _leap(state: retailer.RunState, index: int, purchases: Array, exponential: Array, now: float) -> float:
    """Draw what a retailer's next customers want, and return when the last of them comes."""
    store = state.stores[np.uint64(index)]
    if store.net_stock == 0 and not store.customers_wait and store.next_delivery < math.inf:
        _book_shortage(store, store.demand_rate * (store.next_delivery - now))
        now = store.next_delivery
        retailer.book_deliveries(state, store, now)

    distance = max(min(store.net_stock, store.position - store.reorder_point, _LONGEST), 1)
    customers, earlier, wanted = distance, distance - 1, distance
    if store.is_lumpy:
        customers, earlier, wanted = random_draws.purchases_to_reach(
            store, purchases[np.uint64(index)], distance
        )
    bits = random_draws.next_bits(store)
    gaps = (
        random_draws.erlang(bits, exponential, 0, 1)
        if customers == 1
        else random_draws.gamma(bits, state.normal, customers)
    )
    length = store.mean_gap * gaps
    # The earlier customers come in any order, so on average half of what they buy is gone during the leap.
    store.stock_time -= length * earlier / 2
    store.distance, store.earlier, store.wanted = distance, earlier, wanted
    return now + length


@inlined
def _smooth_shortage(store: Record, table: Record) -> None:
    """Of a leap's last customer, all that matters is that the purchase was large enough to end the leap."""
    shelf = max(store.net_stock, 0)
    left = np.uint64(min(shelf - store.earlier, random_draws.NEAR))
    if left < random_draws.NEAR:
        mean = table.excess[left] / table.tail[np.uint64(store.distance - store.earlier - 1)]
        _book_shortage(store, mean - max(store.wanted - shelf, 0))


@kernel
def serve_leaps(
    until: float,
    depots: Array,
    stores: Array,
    supplies: Array,
    queue: Array,
    reviews: Array,
    normal: Array,
    deliveries: Array,
    log: Array,
    turns: Array,
    exponential: Array,
    purchases: Array,
) -> None:
    """Run the system up to and including the time `until`."""
    state = retailer.RunState(depots, stores, supplies, queue, reviews, normal, deliveries, log)
    depot = depots[0]
    if event_queue.is_unstarted(turns):
        for index in range(len(stores)):
            event_queue.schedule(turns, stores, index, _leap(state, index, purchases, exponential, 0.0))
    while True:
        index = event_queue.earliest(turns)
        store = stores[np.uint64(index)]
        now = store.next_step
        if min(depot.next_review, now) > until:
            break
        if depot.next_review <= now:
            retailer.review(state)
            continue
        if store.is_lumpy:
            retailer.book_deliveries(state, store, now)
            _smooth_shortage(store, purchases[np.uint64(index)])
        retailer.serve(state, index, store.wanted, now)
        event_queue.schedule(turns, stores, index, _leap(state, index, purchases, exponential, now))
    retailer.take_stock(state, until)
