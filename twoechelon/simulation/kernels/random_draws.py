"""Random draws for the kernels. Each is a pure function of 64 random bits.

A stream is a counter put through a mixing function (SplitMix64, by Steele, Lea and Flood, 2014). Each draw
takes exactly one step of it, so two policies stay on common random numbers whatever they draw.
"""

import math
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any

import numpy as np
from scipy.special import gammainccinv, gammaincinv, ndtri, xlogy

from twoechelon.simulation.kernels.compiling import Array, Record, inlined, record_type
from twoechelon.system import FloatArray

STRIPS, _CELL_BITS, _PICK_BITS = 512, 12, 48
CELLS, NEAR = 1 << _CELL_BITS, 64
STRIP = record_type("left width sure peak", "")
ALIAS = record_type("", "keep own other")
PURCHASES = np.dtype(
    [("single", "f8"), ("more", "f8"), ("tail", "f8", NEAR), ("excess", "f8", NEAR), ("units", "u1", CELLS)],
    align=True,
)

_TAIL = 1e-15  # the probability that the strips leave out at either end
_SQUEEZE = 0.0331 * 2 / 3  # their bound for shape 1. The chance of a rejection falls as 1 / centre
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@inlined
def _mix(counter: int) -> np.uint64:
    bits = np.uint64(counter)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def advanced(stream: int, steps: int) -> np.int64:
    return np.int64(np.uint64(stream) + np.uint64(steps) * _GOLDEN)


@inlined
def bits_ahead(stream: int, steps: int) -> np.uint64:
    return _mix(advanced(stream, steps))


@inlined
def next_bits(owner: Record) -> np.uint64:
    """Advance the stream of a record with a `stream` field."""
    owner.stream = advanced(owner.stream, 1)
    return _mix(owner.stream)


@inlined
def below(bits: np.uint64, count: int) -> np.uint64:
    """A whole number from 0 to `count` − 1, each as likely."""
    return ((bits >> np.uint64(32)) * np.uint64(count)) >> np.uint64(32)


@inlined
def _uniform(bits: np.uint64, skip: int, take: int) -> float:
    """A number in [0, 1) from `take` of the bits, after the lowest `skip`."""
    return np.int64((bits >> np.uint64(skip)) & np.uint64((1 << take) - 1)) * (1.0 / (1 << take))


def _strips(edges: FloatArray, mode: float, log_density: Callable[[FloatArray], FloatArray]) -> Array:
    """`peak` is the log of the highest density on a strip, and `sure` its lowest density over its highest."""
    strips = np.zeros(STRIPS, STRIP)
    logs = log_density(np.array([edges[:-1], edges[1:], np.clip(mode, edges[:-1], edges[1:])]))
    strips["left"], strips["width"], strips["peak"] = edges[:-1], np.diff(edges), logs[2]
    strips["sure"] = np.exp(logs.min(axis=0) - logs[2])
    return strips


@lru_cache(maxsize=1024)
def erlang_strips(shape: int) -> Array:
    """Cut the Erlang(shape, 1) density into strips of equal probability, for `erlang`."""
    if not shape:
        return _strips(np.zeros(STRIPS + 1), 0, np.zeros_like)
    edges = gammaincinv(shape, np.linspace(0, 1, STRIPS + 1))
    edges[[0, -1]] = gammaincinv(shape, _TAIL), gammainccinv(shape, _TAIL)
    return _strips(edges, shape - 1, lambda time: xlogy(shape - 1, time) - time)


@cache
def normal_strips() -> Array:
    """The same for the standard normal density, for `gamma`."""
    return _strips(ndtri(np.linspace(0, 1, STRIPS + 1).clip(_TAIL, 1 - _TAIL)), 0, lambda z: -(z**2) / 2)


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


@inlined
def _normal(bits: np.uint64, strips: Array) -> float:
    strip = strips[bits & np.uint64(STRIPS - 1)]
    while True:
        value, height = strip.left + strip.width * _uniform(bits, 32, 32), _uniform(bits, 9, 23)
        if height < strip.sure or height < math.exp(-value * value / 2 - strip.peak):
            return value
        bits = _mix(bits + _GOLDEN)


@inlined
def gamma(bits: np.uint64, normal: Array, shape: float) -> float:
    """A gamma variable of any shape and scale 1, with no table for that shape (Marsaglia and Tsang, 2000)."""
    factor = 1.0
    if shape < 1:
        factor, shape, bits = _uniform(bits, 12, 52) ** (1 / shape), shape + 1, _mix(bits)
    centre = shape - 1 / 3
    spread = 1 / math.sqrt(9 * centre)
    while True:
        z, bits = _normal(bits, normal), _mix(bits)
        cube, height = (1 + spread * z) ** 3, _uniform(bits, 12, 52)
        if cube > 0 and (
            centre * (1 - height) > _SQUEEZE * z**4
            or math.log(height) < z * z / 2 + centre * (1 - cube + math.log(cube))
        ):
            return factor * centre * cube
        bits = _mix(bits)


def alias_table(weights: FloatArray) -> Array:
    """Walker's table for `pick`: a slot gives its `own` index with probability `keep`, and else the `other`."""
    keep = (weights * len(weights) / weights.sum()).tolist()
    other = list(range(len(keep)))
    light = [i for i in other if keep[i] < 1]
    heavy = [i for i in other if keep[i] >= 1]
    while light and heavy:
        slot, donor = light.pop(), heavy.pop()
        other[slot] = donor
        keep[donor] -= 1 - keep[slot]
        (light if keep[donor] < 1 else heavy).append(donor)
    return np.array([(keep[slot] * 2**_PICK_BITS, slot, other[slot]) for slot in range(len(keep))], ALIAS)


@inlined
def pick(bits: np.uint64, table: Array) -> int:
    """An index, with probability in proportion to its weight, in a time that does not grow with the table."""
    point = (bits >> np.uint64(64 - _PICK_BITS)) * np.uint64(len(table))  # in fixed point
    slot = table[point >> np.uint64(_PICK_BITS)]
    own, other = slot.own, slot.other
    # Arithmetic in place of an `if`, whose outcome the processor could not foresee.
    return other + (own - other) * (np.int64(point & np.uint64((1 << _PICK_BITS) - 1)) < slot.keep)


@lru_cache(maxsize=8)
def purchase_tables(spreads: tuple[float, ...]) -> Array:
    """A table for `logarithmic` for each variance-to-mean ratio v.

    A purchase has k units with a probability in proportion to p^k / k, where p = 1 − 1/v. `units` cuts [0, 1)
    into cells, and holds the purchase that all of a cell's points give, or 0 if they differ. `tail[k]` is the
    chance of more than k units, and `excess[k]` the mean of the units beyond k.
    """
    tables = np.zeros(len(spreads), PURCHASES)
    sizes, edges = np.arange(1, 256), np.arange(CELLS + 1) / CELLS
    for table, spread in zip(tables, spreads, strict=True):
        more = table["more"] = 1 - 1 / spread
        single = table["single"] = more / math.log(spread) if more else 1
        below = (single * more ** (sizes - 1) / sizes).cumsum()
        table["tail"] = tail = np.maximum(1 - np.append(0, below[: NEAR - 1]), _TAIL**2)
        table["excess"] = np.maximum(single * spread - (tail.cumsum() - tail), 0)
        ends = 1 + below.searchsorted(edges, "right")
        table["units"] = (
            np.where((ends[:-1] == ends[1:]) & (ends[1:] <= sizes[-1]), ends[:-1], 0) if more else 1
        )
    return tables


@inlined
def logarithmic(bits: np.uint64, table: Record) -> int:
    """A purchase, from bits that `pick` leaves unused. Some 99% are looked up, and the others summed."""
    cell = bits & np.uint64(CELLS - 1)
    units: Any = np.int64(table.units[cell])
    if units == 0:
        units, term = 1, table.single
        point = (cell + _uniform(_mix(bits + _GOLDEN), 12, 52)) / CELLS - term
        while point >= 0 and term > 1e-20:
            units += 1
            term *= table.more
            point -= term / units
    return units


@inlined
def purchases_to_reach(owner: Record, table: Record, units: int) -> tuple[int, int, int]:
    """Add up purchases until they reach `units`: their number, and their sum without and with the last."""
    count = total = 0
    while True:
        bits = next_bits(owner)
        for _ in range(64 // _CELL_BITS):
            count, earlier, total = count + 1, total, total + logarithmic(bits, table)
            if total >= units:
                return count, earlier, total
            bits = (bits >> np.uint64(_CELL_BITS)) | (bits << np.uint64(64 - _CELL_BITS))
