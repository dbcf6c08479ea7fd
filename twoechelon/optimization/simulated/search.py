"""The search that works on any system. Its steps are those of "The search by simulation" in docs/methods.md."""

import math
from dataclasses import replace

import numpy as np

from twoechelon.optimization.goals import goal_warnings, precision_of, target_warnings
from twoechelon.optimization.simulated.normal_approximation import RoughModel
from twoechelon.optimization.simulated.ranking_and_selection import race
from twoechelon.optimization.simulated.sampling import Policy, Trials
from twoechelon.optimization.simulated.surrogate import MANY_KINDS, TRUST, Evidence, Plans
from twoechelon.results import Optimum, Step
from twoechelon.system import IntArray, System

TRIALS, RUNS = 12, 2  # policies in a round, and runs of each: the second shows the noise
GROWTH = 3  # of the runs from round to round, so that the last holds two thirds of the evidence
SIDE_STEP = 0.4  # deviations of lead-time demand: enough to show a slope, and little enough for a parabola
BOLD = 2  # standard errors that a rival gets the benefit of
CAUTION = 1.3  # standard errors to spare on a target, so that fresh runs mostly confirm it
CLOSE_CALL = 2.5  # times the precision: a little more than caution costs where a unit of R is a small step
FEW_KINDS, RIVALS = 4, 8  # with more kinds, no one retailer's step moves the others' waits enough to race for
MISJUDGED = 0.03  # the share of the cost by which a smooth surface may miss a jagged one
MOST_ROUNDS, MOST_RACES, MOST_CONFIRMATIONS = 20, 3, 10  # bounds that a usual search never meets


class Search:
    """`window` holds the R_o under study, and `span` is the simulated time that a policy needs for `precision`."""

    def __init__(self, system: System, seed: int, workers: int, precision: float) -> None:
        self.system, self.seed, self.precision = system, seed, precision
        self.trials, self.rough = Trials(system, seed, workers), RoughModel(system)
        self.evidence = Evidence(self.rough)
        self.window = self.rough.first_window()
        self.plans = self.evidence.first_plans(self.window)
        middle = self._policy(self.plans, len(self.window) // 2)
        self.shortest, self.longest = self.trials.span_limits(middle, TRIALS * RUNS, precision)
        telling = TRIALS * self.evidence.span_to_see_shortages(self.plans)
        self.span = self.shortest = max(self.shortest, min(telling, self.longest / GROWTH**2))
        self.path: dict[int, Step | None] = {}

    def narrow(self) -> "Search":
        """Steps 2 to 4: try, fit and narrow, with ever longer runs."""
        evidence, bold, span, doubt = self.evidence, self.plans, self.shortest, 1
        contenders = np.arange(len(self.window))
        fewest = 6 if len(self.rough.counts) > MANY_KINDS else 2  # rounds: a large network's window is wide
        for number in range(MOST_ROUNDS):
            self._try(bold, contenders, span, is_early=number < 2)
            self.window = self.rough.around(self.window, contenders)
            evidence.fit(self.window)
            self.plans, bold = evidence.plans(0), evidence.plans(-BOLD)
            best, contenders = int(self.plans.costs.argmin()), _contenders(self.plans, bold)
            self._note_path()
            needed = doubt * evidence.span_needed(self.plans, best, self.precision)
            self.span = float(np.clip(needed, self.shortest, self.longest))
            at_edge = best in (0, len(self.window) - 1) and self.window[best] not in self.rough.limits
            moving = abs(evidence.moves(self.plans, best)) >= TRUST  # among many kinds, noise moves a few
            is_settled = not at_edge and moving.mean() < 1 / MANY_KINDS
            if is_settled and number + 1 >= fewest and span * GROWTH**0.5 >= self.span:
                if span * GROWTH**0.5 >= self.longest or not self._has_close_call():
                    self.span = max(self.span, span)
                    break
                doubt, self.span = doubt * GROWTH, min(GROWTH * span, self.longest)
            evidence.offsets += evidence.moves(self.plans, best)
            if is_settled:  # count back from the last round
                span = max(span, self.span / GROWTH ** max(round(math.log(self.span / span, GROWTH)) - 1, 0))
        return self

    def _policy(self, plans: Plans, index: int) -> Policy:
        return Policy(int(self.window[index]), tuple(plans.points[index].tolist()))

    def _try(self, bold: Plans, contenders: IntArray, span: float, is_early: bool) -> None:
        """Run the contenders' plans, with all stores a step down, a step up, or as they are.

        Once the slopes are known, a store that a target holds up stays put: only its level matters. In a
        close call it takes the lower point, which is the one in doubt.
        """
        picks, guess = contenders[np.arange(TRIALS) * len(contenders) // TRIALS], self.evidence.guess
        sides = np.resize([-1, 1, 0], TRIALS)[:, None] * (is_early | ~bold.bound[picks])
        points = np.maximum(bold.points, self.plans.points - 1)[picks] + sides * _whole_steps(
            SIDE_STEP * guess.deviations[picks]
        )
        points = np.clip(points, guess.lowest[picks], self.rough.column("highest_point"))
        policies = list(map(Policy, self.window[picks].tolist(), map(tuple, points.tolist())))
        self.evidence.add(policies, span / TRIALS, self.trials.run(policies, RUNS, span / TRIALS))
        self.path |= {point: self.path.get(point) for point in self.window[picks].tolist()}

    def _note_path(self) -> None:
        for index in np.flatnonzero(np.isin(self.window, list(self.path))).tolist():
            policy = self._policy(self.plans, index)
            self.path[policy.warehouse] = Step(
                self.trials.reorder_points(policy), float(self.plans.totals[index])
            )

    def _has_close_call(self) -> bool:
        """Whether caution about the targets costs more than the precision allows, as a whole unit of R can."""
        careful = self.evidence.plans(CAUTION, self.span).costs.min()
        return careful > (1 + CLOSE_CALL * self.precision) * self.evidence.plans(-1).costs.min()

    def ranked(self, caution: float = CAUTION) -> list[Policy]:
        """The best plans that the surfaces vouch for, the very best first."""
        plans = self.evidence.plans(caution, self.span)
        order = np.lexsort([plans.costs + plans.errors, plans.beyond])
        limit = plans.costs[order[0]] + MISJUDGED * abs(plans.costs[order[0]])
        return [self._policy(plans, index) for index in order[:RIVALS] if plans.costs[index] <= limit]

    def best(self) -> Policy:
        """Step 5: among few kinds of retailer, the leader must also beat its rivals and neighbours in a race."""
        policy, *rivals = self.ranked()
        beaten: set[Policy] = set()
        for _ in range(MOST_RACES if len(policy.points) <= FEW_KINDS else 0):
            entrants = [each for each in (policy, *rivals, *self._neighbours(policy)) if each not in beaten]
            winner = self._race(entrants)
            if winner == policy:
                break
            beaten, policy, rivals = beaten.union(entrants) - {winner}, winner, []
        return policy

    def _race(self, policies: list[Policy]) -> Policy:
        return race([(self.trials, each) for each in policies], self.span, self.longest, 2 * CAUTION)[1]

    def _steps(self, policy: Policy) -> IntArray:
        return _whole_steps(SIDE_STEP / 3 * self.rough.guess(np.array([policy.warehouse])).deviations[0])

    def _neighbours(self, policy: Policy) -> list[Policy]:
        moves = np.diag([self.system.warehouse_step, *self._steps(policy)])
        moved = ([policy.warehouse, *policy.points] + np.concatenate([moves, -moves])).tolist()
        return list(filter(self.trials.can_run, (Policy(each[0], tuple(each[1:])) for each in moved)))

    def confirm(self, policy: Policy) -> Optimum:
        """Step 6: fresh runs. If they miss a target, they join the evidence, and a safer plan runs afresh.

        If they cost clearly more than a policy that was tried on the way, the surfaces misled, and the two race.
        """
        highest, failed = self.rough.column("highest_point"), set()
        for attempt in range(MOST_CONFIRMATIONS):
            result, runs = self.trials.fresh(policy, self.span)
            cost, tried = self.evidence.cheapest
            if (
                not attempt
                and cost < (1 - MISJUDGED) * result.total_cost
                and self._race([policy, tried]) != policy
            ):
                policy, (result, runs) = tried, self.trials.fresh(tried, self.span)
            missed = runs.unserved[0].mean(0) > self.trials.allowed
            if not missed.any():
                break
            failed.add(policy)
            self.evidence.add([policy], self.span, runs)
            self.evidence.fit(self.window)
            safer = self.ranked(CAUTION + attempt / 2)[0]
            if safer in failed:
                safer = policy._replace(points=tuple(np.minimum(policy.points + missed, highest).tolist()))
            if safer == policy:  # `max_stock` allows no more
                break
            policy = safer
        warnings = (*result.warnings, *target_warnings(result, self.precision), *goal_warnings(result))
        if (got := precision_of(result)) > max(0.01, 2 * self.precision):
            warnings += (
                f"Even the longest runs leave the result uncertain by {got:.1%}, as sales are lost rarely or "
                "cycles are long. Reorder points nearby may be a little cheaper.",
            )
        return Optimum(
            performance=replace(result, warnings=warnings),
            search="by simulation, confirmed on fresh runs",
            path=tuple(filter(None, self.path.values())),
            seed=self.seed,
            precision=got,
        )


def _whole_steps(units: np.ndarray) -> IntArray:
    return np.maximum(np.round(units), 1).astype(np.int64)


def _contenders(plans: Plans, bold: Plans) -> IntArray:
    """The R_o that could still be the best: at most the better half, so that the runs gather."""
    best = plans.costs.argmin()
    possible = bold.costs - BOLD * bold.errors <= plans.costs[best] + BOLD * plans.errors[best]
    count = min(possible.sum(), max(len(possible) // 2, 3))
    return np.union1d((plans.costs + bold.costs).argsort()[:count], [best])


def optimize_by_simulation(system: System, seed: int, workers: int, precision: float) -> Optimum:
    search = Search(system, seed, workers, precision).narrow()
    return search.confirm(search.best())
