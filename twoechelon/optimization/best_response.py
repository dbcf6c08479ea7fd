"""The best retailer reorder points for one R_o, according to a model."""

from typing import NamedTuple

import numpy as np

from twoechelon.models.evaluation import SOLVERS
from twoechelon.models.grouped_system import GroupedSystem, Solution, Waits
from twoechelon.optimization.goals import allowed_losses
from twoechelon.system import FloatArray, IntArray, System

_FULL_ROW = 10_000  # the largest Q for which the paper's model tries every R
_ROUNDS, _SINGLE_MOVES = 20, 8


class Response(NamedTuple):
    """One R for each kind of retailer. The cost is infinite if a target is missed."""

    points: IntArray
    cost: float
    solution: Solution


class Responder:
    """Remembers its last answer, which is a good start at the next R_o."""

    def __init__(self, system: System, model: str) -> None:
        self.network, self.solve = GroupedSystem.of(system), SOLVERS[model]
        self.allowed = allowed_losses(system)[self.network.first]
        self.full_row = model == "paper" and len(self.allowed) == 1 and self.network.batch <= _FULL_ROW
        self.last = self.given(Waits.constant(0))

    def own_costs(self, points: IntArray, waits: Waits) -> tuple[FloatArray, np.ndarray]:
        """Each kind's cost per retailer if the waits stay as they are, and whether it misses its target."""
        rates = self.network.order_rates(points, waits)
        values = self.network.quantities(points, Solution(waits, rates, 0.0))
        costs, lost = (
            values[name][..., self.network.first] for name in ("retailer_costs", "retailer_lost_sales")
        )
        return costs, lost > self.allowed

    def given(self, waits: Waits) -> IntArray:
        """Given the waits the retailers separate, and each one's cost first falls in R and then rises."""
        low = np.zeros(len(self.allowed), np.int64)
        high = low + self.network.batch - 1
        while (low < high).any():
            middle = (low + high) // 2
            costs, missed = self.own_costs(np.stack([middle, middle + 1]), waits)
            higher = (missed[0] | (costs[1] < costs[0])) & (low < high)
            low, high = np.where(higher, middle + 1, low), np.where(higher, high, middle)
        return low

    def _total(self, points: IntArray, solution: Solution) -> FloatArray:
        values = self.network.quantities(points, solution)
        missed = (values["retailer_lost_sales"][..., self.network.first] > self.allowed).any(-1)
        return np.where(missed, np.inf, values["total_cost"])

    def at(self, supply_point: int, points: IntArray) -> Response:
        solution = self.solve(self.network, supply_point, points)
        return Response(points, float(self._total(points, solution)), solution)

    def best(self, supply_point: int) -> Response:
        """The answer for r = `supply_point`."""
        if self.full_row:  # steps 2 to 5 of the paper, in which the higher R wins a tie
            row = np.arange(self.network.batch)[::-1, None]
            return self.at(
                supply_point, row[self._total(row, self.solve(self.network, supply_point, row)).argmin()]
            )
        tried: dict[bytes, Response] = {}

        def attempt(points: IntArray) -> Response:
            if points.tobytes() not in tried:
                tried[points.tobytes()] = self.at(supply_point, points)
            return tried[points.tobytes()]

        points = self.last
        while points.tobytes() not in tried and len(tried) < _ROUNDS:
            points = self.given(attempt(points).solution.waits)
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
        return np.clip(points, 0, self.network.batch - 1)

    def _moves(self, response: Response) -> list[IntArray]:
        """Steps of one unit that may still pay, since a retailer's orders also change the others' waits.

        That matters only where one kind is a good part of the whole, so only the closest calls are tried.
        """
        steps = self._inside(response.points + np.array([[-1], [0], [1]]))
        costs, missed = self.own_costs(steps, response.solution.waits)
        regrets = np.where(missed | (steps == response.points), np.inf, costs - costs[1])
        weighty = self.network.counts >= self.network.counts.sum() / 12
        closest = np.argsort(np.where(weighty, regrets, np.inf), axis=None)[:_SINGLE_MOVES]
        kinds = np.arange(len(self.allowed))
        singles = [
            np.where(kinds == kind, steps[side], response.points)
            for side, kind in zip(*np.unravel_index(closest, regrets.shape), strict=True)
            if weighty[kind] and np.isfinite(regrets[side, kind])
        ]
        close = regrets < 0.01 * costs[1]
        return singles + [np.where(close[side], steps[side], response.points) for side in (0, 2)]
