"""Batch sizes and reorder points together: quick searches over many sizes, and ever closer ones over fewer."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from twoechelon.optimization.batch_sizes import economic_batch_sizes, require_trade_off
from twoechelon.optimization.goals import Goals
from twoechelon.optimization.simulated.ranking_and_selection import select_best
from twoechelon.optimization.simulated.search import Search
from twoechelon.results import Optimum
from twoechelon.system import MAX_BATCH, FloatArray, System

Sizes = tuple[int, ...]  # the warehouse's, and then one for each kind of retailer

STRIDE = 0.12  # of a size. The cost is so flat that half of this adds under 0.2%
QUICK, CLOSER = 6, 2  # times the precision asked for, in the first two stages
MOST_TRIED, MOST_CLOSER, FINALISTS = 60, 8, 3
SAME_CONCESSION = 1.1  # a factor, within which the cost decides between sizes that all miss a target
MOVING_ALONE = 4  # kinds of retailer, up to which each kind's size also moves alone


class _BatchLattice:
    """The sizes that may be chosen: multiples of `packs`, up to `limits`."""

    def __init__(self, system: System, multiples: bool) -> None:
        self.system = system
        _, first, self.kind = np.unique(system.kinds, True, True)
        self.places = [system.warehouse, *(system.retailers[index] for index in first)]
        self.packs = np.array([place.batch_size if multiples else 1 for place in self.places])
        self.limits = np.array([place.max_stock or MAX_BATCH for place in self.places]) // self.packs

    def nearest(self, sizes: FloatArray) -> Sizes:
        return tuple(
            (np.clip(np.round(sizes / self.packs), 1, self.limits).astype(int) * self.packs).tolist()
        )

    def with_sizes(self, sizes: Sizes) -> System:
        pairs = zip(self.system.retailers, self.kind, strict=True)
        stores = [replace(store, batch_size=sizes[1 + kind]) for store, kind in pairs]
        return System(replace(self.system.warehouse, batch_size=sizes[0]), stores)

    def economic(self) -> Sizes:
        """The paper's choice: one Q for all, from steady demand. Where stock is free it has none."""
        depot = self.system.warehouse
        if not self.system.column("holding_cost").any() or depot.order_cost and not depot.holding_cost:
            return next(self.starts())
        system = economic_batch_sizes(self.system)
        return self.nearest(
            np.array(
                [system.warehouse.batch_size] + [system.retailers[0].batch_size] * (len(self.places) - 1)
            )
        )

    def starts(self) -> Iterator[Sizes]:
        """Those given, and each location's own economic order quantity: as it is, and nested in the others."""
        yield tuple(place.batch_size for place in self.places)
        rates = [
            self.system.column("demand_rate").sum(),
            *(getattr(store, "demand_rate", 0) for store in self.places[1:]),
        ]
        own = np.sqrt(
            [
                2 * p.order_cost * rate / (p.holding_cost or 1e-100)
                for p, rate in zip(self.places, rates, strict=True)
            ]
        )
        own = np.array(self.nearest(np.maximum(own, own[1:].max() * (np.arange(len(own)) == 0))))
        for unit in (1, own[1:].min(), own[1:].min() // 2 or 1):
            yield self.nearest(np.round(own / unit) * unit)

    def neighbours(self, sizes: Sizes) -> Iterator[Sizes]:
        """The warehouse gains most where all sizes share a large divisor, so most moves keep one."""
        now, unit = np.array(sizes), math.gcd(*sizes)
        is_warehouse = np.arange(len(now)) == 0
        strides = np.maximum(np.round(STRIDE * now / self.packs), 1) * self.packs
        nested = np.maximum(np.round(strides / unit), 1) * unit
        for side in (-1, 1):
            yield self.nearest(now + side * np.where(is_warehouse, np.maximum(nested, strides), 0))
            yield self.nearest(now + side * np.where(is_warehouse, 0, strides))
            if unit > 1 or len(now) == 2:
                other = unit + side * math.lcm(*self.packs[1:].tolist()) * max(
                    round(STRIDE * unit / self.packs[1:].max()), 1
                )
                for extra in (0, -side):
                    yield self.nearest((now // unit + extra * is_warehouse) * other)
            for kind in range(1, len(now)) if 2 < len(now) <= 1 + MOVING_ALONE else ():
                yield self.nearest(now + side * nested * (np.arange(len(now)) == kind))


def _score(search: Search) -> float:
    """The cost that a search expects. Sizes that put a target out of reach rank far behind, whatever they save."""
    return search.leader.expected.scores.min() * search.concession**10


def optimize_batches(
    system: System,
    overall_fill_rate: float | None,
    multiples: bool,
    seed: int,
    workers: int,
    precision: float,
) -> Optimum:
    """Search the batch sizes too: any, or only `multiples` of those given."""
    require_trade_off(system)
    lattice = _BatchLattice(system, multiples)

    def search(sizes: Sizes, coarseness: float = 1) -> Search:
        return Search(
            Goals.of(lattice.with_sizes(sizes), overall_fill_rate), seed, workers, coarseness * precision
        )

    def leaders(costs: dict[Sizes, float], coarseness: float) -> list[Sizes]:
        """Those that the noise of such a search leaves in the running, the cheapest first."""
        limit = min(costs.values()) * (1 + 1.5 * coarseness * precision)
        return sorted((sizes for sizes in costs if costs[sizes] <= limit), key=costs.__getitem__)

    quick: dict[Sizes, float] = {}
    waiting = [lattice.economic(), *lattice.starts()]
    while waiting and len(quick) < MOST_TRIED:
        quick |= {sizes: _score(search(sizes, QUICK)) for sizes in dict.fromkeys(waiting)}
        untried = (
            [each for each in lattice.neighbours(sizes) if each not in quick]
            for sizes in leaders(quick, QUICK)
        )
        waiting = next(filter(None, untried), [])
    closer = {sizes: _score(search(sizes, CLOSER)) for sizes in leaders(quick, QUICK)[:MOST_CLOSER]}
    finalists = dict.fromkeys([lattice.economic(), *leaders(closer, CLOSER)[:FINALISTS]])
    full = list(map(search, finalists))
    least = min(each.concession for each in full)
    searches = {each.sampler: each for each in full if each.concession <= SAME_CONCESSION * least}
    span, longest = np.max([(each.leader.needed, each.leader.longest) for each in searches.values()], axis=0)
    best = select_best([each.check() for each in searches.values()], span, longest)
    words = f"by simulation over {len(quick)} choices of batch sizes, confirmed on fresh runs"
    return replace(searches[best.sampler].confirm(best), search=words)
