"""The search's simulations: policies in, and what each kind of retailer paid and lost out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twoechelon._internal import checks
from twoechelon.optimization.goals import Goals
from twoechelon.results import EngineName, SimulatedPerformance
from twoechelon.simulation import run_length, simulate
from twoechelon.simulation.replications import ENGINES, sample
from twoechelon.system import FloatArray, IntArray, ReorderPoints

PRECISION = 0.002  # the default
FRESH_RUNS = 12
_MOST_STEPS = 9e6  # for a policy of up to 10 retailers at that precision: under half a second
_GROWTH = 0.5  # of that with the retailers: in a large network each step takes longer
_FEWEST_CYCLES = 5  # in a run


def chosen_precision(precision: float | None) -> float:
    """The precision, checked, or else the default."""
    return PRECISION if precision is None else checks.number("precision", precision, 0.0002, 0.05)


class RQPolicy(NamedTuple):
    """R_o, and one R for each kind of retailer."""

    warehouse: int
    points: tuple[int, ...]

    @classmethod
    def of(cls, warehouse: float, points: np.ndarray) -> "RQPolicy":
        """From numbers of any type, rounded to whole units."""
        return cls(round(warehouse), tuple(np.round(points).astype(np.int64).tolist()))

    @property
    def vector(self) -> IntArray:
        """R_o, and then each R."""
        return np.array([self.warehouse, *self.points])

    def after(self, move: IntArray) -> "RQPolicy":
        """The policy whose `vector` is greater by `move`."""
        return self.of(self.warehouse + move[0], self.points + move[1:])


class Runs(NamedTuple):
    """Means per unit time as [policy, run, kind], for one retailer of each kind.

    `costs` leave out the lost sales. `upstream` is the warehouse's cost, and `total` that of all.
    """

    unserved: FloatArray
    costs: FloatArray
    upstream: FloatArray
    total: FloatArray


class Sampler:
    """Runs policies on one system. A `span` is the time of all runs together."""

    def __init__(self, goals: Goals, seed: int, workers: int, precision: float) -> None:
        self.goals, self.system, self.workers, self.precision = goals, goals.system, workers, precision
        run_length.run_length(self.system, None, None)  # refuses a system that would take too long
        self.seed, self.rng = seed, np.random.default_rng(seed)
        self.first_stream = (seed + 1) << 32  # beyond every seed that is drawn
        self.cycle, self.kind = run_length.time_scale(self.system), np.array(self.system.kinds)

    def reorder_points(self, policy: RQPolicy) -> ReorderPoints:
        return ReorderPoints(policy.warehouse, self._per_retailer(policy).tolist())

    def can_run(self, policy: RQPolicy) -> bool:
        """Whether a policy keeps within the limits, and clear of deadlock."""
        fits = (self.goals.lowest <= policy.points) & (policy.points <= self.goals.highest)
        lowest = self.system.lowest_warehouse_point(self._per_retailer(policy))
        return bool(fits.all()) and lowest <= policy.warehouse <= self.system.warehouse.highest_point

    def longest_span(self, policy: RQPolicy) -> float:
        """The longest span that the bound on work allows one policy."""
        steps = _MOST_STEPS * max(len(self.kind) / 10, 1) ** _GROWTH * (PRECISION / self.precision) ** 2
        return steps / run_length.steps_per_time(self.system, self._per_retailer(policy))

    def shortest_span(self, policy: RQPolicy, runs: int) -> float:
        """The shortest span worth so many runs: some 30 order cycles each, or fewer where a cycle is much work."""
        affordable = self.longest_span(policy) / 10 / runs / self.cycle
        return float(runs * self.cycle * np.clip(affordable, _FEWEST_CYCLES, run_length.MANY_CYCLES + 1))

    def run(self, policies: Sequence[RQPolicy], runs: int, span: float, stream: int | None = None) -> Runs:
        """So many runs of each policy, which together cover `span` for each.

        Calls that name the same `stream` get common random numbers, and any other gets new ones.
        """
        seed = self._seed() if stream is None else self.first_stream + stream
        length, warm_up = self.lengths(span / runs)
        engines = [
            ENGINES[self._method(policy, length)](self.system, policy.warehouse, self._per_retailer(policy))
            for policy in policies
        ]
        repeated = [engine for engine in engines for _ in range(runs)]
        samples = sample(repeated, warm_up, warm_up + length, seed, self.workers)
        return Runs(*(each.reshape(len(policies), runs, *each.shape[1:]) for each in self.by_kind(samples)))

    def fresh(self, policy: RQPolicy, span: float) -> SimulatedPerformance:
        """Runs whose every figure is kept, to be reported."""
        length, warm_up = self.lengths(span / FRESH_RUNS)
        return simulate(
            self.system,
            self.reorder_points(policy),
            runs=FRESH_RUNS,
            horizon=warm_up + length,
            warm_up=warm_up,
            seed=self._seed(),
            workers=self.workers,
            method=self._method(policy, length),
        )

    def by_kind(self, samples: dict[str, FloatArray]) -> Runs:
        """What the search needs of one policy's runs."""
        costs, total, column = samples["retailer_costs"], samples["total_cost"], self.system.column
        unserved = (1 - samples["fill_rates"]) * column("demand_rate")
        own = costs - column("lost_sale_cost") * samples["retailer_lost_sales"]
        return Runs(self.goals.by_kind(unserved), self.goals.by_kind(own), total - costs.sum(-1), total)

    def _per_retailer(self, policy: RQPolicy) -> IntArray:
        return np.array(policy.points)[self.kind]

    def _seed(self) -> int:
        return int(self.rng.integers(2**32))

    def lengths(self, length: float) -> tuple[float, float]:
        """A run's measured time and its warm-up."""
        length = max(length, _FEWEST_CYCLES * self.cycle)
        return length, float(np.clip(length / 5, 2 * self.cycle, 10 * self.cycle))

    def _method(self, policy: RQPolicy, length: float) -> EngineName:
        is_long = length >= run_length.MANY_CYCLES * self.cycle
        by_order = is_long and run_length.allows_orders(self.system, self._per_retailer(policy))
        return EngineName.ORDERS if by_order else EngineName.LEAPS
