"""Ranking and selection among a few policies. It trusts no fit: each is simulated until it is clearly behind."""

from collections.abc import Sequence
from itertools import count

import numpy as np
from scipy.special import ndtr, stdtrit

from twoechelon.optimization.goals import penalized
from twoechelon.optimization.simulated.normal_approximation import NormalApproximation
from twoechelon.optimization.simulated.sampling import RQPolicy, Runs, Sampler
from twoechelon.system import FloatArray

FIRST_STAGE = 1 / 16  # of the span that gives the precision. Each further stage doubles the time
CHALLENGERS = (12, 6, 3, 2, 2, 1, 1, 1)  # that may go on beside the leader, after each stage
USUAL_STAGES = 6  # after which only a close call goes on
CAUTION = 2  # standard errors: to spare on a target, and to count as behind
VOUCHED_CAUTION = -2.5  # the same for a policy that other runs speak for: it may even seem to miss
LEAST_CAUTION = 0.25  # the same for one that has run very long, if it saves enough
WORTH_A_RISK = 5  # times the precision: that saving
WORK = 18  # times the longest span, after which only a large gain keeps pattern search going
_RUNS = 4  # of each candidate in a stage


class Candidate:
    """A policy, and the total cost and the usage of each allowance in all its runs so far.

    One that other runs have vouched for counts as meeting its targets, unless its own runs clearly deny it.
    """

    def __init__(self, sampler: Sampler, policy: RQPolicy) -> None:
        self.sampler, self.policy, self.is_vouched_for = sampler, policy, False
        self.patient_span = 1.5 * sampler.longest_span(policy)
        self.lengths: list[float] = []
        self.rows: list[FloatArray] = []

    @property
    def span(self) -> float:
        return sum(self.lengths)

    def add(self, runs: Runs, span: float) -> None:
        """Take in runs that together cover `span`."""
        self.lengths += [span / len(runs.total)] * len(runs.total)
        self.rows += list(np.column_stack([runs.total, self.sampler.goals.usage(runs.unserved)]))

    def run_until(self, span: float) -> None:
        """Simulate on until all runs cover `span`, unless they nearly do. Rivals meet the same random numbers."""
        if (lacking := span - self.span) > span / 4:
            runs = self.sampler.run([self.policy], _RUNS, lacking, stream=len(self.rows))
            self.add(Runs(*(each[0] for each in runs)), lacking)

    def estimates(self) -> tuple[FloatArray, FloatArray]:
        """The means of the cost and then of each usage, and their standard errors, widened as Student's t is."""
        rows, goals = np.array(self.rows), self.sampler.goals
        means = np.average(rows, 0, self.lengths)
        variances = np.average((rows - means) ** 2, 0, self.lengths) / (len(rows) - 1)
        # A few runs may show too little spread. That of single lost purchases is the least there can be.
        least = goals.usage(goals.column("variance_to_mean") / goals.counts / self.span) / 4
        least[-1] /= len(goals.counts)  # a purchase is no larger for all stores together
        errors = np.sqrt(np.maximum(variances, [0, *least]))
        return means, errors * stdtrit(len(rows) - 1, ndtr(CAUTION)) / CAUTION

    def cost(self, standard_errors: float = 0) -> float:
        """The mean cost of its runs, plus so many `standard_errors`."""
        means, errors = self.estimates()
        return float(means[0] + standard_errors * errors[0])

    def score(self, caution: float = CAUTION) -> float:
        """The cost to rank by, if each target must be met with so many standard errors to spare.

        Where even the longest runs leave that open, it may take its chance with the fresh runs, at a premium.
        """
        means, errors = self.estimates()
        margins = (VOUCHED_CAUTION if self.is_vouched_for else caution) * errors[1:]
        score = penalized(means[0], means[1:] + margins)
        if self.span < self.patient_span:
            return score
        premium = 1 + WORTH_A_RISK * self.sampler.precision
        return min(score, premium * penalized(means[0], means[1:] + LEAST_CAUTION * errors[1:]))

    @property
    def clearly_misses(self) -> bool:
        """Whether its runs leave no hope that it meets every target."""
        means, errors = self.estimates()
        return bool((means + VOUCHED_CAUTION * errors > 1)[1:].any())


def select_best(
    candidates: Sequence[Candidate], span: float, longest: float, patience: float = 8
) -> Candidate:
    """The cheapest candidate that safely meets its targets, by successive halving.

    The last few run for twice `span`. A challenger that is much cheaper, but so close to a target that it may miss,
    runs on for up to `patience` times `longest`. The first candidate wins unless it is a standard error behind.
    """
    alive, precision = list(dict.fromkeys(candidates)), candidates[0].sampler.precision
    for stage in count():
        if len(alive) == 1:
            break
        length = FIRST_STAGE * 2**stage * span
        for each in alive if stage < USUAL_STAGES else alive[1:]:
            each.run_until(length)
        error = np.sqrt(2 * np.mean([each.estimates()[1][0] ** 2 for each in alive]))  # of a difference
        # However much a clear miss saves, it yields to a policy that may meet the targets.
        alive = [each for each in alive if not each.clearly_misses] or alive
        leader = min(alive, key=lambda each: each.score() - error * (each is candidates[0]))
        if stage + 1 < USUAL_STAGES:
            limit = leader.score() + CAUTION * error
        elif length < patience * longest:  # the work doubles, and so must the gain that it may bring
            limit = leader.score() * (1 - precision * max(2 * length / longest, 3))
        else:
            return leader
        hopeful = [each for each in alive if each is not leader and each.score(-CAUTION) <= limit]
        hopeful.sort(key=lambda each: each.score(-CAUTION) + each.score(0) + each.score(CAUTION) / 50)
        alive = [leader, *hopeful[: CHALLENGERS[min(stage, len(CHALLENGERS) - 1)]]]
    return alive[0]


class Contest:
    """The policies that compete on one system, with their runs, so that a later comparison builds on an earlier one.

    `span` is the simulated time that gives one policy the precision. The bound on work allows the `longest`.
    `gains` lengthen the steps in each kind's R, where its shortages fall more slowly than the `model` has it.
    """

    def __init__(
        self, sampler: Sampler, model: NormalApproximation, span: float, longest: float, gains: FloatArray
    ) -> None:
        self.sampler, self.model, self.span, self.longest = sampler, model, min(span, longest), longest
        self.gains = gains
        self.candidates: dict[RQPolicy, Candidate] = {}

    def candidate(self, policy: RQPolicy) -> Candidate:
        """The policy with all its runs so far."""
        if policy not in self.candidates:
            self.candidates[policy] = Candidate(self.sampler, policy)
        return self.candidates[policy]

    @property
    def tried(self) -> list[Candidate]:
        """The candidates that have run."""
        return [each for each in self.candidates.values() if each.span]

    @property
    def work_left(self) -> float:
        """In units of the longest span."""
        return WORK - sum(each.span for each in self.candidates.values()) / self.longest

    def select(self, policies: Sequence[RQPolicy]) -> Candidate:
        """The best of those policies that can run. The first is the favourite."""
        runnable = list(map(self.candidate, filter(self.sampler.can_run, policies)))
        return select_best(runnable, self.span, self.longest, self.work_left / 3)

    def matters(self, units: np.ndarray, candidate: Candidate) -> bool:
        """Whether so many units at each kind of store cost clearly more than the precision, beside a candidate."""
        return bool(self.model.goals.holding_cost(units) > 4 * self.sampler.precision * candidate.cost())
