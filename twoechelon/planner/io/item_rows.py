"""What the rows of a network file say of one item."""

from dataclasses import dataclass, field
from itertools import accumulate
from pathlib import Path
from typing import Any

from twoechelon.planner.history import SalesHistory
from twoechelon.system import ReorderPoints, Retailer, Warehouse


@dataclass(frozen=True, kw_only=True)
class ItemRows:
    """One item's locations and reorder points, as its files give them.

    Attributes
    ----------
    name : str
        The item's name, which is empty in a file without items.
    warehouse : Warehouse
    retailers : tuple of Retailer
        One for each row of the file.
    counts : tuple of int
        How many identical stores each row stands for.
    row_points : tuple of int or None
        The file's reorder points in units, the warehouse's first. None if they are missing or cannot be used.
    why_no_points : str
        The reason, if `row_points` is None.
    time_unit : str or None
        "hour", "day", "week", "month" or "year", if it is known.
    history : SalesHistory or None
        The stores' sales, if any were given.
    typed_demand : tuple of str
        The stores whose demand rate in the file wins over their sales.
    swing : float
        The share by which all stores' demand strays together during a delivery from the supplier.
    source : str
        The files' names, for a message.
    paths : tuple of Path
        The files, which nothing may overwrite.
    """

    name: str
    warehouse: Warehouse
    retailers: tuple[Retailer, ...]
    counts: tuple[int, ...]
    row_points: tuple[int, ...] | None = None
    why_no_points: str = ""
    time_unit: str | None = None
    history: SalesHistory | None = None
    typed_demand: tuple[str, ...] = ()
    swing: float = 0.0
    source: str = ""
    paths: tuple[Path, ...] = field(default=(), compare=False)

    @property
    def reorder_points(self) -> ReorderPoints | None:
        """The reorder points in the file, one per store of `system`."""
        return (
            ReorderPoints(self.row_points[0], self.per_store(self.row_points[1:]))
            if self.row_points
            else None
        )

    @property
    def row_slices(self) -> list[slice]:
        """The stores of `system` that each row stands for."""
        return [
            slice(end - count, end) for count, end in zip(self.counts, accumulate(self.counts), strict=True)
        ]

    def per_store(self, per_row: tuple[Any, ...]) -> list[Any]:
        """One value for each store, from one for each row."""
        return [value for value, count in zip(per_row, self.counts, strict=True) for _ in range(count)]
