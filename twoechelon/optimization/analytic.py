"""Searches over R_o on a model's cost: the paper's step search, an exhaustive one, and a scan for large networks."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from twoechelon.models import evaluate
from twoechelon.models.grouped_system import Waits
from twoechelon.optimization.best_response import Responder, Response
from twoechelon.optimization.goals import goal_warnings
from twoechelon.optimization.line_search import scan
from twoechelon.results import Optimum, Step
from twoechelon.system import ReorderPoints, System

MAX_WAREHOUSE_POINTS = 20_000


def cost_floor(system: System, warehouse_point: int) -> float:
    """No policy costs less than this, at this R_o or any higher one.

    The warehouse holds at least R_o + Q_o/2 less its lead-time demand, which is at most Σ λ_i L_o. A retailer
    pays π λ while its shelf is empty, and on average at least h (Q + 1)/2 while it is not.
    """
    depot, rates = system.warehouse, system.column("demand_rate")
    stock = warehouse_point + depot.batch_size / 2 - rates.sum() * depot.lead_time
    stocked = system.column("holding_cost") * (system.column("batch_size") + 1) / 2
    return (
        depot.holding_cost * max(stock, 0)
        + np.minimum(system.column("lost_sale_cost") * rates, stocked).sum()
    )


def _step_search(best: Callable[[int], Response], rows: range) -> int:
    """Steps 0, 1 and 6 of the paper: raise R_o from −NQ, and stop before the first rise in cost."""
    previous = math.inf
    for row in rows:
        if (cost := best(row).cost) > previous:
            return row - 1
        previous = cost
    return rows[-1]


def _exhaustive_search(system: System, best: Callable[[int], Response], rows: range) -> int:
    least, chosen = math.inf, rows[-1]
    for row in rows:
        if cost_floor(system, row * system.warehouse_step) >= least:
            break
        if (cost := best(row).cost) < least:
            least, chosen = cost, row
    return chosen


def optimize_model(system: System, model: str, search: str | None) -> Optimum:
    """The least cost that a model sees. Rows are the values of r = R_o / Q."""
    responder = Responder(system, model)
    network, batch = responder.network, responder.network.batch
    if (hopeless := responder.own_costs(responder.last, Waits.constant(0))[1]).any():
        raise ValueError(
            f"The {model!r} model needs reorder points below the batch_size, {batch}, and none of those meets "
            f"the target_fill_rate at {system.named(hopeless[network.group])}. Call optimize without a model."
        )
    demand = network.total(network.rates) * network.supply_time / batch
    # Past the last row no order ever waits, to ten digits, so a higher R_o only adds stock.
    rows = range(-len(system.retailers), math.ceil(demand + 7 * math.sqrt(demand)) + 10)
    path: dict[int, Step] = {}

    def best(row: int) -> Response:
        response = responder.best(row)
        path[row] = Step(ReorderPoints(row * batch, response.points[network.group].tolist()), response.cost)
        return response

    affordable = 5_000 if responder.full_row else 600 / max(len(network.counts), 8)
    if search is None and len(rows) > affordable:
        stride = batch * math.ceil((math.sqrt(demand) + network.supply_batches / 2) / 2)
        limits = rows[0] * batch, rows[-1] * batch
        costs = scan(
            system, lambda point: best(point // batch).cost, batch * round(demand), stride, limits, 20
        )
        chosen, words = min(costs, key=costs.__getitem__) // batch, "scan of R_o, from coarse to fine"
    elif len(rows) > MAX_WAREHOUSE_POINTS:
        raise ValueError(
            f"search={search!r} tries at most {MAX_WAREHOUSE_POINTS:,} warehouse reorder points, and this system "
            f"has {len(rows):,}: leave search out"
        )
    elif search == "step":
        chosen, words = _step_search(best, rows), "the paper's step search"
    else:
        chosen, words = _exhaustive_search(system, best, rows), "exhaustive search"

    performance = evaluate(system, path[chosen].reorder_points, model)
    warnings = performance.warnings
    if (capped := np.array(performance.reorder_points.retailers) == batch - 1).any():
        warnings += (
            f"The reorder point at {system.named(capped)} is the highest that a model allows, batch_size − 1. "
            "A higher one may be better: call optimize without a model.",
        )
    else:
        warnings += goal_warnings(performance)
    return Optimum(
        performance=replace(performance, warnings=warnings), search=words, path=tuple(path.values())
    )
