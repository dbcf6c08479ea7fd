"""The compiled half of the policy simulator: events up to the next decision, and the decision's effects.

Locations are numbered with the stores first and the warehouse last. `deliveries[head:tail]` holds all that is on
its way, in order of arrival.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from twoechelon._internal.checks import LARGEST
from twoechelon.policies.compiling import cached
from twoechelon.simulation.kernels import random_draws, reviews, warehouse
from twoechelon.simulation.kernels.compiling import Array, Record, inlined, record_type

CLOCK = record_type(
    floats="time next_review next_customer mean_gap period faulty_value",
    integers="is_due is_closing calls reviews head tail stream shuffle_stream fault faulty_place",
)
PLACE = record_type(
    floats=f"since stock_time backorder_time demanded unserved batches shipments {warehouse.ROUTE}",
    integers="batch_size customers_wait stream",
)
DELIVERY = record_type(floats="time", integers="place units")

WRONG_LENGTH, NOT_WHOLE, NOT_IN_STOCK, ENDLESS = 1, 2, 3, 4  # the values of the clock's `fault`
MAX_CALLS = 100_000  # at one instant, which only lead times of 0 allow
_EVENTS = 1_000_000  # without a pause, since compiled code cannot be interrupted


class Arrays(NamedTuple):
    """The state of a run, which the kernels change in place."""

    clocks: Array
    places: Array
    stocks: Array
    in_transit: Array
    random_order: Array
    review_times: Array
    normal: Array
    exponential: Array
    alias: Array
    purchases: Array
    deliveries: Array


@inlined
def _hold(place: Record, stock: int, now: float) -> None:
    """Book a location's stock, or its backorders, for the time since they were last booked."""
    place.stock_time += max(stock, 0) * (now - place.since)
    place.backorder_time += max(-stock, 0) * (now - place.since)
    place.since = now


@inlined
def _change(run: Arrays, place: Any, units: int, now: float) -> None:
    if not run.clocks[0].is_closing:
        _hold(run.places[place], run.stocks[place], now)
    run.stocks[place] += units


@inlined
def _hold_all(run: Arrays, now: float) -> None:
    for place in range(len(run.places)):
        _hold(run.places[place], run.stocks[place], now)


@inlined
def _serve(run: Arrays, now: float) -> bool:
    """The next customer takes what is there, and the rest waits or is lost. Returns whether anything was sold."""
    clock = run.clocks[0]
    bits = random_draws.next_bits(clock)
    store = np.uint64(random_draws.pick(bits, run.alias))
    wanted = random_draws.logarithmic(bits, run.purchases[store]) if len(run.purchases) else 1
    clock.next_customer += clock.mean_gap * random_draws.erlang(
        random_draws.next_bits(clock), run.exponential, 0, 1
    )
    place, served = run.places[store], min(wanted, max(run.stocks[store], 0))
    sold = wanted if place.customers_wait else served
    place.demanded += wanted
    place.unserved += wanted - served
    _change(run, store, -sold, now)
    return sold > 0


@inlined
def _receive(run: Arrays, now: float) -> None:
    """Every delivery that is due comes in."""
    clock = run.clocks[0]
    while clock.head < clock.tail and not reviews.is_later(run.deliveries[clock.head].time, now):
        delivery = run.deliveries[clock.head]
        run.in_transit[delivery.place] -= delivery.units
        _change(run, delivery.place, delivery.units, now)
        clock.head += 1


@inlined
def _review(run: Arrays, now: float) -> None:
    """Close the period, take in what is due, shuffle the stores (Fisher and Yates), and set the next review."""
    clock, order = run.clocks[0], run.random_order
    _hold_all(run, now)
    _receive(run, now)
    for last in range(1, len(order)):
        other = random_draws.below(random_draws.bits_ahead(clock.shuffle_stream, last), last + 1)
        order[last], order[other] = order[other], order[last]
    clock.shuffle_stream = random_draws.advanced(clock.shuffle_stream, len(order))
    clock.reviews += 1
    periods, row = divmod(clock.reviews, len(run.review_times))
    clock.next_review = periods * clock.period + run.review_times[row] if clock.period else math.inf


@cached
def advance(run: Arrays, until: float) -> bool:
    """Go on to the next decision before `until`. Returns False at `until`, or earlier for a pause or more room."""
    clock, events = run.clocks[0], 0
    while not clock.is_due:
        events += 1
        if events > _EVENTS or clock.tail + len(run.places) > len(run.deliveries):
            return False
        arrival = run.deliveries[clock.head].time if clock.head < clock.tail else math.inf
        now = min(clock.next_customer, arrival, clock.next_review)
        if reviews.is_later(now, until):
            clock.time = until
            break
        clock.calls = 0 if now > clock.time else clock.calls
        clock.time = now
        if not reviews.is_later(clock.next_review, now):
            clock.time, clock.is_due = clock.next_review, True
            _review(run, clock.time)
        elif arrival == now:
            _receive(run, now)
            clock.is_due = not clock.period
        else:
            clock.is_due = _serve(run, now) and not clock.period
    if reviews.is_later(until, clock.time):
        return True
    _hold_all(run, clock.time)
    return False


@inlined
def _refuse(clock: Record, fault: int, place: int, value: float) -> bool:
    clock.fault, clock.faulty_place, clock.faulty_value = fault, place, value
    return False


@inlined
def _send(run: Arrays, place: int, amount: float) -> bool:
    """Put an amount on its way to a location, or refuse it if it is no whole number of units."""
    clock, route, deliveries, units = run.clocks[0], run.places[place], run.deliveries, int(amount)
    if not (0 < amount <= LARGEST and amount == units):
        return _refuse(clock, NOT_WHOLE, place, amount)
    arrival, slot = warehouse.dispatch(route, clock.time, run.normal), clock.tail
    while slot > clock.head and deliveries[slot - 1].time > arrival:
        deliveries[slot] = deliveries[slot - 1]
        slot -= 1
    deliveries[slot].time, deliveries[slot].place, deliveries[slot].units = arrival, place, units
    clock.tail += 1
    run.in_transit[place] += units
    route.batches += (units + route.batch_size - 1) // route.batch_size
    route.shipments += 1
    return True


@cached
def carry_out(run: Arrays, order: float, shipments: Array) -> bool:
    """Send the order and the shipments on their way. Returns False, with the clock's `fault` set, if it cannot."""
    clock, last, shipped = run.clocks[0], len(run.places) - 1, 0
    if len(shipments) != last:
        return _refuse(clock, WRONG_LENGTH, last, len(shipments))
    for store in range(last):
        if shipments[store] != 0:
            if not _send(run, store, shipments[store]):
                return False
            shipped += int(shipments[store])
    if order != 0 and not _send(run, last, order):
        return False
    if shipped > run.stocks[last]:
        return _refuse(clock, NOT_IN_STOCK, last, shipped)
    _change(run, last, -shipped, clock.time)
    clock.is_due, clock.calls = False, clock.calls + 1
    return clock.calls < MAX_CALLS or _refuse(clock, ENDLESS, last, clock.calls)
