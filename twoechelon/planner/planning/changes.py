"""The short list of what to type into an ordering system: only the changes that are advised and worth the work."""

import numpy as np
from numpy.typing import NDArray

from twoechelon.planner.io.results import CHANGES, Record
from twoechelon.planner.planning.advice import Advice, advice
from twoechelon.planner.planning.plans import Comparison, Plan, simulate_alike
from twoechelon.planner.planning.targets import misses_overall_target
from twoechelon.results import Performance
from twoechelon.system import ReorderPoints

#: The advice under which the reorder points in use stay.
KEEP = (Advice.UNCHANGED, Advice.COSTS_MORE, Advice.UNCLEAR, Advice.NOT_CONFIRMED, Advice.KEEP_PROMISE_FAILED)
LEAST_GAIN = 0.05  # of an item's or a store's cost
SLACK = 0.1  # of the demand that a target lets go unserved: 96.7% passes for 97%


def _is_unfit(result: Performance) -> NDArray[np.bool_]:
    """Whether each store misses its target by more than the slack, or may exceed its `max_stock`."""
    system = result.system
    allowed = np.array([1 - (store.target_fill_rate or 0) for store in system.retailers])
    is_short = 1 - np.array(result.fill_rates) > (1 + SLACK) * allowed
    return is_short | (system.column("highest_point") < result.reorder_points.per_retailer(len(allowed)))


def _is_worth_changing(compared: Comparison) -> bool:
    """Whether the item's current points cost too much, miss a target, or exceed a limit."""
    now = compared.current
    is_unfit = _is_unfit(now).any() or now.system.overfull(now.reorder_points) or misses_overall_target(now)
    return bool(is_unfit or compared.saving.mean >= LEAST_GAIN * now.total_cost)


def _stores_to_leave(plan: Plan, compared: Comparison, workers: int | None) -> set[str]:
    """The stores whose current point does about as well as the new one, under the warehouse's new point."""
    current, new = compared
    system, stores = new.system, len(new.fill_rates)
    old_points, new_points = (np.array(each.reorder_points.per_retailer(stores)) for each in compared)
    depot = new.reorder_points.warehouse
    if system != current.system or depot < system.lowest_warehouse_point(np.minimum(old_points, new_points)):
        return set()  # the batches change too, or a mix of old and new points could stop the warehouse
    if depot != current.reorder_points.warehouse:
        current = simulate_alike(system, ReorderPoints(depot, old_points.tolist()), new, workers)
    gains = np.subtract(current.retailer_costs, new.retailer_costs)
    may_stay = (gains < LEAST_GAIN * np.array(current.retailer_costs)) & ~_is_unfit(current)
    rows = zip(plan.item.retailers, plan.item.row_slices, strict=True)
    return {store.name for store, row in rows if may_stay[row].all()}


def change_records(plan: Plan, rows: list[Record], workers: int | None = None) -> list[Record]:
    """The old and new minimum and maximum, for those of the plan's `location_records` that are to change.

    Without reorder points in use, that is all of them. Otherwise it may take one more simulation.
    """
    kind, selling = advice(plan), plan.selling or plan
    if kind in (*KEEP, Advice.STOPPED) or (selling.comparison and not _is_worth_changing(selling.comparison)):
        return []
    left = set(plan.item.stopped)
    if selling.comparison and not plan.item.overall_fill_rate:  # which counts on every store's new point
        left |= _stores_to_leave(selling, selling.comparison, workers)
    records = []
    for row in rows:
        old = row["previous_reorder_point"]
        before = None if old is None else old + (row["previous_batch_size"] or row["batch_size"])
        values = (row["item"], row["location"], old, row["reorder_point"], before, row["order_up_to"], kind)
        if row["location"] not in left and (old, before) != (row["reorder_point"], row["order_up_to"]):
            records.append(dict(zip(CHANGES, values, strict=True)))
    return records
