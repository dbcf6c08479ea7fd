"""Keeps stores that have stopped selling out of the figures, and in their places in the tables."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Any, TypeVar

import numpy as np

from twoechelon.planner import Item
from twoechelon.results import Performance, SimulatedPerformance
from twoechelon.system import ReorderPoints, System

Result = TypeVar("Result", bound=Performance)


def without_stopped(
    system: System, points: ReorderPoints, kept: Sequence[bool]
) -> tuple[System, ReorderPoints]:
    """The `kept` stores alone, with a warehouse point that so few can still reach."""
    stores = list(compress(points.per_retailer(len(kept)), kept))
    system = replace(system, retailers=list(compress(system.retailers, kept)))
    return system, ReorderPoints(max(points.warehouse, system.lowest_warehouse_point(stores)), stores)


def selling_stores(item: Item) -> list[bool]:
    """For each store of the item's system, whether it still sells."""
    stopped = set(item.stopped)
    return [store.name not in stopped for store in item.system.retailers]


def selling_part(item: Item) -> Item:
    """The item without its stopped stores."""
    rows = [store.name not in item.stopped for store in item.retailers]
    part = replace(
        item,
        retailers=tuple(compress(item.retailers, rows)),
        counts=tuple(compress(item.counts, rows)),
        row_points=item.row_points and tuple(compress(item.row_points, [True, *rows])),
        stopped=(),
    )
    if (points := part.reorder_points) and part.row_points:
        lowest = part.system.lowest_warehouse_point(points.retailers)
        return replace(part, row_points=(max(points.warehouse, lowest), *part.row_points[1:]))
    return part


def with_stopped(result: Result, whole: System, points: ReorderPoints, kept: Sequence[bool]) -> Result:
    """Puts the stopped stores back into a result. They get their `points`, and NaN for every figure."""

    def merged(own: Sequence[Any], others: Sequence[Any]) -> list[Any]:
        following = iter(own)
        return [next(following) if is_kept else other for is_kept, other in zip(kept, others, strict=True)]

    def spread(values: Any) -> Any:
        wide = np.full((*np.shape(values)[:-1], len(kept)), np.nan)
        wide[..., np.array(kept)] = values
        return wide

    by_store = [
        name for name, value in vars(result).items() if isinstance(value, tuple) and name != "warnings"
    ]
    changes: dict[str, Any] = {name: tuple(spread(getattr(result, name)).tolist()) for name in by_store}
    if isinstance(result, SimulatedPerformance):
        changes["samples"] = {
            name: spread(each) if name in by_store else each for name, each in result.samples.items()
        }
    own = result.reorder_points
    stores = merged(own.per_retailer(sum(kept)), points.per_retailer(len(kept)))
    system = replace(result.system, retailers=merged(result.system.retailers, whole.retailers))
    return replace(result, system=system, reorder_points=replace(own, retailers=stores), **changes)
