"""Part of step 3: response surfaces in all reorder points at once, within a trust region.

Where orders wait, each R moves every fill rate. The cheapest policy then meets all targets with little to spare, and
no step of one location leads to it. So the runs vary all locations together, a regression finds each one's effect on
the cost and on every allowance, and the whole numbers nearby are searched on that fit.
"""

from collections.abc import Sequence

import numpy as np

from twoechelon.optimization.simulated.ranking_and_selection import Contest
from twoechelon.optimization.simulated.regression import LogLinearFit
from twoechelon.optimization.simulated.sampling import RQPolicy
from twoechelon.optimization.simulated.trust_region import TrustRegion, first_spread
from twoechelon.system import FloatArray, IntArray

# The simulated time of each round, in the contest's spans. Only the best start gets the late rounds.
EARLY_ROUNDS, LATE_ROUNDS = (0.2, 0.3, 0.4, 0.5, 0.7), (1, 1.5, 2, 2.5)
EXTRA_ROUNDS, PROGRESS = (0.5,) * 5, 0.02  # early ones, for as long as each saves this share of the cost
EARLY_CAUTION, LATE_CAUTION = 0.5, 1  # standard errors of the fit, to spare on each target
CAUTIONS, PROPOSALS = (2, 1, 0), 3  # the same for the proposals; and how many for each
COST_CAUTION = 2  # standard errors on the cost, so that the search keeps to where the fit is known
PENALTY = 100  # per cent of the cost, for each per cent by which an allowance is passed
RUNS = 6  # in a round, for each reorder point
WIDTHS = 1, 1, 0.2  # of the runs in turn, in spreads. Every third lies close, to show the level
NOISY = 0.05  # a usage's standard error over the contest's span, at which the spread never narrows
_POOL, _ELITE, _GENERATIONS, _LEADERS = 500, 30, 10, 8


class Descent:
    """The search from one start. The more `noise` there is in a usage, the wider its runs stay spread.

    Attributes
    ----------
    leaders : list of RQPolicy
        The best policies on the last fit, in order.
    score : float
        The logarithm of the first one's cost on that fit, with the penalty for any miss.
    path : list of RQPolicy
        The first one after each round. Among whole batches, an earlier one may be the better.
    """

    def __init__(self, contest: Contest, start: RQPolicy, noise: float) -> None:
        self.model, self.sampler, self.leaders, self.score = contest.model, contest.sampler, [start], np.inf
        self.spread = first_spread(self.model, start, contest.gains)
        self.least_spread = self.spread * min(noise / NOISY, 1)
        self.path: list[RQPolicy] = []
        self.tried: list[np.ndarray] = []
        self.outcomes: list[FloatArray] = []  # of each run: the cost, and the usage of each allowance
        self.spans: list[float] = []

    def advance(self, span: float, caution: float) -> None:
        """Run for `span` in all, fit, and move to the best policy with `caution` standard errors to spare."""
        self.region = region = TrustRegion(self.model, self.leaders[0], self.spread)
        self._run(span)
        tried, outcomes = np.array(self.tried), np.array(self.outcomes)
        self.fit = LogLinearFit(region.terms(tried), outcomes, self.spans * region.nearness(tried))
        self.leaders, self.score = self._best_on_fit(caution)
        self.path.append(self.leaders[0])
        spread = region.next_spread(self.leaders[0], self.fit.main_effects[0])
        self.spread = np.maximum(spread, self.least_spread)

    def proposals(self) -> list[RQPolicy]:
        """The best policies on the fit, from the safest to those that only just meet the targets."""
        return [policy for caution in CAUTIONS for policy in self._best_on_fit(caution)[0][:PROPOSALS]]

    def _run(self, span: float) -> None:
        """One run each of random policies around the leaders."""
        region, goals, count = self.region, self.model.goals, RUNS * len(self.spread)
        leaders = np.array([each.vector for each in self.leaders])
        around = region.offsets(leaders).clip(-region.spread, region.spread)
        widths = np.outer(np.resize(WIDTHS, count), region.spread)
        policies = _policies(region.vectors(self.sampler.rng.normal(np.resize(around, widths.shape), widths)))
        runs = self.sampler.run(policies, 1, span / count)
        usage = goals.usage(runs.unserved[:, 0])[:, np.isfinite(goals.allowances)]
        self.tried += [policy.vector for policy in policies]
        self.outcomes += list(np.column_stack([runs.total[:, 0], usage]))
        self.spans += [self.sampler.lengths(span / count)[0]] * count

    def _best_on_fit(self, caution: float) -> tuple[list[RQPolicy], float]:
        """The region's best policies and the first one's score, by differential evolution over whole numbers."""
        region, rng, elite = self.region, self.sampler.rng, self.region.centre[None]
        for _ in range(_GENERATIONS):
            own, plus, minus = region.offsets(elite)[rng.integers(len(elite), size=(3, _POOL))]
            jumps = rng.normal(0, np.maximum(region.radii * rng.random((_POOL, 1)) ** 2, region.steps / 2))
            offsets = own + jumps + (plus - minus) * rng.integers(2, size=(_POOL, 1))
            drawn = region.vectors(offsets.clip(-region.radii, region.radii))
            pool = np.unique(np.vstack([elite, drawn]), axis=0)
            means, errors = self.fit.logarithms(region.terms(pool))
            misses = (means + caution * errors)[1:].clip(min=0).sum(0)
            scores = means[0] + COST_CAUTION * errors[0] + PENALTY * misses
            elite = pool[scores.argsort(kind="stable")[:_ELITE]]
        return _policies(elite[:_LEADERS]), float(scores.min())


def _policies(vectors: IntArray) -> list[RQPolicy]:
    return [RQPolicy.of(each[0], each[1:]) for each in vectors]


def response_surface_search(contest: Contest, starts: Sequence[RQPolicy]) -> list[RQPolicy]:
    """Short rounds from each start, and longer ones for the best. Returns the policies that are worth a trial.

    The fit has pooled more runs than any one policy will get, so it vouches for its safest proposal.
    """
    (first := contest.candidate(starts[0])).run_until(contest.span / 4)
    errors = first.estimates()[1][1:][np.isfinite(contest.model.goals.allowances)]
    noise = np.median(errors) * np.sqrt(first.span / contest.span) if len(errors) else 0
    descents = [Descent(contest, start, noise) for start in starts]
    for descent in descents:
        for share in EARLY_ROUNDS + EXTRA_ROUNDS:
            before = descent.score
            descent.advance(share * contest.span, EARLY_CAUTION)
            if len(descent.path) >= len(EARLY_ROUNDS) and descent.score > before - PROGRESS:
                break
    best, *others = sorted(descents, key=lambda each: each.score)
    for share in LATE_ROUNDS:
        best.advance(share * contest.span, LATE_CAUTION)
    proposals = best.proposals()
    contest.candidate(proposals[0]).is_vouched_for = True
    return [*proposals, *best.path, *(each.leaders[0] for each in others)]
