"""Simulates a plan's neighbours: other reorder points, and other demand and lead times."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from twoechelon._internal import checks
from twoechelon.planner.planning.plans import Plan, common_method, with_simulation
from twoechelon.results import SimulatedPerformance
from twoechelon.simulation import simulate
from twoechelon.simulation.run_length import review_work, time_scale
from twoechelon.system import ReorderPoints, System

if TYPE_CHECKING:
    import pandas as pd

RUNS, CUSTOMERS = 8, 2e6  # behind each neighbour, unless the system's cycles are too long for so few
WARM_UP, SHORTEST = 3, 10  # in lengths of the slowest cycle


class _PairedRuns:
    """Short runs on one seed, which measure differences from the plan.

    Each difference is added to the plan's own, longer simulation. That is more precise than a short run
    alone, and makes the figures for the plan itself the same everywhere.
    """

    def __init__(
        self,
        full: SimulatedPerformance,
        others: list[ReorderPoints],
        workers: int | None,
        is_one_system: bool = True,
    ) -> None:
        system, scale = full.system, time_scale(full.system)
        span = max(
            SHORTEST * scale, CUSTOMERS / RUNS / (system.column("customer_rate").sum() + review_work(system))
        )
        method = common_method(system, full.reorder_points, *others) if is_one_system else "customers"
        self.run = partial(
            simulate,
            runs=RUNS,
            horizon=WARM_UP * scale + span,
            warm_up=WARM_UP * scale,
            seed=full.seed,
            workers=workers,
            method=method,
        )
        self.full, self.centre = full, self.run(system, full.reorder_points)
        self.targets = np.array([store.target_fill_rate or 0 for store in system.retailers])

    def figures(self, result: SimulatedPerformance) -> dict[str, Any]:
        def anchored(quantity: str) -> Any:
            own, full, centre = (
                np.array(getattr(each, quantity)) for each in (result, self.full, self.centre)
            )
            return np.maximum(0, full + (own - centre))

        extra = self.centre.saving_over(result)
        return {
            "total_cost": anchored("total_cost"),
            "extra_cost": extra.mean,
            "extra_cost_half_width": extra.half_width,
            "lost_sale_cost": anchored("lost_sale_cost"),
            "backorder_cost": anchored("backorder_cost"),
            "fill_rate": min(1.0, anchored("fill_rate")),
            "missed_targets": int((anchored("fill_rates") < self.targets).sum()),
        }


def _neighbours(
    plan: Plan, warehouse_steps: Iterable[int], store_steps: Iterable[int], workers: int | None
) -> "pd.DataFrame":
    """A step is about half the standard deviation of lead-time demand, or more beside a large batch."""
    import pandas as pd

    _, full = with_simulation(plan.selling or plan, workers=workers)
    system, points = full.system, full.reorder_points
    variance = system.column("demand_rate") * system.column("variance_to_mean")
    delay = system.column("delay") + full.mean_waits
    widths = np.maximum(np.sqrt(variance * delay) / 2, system.column("batch_size") / 25)
    store_step = np.maximum(1, np.round(widths)).astype(int)
    rounding = (system.column("batch_size") ** 2.0).sum() / 6  # what ordering in batches adds to the variance
    spread = np.sqrt(variance.sum() * system.warehouse.delay + rounding)
    warehouse_step = system.warehouse_step * max(1, round(spread / 2 / system.warehouse_step))
    chosen = np.array(points.per_retailer(len(system.retailers)))
    lowest, highest = system.column("lowest_point"), np.maximum(system.column("highest_point"), chosen)
    places, fullest = [], max(system.warehouse.highest_point, points.warehouse)
    for up in store_steps:
        stores, nearer = (np.clip(chosen + n * store_step, lowest, highest) for n in (up, up - np.sign(up)))
        if up and (stores == nearer).all():
            continue  # every store is at its limit already
        for across in warehouse_steps:
            warehouse = points.warehouse + across * warehouse_step
            if system.lowest_warehouse_point(stores) <= warehouse <= fullest:
                place = {"warehouse_point": warehouse, "store_steps": up, "mean_store_point": stores.mean()}
                places.append((place, ReorderPoints(warehouse, stores.tolist())))
    paired = _PairedRuns(full, [each for _, each in places], workers)
    return pd.DataFrame([place | paired.figures(paired.run(system, each)) for place, each in places])


def nearby_costs(plan: Plan, *, workers: int | None = None) -> "pd.DataFrame":
    """Simulate a grid around a plan: R_o against all the stores' reorder points moved together.

    Parameters
    ----------
    plan : Plan
        From `optimize_item` or `evaluate_item`.
    workers : int, optional
        Threads. They do not change the result.

    Returns
    -------
    pandas.DataFrame
        A row for each choice. `warehouse_point` and `mean_store_point` are in units, and `store_steps` is 0 at
        the plan's own points. `total_cost`, `lost_sale_cost` and `backorder_cost` are per unit time, as is
        `extra_cost` over the plan's, whose 95% interval has the `extra_cost_half_width`. `fill_rate` is that of
        all stores, and `missed_targets` counts those below their target, and a missed overall target as one more.
    """
    table = _neighbours(plan, range(-3, 4), range(-2, 3), workers)
    table["missed_targets"] += table["fill_rate"] < (plan.item.overall_fill_rate or 0)
    return table


def service_curve(plan: Plan, *, workers: int | None = None) -> "pd.DataFrame":
    """Simulate lower and higher reorder points at the stores, with the warehouse's fixed.

    Parameters
    ----------
    plan : Plan
        From `optimize_item` or `evaluate_item`.
    workers : int, optional
        Threads. They do not change the result.

    Returns
    -------
    pandas.DataFrame
        With the columns of `nearby_costs`.
    """
    return _neighbours(plan, [0], range(-4, 6), workers)


def _cases(system: System, change: float) -> dict[str, System]:
    cases, depot = {"As given": system}, system.warehouse
    for word, factor in [("lower", 1 - change), ("higher", 1 + change)]:
        stores = [replace(store, demand_rate=store.demand_rate * factor) for store in system.retailers]
        cases[f"Demand {change:.0%} {word}"] = replace(system, retailers=stores)
    for word, factor in [("shorter", 1 - change), ("longer", 1 + change)]:
        times = {name: getattr(depot, name) * factor for name in ("lead_time", "lead_time_deviation")}
        cases[f"Supplier's lead time {change:.0%} {word}"] = system.with_warehouse(**times)
    return cases


def sensitivity(plan: Plan, *, change: float = 0.2, workers: int | None = None) -> "pd.DataFrame":
    """Simulate the plan's reorder points under other demand, and another lead time from the supplier.

    Parameters
    ----------
    plan : Plan
        From `optimize_item` or `evaluate_item`.
    change : float
        The share by which every λ, or else L_o, is lower and higher.
    workers : int, optional
        Threads. They do not change the result.

    Returns
    -------
    pandas.DataFrame
        A row for each `case`, with the figures of `nearby_costs`. Where the plan has a comparison, `saving` and
        `saving_half_width` are over the current points in the same circumstances.
    """
    import pandas as pd

    checks.number("change", change, 0.001, 0.9)
    plan, full = with_simulation(plan.selling or plan, workers=workers)
    compared = plan.comparison
    paired = _PairedRuns(
        full, [compared.current.reorder_points] if compared else [], workers, not plan.chose_batches
    )
    cases, rows = _cases(full.system, change), []
    for number, (case, changed) in enumerate(cases.items()):
        result = paired.run(changed, full.reorder_points) if number else paired.centre
        row = {"case": case, **paired.figures(result)}
        if compared:
            current = _cases(compared.current.system, change)[case], compared.current.reorder_points
            saving = result.saving_over(paired.run(*current)) if number else compared.saving
            row |= {"saving": saving.mean, "saving_half_width": saving.half_width}
        rows.append(row)
    return pd.DataFrame(rows)
