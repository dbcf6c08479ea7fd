"""The explorer's state: a network with reorder points, as groups of like stores."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import chain, count, groupby
from typing import Any

import numpy as np

from twoechelon.planner import Item
from twoechelon.system import ReorderPoints, Retailer, System, Warehouse


def _ample(demand: float, variance_to_mean: float) -> int:
    """A reorder point well above any that this mean demand calls for."""
    return math.ceil(2 * demand + 4 * math.sqrt(demand * variance_to_mean))


@dataclass(frozen=True)
class Group:
    """Stores that are alike and share a reorder point."""

    store: Retailer
    count: int
    point: int


@dataclass(frozen=True)
class ExplorerState:
    """A network with reorder points, and the group of stores that is being edited."""

    warehouse: Warehouse
    point: int
    groups: tuple[Group, ...]
    chosen: int = 0

    def each(self, values: list[Any]) -> list[Any]:
        """One value for each group, repeated for each of its stores."""
        return [value for value, group in zip(values, self.groups, strict=True) for _ in range(group.count)]

    @property
    def system(self) -> System:
        """The network, with each group's stores one by one."""
        return System(self.warehouse, self.each([group.store for group in self.groups]))

    @property
    def points(self) -> ReorderPoints:
        """The reorder points, with one for each store of `system`."""
        return ReorderPoints(self.point, self.each([group.point for group in self.groups]))

    def within_limits(self) -> "ExplorerState":
        """A copy whose reorder points are allowed, fit the stock limits, and are clear of deadlock."""
        groups = tuple(
            replace(group, point=min(max(group.point, group.store.lowest_point), group.store.highest_point))
            for group in self.groups
        )
        lowest = self.system.lowest_warehouse_point(self.each([group.point for group in groups]))
        highest, step = self.warehouse.highest_point, self.system.warehouse_step
        point = highest // step * step if self.point > highest else max(self.point, lowest)
        return replace(self, groups=groups, point=point)

    def moves(self, allowed: "ExplorerState") -> list[str]:
        """A sentence for each reorder point that `within_limits` has moved, to make `allowed`."""
        places = [("the warehouse", self.point, allowed.point, "or it would stop ordering for ever")]
        for old, new in zip(self.groups, allowed.groups, strict=True):
            floor = "minus one batch" if old.store.backorder_cost else "the least where customers leave"
            places.append((old.store.name or "the stores", old.point, new.point, floor))
        return [
            f"The reorder point of {name} goes from {old} to {new}, "
            + (f"{floor}." if new > old else "so that a batch more fits its stock limit.")
            for name, old, new, floor in places
            if new != old
        ]

    @property
    def store_range(self) -> tuple[int, int]:
        """The ends of the chosen store's slider."""
        store, point = self.groups[self.chosen].store, self.groups[self.chosen].point
        demand = store.demand_rate * (store.delay + store.lead_time_deviation + self.warehouse.delay)
        ample = max(_ample(demand, store.variance_to_mean), store.batch_size, point)
        return store.lowest_point, min(ample, store.highest_point)

    @property
    def warehouse_range(self) -> tuple[int, int]:
        """The ends of the warehouse's slider, which moves in the system's `warehouse_step`."""
        system, depot, step = self.system, self.warehouse, self.system.warehouse_step
        # Customers who wait rule out deadlock. The slider then ends where it would if they left.
        leaving = system.with_retailers(backorder_cost=0)
        lowest = leaving.lowest_warehouse_point(np.maximum(self.points.retailers, 0))
        times = depot.delay + depot.lead_time_deviation + system.column("review_gap")
        lump = max(system.column("batch_size").max(), system.column("variance_to_mean").max())
        ample = max(_ample(system.column("demand_rate") @ times, lump), 2 * int(lump))
        highest = min(ample, depot.highest_point) // step * step
        return min(lowest, self.point // step * step), max(highest, self.point)

    @property
    def labels(self) -> list[str]:
        """What the page calls each group, such as "2. North × 3"."""
        names = (f"{i}. {group.store.name or 'Store'}" for i, group in enumerate(self.groups, 1))
        return [
            name + f" × {group.count}" * (group.count > 1)
            for name, group in zip(names, self.groups, strict=True)
        ]

    def with_chosen(self, *groups: Group) -> "ExplorerState":
        """A copy with other groups in place of the chosen one. The last of them becomes the chosen one."""
        changed = (*self.groups[: self.chosen], *groups, *self.groups[self.chosen + 1 :])
        return replace(self, groups=changed, chosen=max(0, self.chosen + len(groups) - 1))


def grouped(system: System, points: ReorderPoints) -> ExplorerState:
    """The plan in which neighbours that are alike in every way form a group."""
    pairs = zip(system.retailers, points.per_retailer(len(system.retailers)), strict=True)
    groups = (Group(store, len(list(alike)), point) for (store, point), alike in groupby(pairs))
    return ExplorerState(system.warehouse, points.warehouse, tuple(groups))


def unused_name(name: str, taken: Collection[str]) -> str:
    """The name, with a number after it if it is taken."""
    return next(each for each in chain([name], (f"{name} {i}" for i in count(2))) if each not in taken)


def first_plan(item: Item) -> ExplorerState:
    """The file's reorder points, or else the mean demand in each lead time and wait for an order day."""
    system, depot = item.system, item.system.warehouse
    rates, step = system.column("demand_rate"), system.warehouse_step
    guess = ReorderPoints(
        round(rates.sum() * (depot.lead_time + depot.review_gap) / step) * step,
        [math.ceil(demand) for demand in rates * (system.column("lead_time") + system.column("review_gap"))],
    )
    return grouped(system, item.reorder_points or guess)


STORE = Retailer(demand_rate=1, batch_size=8, lead_time=1, holding_cost=1, lost_sale_cost=100)
_DEPOT = Warehouse(batch_size=16, lead_time=1, holding_cost=1)
#: Problem 3 of the paper, a little away from its optimum.
START = Item(name="", warehouse=_DEPOT, retailers=(STORE,), counts=(20,), row_points=(16, 2))
