"""The explorer's networks as a network file."""

import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from twoechelon.planner import Item
from twoechelon.planner.explorer.state import ExplorerState, first_plan, unused_name
from twoechelon.planner.io.location_rows import EVERYWHERE, FIELDS
from twoechelon.planner.io.order_days import order_days_text
from twoechelon.planner.io.results import write_table


def _records(item: Item, opened: ExplorerState | None) -> Iterator[dict[str, Any]]:
    """One item's rows. If it was never opened, it has the file's reorder points or none."""
    plan, names = opened or first_plan(item), set[str]()
    stores = (("retailer", group.store, group.count, group.point) for group in plan.groups)
    for role, place, count, point in [("warehouse", plan.warehouse, 1, plan.point), *stores]:
        names.add(name := unused_name(place.name or ("Store" if role == "retailer" else "Warehouse"), names))
        days = (
            order_days_text(place.review_period, place.review_times)
            if item.time_unit in (None, "day")
            else None
        )
        yield {
            **{"item": item.name or None, "location": name, "role": role, "count": count},
            **{column: vars(place).get(column) or None for column in FIELDS},
            **{column: vars(place)[column] for column in EVERYWHERE},
            "order_days": days,
            "review_period": None if days else place.review_period or None,
            "review_times": None
            if days or not any(place.review_times)
            else " ".join(map(repr, place.review_times)),
            "overall_fill_rate": item.overall_fill_rate if role == "warehouse" else None,
            "unit_cost": item.unit_cost,
            "reorder_point": point if opened or item.row_points else None,
        }


def network_csv(items: tuple[Item, ...], opened: Mapping[str, ExplorerState]) -> bytes:
    """All the items, with the state of those that were `opened`, and only the columns that are in use."""
    records = [record for item in items for record in _records(item, opened.get(item.name))]
    columns = [column for column in records[0] if any(record[column] is not None for record in records)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "network.csv")
        write_table("locations", [{column: each[column] for column in columns} for each in records], path)
        return path.read_bytes()
