"""The warehouse, as both kernels run it. `depot` is its record, and all quantities are units.

Orders leave in turn and the supplier is never late, so the time at which an order will leave is known as soon
as the stock for it has been ordered. The warehouse promises it then, and needs no events of its own.

`supplies` is a ring of the times at which the supplier's batches arrive, and `queue` a ring of the retailers'
orders. Counters only ever grow; a counter's slot is `counter & (size − 1)`.
"""

import math

import numpy as np

from twoechelon.simulation.compiling import Array, Record, inlined, record_type

DEPOT = record_type(
    floats="lead_time clock position_time backorder_time stock_time next_supply next_customer mean_gap",
    integers="reorder_point batch_size position unpromised spare opened ordered queued promised logged stream "
    "on_hand backorders",
)
ORDER = record_type(floats="time leaves", integers="retailer units")


@inlined
def _slot(ring: Array, counter: int) -> np.uint64:
    return np.uint64(counter & (len(ring) - 1))


@inlined
def _batches_to_cover(shortfall: int, batch_size: int) -> int:
    """The fewest batches that make up a shortfall. The usual 0 or 1 come without a branch to mispredict."""
    return (shortfall + batch_size - 1) // batch_size if shortfall > batch_size else int(shortfall > 0)


@inlined
def take_order(depot: Record, supplies: Array, queue: Array, retailer: int, units: int, now: float) -> None:
    """A retailer orders. The warehouse orders as many batches as lift its position above R_o again."""
    order = queue[_slot(queue, depot.queued)]
    order.time, order.leaves, order.retailer, order.units = now, math.inf, retailer, units
    depot.queued += 1

    depot.position_time += depot.position * (now - depot.clock)
    depot.clock = now
    batches = _batches_to_cover(depot.reorder_point + 1 - (depot.position - units), depot.batch_size)
    supplies[_slot(supplies, depot.ordered + 1)] = now + depot.lead_time  # harmless if none is ordered
    for more in range(1, batches):
        supplies[_slot(supplies, depot.ordered + 1 + more)] = now + depot.lead_time
    depot.ordered += batches
    depot.position += batches * depot.batch_size - units
    depot.unpromised += batches * depot.batch_size


@inlined
def can_promise(depot: Record, queue: Array) -> bool:
    """Whether stock on hand or on order covers the first order in line."""
    return depot.promised < depot.queued and queue[_slot(queue, depot.promised)].units <= depot.unpromised


@inlined
def promise(depot: Record, supplies: Array, queue: Array) -> Record:
    """Give the first order in line its units. It leaves when the supply with the last of them is in."""
    order = queue[_slot(queue, depot.promised)]
    depot.promised += 1
    depot.unpromised -= order.units
    batches = _batches_to_cover(order.units - depot.spare, depot.batch_size)
    depot.opened += batches
    depot.spare += batches * depot.batch_size - order.units
    # A supply too old for the ring came long ago, and so did the ring's oldest, which stands in for it.
    supply = max(depot.opened, depot.ordered + 2 - len(supplies))
    order.leaves = max(order.time, supplies[_slot(supplies, supply)])
    depot.backorder_time += order.units * (order.leaves - order.time)
    return order


@inlined
def take_stock(depot: Record, supplies: Array, queue: Array, now: float) -> None:
    """Find stock on hand = position − on order + backorders, at `now` and integrated up to it.

    The running sums hold whole lead times and whole waits, so the parts that lie after `now` come off.
    """
    position_time = depot.position_time + depot.position * (now - depot.clock)
    on_order, on_order_time = 0, depot.ordered * (depot.batch_size * depot.lead_time)
    supply, depot.next_supply = depot.ordered, math.inf
    while supply > 0 and supplies[_slot(supplies, supply)] > now:
        depot.next_supply = supplies[_slot(supplies, supply)]
        on_order += depot.batch_size
        on_order_time -= depot.batch_size * (depot.next_supply - now)
        supply -= 1

    depot.backorders, backorder_time = 0, depot.backorder_time
    for number in range(depot.queued - 1, max(depot.queued - len(queue), 0) - 1, -1):
        order = queue[_slot(queue, number)]
        if order.leaves <= now:
            break
        depot.backorders += order.units
        backorder_time += order.units * (now - (order.leaves if number < depot.promised else order.time))
    depot.on_hand = depot.position - on_order + depot.backorders
    depot.stock_time = position_time - on_order_time + backorder_time
