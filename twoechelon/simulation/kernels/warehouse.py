"""The warehouse, as every kernel runs it. `depot` is its record, and all quantities are units.

Orders leave in turn and supplies never overtake, so the time at which an order will leave is known as soon as
a supply is called for that covers it. The warehouse promises it then, and needs no events of its own. A supply
counts in `position` from that moment too, also if it is only ordered at the next review.

`supplies` is a ring of the times at which the supplier's batches arrive, and `queue` a ring of the retailers'
orders. Counters only ever grow; a counter's slot is `counter & (size − 1)`.
"""

import math

import numpy as np

from twoechelon.simulation.kernels import random_draws, reviews
from twoechelon.simulation.kernels.compiling import Array, Record, inlined, record_type

ROUTE = "lead_time lead_time_deviation sent arrives lateness"  # the fields that `dispatch` needs
DEPOT = record_type(
    floats=f"clock position_time backorder_time stock_time review_time next_supply next_review {ROUTE}",
    integers="reorder_point batch_size position unpromised spare opened ordered queued promised logged stream "
    "on_hand backorders is_irregular first_review last_review unsent line_stream",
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
def dispatch(place: Record, time: float, normal: Array) -> float:
    """When a batch sent at `time` reaches a location. All that is sent to it at one instant travels together."""
    if not place.lead_time_deviation:
        return time + place.lead_time
    if reviews.is_later(time, place.sent):
        shape = (place.lead_time / place.lead_time_deviation) ** 2
        travel = place.lead_time / shape * random_draws.gamma(random_draws.next_bits(place), normal, shape)
        place.sent, place.arrives = time, max(time + travel, place.arrives)
    place.lateness += place.arrives - time - place.lead_time
    return place.arrives


@inlined
def take_order(depot: Record, queue: Array, retailer: int, units: int, now: float) -> None:
    """A retailer orders."""
    order = queue[_slot(queue, depot.queued)]
    order.time, order.leaves, order.retailer, order.units = now, math.inf, retailer, units
    depot.queued += 1

    depot.position_time += depot.position * (now - depot.clock)
    depot.clock = now
    depot.position -= units


@inlined
def reorder(depot: Record, supplies: Array, arrival: float) -> None:
    """Order as many batches as lift the position above R_o, all due at one time."""
    batches = _batches_to_cover(depot.reorder_point + 1 - depot.position, depot.batch_size)
    supplies[_slot(supplies, depot.ordered + 1)] = arrival  # harmless if none is ordered
    for more in range(1, batches):
        supplies[_slot(supplies, depot.ordered + 1 + more)] = arrival
    depot.ordered += batches
    depot.position += batches * depot.batch_size
    depot.unpromised += batches * depot.batch_size


@inlined
def reorder_irregularly(depot: Record, supplies: Array, calendar: Array, normal: Array, now: float) -> None:
    """As `reorder`, for a warehouse with reviews or a supplier who may be late. `unsent` go out at `sent`."""
    while depot.position <= depot.reorder_point:
        time = reviews.first_from(depot, calendar, now)
        depot.unsent = 1 if reviews.is_later(time, depot.sent) else depot.unsent + 1
        depot.ordered += 1
        supplies[_slot(supplies, depot.ordered)] = dispatch(depot, time, normal)
        depot.sent = time
        depot.review_time += time - now
        depot.position += depot.batch_size
        depot.unpromised += depot.batch_size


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
    on_order = 0
    on_order_time = depot.batch_size * (depot.ordered * depot.lead_time + depot.lateness + depot.review_time)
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
