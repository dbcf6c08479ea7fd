"""What the rows of a network file say of one item."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

from twoechelon.notes import Note
from twoechelon.planner.history import SalesHistory
from twoechelon.planner.io.location_rows import STORES_ONLY, Row, check_complete, location_of, with_role
from twoechelon.planner.io.tables.problems import Problem
from twoechelon.system import ReorderPoints, Retailer, System, Warehouse, checked_points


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
    overall_fill_rate : float or None
        The share of all its stores' demand together that must be served. Their own targets are then floors.
    unit_cost : float or None
        What one unit costs to buy, if a file says so. It gives the value of the stock.
    notes : tuple of Note
        What was decided for this item.
    source : str
        The files' names, for a message.
    paths : tuple of Path
        The files, which nothing may overwrite.
    estimated : mapping
        For each location's name, the fields that came from its sales, which a forecast may replace.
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
    overall_fill_rate: float | None = None
    unit_cost: float | None = None
    notes: tuple[str, ...] = ()
    source: str = ""
    paths: tuple[Path, ...] = field(default=(), compare=False)
    estimated: Mapping[str, Collection[str]] = field(default_factory=dict, compare=False)

    @property
    def reorder_points(self) -> ReorderPoints | None:
        """The reorder points in the file, one per store of `system`."""
        points = self.row_points
        return ReorderPoints(points[0], self.per_store(points[1:])) if points else None

    @property
    def row_slices(self) -> list[slice]:
        """The stores of `system` that each row stands for."""
        return [slice(*ends) for ends in pairwise(accumulate(self.counts, initial=0))]

    def per_store(self, per_row: tuple[Any, ...]) -> list[Any]:
        """Repeat each row's value for the stores that it stands for.

        Parameters
        ----------
        per_row : tuple
            One value for each of `retailers`.

        Returns
        -------
        list
            One value for each store of `system`.
        """
        return [value for value, count in zip(per_row, self.counts, strict=True) for _ in range(count)]


def item_of(rows: list[Row], notes: list[str], **known: Any) -> ItemRows | None:
    """The item of these rows, with the `known` fields, or None if they have problems."""
    depots, stores = with_role(rows, "warehouse"), with_role(rows, "retailer")
    for row in depots:
        known["overall_fill_rate"] = known["overall_fill_rate"] or row.values.get("overall_fill_rate")
    for row in rows:
        check_complete(row, bool(known["overall_fill_rate"]))
    places = [location_of(row) for row in (*depots, *stores)]
    if not stores or len(depots) != 1 or any(row.table.is_bad[row.index] for row in rows):
        return None
    (depot,), history = depots, known["history"]
    if unused := [column for column in STORES_ONLY if depot.values.get(column)]:
        text = f"{depot.table.place(depot.index, unused[0])}: ignored, since the warehouse serves no customers itself."
        notes = [*notes, Note.info("cell_ignored", text)]
    sellers = [row for row in stores if history and row.name in history.units]
    item = ItemRows(
        warehouse=places[0],
        retailers=tuple(places[1:]),
        counts=tuple(row.count for row in stores),
        swing=depot.values.get("demand_swing", 0.0),
        typed_demand=tuple(row.name for row in sellers if "demand_rate" not in row.estimated),
        estimated={row.name: row.estimated for row in rows if row.estimated},
        notes=tuple(notes),
        **known,
    )
    return _with_points(item, [depot, *stores])


def _with_points(item: ItemRows, rows: list[Row]) -> ItemRows:
    """The item with the reorder points in its rows, the warehouse's first, or with why they cannot be used."""
    table, column = rows[0].table, "reorder_point"
    if column not in table.cells:
        return replace(item, why_no_points=item.why_no_points or f"{table.label} has no column {column}")
    if lacking := sorted(row.index for row in rows if column not in row.values):
        reason = table.describe([Problem(column, lacking, ["is empty"] * len(lacking))])
    else:
        points = tuple(row.values[column] for row in rows)
        system = System(item.warehouse, item.per_store(item.retailers))
        try:
            checked_points(system, ReorderPoints(points[0], item.per_store(points[1:])))
            return replace(item, row_points=points)
        except ValueError as error:
            reason = f"{table.place(rows[0].index, column)}: {error}"
    note = Note.info("points_unused", f"The file's reorder points are not used: {reason}")
    return replace(item, why_no_points=reason, notes=item.notes + (note,) * (len(lacking) < len(rows)))
