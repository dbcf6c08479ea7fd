"""Step 3 of the search: a check that does not rest on the fit, by pattern search around the best policy so far.

Among few stores, one store's step moves the others' waits, and whole batches make the cost jagged. So each
neighbour is simulated. What single steps do then suggests steps of several locations at once.
"""

from collections.abc import Sequence

import numpy as np

from twoechelon.optimization.goals import penalized
from twoechelon.optimization.simulated.normal_approximation import NormalApproximation
from twoechelon.optimization.simulated.ranking_and_selection import FIRST_STAGE, Candidate, select_best
from twoechelon.optimization.simulated.refinement import whole_steps
from twoechelon.optimization.simulated.sampling import RQPolicy, Sampler
from twoechelon.system import IntArray

FEW_KINDS = 6  # with more, no one store's step moves the others' waits enough
MESH = 0.15  # of a standard deviation: the length of a step
WORK = 18  # times the longest span, after which it makes no further move
COMBINATIONS, MOST_MOVES = 4, 8


class PatternSearch:
    """Keeps every policy's runs, so that a later comparison builds on an earlier one."""

    def __init__(self, sampler: Sampler, model: NormalApproximation, span: float, longest: float) -> None:
        self.sampler, self.model, self.span, self.longest = sampler, model, min(span, longest), longest
        self.candidates: dict[RQPolicy, Candidate] = {}

    def candidate(self, policy: RQPolicy) -> Candidate:
        return self.candidates.setdefault(policy, Candidate(self.sampler, policy))

    @property
    def work_left(self) -> float:
        """In units of the longest span."""
        return WORK - sum(each.span for each in self.candidates.values()) / self.longest

    def select(self, policies: Sequence[RQPolicy]) -> Candidate:
        """The best of those policies that can run. The first is the favourite."""
        runnable = list(map(self.candidate, filter(self.sampler.can_run, policies)))
        return select_best(runnable, self.span, self.longest, self.work_left / 3)

    def improve(self, policy: RQPolicy, rivals: Sequence[RQPolicy]) -> Candidate:
        """Move to the best of the rivals, the neighbours and their combinations, for as long as that clearly pays."""
        best = self.candidate(policy)
        for _ in range(MOST_MOVES):
            here, steps = np.array([best.policy.warehouse, *best.policy.points]), self._poll(best.policy)
            moves = [*np.concatenate(steps), *self._combinations(best, steps)]
            rivals = [*rivals, *self._along_ridge(best)]
            previous, best = (
                best,
                self.select([best.policy, *rivals, *(_policy(here + move) for move in moves)]),
            )
            if best.score() >= (1 - 2 * self.sampler.precision) * previous.score() or self.work_left < 0:
                break
            rivals = []
        return best

    def retuned(self, policy: RQPolicy, limit: float, caution: float = 0.5) -> list[RQPolicy]:
        """The policies on the way, as each R that a target decides moves to just meet it, while under `limit`."""
        goals, guess = self.sampler.goals, self.model.guess(np.array([policy.warehouse]))
        allowed, visited = np.minimum(goals.allowed, self.model.rates), [policy]
        steps = 0 * allowed
        for stages in (1, 2, 3, 4):
            (candidate := self.candidate(policy)).run_until(stages * FIRST_STAGE * self.span)
            means, errors = candidate.estimates()
            usage = (means + caution * errors)[1:-1]
            newton = self.model.newton_steps(guess, usage * allowed, allowed, candidate.span)[0]
            newton *= np.isfinite(goals.allowed) & ((usage > 1) | (guess.unserved[0] >= allowed))
            # A step that turns back has passed the target, which then lies between the last two points.
            steps = np.where(newton * steps < 0, np.clip(newton, -abs(steps) / 2, abs(steps) / 2), newton)
            points = np.clip(policy.points + steps, guess.lowest[0], goals.highest)
            policy = RQPolicy.of(policy.warehouse, np.ceil(points - 0.1))
            visited.append(policy)
            added = (goals.column("holding_cost") * (points - candidate.policy.points)) @ goals.counts
            if means[0] + min(added, added / 2) - errors[0] > limit or policy == candidate.policy:
                break
        return visited

    def _along_ridge(self, centre: Candidate) -> list[RQPolicy]:
        """Policies some way off in R_o, at which the stores make up for the difference."""
        model, (warehouse, points) = self.model, centre.policy
        others = model.lattice(
            warehouse + np.array([-1, -0.4, 0, 0.4, 1]) * max(model.distance, 2 * model.unit)
        )
        guess = model.guess(np.append(others, warehouse))
        moved = np.clip(points + guess.points - guess.points[-1], guess.lowest, self.sampler.goals.highest)
        return [
            each
            for start in map(RQPolicy.of, others, moved)
            for each in self.retuned(start, centre.score())[-2:]
        ]

    def _poll(self, policy: RQPolicy) -> list[IntArray]:
        """For each location, as rows, the steps of it alone that can run."""
        model, here = self.model, np.array([policy.warehouse, *policy.points])
        strides = model.unit * whole_steps(MESH * np.array([1 / 3, 1, 3]) * model.distance / model.unit)
        deviations = model.lead_time_demand(here[:1]).deviations[0]
        sizes = [
            {self.sampler.system.warehouse_step, *strides},
            *map(set, whole_steps(MESH * np.outer(deviations, [1, 3]))),
        ]
        steps = []
        for axis, own in zip(np.eye(len(here), dtype=np.int64), sizes, strict=True):
            moves = np.outer([side * size for size in sorted(own) for side in (-1, 1)], axis)
            steps.append(moves[[self.sampler.can_run(_policy(here + move)) for move in moves]])
        return steps

    def _combinations(self, centre: Candidate, steps: list[IntArray]) -> IntArray:
        """The most promising steps of several locations, if their effects on the cost and on each usage multiply."""
        here = np.array([centre.policy.warehouse, *centre.policy.points])

        def logarithms(move: IntArray) -> np.ndarray:
            candidate = self.candidate(_policy(here + move))
            candidate.run_until((1 if move.any() else 4) * FIRST_STAGE * self.span)
            means, errors = candidate.estimates()
            return np.log(np.maximum(means, errors) + 1e-100)

        base = logarithms(0 * here)
        moves, predicted = np.zeros((1, len(here)), np.int64), base[None]
        for own in steps:
            own = np.concatenate([[0 * here], own])
            effects = np.array([logarithms(move) - base for move in own])
            moves = (moves[:, None] + own).reshape(-1, len(here))
            predicted = (predicted[:, None] + effects).reshape(-1, len(base))
        scores = penalized(np.exp(predicted[:, 0]), np.exp(predicted[:, 1:]))
        is_promising = ((moves != 0).sum(1) > 1) & (scores < centre.score())
        return moves[is_promising][scores[is_promising].argsort()[:COMBINATIONS]]


def _policy(points: IntArray) -> RQPolicy:
    return RQPolicy.of(points[0], points[1:])
