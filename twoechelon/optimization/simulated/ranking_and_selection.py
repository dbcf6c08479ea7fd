"""Ranking and selection among a few policies. It trusts no fit: each is simulated until it is clearly behind."""

from collections.abc import Sequence
from itertools import count

import numpy as np
from scipy.special import ndtr, stdtrit

from twoechelon.optimization.goals import penalized
from twoechelon.optimization.simulated.sampling import RQPolicy, Runs, Sampler
from twoechelon.system import FloatArray

FIRST_STAGE = 1 / 16  # of the span that gives the precision. Each further stage doubles the time
CHALLENGERS = (12, 6, 3, 2, 2, 1, 1, 1)  # that may go on beside the leader, after each stage
USUAL_STAGES = 6  # after which only a close call goes on
CAUTION = 2  # standard errors: to spare on a target, and to count as behind
_RUNS = 4  # of each candidate in a stage


class Candidate:
    """A policy, and the total cost and the usage of each allowance in all its runs so far.

    One that other runs have vouched for counts as meeting its targets, unless its own runs clearly deny it.
    """

    def __init__(self, sampler: Sampler, policy: RQPolicy) -> None:
        self.sampler, self.policy, self.is_vouched_for = sampler, policy, False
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
        """Simulate on until all runs cover `span`, unless they nearly do."""
        if (lacking := span - self.span) > span / 4:
            self.add(Runs(*(each[0] for each in self.sampler.run([self.policy], _RUNS, lacking))), lacking)

    def estimates(self) -> tuple[FloatArray, FloatArray]:
        """The means of the cost and then of each usage, and their standard errors, widened as Student's t is."""
        rows, goals = np.array(self.rows), self.sampler.goals
        means = np.average(rows, 0, self.lengths)
        variances = np.average((rows - means) ** 2, 0, self.lengths) / (len(rows) - 1)
        # A few runs may show too little spread. That of single lost purchases is the least there can be.
        least = goals.usage(goals.column("variance_to_mean") / goals.counts / self.span) / 4
        errors = np.sqrt(np.maximum(variances, [0, *least]))
        return means, errors * stdtrit(len(rows) - 1, ndtr(CAUTION)) / CAUTION

    def score(self, caution: float = CAUTION) -> float:
        """The cost to rank by, if each target must be met with so many standard errors to spare."""
        means, errors = self.estimates()
        return penalized(
            means[0], means[1:] + (-1.25 * CAUTION if self.is_vouched_for else caution) * errors[1:]
        )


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
        leader = min(alive, key=lambda each: each.score() - error * (each is candidates[0]))
        if stage + 1 < USUAL_STAGES:
            limit = leader.score() + CAUTION * error
        else:  # the work doubles, and so must the gain that it may bring
            limit = (
                leader.score()
                * (1 - precision * max(2 * length / longest, 3))
                * (length < patience * longest)
            )
        hopeful = [each for each in alive if each is not leader and each.score(-CAUTION) <= limit]
        hopeful.sort(key=lambda each: each.score(-CAUTION) + each.score(0) + each.score(CAUTION) / 50)
        alive = [leader, *hopeful[: CHALLENGERS[min(stage, len(CHALLENGERS) - 1)]]]
    return alive[0]
