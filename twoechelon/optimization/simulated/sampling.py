"""The search's simulations: policies in, and what each kind of retailer paid and lost out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twoechelon._internal import checks
from twoechelon.optimization.goals import allowed_losses
from twoechelon.results import SimulatedPerformance
from twoechelon.simulation import run_length, simulate
from twoechelon.simulation.replications import ENGINES, sample
from twoechelon.system import FloatArray, IntArray, ReorderPoints, System

PRECISION = 0.002  # the default
FRESH_RUNS = 12
_MOST_STEPS = 9e6  # for a policy of up to 10 retailers at that precision: under half a second
_FEWEST_CYCLES = 5  # in a run


def chosen_precision(precision: float | None) -> float:
    return PRECISION if precision is None else checks.number("precision", precision, 0.0002, 0.05)


class Policy(NamedTuple):
    """R_o, and one R for each kind of retailer."""

    warehouse: int
    points: tuple[int, ...]


class Runs(NamedTuple):
    """Means per unit time as [policy, run, kind], for one retailer of each kind.

    `costs` leave out the lost sales. `upstream` is the warehouse's cost, and `total` that of all.
    """

    unserved: FloatArray
    costs: FloatArray
    upstream: FloatArray
    total: FloatArray


class Trials:
    """Runs policies on one system, each time on new random numbers. A `span` is the time of all runs together."""

    def __init__(self, system: System, seed: int, workers: int) -> None:
        run_length.run_length(system, None, None)  # refuses a system that would take too long
        self.system, self.workers, self.seeds = system, workers, np.random.default_rng(seed)
        self.scale = run_length.time_scale(system)
        _, self.first, self.kind, self.counts = np.unique(system.kinds, True, True, True)
        self.allowed = allowed_losses(system)[self.first]

    def reorder_points(self, policy: Policy) -> ReorderPoints:
        return ReorderPoints(policy.warehouse, self._per_retailer(policy).tolist())

    def can_run(self, policy: Policy) -> bool:
        system, points = self.system, self._per_retailer(policy)
        fits = (system.column("lowest_point") <= points) & (points <= system.column("highest_point"))
        return (
            bool(fits.all())
            and system.lowest_warehouse_point(points) <= policy.warehouse <= system.warehouse.highest_point
        )

    def span_limits(self, policy: Policy, runs: int, precision: float) -> tuple[float, float]:
        """The shortest span worth so many runs, and the longest that the work allows."""
        steps = _MOST_STEPS * max(len(self.kind) / 10, 1) * (PRECISION / precision) ** 2
        longest = steps / run_length.steps_per_time(self.system, self._per_retailer(policy))
        cycles = np.clip(longest / runs / self.scale / 10, _FEWEST_CYCLES, run_length.MANY_CYCLES + 1)
        shortest = float(runs * cycles * self.scale)
        return shortest, max(longest, shortest)

    def run(self, policies: Sequence[Policy], runs: int, span: float) -> Runs:
        """So many runs of each policy, which together cover `span` for each."""
        length, warm_up = self._lengths(span / runs)
        engines = [
            ENGINES[self._method(policy, length)](self.system, policy.warehouse, self._per_retailer(policy))
            for policy in policies
        ]
        repeated = [engine for engine in engines for _ in range(runs)]
        samples = sample(repeated, warm_up, warm_up + length, self._seed(), self.workers)
        return Runs(
            *(values.reshape(len(policies), runs, *values.shape[1:]) for values in self._by_kind(samples))
        )

    def fresh(self, policy: Policy, span: float) -> tuple[SimulatedPerformance, Runs]:
        length, warm_up = self._lengths(span / FRESH_RUNS)
        result = simulate(
            self.system,
            self.reorder_points(policy),
            runs=FRESH_RUNS,
            horizon=warm_up + length,
            warm_up=warm_up,
            seed=self._seed(),
            workers=self.workers,
            method=self._method(policy, length),
        )
        return result, Runs(*(values[None] for values in self._by_kind(result.samples)))

    def _per_retailer(self, policy: Policy) -> IntArray:
        return np.array(policy.points)[self.kind]

    def _seed(self) -> int:
        return int(self.seeds.integers(2**32))

    def _lengths(self, length: float) -> tuple[float, float]:
        length = max(length, _FEWEST_CYCLES * self.scale)
        return length, float(np.clip(length / 5, 2 * self.scale, 10 * self.scale))

    def _method(self, policy: Policy, length: float) -> str:
        is_long = length >= run_length.MANY_CYCLES * self.scale
        return (
            "orders"
            if is_long and run_length.allows_orders(self.system, self._per_retailer(policy))
            else "leaps"
        )

    def _by_kind(self, samples: dict[str, FloatArray]) -> Runs:
        def means(values: FloatArray) -> FloatArray:
            return np.array([np.bincount(self.kind, run) for run in values]) / self.counts

        costs, total, column = samples["retailer_costs"], samples["total_cost"], self.system.column
        unserved = (1 - samples["fill_rates"]) * column("demand_rate")
        own = costs - column("lost_sale_cost") * samples["retailer_lost_sales"]
        return Runs(means(unserved), means(own), total - costs.sum(-1), total)
