"""Searches over R_o on a model's cost: the paper's step search, an exhaustive one, and a scan for large networks."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from twoechelon.models import evaluate
from twoechelon.models.own_model import OwnModel
from twoechelon.notes import Note
from twoechelon.optimization.best_response import BestResponse, OwnModelResponse
from twoechelon.optimization.goals import goal_warnings
from twoechelon.optimization.line_search import scan
from twoechelon.results import Optimum, Step
from twoechelon.system import System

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


def _rows(system: System) -> range:
    """The values of R_o to try, in units of `warehouse_step`, which is Q under the paper's assumptions.

    Past the last no order ever waits, to ten digits, so a higher R_o only adds stock.
    """
    batches, warehouse = system.column("batch_size"), system.warehouse
    lowest = max(system.lowest_warehouse_point(), -int(batches.sum()) - warehouse.batch_size)
    lump = max(batches.max(), system.column("variance_to_mean").max())
    demand = system.column("demand_rate").sum() * (warehouse.delay + system.column("review_gap").max())
    highest = demand + 7 * math.sqrt(demand * lump) + 10 * lump
    return range(-(-lowest // system.warehouse_step), math.ceil(highest / system.warehouse_step))


def optimize_model(system: System, model: str | OwnModel, search: str | None) -> Optimum:
    """The least cost that a model sees: a search over R_o, with the retailers' best response to each."""
    rows, batch, kinds = _rows(system), system.warehouse_step, max(system.kinds) + 1
    if callable(model):
        respond, affordable = OwnModelResponse(system, model).step, 1_000 / kinds
    else:
        retailers = BestResponse(system, model)
        respond, affordable = retailers.step, 5_000 if retailers.tries_every_point else 600 / max(kinds, 8)
    path: dict[int, Step] = {}

    def least_cost(row: int) -> float:
        path[row] = respond(row * batch)
        return path[row].total_cost

    if search is None and len(rows) > affordable:
        demand = system.column("demand_rate").sum() * system.warehouse.lead_time / batch
        stride = batch * math.ceil((math.sqrt(demand) + system.warehouse.batch_size / batch / 2) / 2)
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
    elif callable(model):  # which need not respect `cost_floor`
        chosen, words = min(rows, key=least_cost), "exhaustive search"
    else:
        chosen, words = _exhaustive_search(system, least_cost, rows), "exhaustive search"
    if callable(model) and math.isinf(path[chosen].total_cost):
        raise ValueError(
            "the model gave no finite cost at any reorder points that were tried and meet the targets"
        )

    performance = evaluate(system, path[chosen].reorder_points, model)
    warnings = performance.warnings
    capped = np.array(performance.reorder_points.retailers) == batch - 1
    if capped.any() and not callable(model):
        text = (
            f"The reorder point at {system.named(capped)} is the highest that a model allows, batch_size − 1. "
            "A higher one may be better: call optimize without a model."
        )
        warnings += (Note.warning("model_highest_point", text),)
    else:
        warnings += goal_warnings(performance)
    performance = replace(performance, warnings=warnings)
    return Optimum(performance=performance, search=words, path=tuple(path.values()))
