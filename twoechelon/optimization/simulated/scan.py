"""Step 1 of the search: a look at the whole range of R_o by short runs, to find the basins that hold the best policy.

At each R_o, all stores move together (stochastic approximation): one that a target decides by Newton steps toward
its target, and any other down the slope of its own cost. The normal approximation gives the range, the first R and
the length of a step. The runs decide the rest.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from twoechelon.optimization.goals import penalized
from twoechelon.optimization.simulated.normal_approximation import Guess, NormalApproximation
from twoechelon.optimization.simulated.sampling import RQPolicy, Runs, Sampler
from twoechelon.system import FloatArray

GRID = 14  # values of R_o at the start
FEWEST_ROUNDS, MOST_ROUNDS = 3, 9
TOLERANCE = 0.06  # the share of the cost that whole units of R and the next step may yet change
MOST_BASINS = 3


class Basin(NamedTuple):
    """A range of R_o that the scan cannot rule out, with its best policy and that policy's fill rates and cost."""

    low: int
    high: int
    policy: RQPolicy
    fill_rates: FloatArray
    cost: float


class Probe:
    """The state of the scan at one R_o.

    `points` are the best R known, `cost` the total with them, and `error` how far that may be off. The next run
    tries `trial`. A kind's `gain` lengthens its steps while they keep one direction, and shortens them when they turn.
    """

    def __init__(self, warehouse: int, points: FloatArray) -> None:
        self.warehouse, self.points, self.trial, self.cost, self.error = (
            warehouse,
            points,
            points,
            np.inf,
            np.inf,
        )
        self.gain, self.step, self.fill_rates, self.own_costs = np.outer(
            [1, 0, 1, np.inf], np.ones(len(points))
        )

    @property
    def policy(self) -> RQPolicy:
        return RQPolicy.of(self.warehouse, self.points)

    def take_in(
        self, runs: Runs, span: float, model: NormalApproximation, guess: Guess, noise: float
    ) -> None:
        """Learn from the runs of the trial, and choose the next. `noise` is their error, as a share of the cost."""
        goals, tried = model.goals, self.trial.round()
        seen, total, wanted, lowest = runs.unserved.mean(0), runs.total.mean(), guess.unserved, guess.lowest
        newton = model.newton_steps(guess, seen, wanted, span)
        is_bound = (np.maximum(seen, wanted) >= goals.allowed) | guess.is_priced
        own_costs = runs.costs.mean(0) + goals.column("lost_sale_cost") * seen
        is_better = is_bound | (own_costs <= self.own_costs)

        turn = np.sign(newton * self.step).astype(int)
        self.gain = np.clip(self.gain * np.choose(turn + 1, [0.5, 1, 1.3]), 0.25, 2)
        downhill = np.where(self.step == 0, newton, np.where(is_better, self.step, -self.step / 2))
        self.step = np.where(is_bound, self.gain * newton, downhill)
        self.own_costs = np.where(is_better, own_costs, self.own_costs)
        start = np.where(is_better, tried, self.points)
        self.trial = np.clip(start + self.step, lowest, goals.highest)
        self.points = np.where(is_bound, self.trial, start)

        # A unit of R is a unit of stock while the shelf is not empty, and the shortages shift with it.
        moves = is_bound * (self.trial - tried)
        unserved = seen + (wanted - seen) * moves / np.where(self.step == 0, 1, self.step)
        stock_costs = goals.column("holding_cost") * moves * (1 - (seen + unserved) / 2 / model.rates)
        changes = stock_costs + guess.shortage_costs * (unserved - seen) + self.own_costs - own_costs
        unexplored = ~is_bound * is_better * goals.column("holding_cost") * abs(self.trial - tried) / 4
        doubts = (abs(changes) + unexplored) * goals.counts
        # A target that a full shelf cannot meet at this R_o counts as missed.
        blocked = penalized(1, goals.usage(np.where(tried >= goals.highest, seen - model.ratios / span, 0)))
        self.cost = blocked * max(total + changes @ goals.counts, total / 2)
        self.error = blocked * (np.hypot(changes @ goals.counts, np.linalg.norm(doubts)) / 2 + noise * total)
        self.fill_rates = np.where(is_better, 1 - unserved / model.rates, self.fill_rates)


def first_guess(model: NormalApproximation) -> RQPolicy:
    """The normal approximation's own best policy."""
    points = model.lattice(np.linspace(model.limits[0], model.ample, 20 * GRID))
    guess = model.guess(points)
    return RQPolicy.of(points[guess.cost.argmin()], guess.points[guess.cost.argmin()])


def scan(sampler: Sampler, model: NormalApproximation) -> list[Probe]:
    """Probes from the lowest R_o to one at which no order waits. Those in contention get more and longer runs."""
    guessed, cross_dock = first_guess(model).warehouse, -sampler.system.warehouse.batch_size
    grid = model.lattice(np.array([*np.linspace(model.limits[0], model.ample, GRID), guessed, cross_dock, 0]))
    probes = list(map(Probe, grid.tolist(), model.guess(grid).points))
    span = sampler.shortest_span(probes[-1].policy, 2) / 2
    for number in range(MOST_ROUNDS):
        active = contenders(probes)
        if number >= FEWEST_ROUNDS and all(probe.error < TOLERANCE * probe.cost for probe in active):
            break
        longest = sampler.longest_span(active[-1].policy) / 10 / len(active)
        _run(active, sampler, model, max(span, min(span * 2**number, longest)))
        if 0 < number <= FEWEST_ROUNDS:
            probes = _with_midpoints(probes, model)
    return probes


def contenders(probes: list[Probe]) -> list[Probe]:
    """The probes that may yet prove the cheapest, and those that have not run."""
    limit = (1 + TOLERANCE) * min(probe.cost + probe.error / 2 for probe in probes)
    return [probe for probe in probes if probe.error == np.inf or probe.cost - probe.error <= limit]


def basins(probes: list[Probe], model: NormalApproximation) -> list[Basin]:
    """Each row of contenders, up to the probes that lost on either side. The best comes first.

    Only a gap across which the waits change markedly parts two rows.
    """
    probes = [probe for probe in probes if probe.error < np.inf]
    rows: list[list[int]] = []
    for index in map(probes.index, contenders(probes)):
        last = rows[-1][-1] if rows else None
        if (
            last is None
            or index > last + 1
            and probes[index].warehouse - probes[last].warehouse > model.wait_scale
        ):
            rows.append([])
        rows[-1].append(index)
    edges, found = [model.limits[0], *(probe.warehouse for probe in probes), int(model.ample)], []
    for row in rows:
        best = min((probes[index] for index in row), key=lambda probe: probe.cost + probe.error / 2)
        found.append(Basin(edges[row[0]], edges[row[-1] + 2], best.policy, best.fill_rates, best.cost))
    return sorted(found, key=lambda basin: basin.cost)[:MOST_BASINS]


def _with_midpoints(probes: list[Probe], model: NormalApproximation) -> list[Probe]:
    """With a new probe in each gap beside the two leaders, if the waits differ much across it."""
    leaders, added = sorted(probes, key=lambda probe: probe.cost)[:2], {}
    for low, high in pairwise(probes):
        if (low in leaders or high in leaders) and high.warehouse - low.warehouse > model.wait_scale / 2:
            middle = model.lattice(np.array([(low.warehouse + high.warehouse) / 2]))
            points = np.maximum((low.points + high.points) / 2, model.lowest_points(middle)[0])
            added[int(middle[0])] = Probe(int(middle[0]), points)
    merged = added | {probe.warehouse: probe for probe in probes}
    return [merged[point] for point in sorted(merged)]


def _run(probes: list[Probe], sampler: Sampler, model: NormalApproximation, span: float) -> None:
    """Run each probe's trial twice. The gaps between the two runs, pooled, show the noise."""
    runs = sampler.run([RQPolicy.of(each.warehouse, each.trial) for each in probes], 2, span)
    guess = model.guess(np.array([each.warehouse for each in probes]))
    noise = np.sqrt(np.mean((np.diff(runs.total)[:, 0] / (runs.total.mean(1) + 1e-100)) ** 2))
    for index, probe in enumerate(probes):
        probe.take_in(Runs(*(each[index] for each in runs)), span, model, guess.at(index), noise)
