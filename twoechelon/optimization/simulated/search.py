"""The search that works on any system. Its steps are those of "The search by simulation" in docs/methods.md."""

from dataclasses import replace

import numpy as np

from twoechelon.notes import Note
from twoechelon.optimization import goals as aims
from twoechelon.optimization.goals import Goals, penalized
from twoechelon.optimization.simulated.check import are_few, check_few, check_many, is_too_dear
from twoechelon.optimization.simulated.normal_approximation import NormalApproximation
from twoechelon.optimization.simulated.pattern_search import pattern_search
from twoechelon.optimization.simulated.ranking_and_selection import (
    CAUTION,
    FIRST_STAGE,
    WORTH_A_RISK,
    Candidate,
    Contest,
)
from twoechelon.optimization.simulated.reach import most_stock, reachable
from twoechelon.optimization.simulated.refinement import RIVALS, Refinement, refine, whole_steps
from twoechelon.optimization.simulated.retuning import bisected, steps_to_targets
from twoechelon.optimization.simulated.sampling import RQPolicy, Sampler
from twoechelon.optimization.simulated.scan import basins, contenders, scan
from twoechelon.results import Optimum, SimulatedPerformance, Step
from twoechelon.system import FloatArray, IntArray

MOST_REPAIRS = 14  # of a policy that fails its fresh runs
CAREFUL_REPAIRS = 4  # for one target, that still weigh the cost
OVERSTOCK = 0.025  # of the cost: what may be lost to caution without a warning
STRONG_COUPLING = 5  # the `lost_pipeline` beyond which the search has been seen to miss by much
RISE = 1 / 8  # of the distance over which the waits change: a small repair's step in R_o


class Search:
    """One search. Making it settles the reach, scans (step 1) and refines (step 2). `check` and `confirm` finish it."""

    def __init__(self, goals: Goals, seed: int, workers: int, precision: float) -> None:
        self.asked, self.sampler = goals, Sampler(goals, seed, workers, precision)
        self.goals = self.sampler.goals = reachable(self.sampler)
        model = NormalApproximation(self.goals, self.goals.likely_fill_rates)
        self.probes = scan(self.sampler, model)
        self.refinements = [Refinement(self.sampler, basin) for basin in basins(self.probes, model)]
        self.leader = leader = refine(self.refinements)[0]
        longest = max(leader.longest, leader.needed / 2)  # where shortages are rare, no less will tell
        self.contest = Contest(self.sampler, leader.model, leader.needed, longest, leader.gains)

    @property
    def concession(self) -> float:
        """1 if every target is within reach. Otherwise 2 or more, and the more, the further they are out of it."""
        asked, goals = self.asked.allowances, self.goals.allowances
        return penalized(1, goals[np.isfinite(asked)] / asked[np.isfinite(asked)])

    def check(self) -> Candidate:
        """Step 3. A dropped basin is taken up again if the leader's own runs show that its fit promised too much."""
        contest, leader = self.contest, self.leader
        finalists = [leader.finalists(leader.caution)]
        (first := contest.candidate(finalists[0][0])).run_until(2 * FIRST_STAGE * contest.span)
        others = refine([each for each in self.refinements if each.may_beat(leader, first.score(-CAUTION))])
        finalists += [each.finalists(each.caution) for each in others]
        favourites = [each[0] for each in finalists]
        for policy in favourites:
            contest.candidate(policy).is_vouched_for = True
        probes = [each.policy for each in sorted(contenders(self.probes), key=lambda probe: probe.cost)]
        are_many = not are_few(contest, first.policy)
        is_in_doubt = are_many and is_too_dear(contest, first, probes[:1], leader.score)
        if not are_few(contest, first.policy, is_in_doubt):
            caution = 1.5 * leader.caution  # a policy's own runs must also allow for the fresh ones' error
            return check_many(contest, favourites, probes[: RIVALS // 2], is_in_doubt, caution)
        boldest = leader.finalists(caution=0)[:1]
        return check_few(contest, [*finalists, boldest], probes[:RIVALS])

    def confirm(self, best: Candidate) -> Optimum:
        """Step 4: fresh runs give the reported figures. While they miss a target, a safer policy runs afresh."""
        failures = np.zeros(len(best.policy.points) + 1)  # of each kind's target, and of the overall one
        for repairs_left in range(MOST_REPAIRS, -1, -1):
            span = max(self.leader.needed, best.span / 2)
            result = self.sampler.fresh(best.policy, span)
            if not (missed := aims.missed_targets(result, self.goals)).any() or not repairs_left:
                break
            runs, best.is_vouched_for = self.sampler.by_kind(result.samples), False
            failures += missed
            best.add(runs, span)
            self.leader.learn(best.policy, span, runs)
            if repairs_left == 1:
                best = self.contest.candidate(most_stock(self.leader.model))
            else:
                best = self._safer(best, runs.unserved.mean(0), failures)
        return self._optimum(result, was_hard=failures.max() > CAREFUL_REPAIRS or not repairs_left)

    def _safer(self, failed: Candidate, unserved: FloatArray, failures: FloatArray) -> Candidate:
        """More stock at the stores that missed or at the warehouse, whichever costs less.

        The steps double with each of a target's `failures`. If one keeps failing, both get more.
        """
        model, contest, (warehouse, points) = self.leader.model, self.contest, failed.policy
        step_factors = 2 ** (failures - 1).clip(min=0)
        to_spare = steps_to_targets(contest, failed, CAUTION).round()  # also for those that only just passed
        wanted = points + np.maximum(_steps_up(contest, failed, unserved, step_factors), to_spare)
        higher = np.minimum(wanted, self.goals.highest)
        rise = max(step_factors.max() / 4, 1) * RISE * model.wait_scale
        fuller = min(warehouse + model.unit * max(round(rise / model.unit), 1), model.limits[1])
        if failures.max() > CAREFUL_REPAIRS:
            return contest.candidate(RQPolicy.of(fuller, higher))
        if (wanted == higher).all() and not contest.matters(higher - points, failed):
            return contest.candidate(RQPolicy.of(warehouse, higher))
        options = [RQPolicy.of(warehouse, higher), RQPolicy.of(fuller, higher), RQPolicy(fuller, points)]
        options += self.leader.finalists(self.leader.caution + (failures.max() - 1) / 2)[:3]
        if are_few(contest, failed.policy):
            options += [each.policy for each in sorted(contest.tried, key=Candidate.score)[:3]]
            return pattern_search(contest, failed, options)
        safe = contest.select([*options, failed.policy]).policy
        return contest.candidate(bisected(contest, failed.policy, safe))

    def _has_cheaper_rival(self, cost: float) -> bool:
        """Whether long runs left it open if a clearly cheaper policy meets the targets."""
        limit = (1 - max(OVERSTOCK, WORTH_A_RISK * self.sampler.precision)) * cost
        rivals = (each for each in self.contest.candidates.values() if each.span >= self.contest.span)
        return self.goals.has_target and any(
            each.score(-CAUTION) + CAUTION * each.estimates()[1][0] < limit for each in rivals
        )

    def _optimum(self, result: SimulatedPerformance, was_hard: bool) -> Optimum:
        asked, precision = self.asked, self.sampler.precision
        out_of_reach = self.goals.allowances > asked.allowances
        warnings = [*result.warnings, *aims.target_warnings(result, asked, out_of_reach, precision)]
        warnings += aims.goal_warnings(result, asked.allowed_overall < np.inf)
        if (got := aims.precision_of(result, asked)) > max(0.01, 2 * precision):
            text = (
                f"Even the longest runs leave the result uncertain by {got:.1%}, as sales are lost rarely or "
                "cycles are long. Reorder points nearby may be a little cheaper."
            )
            warnings.append(Note.warning("imprecise", text))
        if self.leader.model.lost_pipeline > STRONG_COUPLING:
            text = (
                "Much demand goes unserved while the supplier delivers, so the stores depend strongly on each other. "
                "Reorder points far from these may be cheaper: another seed is the best check."
            )
            warnings.append(Note.warning("strongly_coupled", text))
        if was_hard or self._has_cheaper_rival(result.confidence_interval().low):
            text = (
                "The targets were hard to confirm, so this answer may hold too much stock. Try a smaller "
                "precision, or another seed."
            )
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
    contest: Contest, failed: Candidate, unserved: FloatArray, step_factors: FloatArray
) -> IntArray:
    """What each kind's R needs to meet its target. For an overall one, stock goes where it serves most for its cost."""
    model, goals = contest.model, contest.model.goals
    guess = model.guess(failed.policy.vector[:1]).at(0)
    usage = goals.usage(unserved)
    is_short = usage[:-1] > 1
    if usage[-1] > 1:
        yields = np.where(failed.policy.points < goals.highest, unserved * np.minimum(guess.slopes, 0.5), 0)
        order = np.argsort(goals.column("holding_cost") / (yields + 1e-100))
        covered = (yields * goals.counts)[order].cumsum() / goals.allowed_overall
        is_short[order[: 1 + covered.searchsorted(2 * step_factors[-1] * (usage[-1] - 1))]] = True
    wanted = unserved / np.maximum(usage[:-1], usage[-1]).clip(min=1)
    steps = contest.gains * model.newton_steps(guess, unserved, wanted, failed.span)
    return is_short * whole_steps(np.maximum(step_factors[:-1], step_factors[-1]) * steps)


def optimize_by_simulation(goals: Goals, seed: int, workers: int, precision: float) -> Optimum:
    """Scan, refine, check and confirm."""
    search = Search(goals, seed, workers, precision)
    return search.confirm(search.check())
