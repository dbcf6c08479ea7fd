"""The best retailer reorder points for one R_o, according to the simulator.

Given the waits the retailers nearly separate, so three simulations, with every R a step lower, as it is, and a
step higher, show each kind of retailer the shape of its own cost.
"""

from typing import NamedTuple

import numpy as np

from twoechelon.accounting import ratio
from twoechelon.optimization.goals import allowed_losses
from twoechelon.results import SimulatedPerformance, standard_error
from twoechelon.simulation import design, simulate
from twoechelon.system import FloatArray, IntArray, ReorderPoints, System

_ROUNDS = 16
_SIDES = np.array([[-1], [0], [1]])


class Effort(NamedTuple):
    """How to simulate: `span` time units in all, or fewer if that takes more than `steps` steps."""

    span: float
    steps: float
    seed: int
    runs: int = 4


class Tuned(NamedTuple):
    """One R for each kind of retailer, the total cost to expect of them, and its standard error."""

    points: IntArray
    cost: float
    error: float


class Tuner:
    """Its arrays have one value per kind of retailer, and `kind[i]` is retailer i's."""

    def __init__(self, system: System, workers: int) -> None:
        self.system, self.workers, self.scale = system, workers, design.time_scale(system)
        _, self.first, self.kind, self.counts = np.unique(system.kinds, True, True, True)
        self.allowed = allowed_losses(system)[self.first] * self.counts
        self.stakes = self.by_kind(system.column("demand_rate") * (system.column("holding_cost") + 1e-100))
        # What a very slow retailer holds and orders changes little within a run, so many short runs do better.
        slowest = (system.column("batch_size") / system.column("demand_rate")).max()
        self.more_runs = int(np.clip(slowest / self.scale, 1, max(800 / len(self.kind), 1) ** 0.5))
        self.shortage = system.column("lost_sale_cost")[self.first]

    def reorder_points(self, warehouse_point: int, points: IntArray) -> ReorderPoints:
        return ReorderPoints(warehouse_point, points[self.kind].tolist())

    def simulate(self, warehouse_point: int, points: IntArray, effort: Effort) -> SimulatedPerformance:
        rate = design.steps_per_time(self.system, points[self.kind])
        runs = effort.runs * self.more_runs
        span = max(min(effort.span, effort.steps / rate) / runs, 5 * self.scale)
        warm_up = float(np.clip(span / 5, 2 * self.scale, 10 * self.scale))
        return simulate(
            self.system,
            self.reorder_points(warehouse_point, points),
            runs=runs,
            horizon=warm_up + span,
            warm_up=warm_up,
            seed=effort.seed,
            workers=self.workers,
        )

    def by_kind(self, values: FloatArray | tuple[float, ...]) -> FloatArray:
        """Sums over the retailers of each kind."""
        return np.bincount(self.kind, values).astype(float)

    def runs_by_kind(self, result: SimulatedPerformance, quantity: str) -> FloatArray:
        """Each run's sums over the retailers of each kind."""
        return np.array([self.by_kind(run) for run in result.samples[quantity]])

    def polish(self, warehouse_point: int, points: IntArray, steps: IntArray, effort: Effort) -> IntArray:
        """Move one kind at a time while the total cost clearly falls: a few retailers do not quite separate."""
        best = self.simulate(warehouse_point, points, effort)
        for move in np.diag(steps):
            for direction in (-1, 1):
                start = points
                while self._can_run(warehouse_point, points + direction * move):
                    rival = self.simulate(warehouse_point, points + direction * move, effort)
                    if rival.saving_over(best, level=0.7).low <= 0:
                        break
                    best, points = rival, points + direction * move
                if points is not start:
                    break
        return points

    def trim(self, warehouse_point: int, points: IntArray, steps: IntArray, effort: Effort) -> IntArray:
        """Lower the reorder points that only caution about a target kept up, where longer runs allow it."""
        bold = np.minimum(self.tune(warehouse_point, points, steps, effort, caution=-2).points, points)
        if (bold == points).all() or not self._can_run(warehouse_point, bold):
            return points
        longer = Effort(4 * effort.span, 4 * effort.steps, effort.seed + 1, 2 * effort.runs)
        lost = self.runs_by_kind(self.simulate(warehouse_point, bold, longer), "retailer_lost_sales")
        return np.where(lost.mean(0) + standard_error(lost) <= self.allowed, bold, points)

    def _can_run(self, warehouse_point: int, points: IntArray) -> bool:
        return points.min() >= 0 and self.system.lowest_warehouse_point(points[self.kind]) <= warehouse_point

    def tune(
        self, warehouse_point: int, start: IntArray, steps: IntArray, effort: Effort, caution: float = 0
    ) -> Tuned:
        """Move the three trials until each kind's best R lies among them.

        A target counts as met only with `caution` standard errors to spare.
        """
        trials: dict[bytes, SimulatedPerformance] = {}

        def trial(points: IntArray) -> SimulatedPerformance:
            if points.tobytes() not in trials:
                trials[points.tobytes()] = self.simulate(warehouse_point, points, effort)
            return trials[points.tobytes()]

        centres, widths = start, steps
        heading, settled = np.zeros_like(start), np.zeros(len(start), bool)
        for moves in range(_ROUNDS):
            centres = np.maximum(centres, widths)
            while not self._can_run(warehouse_point, centres - widths):
                centres = centres + widths
            grid, costs, missed = self._curves(
                centres, widths, [trial(p) for p in centres + _SIDES * widths], caution
            )
            index = np.where(missed.all(0), len(grid) - 1, np.where(missed, np.inf, costs).argmin(0))
            chosen = index, np.arange(len(index))
            best, cost, short = grid[chosen], costs[chosen], missed[chosen]
            # −1 or 1 where the best is an outer trial, so that a better one may lie beyond it
            edge = (best == centres + widths).astype(int) - ((best == centres - widths) & (best > 0))
            # A kind that turns back is within the noise of its best, and has no need to go on.
            done = (edge == 0) | (edge == -heading)
            settled = (settled | done) & ~short & (widths == steps)
            if settled.all():
                break
            # Steps double while a kind keeps its heading, and shrink again once it has passed its best.
            running = ~settled & (edge != 0) & (edge == heading) & (moves > 1)
            widths = np.where(
                running, 2 * widths, np.where(edge == 0, np.maximum(widths // 4, steps), widths)
            )
            centres, heading = best, edge
        error = float(np.median([result.standard_error for result in trials.values()]))
        return Tuned(best, np.inf if short.any() else float(cost.sum()), error)

    def _curves(
        self, centres: IntArray, widths: IntArray, results: list[SimulatedPerformance], caution: float
    ) -> tuple[IntArray, FloatArray, np.ndarray]:
        """Reorder points across the three trials, with each kind's cost and whether it misses its target there.

        Lost sales fall about geometrically in R and all else is nearly straight, so parabolas through the
        logarithm of the one and through the other fill in between the trials.
        """
        lost = np.array([self.by_kind(result.retailer_lost_sales) for result in results])
        rest = np.array([self.by_kind(result.retailer_costs) for result in results]) - self.shortage * lost
        # More sales lower the warehouse's stock and lengthen everyone's waits. Near the best R_o the two
        # cancel, so each kind gets a share of the warehouse's cost that is as large as its stake in the waits.
        upstream = [result.total_cost - sum(result.retailer_costs) for result in results]
        rest += np.outer(upstream, self.stakes / self.stakes.sum())
        offsets = np.round(np.linspace(-1, 1, 2 * min(widths.max(), 50) + 1)[:, None] * widths).astype(
            np.int64
        )

        def between(values: FloatArray) -> FloatArray:
            low, middle, high = values
            x = offsets / widths
            return np.clip(
                middle + x * (high - low) / 2 + x**2 * ((high + low) / 2 - middle),
                values.min(0),
                values.max(0),
            )

        floor = 1e-3 * lost.max(0) + 1e-100
        losses = np.maximum(np.exp(between(np.log(lost + floor))) - floor, 0)
        margin = np.zeros(len(centres))
        if caution:
            errors = [standard_error(self.runs_by_kind(result, "retailer_lost_sales")) for result in results]
            margin = caution * ratio(sum(errors), lost.sum(0))
        return centres + offsets, between(rest) + self.shortage * losses, losses * (1 + margin) > self.allowed
