"""Step 3 of the search: the surrogate's best policies compete, by their own runs, with rivals found in other ways."""

from collections.abc import Sequence

import numpy as np

from twoechelon.optimization.simulated.normal_approximation import NormalApproximation
from twoechelon.optimization.simulated.pattern_search import pattern_search
from twoechelon.optimization.simulated.ranking_and_selection import (
    CAUTION,
    FIRST_STAGE,
    WORTH_A_RISK,
    Candidate,
    Contest,
)
from twoechelon.optimization.simulated.refinement import MISJUDGED
from twoechelon.optimization.simulated.response_surface import response_surface_search
from twoechelon.optimization.simulated.retuning import (
    ROUNDING,
    along_ridge,
    best_retuned,
    bisected,
    cost_at_targets,
    retuned,
    steps_to_targets,
)
from twoechelon.optimization.simulated.sampling import RQPolicy
from twoechelon.optimization.simulated.scan import TOLERANCE, first_guess
from twoechelon.optimization.simulated.trust_region import TrustRegion, first_spread

FEW_KINDS = 6  # with more, no one store's step moves the others' waits enough, unless they are coupled
MOST_KINDS = 12  # even then: a response surface has a term for every pair
LOOSELY_COUPLED, COUPLED = 0.5, 1  # values of `coupling`
COARSE = 0.005  # the precision beyond which speed comes first
STARTS = 3  # of the response-surface search, and one more if the stores are coupled
APART = 0.5  # of the distance over which the waits change: the least gap in R_o between rivals


def are_few(contest: Contest, policy: RQPolicy, is_in_doubt: bool = False) -> bool:
    """Whether the kinds are so few that each one's R is worth varying on its own, near this policy.

    Coupling does not count for an item so slow that the warehouse's swings come to under a unit for each kind.
    """
    model, kinds = contest.model, len(policy.points)
    needs_care = is_in_doubt or (model.coupling(policy.warehouse) > COUPLED and model.wait_scale > kinds)
    most = MOST_KINDS if needs_care and contest.sampler.precision <= COARSE else FEW_KINDS
    return kinds <= most


def is_too_dear(contest: Contest, favourite: Candidate, rivals: Sequence[RQPolicy], promised: float) -> bool:
    """Whether its runs cost clearly more than the fit `promised`, or than short runs of rivals and of other R_o.

    A rival is charged for the whole units that would safely meet its targets.
    """
    limit, goals = (1 + TOLERANCE) * promised, contest.model.goals
    for rival in map(contest.candidate, [*rivals, *_beside(contest, favourite.policy)]):
        rival.run_until(FIRST_STAGE / 2 * contest.span)
        lacking = np.ceil(steps_to_targets(contest, rival, CAUTION)).clip(min=0)
        meets_overall_target = rival.estimates()[0][-1] <= 1
        if (rival.policy.points + lacking <= goals.highest).all() and meets_overall_target:
            limit = min(limit, (1 + MISJUDGED) * (rival.cost(CAUTION) + goals.holding_cost(lacking)))
    return favourite.cost(-CAUTION) > limit


def _beside(contest: Contest, policy: RQPolicy) -> list[RQPolicy]:
    """The same R, at a lower and a higher R_o."""
    points = contest.model.lattice(policy.warehouse + np.array([-APART, APART]) * contest.model.wait_scale)
    return list(filter(contest.sampler.can_run, (RQPolicy(each, policy.points) for each in points.tolist())))


def check_few(contest: Contest, finalists: list[list[RQPolicy]], probes: Sequence[RQPolicy]) -> Candidate:
    """Pattern search, from the best of the basins' finalists, retuned policies and the response surfaces' proposals.

    The surfaces are spared where the stores separate and the runs are precise, unless pattern search belies the fit.
    One kind without a target has no other to depend on.
    """
    sampler, rivals = contest.sampler, sum(finalists, [])
    best = favourite = contest.candidate(first := rivals[0])
    for policy in dict.fromkeys([*(each[0] for each in finalists), *along_ridge(contest, first), *probes]):
        rivals += retuned(contest, policy, favourite.score())
    is_precise = contest.span <= sampler.longest_span(first)
    is_lone_cost = len(first.points) == 1 and not contest.model.goals.has_target
    if is_precise and (is_lone_cost or contest.model.coupling(first.warehouse) < LOOSELY_COUPLED):
        best = pattern_search(contest, favourite, rivals)
        if best.score() >= (1 - WORTH_A_RISK * sampler.precision) * favourite.score():
            return best
    proposals = response_surface_search(contest, _starts(contest, best.policy))
    return pattern_search(contest, contest.select([best.policy, *rivals, *proposals]))


def _starts(contest: Contest, best: RQPolicy) -> list[RQPolicy]:
    """The best policy so far, the most promising of all that have run, and others at R_o far from these.

    Of the others, the normal approximation's own comes first: where stores take stock from each other, the steps of
    the scan and of retuning can swing far from it for nothing.
    """
    if contest.sampler.precision > COARSE:
        return [best]
    model, goals = contest.model, contest.model.goals
    ranked = [each.policy for each in sorted(contest.tried, key=lambda each: cost_at_targets(contest, each))]
    region = TrustRegion(model, best, first_spread(model, best, contest.gains))
    starts = [best] if region.holds(ranked[0]) else [best, ranked[0]]
    for policy in [first_guess(NormalApproximation(goals, goals.likely_fill_rates)), *ranked]:
        if all(abs(policy.warehouse - start.warehouse) > APART * model.wait_scale for start in starts):
            starts.append(policy)
    return starts[: STARTS + (model.coupling(best.warehouse) > COUPLED)]


def check_many(
    contest: Contest,
    favourites: list[RQPolicy],
    probes: Sequence[RQPolicy],
    is_in_doubt: bool,
    caution: float,
) -> Candidate:
    """The basins' favourites compete. So does a retuned policy, if the first one's runs belie the fit.

    They do so where its cost `is_in_doubt`, and where they clearly miss or clearly pass the targets.
    """
    first, goals = contest.candidate(favourites[0]), contest.model.goals
    surplus, lacking = (steps_to_targets(contest, first, side * CAUTION) for side in (1, -1))
    room = np.array([goals.lowest, goals.highest]) - first.policy.points
    # The whole units by which each R is too high or too low even at the most lenient reading of the runs
    misplaced = np.floor(abs(np.clip(np.minimum(surplus, 0) + np.maximum(lacking, 0), *room)) + ROUNDING)
    if not is_in_doubt and not contest.matters(misplaced, first):
        return contest.select(favourites)
    contest.gains = np.ones(len(misplaced))  # they too came from the fit
    starts = [*favourites, *along_ridge(contest, first.policy), *probes]
    rival = best_retuned(contest, starts + (_beside(contest, first.policy) if is_in_doubt else []), caution)
    contest.candidate(rival).is_vouched_for = True
    return contest.candidate(bisected(contest, rival, contest.select([*favourites, rival]).policy))
