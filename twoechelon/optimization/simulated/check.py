"""Step 3 of the search: the surrogate's best policy must beat rivals that owe nothing to the fit."""

from collections.abc import Sequence

import numpy as np

from twoechelon.optimization.simulated.pattern_search import improve
from twoechelon.optimization.simulated.ranking_and_selection import CAUTION, Candidate, Contest
from twoechelon.optimization.simulated.response_surface import descend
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
from twoechelon.optimization.simulated.scan import TOLERANCE

FEW_KINDS, FEW_IF_COUPLED = 6, 12  # with more, no one store's step moves the others' waits enough
STARTS, STARTS_IF_COUPLED = 2, 3  # for the response surfaces
APART = 0.9  # of the distance over which the waits change: the least gap in R_o between two starts


def are_few(contest: Contest, policy: RQPolicy) -> bool:
    """Whether the kinds are so few that each one's R is worth varying on its own, near this policy."""
    return len(policy.points) <= (FEW_IF_COUPLED if contest.model.is_coupled(policy.warehouse) else FEW_KINDS)


def check_few(contest: Contest, finalists: list[list[RQPolicy]], probes: Sequence[RQPolicy]) -> Candidate:
    """Pattern search, from the best of the basins' finalists, retuned policies and the response surfaces' proposals.

    One kind without a target needs no response surface: that is the surrogate's own form.
    """
    first, rivals = finalists[0][0], sum(finalists, [])
    for policy in dict.fromkeys([*(each[0] for each in finalists), *along_ridge(contest, first), *probes]):
        rivals += retuned(contest, policy, contest.candidate(first).score())
    if len(first.points) > 1 or contest.model.goals.has_target:
        rivals += descend(contest, _starts(contest, first))
    return improve(contest, contest.select(rivals))


def _starts(contest: Contest, favourite: RQPolicy) -> list[RQPolicy]:
    """The favourite, and the most promising of the policies that have run at R_o far from it and from each other."""
    starts, model = [favourite], contest.model
    for each in sorted(contest.tried, key=lambda each: cost_at_targets(contest, each)):
        if all(abs(each.policy.warehouse - start.warehouse) > APART * model.distance for start in starts):
            starts.append(each.policy)
    return starts[: STARTS_IF_COUPLED if model.is_coupled(favourite.warehouse) else STARTS]


def check_many(
    contest: Contest, favourites: list[RQPolicy], probes: Sequence[RQPolicy], promised: float, caution: float
) -> Candidate:
    """The basins' favourites compete. So does a retuned policy, if the first one's runs belie the fit.

    They do so by a cost well above the one `promised`, or by targets that are clearly missed or clearly passed.
    """
    first, goals = contest.candidate(favourites[0]), contest.model.goals
    surplus, lacking = (steps_to_targets(contest, first, side * CAUTION) for side in (1, -1))
    room = np.array([goals.lowest, goals.highest]) - first.policy.points
    # The whole units by which each R is too high or too low even at the most lenient reading of the runs
    errors = np.floor(abs(np.clip(np.minimum(surplus, 0) + np.maximum(lacking, 0), *room)) + ROUNDING)
    costs, margins = first.estimates()
    if costs[0] - CAUTION * margins[0] <= (1 + TOLERANCE) * promised and not contest.matters(errors, first):
        return contest.select(favourites)
    contest.gains = np.ones(len(errors))  # they too came from the fit
    rival = best_retuned(contest, [*favourites, *along_ridge(contest, first.policy), *probes], caution)
    contest.candidate(rival).is_vouched_for = True
    return contest.candidate(bisected(contest, rival, contest.select([*favourites, rival]).policy))
