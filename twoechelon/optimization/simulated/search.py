"""The search that works on any system. Its steps are those of "The search by simulation" in docs/methods.md."""

from dataclasses import replace

import numpy as np

from twoechelon.notes import Note
from twoechelon.optimization import goals as aims
from twoechelon.optimization.goals import Goals
from twoechelon.optimization.simulated.normal_approximation import NormalApproximation
from twoechelon.optimization.simulated.pattern_search import FEW_KINDS, PatternSearch
from twoechelon.optimization.simulated.ranking_and_selection import CAUTION, FIRST_STAGE, Candidate
from twoechelon.optimization.simulated.reach import most_stock, reachable
from twoechelon.optimization.simulated.refinement import RIVALS, Refinement, refine, whole_steps
from twoechelon.optimization.simulated.sampling import RQPolicy, Sampler
from twoechelon.optimization.simulated.scan import basins, contenders, scan
from twoechelon.results import Optimum, SimulatedPerformance, Step
from twoechelon.system import FloatArray, IntArray

# Replacements of a policy that fails its fresh runs: with small steps, with care for the cost, and in all
SMALL_REPAIRS, CAREFUL_REPAIRS, MOST_REPAIRS = 3, 4, 10
RISE = 1 / 8  # of the distance over which the waits change: a small repair's step in R_o


class Search:
    """One search. Making it settles the reach, scans (step 1) and refines (step 2). `check` and `confirm` finish it."""

    def __init__(self, goals: Goals, seed: int, workers: int, precision: float) -> None:
        self.asked, self.sampler = goals, Sampler(goals, seed, workers, precision)
        self.goals = self.sampler.goals = reachable(self.sampler)
        model = NormalApproximation(self.goals, self.goals.likely_fill_rates)
        self.probes = scan(self.sampler, model)
        self.refinements = [Refinement(self.sampler, basin) for basin in basins(self.probes, model)]
        self.leader = refine(self.refinements)[0]
        self.local = PatternSearch(self.sampler, self.leader.model, self.leader.needed, self.leader.longest)

    def check(self) -> Candidate:
        """Step 3: the surrogate's best policy must beat the other basins' and, among few kinds, its neighbours.

        A basin that was dropped is taken up again if the leader's own runs show that its fit promised too much.
        """
        local, first = self.local, self.leader.finalists(self.leader.caution)[0]
        local.candidate(first).run_until(2 * FIRST_STAGE * local.span)
        cost = local.candidate(first).score(-CAUTION)
        others = refine([each for each in self.refinements if each.rivals(self.leader, cost)])
        finalists = [each.finalists(each.caution) for each in (self.leader, *others)]
        favourites = [local.candidate(each[0]) for each in finalists]
        for each in favourites:
            each.is_vouched_for = True
        if len(first.points) > FEW_KINDS:
            leaner = np.minimum(local.retuned(first, limit=0, caution=2)[-1].points, first.points)
            rivals = [RQPolicy.of(first.warehouse, leaner)] if self._matters(first.points - leaner) else []
            return local.select([*(each.policy for each in favourites), *rivals])
        rivals = [*(policy for each in finalists for policy in each), self.leader.finalists(0)[0]]
        probes = sorted(contenders(self.probes), key=lambda probe: probe.cost)
        starts = dict.fromkeys(
            [
                *(policy for each in finalists for policy in each[:2]),
                *(each.policy for each in probes[:RIVALS]),
            ]
        )
        rivals += [each for start in starts for each in local.retuned(start, favourites[0].score())]
        return local.improve(first, rivals)

    def _matters(self, units: np.ndarray) -> bool:
        """Whether so many units at each kind of store cost clearly more than the precision."""
        cost = (self.goals.column("holding_cost") * units) @ self.goals.counts
        return bool(cost > 4 * self.sampler.precision * self.leader.score)

    def confirm(self, best: Candidate) -> Optimum:
        """Step 4: fresh runs give the reported figures. While they miss a target, a safer policy runs afresh."""
        for attempt in range(MOST_REPAIRS + 1):
            span = max(self.leader.needed, best.span / 2)
            result = self.sampler.fresh(best.policy, span)
            if attempt == MOST_REPAIRS or not aims.missed_targets(result, self.goals).any():
                break
            runs, best.is_vouched_for = self.sampler.by_kind(result.samples), False
            best.add(runs, span)
            self.leader.learn(best.policy, span, runs)
            best = self._safer(best, runs.unserved.mean(0), attempt)
        return self._optimum(result, was_hard=attempt > CAREFUL_REPAIRS)

    def _safer(self, failed: Candidate, unserved: FloatArray, attempt: int) -> Candidate:
        """More stock at the stores that missed or at the warehouse, whichever costs less. In the end, all that fits."""
        model, local, (warehouse, points) = self.leader.model, self.local, failed.policy
        if attempt == MOST_REPAIRS - 1:
            return local.candidate(most_stock(model))
        boldness = 2 ** max(attempt + 1 - SMALL_REPAIRS, 0)
        wanted = points + _steps_up(model, failed.policy, unserved, boldness)
        higher = np.minimum(wanted, self.goals.highest)
        rise = model.unit * max(round(boldness * RISE * model.distance / model.unit), 1)
        fuller = min(warehouse + rise, model.limits[1])
        if attempt >= CAREFUL_REPAIRS:
            return local.candidate(RQPolicy.of(fuller, higher))
        if (wanted == higher).all() and not self._matters(higher - points):
            return local.candidate(RQPolicy.of(warehouse, higher))
        options = [RQPolicy.of(warehouse, higher), RQPolicy.of(fuller, higher), RQPolicy(fuller, points)]
        options += self.leader.finalists(self.leader.caution + attempt / 2)[:3]
        if len(points) <= FEW_KINDS:
            return local.improve(failed.policy, options)
        return local.select([*options, failed.policy])

    def _optimum(self, result: SimulatedPerformance, was_hard: bool) -> Optimum:
        asked, precision = self.asked, self.sampler.precision
        out_of_reach = np.append(
            self.goals.allowed > asked.allowed, self.goals.allowed_overall > asked.allowed_overall
        )
        warnings = [*result.warnings, *aims.target_warnings(result, asked, out_of_reach, precision)]
        warnings += aims.goal_warnings(result, asked.allowed_overall < np.inf)
        if (got := aims.precision_of(result, asked)) > max(0.01, 2 * precision):
            text = (
                f"Even the longest runs leave the result uncertain by {got:.1%}, as sales are lost rarely or "
                "cycles are long. Reorder points nearby may be a little cheaper."
            )
            warnings.append(Note.warning("imprecise", text))
        if was_hard:
            text = "The targets were hard to meet, so this answer may hold too much stock. Try another seed."
            warnings.append(Note.warning("overstocked", text))
        path = {
            probe.warehouse: Step(self.sampler.reorder_points(probe.policy), float(probe.cost))
            for probe in self.probes
            if probe.cost < np.inf
        }
        path |= self.leader.path | {
            result.reorder_points.warehouse: Step(result.reorder_points, result.total_cost)
        }
        return Optimum(
            performance=replace(result, warnings=tuple(warnings)),
            search="by simulation, confirmed on fresh runs",
            path=tuple(path.values()),
            seed=self.sampler.seed,
            precision=got,
        )


def _steps_up(
    model: NormalApproximation, policy: RQPolicy, unserved: FloatArray, boldness: float
) -> IntArray:
    """What each kind's R needs to meet its target. For an overall one, stock goes where it serves most for its cost."""
    goals, slopes = model.goals, model.guess(np.array([policy.warehouse])).slopes[0]
    usage = goals.usage(unserved)
    is_short = usage[:-1] > 1
    if usage[-1] > 1:
        gains = np.where(policy.points < goals.highest, unserved * np.minimum(slopes, 0.5), 0)
        order = np.argsort(goals.column("holding_cost") / (gains + 1e-100))
        covered = (gains * goals.counts)[order].cumsum() / goals.allowed_overall
        is_short[order[: 1 + covered.searchsorted(2 * boldness * (usage[-1] - 1))]] = True
    return is_short * whole_steps(boldness * np.log(np.maximum(usage[:-1], usage[-1]).clip(min=1)) / slopes)


def optimize_by_simulation(goals: Goals, seed: int, workers: int, precision: float) -> Optimum:
    """Scan, refine, check and confirm."""
    search = Search(goals, seed, workers, precision)
    return search.confirm(search.check())
