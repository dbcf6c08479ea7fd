"""The best retailer reorder points for one R_o, according to a model."""

import math
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from twoechelon.models.evaluation import SOLVERS, evaluate
from twoechelon.models.grouped_system import GroupedSystem, GroupWaits, ModelSolution
from twoechelon.models.own_model import OwnModel
from twoechelon.optimization.goals import allowed_losses
from twoechelon.optimization.line_search import pattern_search
from twoechelon.results import Step
from twoechelon.system import MAX_BATCH, FloatArray, IntArray, ReorderPoints, System

_MOST_POINTS = 10_000  # the largest Q for which the paper's model tries every R
_ROUNDS, _SINGLE_MOVES = 20, 8


class RetailerChoice(NamedTuple):
    """One R for each kind of retailer. The cost is infinite if a target is missed."""

    points: IntArray
    cost: float
    solution: ModelSolution


class OwnModelResponse:
    """Finds the retailers' best R for one R_o after another, by a local search on a model that is a function."""

    def __init__(self, system: System, model: OwnModel) -> None:
        self.system, self.model, self.kinds = system, model, np.array(system.kinds)
        demands = (system.column("demand_rate") * system.column("lead_time")).astype(np.int64)
        self.last = np.minimum(demands, system.column("batch_size") - 1)[np.unique_all(self.kinds).indices]

    def _rank(self, warehouse_point: int, *by_kind: int) -> tuple[float, float]:
        """The sales lost beyond the targets, then the cost. Both are infinite where the function declines."""
        each = np.array(by_kind)[self.kinds]
        if (each < self.system.column("lowest_point")).any() or each.max() > MAX_BATCH:
            return math.inf, math.inf
        points, allowed = ReorderPoints(warehouse_point, each.tolist()), allowed_losses(self.system)
        try:
            result = evaluate(self.system, points, self.model)
        except ValueError:  # a function may refuse R ≥ Q, as the built-in models do
            if (each < self.system.column("batch_size")).all():
                raise
            return math.inf, math.inf
        unserved = (1 - np.array(result.fill_rates)) * self.system.column("demand_rate")
        excess = np.maximum(unserved - allowed, 0)[np.isfinite(allowed)].sum()
        if np.isnan(excess):
            raise ValueError(
                "a model that returns only a cost cannot meet a target_fill_rate: return a Performance"
            )
        return (excess, result.total_cost) if math.isfinite(result.total_cost) else (math.inf, math.inf)

    def step(self, warehouse_point: int) -> Step:
        """The best reorder points with this R_o. Their cost is infinite if they miss a target."""
        rank = cache(partial(self._rank, warehouse_point))
        self.last = pattern_search(rank, self.last, list(np.eye(len(self.last), dtype=np.int64)))
        excess, cost = rank(*self.last.tolist())
        return Step(
            ReorderPoints(warehouse_point, self.last[self.kinds].tolist()), math.inf if excess else cost
        )


class BestResponse:
    """Finds the retailers' best R for one R_o after another. Each answer is the start for the next."""

    def __init__(self, system: System, model: str) -> None:
        self.groups, self.solve = GroupedSystem(system), SOLVERS[model]
        self.allowed = allowed_losses(system)[self.groups.representatives]
        is_small = len(self.allowed) == 1 and self.groups.batch_size <= _MOST_POINTS
        self.tries_every_point = model == "paper" and is_small
        self.last = self.given_waits(GroupWaits.constant(0))
        if (unreachable := self.retailer_costs(self.last, GroupWaits.constant(0))[1]).any():
            raise ValueError(
                f"The {model!r} model needs reorder points below the batch_size, {self.groups.batch_size}, and none "
                f"of those meets the target_fill_rate at {system.named(unreachable[self.groups.group])}. Call "
                "optimize without a model."
            )

    def step(self, warehouse_point: int) -> Step:
        """The best reorder points with this R_o. Their cost is infinite if they miss a target."""
        best = self.best(warehouse_point // self.groups.batch_size)
        return Step(ReorderPoints(warehouse_point, best.points[self.groups.group].tolist()), best.cost)

    def retailer_costs(self, points: IntArray, waits: GroupWaits) -> tuple[FloatArray, np.ndarray]:
        """Each kind's cost per retailer if the waits stay as they are, and whether it misses its target."""
        rates = self.groups.order_rates(points, waits)
        values = self.groups.quantities(points, ModelSolution(waits, rates, 0.0))
        each = self.groups.representatives
        missed = values["retailer_lost_sales"][..., each] > self.allowed
        return values["retailer_costs"][..., each], missed

    def given_waits(self, waits: GroupWaits) -> IntArray:
        """The best R of each kind if the waits are fixed, by bisection: its cost first falls in R, then rises."""
        low = np.zeros(len(self.allowed), np.int64)
        high = low + self.groups.batch_size - 1
        while (low < high).any():
            middle = (low + high) // 2
            costs, missed = self.retailer_costs(np.stack([middle, middle + 1]), waits)
            higher = (missed[0] | (costs[1] < costs[0])) & (low < high)
            low, high = np.where(higher, middle + 1, low), np.where(higher, high, middle)
        return low

    def _total(self, points: IntArray, solution: ModelSolution) -> FloatArray:
        values = self.groups.quantities(points, solution)
        missed = (values["retailer_lost_sales"][..., self.groups.representatives] > self.allowed).any(-1)
        return np.where(missed, np.inf, values["total_cost"])

    def at(self, supply_point: int, points: IntArray) -> RetailerChoice:
        """The model's cost for r = `supply_point` and these R."""
        solution = self.solve(self.groups, supply_point, points)
        return RetailerChoice(points, float(self._total(points, solution)), solution)

    def best(self, supply_point: int) -> RetailerChoice:
        """The best R of each kind of retailer, for r = R_o / Q = `supply_point`."""
        if self.tries_every_point:  # steps 2 to 5 of the paper, in which the higher R wins a tie
            row = np.arange(self.groups.batch_size)[::-1, None]
            costs = self._total(row, self.solve(self.groups, supply_point, row))
            return self.at(supply_point, row[costs.argmin()])
        tried: dict[bytes, RetailerChoice] = {}

        def attempt(points: IntArray) -> RetailerChoice:
            if points.tobytes() not in tried:
                tried[points.tobytes()] = self.at(supply_point, points)
            return tried[points.tobytes()]

        points = self.last
        while points.tobytes() not in tried and len(tried) < _ROUNDS:
            points = self.given_waits(attempt(points).solution.waits)
        best = min(reversed(tried.values()), key=lambda response: response.cost)
        while np.isfinite(best.cost):
            rival = min(map(attempt, self._moves(best)), key=lambda response: response.cost, default=best)
            if rival.cost >= best.cost:
                break
            best, move = rival, rival.points - best.points
            while (further := attempt(self._inside(best.points + move))).cost < best.cost:
                best, move = further, 2 * move
        self.last = best.points
        return best

    def _inside(self, points: IntArray) -> IntArray:
        return np.clip(points, 0, self.groups.batch_size - 1)

    def _moves(self, response: RetailerChoice) -> list[IntArray]:
        """Steps of one unit that may still pay, since a retailer's orders also change the others' waits.

        That matters only where one kind is a good part of the whole, so only the closest calls are tried.
        """
        steps = self._inside(response.points + np.array([[-1], [0], [1]]))
        costs, missed = self.retailer_costs(steps, response.solution.waits)
        regrets = np.where(missed | (steps == response.points), np.inf, costs - costs[1])
        is_large = self.groups.sizes >= self.groups.sizes.sum() / 12
        closest = np.argsort(np.where(is_large, regrets, np.inf), axis=None)[:_SINGLE_MOVES]
        kinds = np.arange(len(self.allowed))
        singles = [
            np.where(kinds == kind, steps[side], response.points)
            for side, kind in zip(*np.unravel_index(closest, regrets.shape), strict=True)
            if is_large[kind] and np.isfinite(regrets[side, kind])
        ]
        close = regrets < 0.01 * costs[1]
        return singles + [np.where(close[side], steps[side], response.points) for side in (0, 2)]
