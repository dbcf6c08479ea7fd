"""Part of steps 3 and 4: at one R_o, move each R that its own target decides until runs show it just met.

All stores step at once, so the number of runs does not grow with theirs.
"""

from collections.abc import Sequence

import numpy as np

from twoechelon.optimization.simulated.ranking_and_selection import FIRST_STAGE, Candidate, Contest
from twoechelon.optimization.simulated.sampling import RQPolicy
from twoechelon.system import FloatArray

# The runs before each step, as shares of the contest's span
ROUGH, FINE = FIRST_STAGE * np.arange(1, 5), (1 / 2, 1, 1)
ROUNDING = 0.1  # of a unit: more is rounded up
BISECTIONS = 4
RIDGE = (-1, -0.4, 0, 0.4, 1)  # steps in R_o, as shares of the distance over which the waits change


def steps_to_targets(contest: Contest, candidate: Candidate, caution: float) -> FloatArray:
    """Newton's step in each R, toward meeting its target with so many standard errors to spare."""
    model, goals = contest.model, contest.model.goals
    guess, allowed = model.guess(candidate.policy.vector[:1]).at(0), np.minimum(goals.allowed, model.rates)
    means, errors = candidate.estimates()
    usage = (means + caution * errors)[1:-1].clip(min=0)
    is_bound = np.isfinite(goals.allowed) & ((usage > 1) | (guess.unserved >= allowed))
    return is_bound * contest.gains * model.newton_steps(guess, usage * allowed, allowed, candidate.span)


def retuned(contest: Contest, policy: RQPolicy, limit: float, caution: float = 0.5) -> list[RQPolicy]:
    """The policies that ran on the way to the targets, and the next. It stops once they cost over `limit`."""
    visited, (steps, last) = [policy], np.zeros((2, len(policy.points)))
    least = contest.model.lowest_points(policy.vector[:1])[0]
    for share in ROUGH:
        (candidate := contest.candidate(visited[-1])).run_until(share * contest.span)
        newton = steps_to_targets(contest, candidate, caution)
        # A step that turns back has passed the target, which then lies between the last two points.
        # One that closed less than half of the gap was too short.
        steps = np.select(
            [newton * last < 0, (last != 0) & (abs(newton) > abs(last) / 2)],
            [np.clip(newton, -abs(steps) / 2, abs(steps) / 2), 2 * newton],
            newton,
        )
        (means, errors), points, last = candidate.estimates(), np.array(candidate.policy.points), newton
        has_missed = (means - errors)[1:-1] > 1  # such an R is not tried again
        least = np.where(has_missed, np.maximum(points + 1, least), least)
        wanted = np.ceil(np.maximum(points + steps, least) - ROUNDING)
        visited.append(RQPolicy.of(policy.warehouse, np.minimum(wanted, contest.model.goals.highest)))
        added = contest.model.goals.holding_cost(visited[-1].points - points)
        if means[0] + min(added, added / 2) - errors[0] > limit or visited[-1] == candidate.policy:
            break
    return visited


def along_ridge(contest: Contest, centre: RQPolicy) -> list[RQPolicy]:
    """Policies some way off in R_o, at which the stores should make up for the difference."""
    model = contest.model
    others = model.lattice(centre.warehouse + np.array(RIDGE) * max(model.wait_scale, 2 * model.unit))
    guess = model.guess(np.append(others, centre.warehouse))
    points = np.clip(centre.points + guess.points - guess.points[-1], guess.lowest, model.goals.highest)
    return list(map(RQPolicy.of, others, points))


def best_retuned(contest: Contest, starts: Sequence[RQPolicy], caution: float) -> RQPolicy:
    """Retune each start roughly. The most promising policy on the way gets longer runs, and stock until it is safe."""
    tried: list[Candidate] = []
    for start in dict.fromkeys(starts):
        limit = min((cost_at_targets(contest, each) for each in tried), default=np.inf)
        tried += map(contest.candidate, retuned(contest, start, limit, caution=0)[:-1])
    policy = lean = min(tried, key=lambda each: cost_at_targets(contest, each)).policy
    for share in FINE:
        (candidate := contest.candidate(policy)).run_until(share * contest.span)
        steps = np.ceil(steps_to_targets(contest, candidate, caution)).clip(min=0)
        policy = RQPolicy.of(policy.warehouse, np.minimum(policy.points + steps, contest.model.goals.highest))
    return bisected(contest, lean, policy)


def bisected(contest: Contest, lean: RQPolicy, safe: RQPolicy) -> RQPolicy:
    """The leanest safe policy on the line between these two. A step of all stores at once may go much too far."""
    for _ in range(BISECTIONS):
        halves = (lean.vector + safe.vector) / 2
        middle = RQPolicy.of(contest.model.lattice(halves[:1])[0], np.ceil(halves[1:]))
        if middle in (lean, safe) or not contest.sampler.can_run(middle):
            break
        for each in (middle, safe):
            contest.candidate(each).run_until(contest.span / 2)
        cost, limit = contest.candidate(middle).cost(), contest.candidate(safe).cost()
        if cost > (1 - contest.sampler.precision) * limit:
            break
        lean, safe = (lean, middle) if contest.candidate(middle).score(1) < limit else (middle, safe)
    return safe


def cost_at_targets(contest: Contest, candidate: Candidate) -> float:
    """What a policy should cost once it has the stock that its targets lack."""
    goals, steps = contest.model.goals, steps_to_targets(contest, candidate, 0).clip(min=0)
    if (steps * (candidate.policy.points == goals.highest)).any():
        return candidate.score(0)
    return candidate.cost() + goals.holding_cost(steps)
