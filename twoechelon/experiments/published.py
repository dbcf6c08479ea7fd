"""The paper's 36 problems and its published results, which serve for comparison only.

Source: Akbari Jokar and Seifbarghy, "Cost Evaluation of a Two-Echelon Inventory System with Lost Sales and
Approximately Normal Demand", Scientia Iranica, 2006, Tables 1 and 2.
"""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from twoechelon._internal import checks
from twoechelon.optimization import optimize
from twoechelon.system import ReorderPoints, Retailer, System, Warehouse

#: What `variant` may change in a problem, each with its lowest and highest value.
CHANGES: dict[str, tuple[Any, Any]] = {
    "retailers": (5, 50),
    "demand_rate": (0.25, 4),
    "batch_size": (4, 32),
    "lead_time": (0.5, 4),
    "holding_cost": (0.1, 10),
    "lost_sale_cost": (10, 1000),
    "warehouse_batch_size": (4, 256),
    "warehouse_lead_time": (0.5, 4),
    "warehouse_holding_cost": (0.1, 10),
}


def read_table(name: str) -> pd.DataFrame:
    return pd.read_csv(Path(__file__).parent / "data" / f"{name}.csv")


@cache
def _read(name: str) -> pd.DataFrame:
    return read_table(name).set_index("problem")


def table1() -> pd.DataFrame:
    """The published design: Q_o, Q, λ and π of each problem."""
    return _read("table1").copy()


def table2() -> pd.DataFrame:
    """The published results of each problem, as printed."""
    return _read("table2").copy()


def table2_summary() -> pd.DataFrame:
    """The two rows that close the published Table 2: the mean and the standard deviation of four columns."""
    return read_table("table2_summary").set_index("row")


def _row(name: str, number: int) -> pd.Series:
    return _read(name).loc[checks.whole("problem", number, 1, 36)]


def problem(number: int) -> System:
    """A problem of Table 1: 20 identical retailers, with every lead time and holding cost equal to 1."""
    row = _row("table1", number)
    store = Retailer(
        demand_rate=row.demand_rate,
        batch_size=row.retailer_batch,
        lead_time=1,
        holding_cost=1,
        lost_sale_cost=row.lost_sale_cost,
    )
    return System(Warehouse(batch_size=row.warehouse_batch, lead_time=1, holding_cost=1), [store] * 20)


def published_points(number: int) -> ReorderPoints:
    """The reorder points that Table 2 gives for a problem."""
    row = _row("table2", number)
    return ReorderPoints(row.warehouse_reorder_point, row.retailer_reorder_point)


def variant(number: int, changes: Mapping[str, float]) -> tuple[System, ReorderPoints]:
    """A problem with any of `CHANGES` made, and the reorder points that the paper's formula chooses for it."""
    if not isinstance(changes, Mapping):
        raise ValueError(f"changes must be a dictionary, such as {{'retailers': 8}}, not {changes!r}")
    values = {}
    for name, value in changes.items():
        checks.one_of("each name in changes", name, CHANGES)
        check = checks.whole if name.endswith(("retailers", "batch_size")) else checks.number
        values[name] = check(f"{name} in changes", value, *CHANGES[name])
    system = problem(number)
    count = int(values.pop("retailers", len(system.retailers)))
    depot = {name.removeprefix("warehouse_"): values.pop(name) for name in changes if "warehouse" in name}
    system = System(system.warehouse, [system.retailers[0]] * count)
    system = system.with_warehouse(**depot).with_retailers(**values)
    large, small = system.warehouse.batch_size, system.retailers[0].batch_size
    if large % small:
        raise ValueError(
            f"with these changes, warehouse_batch_size ({large}) is no multiple of batch_size ({small})"
        )
    best = optimize(system, model="paper").reorder_points
    return system, ReorderPoints(best.warehouse, best.per_retailer(count)[0])
