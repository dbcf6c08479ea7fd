"""Searches over R_o on a model's cost: the paper's step search, an exhaustive one, and a scan for large networks."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from twoechelon.models import evaluate
from twoechelon.models.grouped_system import GroupWaits
from twoechelon.notes import Note
from twoechelon.optimization.best_response import BestResponse
from twoechelon.optimization.goals import goal_warnings
from twoechelon.optimization.line_search import scan
from twoechelon.results import Optimum, Step
from twoechelon.system import ReorderPoints, System

MAX_WAREHOUSE_POINTS = 20_000


def cost_floor(system: System, warehouse_point: int) -> float:
    """A lower bound on the cost of every (R, Q) policy with this R_o or a higher one.

    The warehouse holds at least R_o + Q_o/2 less its lead-time demand, which is at most Σ λ_i L_o. A retailer
    pays π λ while its shelf is empty, and on average at least h (Q + 1)/2 while it is not.

    Parameters
    ----------
    system : System
        The warehouse and its retailers.
    warehouse_point : int
        R_o, in units.

    Returns
    -------
    float
        A cost per unit time.
    """
    warehouse, rates = system.warehouse, system.column("demand_rate")
    stock = warehouse_point + warehouse.batch_size / 2 - rates.sum() * warehouse.lead_time
    stocked = system.column("holding_cost") * (system.column("batch_size") + 1) / 2
    at_retailers = np.minimum(system.column("lost_sale_cost") * rates, stocked).sum()
    return warehouse.holding_cost * max(stock, 0) + at_retailers


def _step_search(least_cost: Callable[[int], float], rows: range) -> int:
    """Steps 0, 1 and 6 of the paper: raise R_o from −NQ, and stop before the first rise in cost."""
    previous = math.inf
    for row in rows:
        if (cost := least_cost(row)) > previous:
            return row - 1
        previous = cost
    return rows[-1]


def _exhaustive_search(system: System, least_cost: Callable[[int], float], rows: range) -> int:
    """The row of least cost. Rows are tried upwards, until `cost_floor` rules out the rest."""
    least, chosen = math.inf, rows[-1]
    for row in rows:
        if cost_floor(system, row * system.warehouse_step) >= least:
            break
        if (cost := least_cost(row)) < least:
            least, chosen = cost, row
    return chosen


def optimize_model(system: System, model: str, search: str | None) -> Optimum:
    """The least cost that a model sees. Rows are the values of r = R_o / Q."""
    retailers = BestResponse(system, model)
    groups, batch = retailers.groups, retailers.groups.batch_size
    if (unreachable := retailers.retailer_costs(retailers.last, GroupWaits.constant(0))[1]).any():
        raise ValueError(
            f"The {model!r} model needs reorder points below the batch_size, {batch}, and none of those meets "
            f"the target_fill_rate at {system.named(unreachable[groups.group])}. Call optimize without a model."
        )
    demand = groups.total(groups.demand_rates) * groups.supply_time / batch
    # Past the last row no order ever waits, to ten digits, so a higher R_o only adds stock.
    rows = range(-len(system.retailers), math.ceil(demand + 7 * math.sqrt(demand)) + 10)
    path: dict[int, Step] = {}

    def least_cost(row: int) -> float:
        response = retailers.best(row)
        path[row] = Step(ReorderPoints(row * batch, response.points[groups.group].tolist()), response.cost)
        return response.cost

    affordable = 5_000 if retailers.tries_every_point else 600 / max(len(groups.sizes), 8)
    if search is None and len(rows) > affordable:
        stride = batch * math.ceil((math.sqrt(demand) + groups.batch_ratio / 2) / 2)
        start, limits = batch * round(demand), (rows[0] * batch, rows[-1] * batch)
        costs = scan(system, lambda point: least_cost(point // batch), start, stride, limits, 20)
        chosen, words = min(costs, key=costs.__getitem__) // batch, "scan of R_o, from coarse to fine"
    elif len(rows) > MAX_WAREHOUSE_POINTS:
        raise ValueError(
            f"search={search!r} tries at most {MAX_WAREHOUSE_POINTS:,} warehouse reorder points, and this system "
            f"has {len(rows):,}: leave search out"
        )
    elif search == "step":
        chosen, words = _step_search(least_cost, rows), "the paper's step search"
    else:
        chosen, words = _exhaustive_search(system, least_cost, rows), "exhaustive search"

    performance = evaluate(system, path[chosen].reorder_points, model)
    warnings = performance.warnings
    if (capped := np.array(performance.reorder_points.retailers) == batch - 1).any():
        text = (
            f"The reorder point at {system.named(capped)} is the highest that a model allows, batch_size − 1. "
            "A higher one may be better: call optimize without a model."
        )
        warnings += (Note.warning("model_highest_point", text),)
    else:
        warnings += goal_warnings(performance)
    performance = replace(performance, warnings=warnings)
    return Optimum(performance=performance, search=words, path=tuple(path.values()))
