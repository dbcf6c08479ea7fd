"""Random draws for the kernels. Each is a pure function of 64 random bits.

A stream is a counter put through a mixing function (SplitMix64, by Steele, Lea and Flood, 2014). Each draw
takes exactly one step of it, so two policies stay on common random numbers whatever they draw.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.special import gammainccinv, gammaincinv, xlogy

from twoechelon.simulation.compiling import Array, Record, inlined, record_type
from twoechelon.system import FloatArray

STRIPS, TABULATED = 512, 16
STRIP = record_type("left width sure peak", "")
ALIAS = record_type("keep", "index")

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@inlined
def _mix(counter: int) -> np.uint64:
    bits = np.uint64(counter)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def next_bits(owner: Record) -> np.uint64:
    """Advance the stream of a record with a `stream` field."""
    owner.stream = np.int64(np.uint64(owner.stream) + _GOLDEN)
    return _mix(owner.stream)


@inlined
def _uniform(bits: np.uint64, skip: int, take: int) -> float:
    """A number in [0, 1) from `take` of the bits, after the lowest `skip`."""
    return np.int64((bits >> np.uint64(skip)) & np.uint64((1 << take) - 1)) * (1.0 / (1 << take))


@lru_cache(maxsize=1024)
def erlang_strips(shape: int) -> Array:
    """Cut the Erlang(shape, 1) density into strips of equal probability, for `erlang`.

    `peak` is the log of the highest density on a strip, and `sure` its lowest density over its highest.
    """
    strips = np.zeros(STRIPS, STRIP)
    strips["sure"] = 1
    if shape:
        edges = gammaincinv(shape, np.linspace(0, 1, STRIPS + 1))
        edges[[0, -1]] = gammaincinv(shape, 1e-15), gammainccinv(shape, 1e-15)
        points = np.array([edges[:-1], edges[1:], np.clip(shape - 1, edges[:-1], edges[1:])])
        log_density = xlogy(shape - 1, points) - points
        strips["left"], strips["width"], strips["peak"] = edges[:-1], np.diff(edges), log_density[2]
        strips["sure"] = np.exp(log_density.min(axis=0) - log_density[2])
    return strips


@inlined
def erlang(bits: np.uint64, strips: Array, first: int, shape: int) -> float:
    """The time that `shape` arrivals take at rate 1, given that shape's strips from index `first` on.

    Pick a strip, then a point under its density by rejection. Some 98% of points pass without a logarithm.
    """
    strip = strips[np.uint64(first) + (bits & np.uint64(STRIPS - 1))]
    while True:
        time = strip.left + strip.width * _uniform(bits, 32, 32)
        height = _uniform(bits, 9, 23)
        if height < strip.sure or height < math.exp((shape - 1) * math.log(time) - time - strip.peak):
            return time
        bits = _mix(bits + _GOLDEN)


def alias_table(weights: FloatArray) -> Array:
    """Walker's table for `pick`: each slot has two entries, and takes the first with probability `keep`."""
    keep = (weights * len(weights) / weights.sum()).tolist()
    other = list(range(len(keep)))
    light = [i for i in other if keep[i] < 1]
    heavy = [i for i in other if keep[i] >= 1]
    while light and heavy:
        slot, donor = light.pop(), heavy.pop()
        other[slot] = donor
        keep[donor] -= 1 - keep[slot]
        (light if keep[donor] < 1 else heavy).append(donor)
    return np.array(
        [(keep[slot], index) for slot in range(len(keep)) for index in (slot, other[slot])], ALIAS
    )


@inlined
def pick(bits: np.uint64, table: Array) -> int:
    """An index, with probability in proportion to its weight, in a time that does not grow with the table."""
    point = _uniform(bits, 12, 52) * (len(table) // 2)
    slot = int(point)
    # An index in place of an `if`, whose outcome the processor could not foresee.
    second = point - slot >= table[np.uint64(2 * slot)].keep
    return table[np.uint64(2 * slot + second)].index


def purchase_table(spreads: FloatArray) -> FloatArray:
    """One row for each variance-to-mean ratio v: P(units ≤ 1), …, P(units ≤ 16), p = 1 − 1/v, and 16 P(16).

    A purchase has k units with a probability in proportion to p^k / k.
    """
    more, units = 1 - 1 / spreads[:, None], np.arange(1, TABULATED + 1)
    single = np.divide(more, np.log(spreads[:, None]), out=np.ones_like(more), where=more > 0)
    terms = single * more ** (units - 1)
    return np.hstack([(terms / units).cumsum(1), more, terms[:, -1:]])


@inlined
def logarithmic(bits: np.uint64, table: FloatArray, row: int) -> int:
    """A purchase, by inversion. Counting the table's entries below a point takes no branch."""
    point, units, chances = _uniform(bits, 12, 52), 1, table[np.uint64(row)]
    for k in range(TABULATED):
        units += point >= chances[k]
    if units > TABULATED:
        point, units, term = point - chances[TABULATED - 1], TABULATED, chances[TABULATED + 1]
        while point >= 0 and term > 1e-20:
            units += 1
            term *= chances[TABULATED]
            point -= term / units
    return units
