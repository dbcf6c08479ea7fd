"""The warehouse, as both kernels run it. `depot` is its record, and all quantities are units.

`supplies` is a ring of the times at which the supplier's batches will arrive, and `queue` a ring of the
retailers whose orders wait. Counters only ever grow; a counter's slot is `counter & (size − 1)`.
"""

import math

from twoechelon.simulation.compiling import Array, Record, inlined, record_type

DEPOT = record_type(
    floats="lead_time next_supply clock stock_time next_customer mean_gap",
    integers="reorder_point batch_size position on_hand ordered received queued shipped logged stream",
)
ORDER = record_type(floats="time", integers="retailer units")


@inlined
def advance_clock(place: Record, now: float) -> None:
    """Add the stock held since the last change at a location to its integral over time."""
    place.stock_time += place.on_hand * (now - place.clock)
    place.clock = now


@inlined
def lower_position(depot: Record, supplies: Array, units: int, now: float) -> None:
    """A retailer orders. The warehouse orders as many batches as lift its position above R_o again."""
    depot.position -= units
    while depot.position <= depot.reorder_point:
        depot.position += depot.batch_size
        supplies[depot.ordered & (len(supplies) - 1)] = now + depot.lead_time
        depot.ordered += 1
        depot.next_supply = min(depot.next_supply, now + depot.lead_time)


@inlined
def receive_supply(depot: Record, supplies: Array) -> None:
    """The supplier's next batch arrives."""
    advance_clock(depot, depot.next_supply)
    depot.on_hand += depot.batch_size
    depot.received += 1
    following = supplies[depot.received & (len(supplies) - 1)]
    depot.next_supply = following if depot.received < depot.ordered else math.inf


@inlined
def join_queue(depot: Record, queue: Array, retailer: int, units: int, now: float) -> None:
    order = queue[depot.queued & (len(queue) - 1)]
    order.time, order.retailer, order.units = now, retailer, units
    depot.queued += 1


@inlined
def can_ship(depot: Record, queue: Array) -> bool:
    """Orders leave whole and in turn, so only the first in line counts."""
    return depot.shipped < depot.queued and queue[depot.shipped & (len(queue) - 1)].units <= depot.on_hand


@inlined
def ship_first(depot: Record, queue: Array, now: float) -> Record:
    """Take the first order out of the queue and its units off the shelf."""
    order = queue[depot.shipped & (len(queue) - 1)]
    depot.shipped += 1
    advance_clock(depot, now)
    depot.on_hand -= order.units
    return order
