"""Searches that try few values: a scan along R_o, and a local search over a few whole numbers."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from twoechelon.optimization.goals import allowed_losses
from twoechelon.system import IntArray, System

_CLEARLY_DEARER = 1.03
_WORTH_A_TRY = 0.9995


def scan(
    system: System, cost: Callable[[int], float], start: int, stride: int, limits: tuple[int, int], tries: int
) -> dict[int, float]:
    """The cost at each R_o tried: outward from `start` by `stride`, then in up to `tries` gaps.

    Every R_o, like `start`, `stride` and `limits`, is a multiple of the system's `warehouse_step`.
    """
    step, costs = system.warehouse_step, {start: cost(start)}
    for direction in (-1, 1):
        point, rises, moves = start, 0, 0
        while rises < 2 and direction * point < direction * limits[direction > 0]:
            # Strides lengthen after the first few, so that a poor guess costs little.
            point = int(np.clip(point + direction * stride * 2 ** max(moves - 3, 0), *limits))
            costs[point] = cost(point)
            rises = rises + 1 if costs[point] > _CLEARLY_DEARER * min(costs.values()) else 0
            moves += 1

    # A unit less at the warehouse saves at most one unit's holding cost, so a gap hides little unless it is
    # wide. Targets make the cost a sawtooth, with a tooth for each R, whose dips do come close to that.
    targets = np.isfinite(allowed_losses(system)).any()
    holding = max(system.warehouse.holding_cost, system.column("holding_cost").max())
    slope = holding * (1 if targets else 0.15)
    for _ in range(tries):
        gaps = [(a, b) for a, b in pairwise(sorted(costs)) if b - a > step]
        lower_bounds = [min(costs[a], costs[b]) - slope * (b - a) for a, b in gaps]
        if not gaps or min(lower_bounds) > _WORTH_A_TRY * min(costs.values()):
            break
        middle = sum(gaps[int(np.argmin(lower_bounds))]) // (2 * step) * step
        costs[middle] = cost(middle)
    best = min(costs, key=costs.__getitem__)
    for point in (best - step, best + step):  # with mixed batch sizes, one step can matter
        if point not in costs and limits[0] <= point <= limits[1]:
            costs[point] = cost(point)
    return costs


def pattern_search(cost: Callable[..., Any], start: IntArray, moves: Sequence[IntArray]) -> IntArray:
    """Numbers that no move, forwards or backwards, makes cheaper.

    The moves take turns, so that none runs far ahead of the others. One that pays is twice as long next time.
    """
    cost, best, is_settled = cache(cost), start, False
    directions = [sign * move for move in moves for sign in (1, -1)]
    lengths = [1] * len(directions)
    while not is_settled:
        is_settled = max(lengths) == 1
        for number, direction in enumerate(directions):
            tried = best + lengths[number] * direction
            if cost(*tried.tolist()) < cost(*best.tolist()):
                best, lengths[number], is_settled = tried, 2 * lengths[number], False
            else:
                lengths[number] = 1
    return best
