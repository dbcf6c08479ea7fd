"""Step 3 of the search: the surrogate's best policy must beat rivals that owe nothing to the fit."""

from collections.abc import Sequence

import numpy as np

from twoechelon.optimization.simulated.evolution_strategy import evolve
from twoechelon.optimization.simulated.pattern_search import improve
from twoechelon.optimization.simulated.ranking_and_selection import CAUTION, Candidate, Contest
from twoechelon.optimization.simulated.retuning import (
    ROUNDING,
    along_ridge,
    best_retuned,
    bisected,
    retuned,
    steps_to_targets,
)
from twoechelon.optimization.simulated.sampling import PRECISION, RQPolicy
from twoechelon.optimization.simulated.scan import TOLERANCE

FEW_KINDS = 6  # with more, no one store's step moves the others' waits enough
COUPLED = 0.25  # the `coupling` from which the stores do not separate


def check_few(contest: Contest, finalists: list[list[RQPolicy]], probes: Sequence[RQPolicy]) -> Candidate:
    """Pattern search, from the best of the basins' finalists, the scan's probes and any evolved policies.

    The best two of each list, and all probes, also compete as retuned.
    """
    first = finalists[0][0]
    starts, rivals = [*(policy for each in finalists for policy in each[:2]), *probes], sum(finalists, [])
    if len(first.points) > 1 and contest.model.coupling(first.warehouse) > COUPLED:
        for _ in range(2 if contest.sampler.precision <= PRECISION else 1):  # one may end in the wrong valley
            parents = evolve(contest, first, [first, *probes])
            starts, rivals = starts + parents[:2], rivals + parents
    for start in dict.fromkeys(starts):
        rivals += retuned(contest, start, contest.candidate(first).score())
    return improve(contest, first, rivals)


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
