"""Step 2 of the search: rounds of ever longer runs within one basin, placed where the surrogate expects the best."""

import math

import numpy as np
from scipy.special import ndtri

from twoechelon.optimization.simulated.normal_approximation import NormalApproximation
from twoechelon.optimization.simulated.sampling import RQPolicy, Runs, Sampler
from twoechelon.optimization.simulated.scan import Basin
from twoechelon.optimization.simulated.surrogate import MANY_KINDS, TRUST, Surrogate
from twoechelon.results import Step
from twoechelon.system import FloatArray, IntArray

WINDOW = 41  # values of R_o at the most
MARGIN = 0.25  # of the distance over which the waits change, on either side of the last contenders
TRIALS, RUNS = 12, 2  # policies in a round, and runs of each: the second shows the noise
GROWTH = 3  # of the runs from round to round, so that the last holds two thirds of the evidence
SIDE_STEP = (
    0.4  # standard deviations of lead-time demand: enough to show a slope, little enough for a parabola
)
OPTIMISM = 2  # standard errors that a rival gets the benefit of
DEAR_CALL = 12  # times the precision: a cost of caution that is worth passing the bound on work
CLOSE_CALL = 2.5  # times the precision: a little more than caution costs where a unit of R is a small step
MISJUDGED = 0.03  # the share of the cost by which a smooth surface may miss a jagged one
MOST_GAIN = 6  # times the normal approximation's step in R, however flat the fitted shortages
FEW_SHORTAGES = 5  # from which a run begins to tell their rate
# To keep within so many times the precision, runs may pass the bound on work by up to so many times.
TOLERABLE, OVERTIME = 4, 8
RIVALS, MOST_ROUNDS, MOST_WORK = 6, 20, 4  # the last in longest spans


class Refinement:
    """The search within one basin.

    Attributes
    ----------
    window : array of int
        The R_o under study.
    span, needed : float
        The simulated time of the next round, and the time that one policy needs for the precision.
    caution : float
        The standard errors to spare on each target, so that fresh runs will mostly confirm them all.
    """

    def __init__(self, sampler: Sampler, basin: Basin) -> None:
        self.sampler, self.goals = sampler, sampler.goals
        self.model = NormalApproximation(self.goals, basin.fill_rates)
        self.surrogate = Surrogate(self.model, basin.policy)
        self.window = self.model.lattice(np.linspace(basin.low, basin.high, WINDOW))
        self.contenders = np.arange(len(self.window))
        self.shortest = sampler.shortest_span(basin.policy, TRIALS * RUNS)
        self.longest = max(sampler.longest_span(basin.policy), self.shortest)
        telling = min(TRIALS * self._span_to_see_shortages(basin), self.longest / GROWTH**2)
        self.span = self.needed = self.shortest = max(self.shortest, telling)
        self.caution = float(-ndtri(1 / max(len(self.goals.counts) ** 1.25, 10)))
        self.rounds, self.doubt, self.spent = 0, 1, 0.0
        self.is_done = self.is_at_edge = self.is_merged = False
        self.path: dict[int, Step] = {}

    def _span_to_see_shortages(self, basin: Basin) -> float:
        """The time in which a few shortages come: at the usual store's target, or for a tenth of the cost."""
        goals, ratios = self.goals, self.model.ratios
        cost = self.model.guess(np.array([basin.policy.warehouse])).cost[0] or 1
        priced = 10 * (goals.column("lost_sale_cost") * ratios).mean() / cost
        return FEW_SHORTAGES * max(priced, np.median(ratios / goals.allowed / goals.counts))

    def advance(self) -> None:
        """One round: run, fit, narrow the window, and settle how long the next runs must be."""
        policies, span = self._design(), self.span / TRIALS
        runs = self.sampler.run(policies, RUNS, span)
        self.surrogate.add(policies, span, runs)
        self.least_seen = float(runs.total.mean(1).min())
        self.spent += self.span
        self.window = self._window_around_contenders()
        self.surrogate.fit(self.window)
        self.expected, self.hoped = self.surrogate.best_responses(0), self.surrogate.best_responses(-OPTIMISM)
        self.contenders, self.rounds = self._contenders(), self.rounds + 1
        for index in np.flatnonzero(
            np.isin(self.window, [each.warehouse for each in policies] + [*self.path])
        ):
            policy = RQPolicy.of(self.window[index], self.expected.points[index])
            self.path[policy.warehouse] = Step(
                self.sampler.reorder_points(policy), float(self.expected.totals[index])
            )
        self._plan_next_round()

    @property
    def score(self) -> float:
        """The least cost that the surrogate expects. A fit may be far too hopeful, so the last runs bound it."""
        return max(float(self.expected.scores.min()), (1 - MISJUDGED) * self.least_seen)

    @property
    def least_score(self) -> float:
        """The least cost that this basin may yet prove to have. While the search moves on, that is unknown."""
        hoped = (self.hoped.scores - OPTIMISM * self.hoped.errors).min()
        return min(float(hoped), self.score) * (1 - MISJUDGED) if self.is_settled else 0.7 * self.score

    @property
    def gains(self) -> FloatArray:
        """How many times more slowly than in the normal approximation each kind's shortages fall as its R rises."""
        surrogate, best = self.surrogate, self.expected.scores.argmin()
        points, step = self.expected.points, surrogate.guess.demand.deviations / 2
        below, above = (surrogate.predict(points + side * step).unserved[best] for side in (-1, 1))
        slopes = np.log((below + 1e-100) / (above + 1e-100)) / (2 * step[best])
        return 1 / np.clip(slopes / surrogate.guess.slopes[best], 1 / MOST_GAIN, 1)

    def may_beat(self, leader: "Refinement", cost: float) -> bool:
        """Whether this basin may yet beat a cost. One that has run into the leader's contenders never does again."""
        low, high = leader.window[leader.contenders[[0, -1]]]
        self.is_merged |= low <= self.window[self.expected.scores.argmin()] <= high
        return self.least_score < cost and not self.is_merged

    def _design(self) -> list[RQPolicy]:
        """The contenders' best responses, with all stores a step down, a step up, or as they are.

        Once the slopes are known, a store that a target holds up stays put: only its level matters. In a
        close call it takes the lower point, which is the one in doubt.
        """
        picks = self.contenders[np.arange(TRIALS) * len(self.contenders) // TRIALS]
        guess, sides = self.model.guess(self.window[picks]), np.resize([-1, 1, 0], TRIALS)[:, None]
        if self.rounds:
            points = np.maximum(self.hoped.points, self.expected.points - 1)[picks]
            sides = sides * ((self.rounds < 2) | ~self.hoped.bound[picks])
        else:
            points = self.surrogate.centres(guess).round()
        points = points + sides * whole_steps(SIDE_STEP * guess.demand.deviations)
        return list(map(RQPolicy.of, self.window[picks], np.clip(points, guess.lowest, self.goals.highest)))

    def _window_around_contenders(self) -> IntArray:
        """It has a margin, in which the search can move on: the wider, the less the runs so far can tell."""
        least = max(2 * self.model.unit, MARGIN * self.model.wait_scale * (self.needed / self.span) ** 0.25)
        margin = max(np.ptp(self.window) / (1.5 if self.is_at_edge else 6), least)
        low, high = self.window[self.contenders[[0, -1]]]
        low, high = np.clip([low - margin, high + margin], *self.model.limits)
        return self.model.lattice(np.linspace(low, high, WINDOW))

    def _contenders(self) -> IntArray:
        """The R_o that could still be the best: at most the better half, so that the runs gather."""
        expected, hoped, best = self.expected, self.hoped, self.expected.scores.argmin()
        limit = expected.scores[best] + OPTIMISM * expected.errors[best]
        possible = hoped.scores - OPTIMISM * hoped.errors <= limit
        count = min(possible.sum(), max(len(possible) // 2, 3))
        return np.union1d((expected.scores + hoped.scores).argsort()[:count], [best])

    def _plan_next_round(self) -> None:
        """Move the trust region to the best response. Once that stays put, lengthen the runs until they suffice."""
        surrogate, best = self.surrogate, int(self.expected.scores.argmin())
        needed = self.doubt * surrogate.span_needed(self.expected, best, self.sampler.precision)
        self.needed = max(
            min(needed, self.longest), min(needed / TOLERABLE**2, OVERTIME * self.longest), self.span
        )
        moves = surrogate.standardized(self.expected.points, surrogate.guess)[best]
        self.is_at_edge = best in (0, len(self.window) - 1) and self.window[best] not in self.model.limits
        is_moving = (abs(moves) >= TRUST).mean() >= 1 / MANY_KINDS  # noise moves a few
        self.is_settled = not (self.is_at_edge or is_moving)
        fewest = 6 if len(moves) > MANY_KINDS else 2  # rounds: a large network's window is wide
        about = self.span * GROWTH**0.5
        if self.is_settled and self.rounds >= fewest and about >= self.needed:
            self.is_done = not self._has_close_call(about / self.longest)
            self.doubt *= GROWTH
            self.needed = (
                max(self.needed, self.span)
                if self.is_done
                else min(
                    GROWTH * self.span, self.longest if about < self.longest else OVERTIME * self.longest
                )
            )
        self.is_done |= self.rounds == MOST_ROUNDS or self.spent > MOST_WORK * max(self.needed, self.longest)
        if not self.is_done:
            surrogate.offsets += moves
        if self.is_settled:  # count back from the last round
            rounds_left = max(round(math.log(self.needed / self.span, GROWTH)), fewest - self.rounds)
            self.span = max(self.span, self.needed / GROWTH ** max(rounds_left - 1, 0))

    def _has_close_call(self, work: float) -> bool:
        """Whether caution about the targets costs enough for runs longer than `work` times the longest span."""
        if work >= OVERTIME or not self.goals.has_target:
            return False
        careful = self.surrogate.best_responses(self.caution, self.needed).scores.min()
        if work >= 1:
            return careful > (1 + DEAR_CALL * self.sampler.precision) * self.expected.scores.min()
        return (
            careful
            > (1 + CLOSE_CALL * self.sampler.precision) * self.surrogate.best_responses(-1).scores.min()
        )

    def learn(self, policy: RQPolicy, span: float, runs: Runs) -> None:
        """Take in the runs of a policy that proved worse than the surrogate expected."""
        halves = (each.reshape(1, RUNS, -1, *each.shape[1:]).mean(2) for each in runs)
        self.surrogate.add([policy], span, Runs(*halves))
        self.surrogate.fit(self.window)

    def finalists(self, caution: float) -> list[RQPolicy]:
        """The best policies that the surrogate vouches for, the very best first."""
        found = self.surrogate.best_responses(caution, self.needed)
        order = np.lexsort([found.scores + found.errors, found.beyond])
        limit = (1 + MISJUDGED) * found.scores[order[0]]
        return [
            RQPolicy.of(self.window[i], found.points[i]) for i in order[:RIVALS] if found.scores[i] <= limit
        ]


def whole_steps(units: FloatArray) -> IntArray:
    """Steps of about these lengths, in whole units and at least one."""
    return np.maximum(np.round(units), 1).astype(np.int64)


def refine(refinements: list[Refinement]) -> list[Refinement]:
    """Advance all round by round, and drop each once it is clearly behind. Returns the others, the best first."""
    alive = list(refinements)
    while unfinished := [each for each in alive if not each.is_done]:
        for each in unfinished:
            each.advance()
        leader, *others = sorted(alive, key=lambda each: each.score)
        cost = leader.score if leader.is_settled else np.inf
        alive = [leader, *(each for each in others if each.may_beat(leader, cost))]
    return alive
