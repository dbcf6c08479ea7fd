"""A system of identical retailers as a few numbers that sliders can move."""

from dataclasses import replace
from typing import Any

from twoechelon.course.widgets.panel import Values, slider
from twoechelon.models import unmet_assumption
from twoechelon.system import ReorderPoints, System, checked_points

#: Label, lowest, highest and step. The warehouse counts in batches, so that it stays valid as Q moves.
SLIDERS: dict[str, tuple[str, float, float, float]] = {
    "retailers": ("Retailers N", 1, 40, 1),
    "batch_size": ("Batch size Q", 2, 24, 1),
    "reorder_point": ("Reorder point R", 0, 1, 1),
    "lost_sale_cost": ("Lost-sale cost π", 10, 300, 10.0),
    "warehouse_batches": ("Warehouse Qₒ, in batches", 1, 12, 1),
    "warehouse_point": ("Warehouse Rₒ, in batches", -8, 12, 1),
    "warehouse_lead_time": ("Supplier's lead time Lₒ", 0, 6, 0.25),
    "warehouse_holding_cost": ("Warehouse holding hₒ", 0.1, 2, 0.1),
}


class AdjustableSystem:
    """Where a widget's sliders start, and the system and reorder points that their values stand for."""

    def __init__(self, system: System, points: ReorderPoints | None = None) -> None:
        points = points or ReorderPoints(0, 0)
        retailer_points = checked_points(system, points)
        reason = unmet_assumption(system, points)
        if reason or len({*system.kinds}) > 1 or len({*retailer_points}) > 1:
            need = "a widget needs identical retailers that meet the paper's assumptions"
            raise ValueError(f"{need}: {reason}" if reason else need)
        self._store, self._warehouse = system.retailers[0], system.warehouse
        self._start: dict[str, Any] = {
            "retailers": len(system.retailers),
            "batch_size": self._store.batch_size,
            "reorder_point": int(retailer_points[0]),
            "lost_sale_cost": self._store.lost_sale_cost,
            "warehouse_batches": self._warehouse.batch_size // self._store.batch_size,
            "warehouse_point": points.warehouse // self._store.batch_size,
            "warehouse_lead_time": self._warehouse.lead_time,
            "warehouse_holding_cost": self._warehouse.holding_cost,
        }

    def sliders(self, *names: str) -> dict[str, Any]:
        """The named sliders of `SLIDERS`, at their starting values."""
        return {name: slider(SLIDERS[name][0], self._start[name], *SLIDERS[name][1:]) for name in names}

    def limits(self, values: Values) -> dict[str, tuple[float, float]]:
        """R stays below Q, and R_o at or above −NQ, below which is deadlock."""
        now = self._start | dict(values)
        ends = (*SLIDERS["warehouse_point"][1:3], self._start["warehouse_point"])
        return {
            "reorder_point": (0, now["batch_size"] - 1),
            "warehouse_point": (max(min(ends), -now["retailers"]), max(ends)),
        }

    def at(self, values: Values) -> tuple[System, ReorderPoints]:
        """The system and reorder points with these values changed."""
        now = self._start | dict(values)
        size = now["batch_size"]
        store = replace(self._store, batch_size=size, lost_sale_cost=now["lost_sale_cost"])
        warehouse = replace(
            self._warehouse,
            batch_size=now["warehouse_batches"] * size,
            lead_time=now["warehouse_lead_time"],
            holding_cost=now["warehouse_holding_cost"],
        )
        warehouse_point = max(now["warehouse_point"], -now["retailers"]) * size
        points = ReorderPoints(warehouse_point, min(now["reorder_point"], size - 1))
        return System(warehouse, [store] * now["retailers"]), points
