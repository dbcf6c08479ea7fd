"""The paper's 36 problems and its published results, which serve for comparison only.

Source: Akbari Jokar and Seifbarghy, "Cost Evaluation of a Two-Echelon Inventory System with Lost Sales and
Approximately Normal Demand", Scientia Iranica, 2006, Tables 1 and 2.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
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
_GRID_LIMITS = dict.fromkeys(CHANGES, (0, 10_000)) | {"lost_sale_cost": (0.01, 10**6)}


def read_table(name: str) -> pd.DataFrame:
    """One of the published tables that come with the package, by the name of its CSV file."""
    return pd.read_csv(Path(__file__).parent / "data" / f"{name}.csv")


def table1() -> pd.DataFrame:
    """The paper's Table 1: the design of its 36 problems.

    Returns
    -------
    DataFrame
        By problem: `warehouse_batch` (Q_o), `retailer_batch` (Q), `demand_rate` (λ) and `lost_sale_cost` (π).
    """
    return read_table("table1").set_index("problem")


def table2() -> pd.DataFrame:
    """The paper's Table 2: its published results, as printed.

    Returns
    -------
    DataFrame
        By problem: R_o and R in units, the approximate and the simulated cost per unit time, the two service
        levels in percent, and the errors in percent.
    """
    return read_table("table2").set_index("problem")


def table2_summary() -> pd.DataFrame:
    """The two rows that close the paper's Table 2, as printed.

    Returns
    -------
    DataFrame
        The mean and the standard deviation of four of its columns.
    """
    return read_table("table2_summary").set_index("row")


def problem(number: int) -> System:
    """One of the paper's problems: 20 identical retailers, with every lead time and holding cost equal to 1.

    Parameters
    ----------
    number : int
        The row of the paper's tables, from 1 to 36.

    Returns
    -------
    System

    Examples
    --------
    >>> system = problem(3)
    >>> system.warehouse.batch_size, system.retailers[0].batch_size, len(system.retailers)
    (16, 8, 20)
    """
    row = table1().loc[checks.whole("problem", number, 1, 36)]
    store = Retailer(
        demand_rate=row.demand_rate,
        batch_size=row.retailer_batch,
        lead_time=1,
        holding_cost=1,
        lost_sale_cost=row.lost_sale_cost,
    )
    return System(Warehouse(batch_size=row.warehouse_batch, lead_time=1, holding_cost=1), [store] * 20)


def published_points(number: int) -> ReorderPoints:
    """The reorder points that the paper's Table 2 gives for a problem.

    Parameters
    ----------
    number : int
        The row of the paper's tables, from 1 to 36.

    Returns
    -------
    ReorderPoints
        R_o, and one R for all retailers, in units.

    Examples
    --------
    >>> published_points(1)
    ReorderPoints(warehouse=0, retailers=2)
    """
    row = table2().loc[checks.whole("problem", number, 1, 36)]
    return ReorderPoints(row.warehouse_reorder_point, row.retailer_reorder_point)


def variant(number: int, changes: Mapping[str, float]) -> tuple[System, ReorderPoints]:
    """One of the paper's problems with some of its data changed.

    Parameters
    ----------
    number : int
        The row of the paper's tables, from 1 to 36.
    changes : mapping
        New values for any of `retailers` (N), `demand_rate`, `batch_size`, `lead_time`, `holding_cost`,
        `lost_sale_cost`, `warehouse_batch_size`, `warehouse_lead_time` and `warehouse_holding_cost`.

    Returns
    -------
    system : System
    points : ReorderPoints
        Those that the paper's formula chooses for it.

    Examples
    --------
    >>> system, points = variant(3, {"retailers": 8})
    >>> len(system.retailers)
    8
    """
    system = _changed(problem(number), changes, CHANGES, "changes")
    best = optimize(system, model="paper").reorder_points
    return system, ReorderPoints(best.warehouse, best.per_retailer(len(system.retailers))[0])


def _changed(system: System, changes: Any, limits: Mapping[str, tuple[Any, Any]], source: str) -> System:
    """A system of identical retailers with some of its data changed, within limits. `source` is for messages."""
    if not isinstance(changes, Mapping):
        raise ValueError(f"{source} must be a dictionary, such as {{'retailers': 8}}, not {changes!r}")
    values = {}
    for name, value in changes.items():
        checks.one_of(f"each name in {source}", name, limits)
        check = checks.whole if name.endswith(("retailers", "batch_size")) else checks.number
        values[name] = check(f"{name} in {source}", value, *limits[name])
    count = int(values.pop("retailers", len(system.retailers)))
    warehouse = {name.removeprefix("warehouse_"): values.pop(name) for name in changes if "warehouse" in name}
    system = System(system.warehouse, [system.retailers[0]] * count)
    system = system.with_warehouse(**warehouse).with_retailers(**values)
    large, small = system.warehouse.batch_size, system.retailers[0].batch_size
    if large % small:
        raise ValueError(
            f"in {source}, warehouse_batch_size ({large}) is no multiple of batch_size ({small})"
        )
    return system


def system_grid(system: System, grid: Mapping[str, Sequence[float]]) -> pd.DataFrame:
    """A system with every combination of some changes made, for `compare_models`.

    Parameters
    ----------
    system : System
        Where to start. Its retailers are identical.
    grid : mapping
        A list of values for any of the names that `variant` takes, for at most 1,000 systems.

    Returns
    -------
    DataFrame
        A row for each combination: its values, and the `system`.

    Examples
    --------
    >>> system_grid(problem(3), {"retailers": [2, 5], "batch_size": [1, 8]}).shape
    (4, 3)
    """
    checks.instance("system", system, System)
    if max(system.kinds):
        raise ValueError("a grid starts from a system whose retailers are identical")
    if not isinstance(grid, Mapping) or any(np.ndim(values) != 1 for values in grid.values()):
        raise ValueError(
            f"grid must be a dictionary of lists, such as {{'retailers': [2, 5]}}, not {grid!r:.200}"
        )
    checks.whole("the number of systems in grid", math.prod(map(len, grid.values())), 1, 1_000)
    rows = (dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values()))
    return pd.DataFrame([row | {"system": _changed(system, row, _GRID_LIMITS, "grid")} for row in rows])
