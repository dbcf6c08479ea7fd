"""Part of steps 3 and 4: pattern search around the best policy so far.

Whole batches make the cost jagged, in ways that no fit follows. So each neighbour is simulated.
"""

from collections.abc import Sequence

import numpy as np

from twoechelon.optimization.simulated.ranking_and_selection import Candidate, Contest
from twoechelon.optimization.simulated.refinement import whole_steps
from twoechelon.optimization.simulated.sampling import RQPolicy

MESH = 0.15  # of a standard deviation: the length of a step
# Times the precision: the saving that earns another move, within the bound on work and past it
LEAST_SAVING, LEAST_LATE_SAVING = 2, 8
MOST_MOVES = 8
BATCH_STEPS = -4, -1, 1, 4  # in an R, along the edge of deadlock


def pattern_search(contest: Contest, best: Candidate, rivals: Sequence[RQPolicy] = ()) -> Candidate:
    """Move to the best of the neighbours and any rivals, for as long as that clearly pays."""
    for _ in range(MOST_MOVES):
        neighbours = [*_poll(contest, best.policy), *_along_deadlock(contest, best.policy)]
        previous, best = best, contest.select([best.policy, *rivals, *neighbours])
        saving = (LEAST_SAVING if contest.work_left >= 0 else LEAST_LATE_SAVING) * contest.sampler.precision
        if best.score() >= (1 - saving) * previous.score():
            break
        rivals = ()
    return best


def _poll(contest: Contest, policy: RQPolicy) -> list[RQPolicy]:
    """The neighbours: short and long steps of R_o alone, and of each kind's R alone.

    An R also steps down to a multiple of its batch, below which it would have one batch less on order.
    """
    model, sampler = contest.model, contest.sampler
    strides = model.unit * whole_steps(MESH * np.array([1 / 3, 1, 3]) * model.wait_scale / model.unit)
    deviations = model.lead_time_demand(policy.vector[:1]).deviations[0]
    lengths = whole_steps(MESH * np.column_stack([deviations, 3 * contest.gains * deviations]))
    to_batch = np.maximum(policy.points % model.batches, 1)
    moves = [
        {side * size for size in (sampler.system.warehouse_step, *strides) for side in (-1, 1)},
        *({*own, *-own, -down} for own, down in zip(lengths, to_batch, strict=True)),
    ]
    axes = zip(np.eye(len(moves), dtype=np.int64), moves, strict=True)
    return [policy.after(move * axis) for axis, own in axes for move in sorted(own)]


def _along_deadlock(contest: Contest, policy: RQPolicy) -> list[RQPolicy]:
    """If R_o is the lowest that its R allow: steps of whole batches in each R, with R_o kept the lowest.

    No step of one reorder point follows that edge, on which the warehouse orders only once every shelf is nearly empty.
    """
    system, kind, points = contest.sampler.system, contest.sampler.kind, np.array(policy.points)
    if policy.warehouse > system.lowest_warehouse_point(points[kind]):
        return []
    others = [points + count * move for move in np.diag(contest.model.batches) for count in BATCH_STEPS]
    return [RQPolicy.of(system.lowest_warehouse_point(each[kind]), each) for each in others]
