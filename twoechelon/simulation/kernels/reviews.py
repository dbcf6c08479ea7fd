"""The instants at which locations look at their positions.

A calendar is a few consecutive rows of `reviews`, one for each review time. A location's record names them by
`first_review` and `last_review`, and has none if it watches all the time. The warehouse's come first.
"""

import math

import numpy as np

from twoechelon.simulation.kernels.compiling import Array, Record, inlined, record_type
from twoechelon.system import IntArray, System

REVIEW = record_type(floats="period offset periods", integers="is_now")
_ROUNDING = 1e-14  # times that differ by less than this share are one instant, as 3 × 0.1 and 0.3 are


def review_table(system: System) -> tuple[Array, IntArray]:
    """The rows, and the range of them for the warehouse and each store. Stores with one calendar share rows."""
    rows: list[tuple[float, ...]] = []
    ranges, known = [], {}
    for place in (system.warehouse, *system.retailers):
        key = type(place), place.review_period, place.review_times
        if key not in known:
            own = [(place.review_period, time, 0, 0) for time in place.review_times if place.review_period]
            known[key] = len(rows), len(rows) + len(own)
            rows += own
        ranges.append(known[key])
    return np.array(rows, REVIEW), np.array(ranges)


@inlined
def is_later(time: float, other: float) -> bool:
    return time > other * (1 + _ROUNDING)


@inlined
def first_from(place: Record, reviews: Array, now: float) -> float:
    """The first time at or after `now` at which a location looks."""
    first = now if place.first_review == place.last_review else math.inf
    for row in reviews[place.first_review : place.last_review]:
        periods = np.ceil((now * (1 - _ROUNDING) - row.offset) / row.period)
        first = min(first, periods * row.period + row.offset)
    return max(first, now)


@inlined
def mark_instant(reviews: Array, first: int, now: float) -> float:
    """Mark which of the rows from `first` on fall on `now`, and return the next instant of any."""
    following = math.inf
    for index in range(first, len(reviews)):
        row = reviews[np.uint64(index)]
        row.is_now = not is_later(row.periods * row.period + row.offset, now)
        row.periods += row.is_now
        following = min(following, row.periods * row.period + row.offset)
    return following


@inlined
def is_marked(place: Record, reviews: Array) -> bool:
    marks = 0
    for index in range(place.first_review, place.last_review):
        marks += reviews[np.uint64(index)].is_now
    return marks > 0
