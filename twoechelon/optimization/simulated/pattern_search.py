"""Part of step 3: pattern search around the best policy so far.

Among few stores, one store's step moves the others' waits, and whole batches make the cost jagged. So each
neighbour is simulated. What single steps do then suggests steps of several locations at once.
"""

from collections.abc import Sequence

import numpy as np

from twoechelon.optimization.goals import penalized
from twoechelon.optimization.simulated.ranking_and_selection import FIRST_STAGE, Candidate, Contest
from twoechelon.optimization.simulated.refinement import whole_steps
from twoechelon.optimization.simulated.retuning import along_ridge, retuned
from twoechelon.optimization.simulated.sampling import RQPolicy
from twoechelon.system import IntArray

MESH = 0.15  # of a standard deviation: the length of a step
LEAST_GAIN, LEAST_LATE_GAIN = (
    2,
    8,
)  # times the precision, for another move: within the bound on work, and past it
COMBINATIONS, MOST_MOVES = 4, 8


def improve(contest: Contest, policy: RQPolicy, rivals: Sequence[RQPolicy]) -> Candidate:
    """Move to the best of the rivals, the neighbours and their combinations, for as long as that clearly pays."""
    best = contest.candidate(policy)
    for _ in range(MOST_MOVES):
        previous, steps = best, _poll(contest, best.policy)
        moves = [*np.concatenate(steps), *_combinations(contest, best, steps)]
        ridge = [retuned(contest, start, best.score())[-2:] for start in along_ridge(contest, best.policy)]
        best = contest.select([best.policy, *rivals, *sum(ridge, []), *map(best.policy.after, moves)])
        least_gain = (LEAST_GAIN if contest.work_left >= 0 else LEAST_LATE_GAIN) * contest.sampler.precision
        if best.score() >= (1 - least_gain) * previous.score():
            break
        rivals = []
    return best


def _poll(contest: Contest, policy: RQPolicy) -> list[IntArray]:
    """For each location, as rows, the steps of it alone that can run."""
    model, sampler = contest.model, contest.sampler
    strides = model.unit * whole_steps(MESH * np.array([1 / 3, 1, 3]) * model.distance / model.unit)
    deviations = model.lead_time_demand(policy.vector[:1]).deviations[0]
    sizes = [
        {sampler.system.warehouse_step, *strides},
        *map(set, whole_steps(MESH * np.column_stack([deviations, 3 * contest.gains * deviations]))),
    ]
    steps = []
    for axis, own in zip(np.eye(len(sizes), dtype=np.int64), sizes, strict=True):
        moves = np.outer([side * size for size in sorted(own) for side in (-1, 1)], axis)
        steps.append(moves[[sampler.can_run(policy.after(move)) for move in moves]])
    return steps


def _combinations(contest: Contest, centre: Candidate, steps: list[IntArray]) -> IntArray:
    """The most promising steps of several locations, if their effects on the cost and on each usage multiply."""

    def logarithms(move: IntArray) -> np.ndarray:
        candidate = contest.candidate(centre.policy.after(move))
        candidate.run_until((1 if move.any() else 4) * FIRST_STAGE * contest.span)
        return np.log(np.maximum(*candidate.estimates()) + 1e-100)

    stay = 0 * centre.policy.vector
    base = logarithms(stay)
    moves, predicted = stay[None], base[None]
    for own in steps:
        own = np.concatenate([[stay], own])
        effects = np.array([logarithms(move) - base for move in own])
        moves = (moves[:, None] + own).reshape(-1, len(stay))
        predicted = (predicted[:, None] + effects).reshape(-1, len(base))
    scores = penalized(np.exp(predicted[:, 0]), np.exp(predicted[:, 1:]))
    is_promising = ((moves != 0).sum(1) > 1) & (scores < centre.score())
    return moves[is_promising][scores[is_promising].argsort()[:COMBINATIONS]]
