"""The search that works on any system: a rough model proposes, and ever longer simulations decide."""

import math
from dataclasses import replace

import numpy as np

from twoechelon.optimization.goals import goal_warnings
from twoechelon.optimization.rough import RoughModel
from twoechelon.optimization.scanning import scan
from twoechelon.optimization.tuning import Effort, Tuned, Tuner
from twoechelon.results import Optimum, SimulatedPerformance, Step, mean_interval
from twoechelon.simulation import design
from twoechelon.system import IntArray, System

# The scan aims at this standard error of the total cost, with at most so many steps for each simulation.
_SCAN_ERROR, _SCAN_STEPS = 0.0015, 1.5e6
# Each round of the race: how many R_o go on at most, how far behind they may be, and how much longer it runs.
_ROUNDS = ((5, 0.008, 4), (2, 0.004, 12))
_ROUNDS_WITH_TARGETS = ((6, 0.04, 4), (2, 0.02, 16))  # a near miss of a target costs a whole step of R
_LOSSES = 500  # units that a simulation should lose, at the least
_FEW_KINDS, _CONFIRMATIONS = 4, 10


class _Search:
    """`found` holds the latest answer for each R_o, and `effort` is that of the scan."""

    def __init__(self, system: System, seed: int, workers: int) -> None:
        self.system, self.rough, self.tuner = system, RoughModel(system), Tuner(system, workers)
        self.seeds = iter(np.random.SeedSequence(seed).generate_state(20).tolist())
        self.targets = np.isfinite(self.tuner.allowed).any()
        self.found: dict[int, Tuned] = {}
        # Limits grow with the network, since each retailer's R rests on its own customers alone.
        steps = _SCAN_STEPS * math.sqrt(max(len(system.retailers) / 50, 1))
        self.effort = Effort(400 * self.tuner.scale, steps, next(self.seeds))

    def tune(self, point: int, effort: Effort, caution: float = 0) -> float:
        """Start from the nearest R_o already tuned, shifted by as much as the rough model expects."""
        start = self.rough.guess(point).points[self.tuner.first]
        if self.found:
            near = min(self.found, key=lambda other: abs(other - point))
            start = start + self.found[near].points - self.rough.guess(near).points[self.tuner.first]
        steps = self.steps(point, 1 / 2)
        self.found[point] = self.tuner.tune(point, np.round(start).astype(np.int64), steps, effort, caution)
        return self.found[point].cost

    def steps(self, point: int, deviations: float) -> IntArray:
        """So many standard deviations of each kind's lead-time demand, in whole units."""
        units = deviations * self.rough.guess(point).deviations[self.tuner.first]
        return np.maximum(np.round(units), 1).astype(np.int64)

    def scan(self) -> None:
        start, stride, limits = self.rough.where_to_look()
        telling = _LOSSES / max(
            self.rough.guess(start).lost_sales, 1e-30
        )  # if losses are rare, wait for some
        self.effort = self.effort._replace(span=max(self.effort.span, telling))
        self.tune(start, self.effort)
        self.effort = self.effort._replace(span=self._span_needed(start))
        tries = 12 + (60 if self.targets else 30) // len(self.tuner.counts)
        scan(self.system, lambda point: self.tune(point, self.effort), start, stride, limits, tries)

    def _span_needed(self, point: int) -> float:
        """From a pilot: long enough for the total cost, for each retailer's, and for the targets."""
        points = self.found[point].points
        pilot_span = max(
            4 * self.effort.span, 1e5 / design.steps_per_time(self.system, points[self.tuner.kind])
        )
        pilot = self.tuner.simulate(point, points, self.effort._replace(span=pilot_span, runs=12))
        costs = self.tuner.runs_by_kind(pilot, "retailer_costs")
        lost = self.tuner.runs_by_kind(pilot, "retailer_lost_sales")
        total = pilot.total_cost or 1
        excesses = [
            pilot.standard_error / total / _SCAN_ERROR,
            costs.std(0).sum() / math.sqrt(pilot.runs) / total / (8 * _SCAN_ERROR),
            np.mean(lost.std(0) / self.tuner.allowed) / math.sqrt(pilot.runs) / (8 * _SCAN_ERROR),
        ]
        return max(pilot.runs * (pilot.horizon - pilot.warm_up) * max(excesses) ** 2, self.effort.span)

    def longer(self, times: float, runs: int) -> Effort:
        return Effort(times * self.effort.span, times * self.effort.steps, next(self.seeds), runs)

    def race(self) -> tuple[int, IntArray]:
        """Tune the leaders again on new random numbers, as the scan's winner was partly lucky."""
        leaders, rounds = list(self.found), _ROUNDS_WITH_TARGETS if self.targets else _ROUNDS
        for most, behind, times in rounds:
            leaders = sorted(leaders, key=lambda point: self.found[point].cost)[:most]
            first = self.found[leaders[0]]
            limit = first.cost + max(behind * first.cost, 4 * first.error)
            leaders = [point for point in leaders if self.found[point].cost <= limit]
            effort, last = self.longer(times, 8), times == rounds[-1][-1]
            for point in leaders if last or len(leaders) > 1 else []:
                self.tune(point, effort, caution=float(last and self.targets))
        winner = min(leaders, key=lambda point: self.found[point].cost)
        points, steps = self.found[winner].points, self.steps(winner, 1 / 4)
        exact = len(points) == 1 and self.steps(winner, 1 / 2).max() == 1  # its neighbours were the trials
        if self.targets:
            points = self.tuner.trim(winner, points, steps, self.longer(12, 8))
        elif len(points) <= _FEW_KINDS and not exact:
            points = self.tuner.polish(winner, points, steps, self.longer(6, 8))
        return winner, points

    def confirm(self, point: int, points: IntArray) -> tuple[SimulatedPerformance, tuple[str, ...]]:
        """Fresh runs. A retailer that misses its target in them gets more stock, and all run afresh again."""
        tuner = self.tuner
        for attempt in range(_CONFIRMATIONS):
            result = tuner.simulate(point, points, self.longer(32 if self.targets else 12, 10))
            lost = mean_interval(tuner.runs_by_kind(result, "retailer_lost_sales"))
            missed: IntArray = lost.mean > tuner.allowed
            if not missed.any():
                break
            points = points + missed * (1 + attempt**2 * (1 + points // 200))
        close = (lost.high > tuner.allowed) & ~missed
        notes = (
            (missed, "The target_fill_rate is not met at {}."),
            (close, "The target_fill_rate is met at {} by less than the simulation's margin of error."),
        )
        return result, tuple(
            text.format(self.system.named(who[tuner.kind])) for who, text in notes if who.any()
        )


def optimize_by_simulation(system: System, seed: int, workers: int) -> Optimum:
    design.run_length(system, None, None)  # refuses a system that would take too long
    search = _Search(system, seed, workers)
    search.scan()
    performance, warnings = search.confirm(*search.race())
    if performance.confidence_interval().half_width > 0.01 * performance.total_cost:
        warnings += (
            "Even the longest runs leave the cost uncertain by over 1%, as sales are lost rarely or cycles are "
            "long. Reorder points nearby may be a little cheaper.",
        )
    path = (
        Step(search.tuner.reorder_points(point, best.points), best.cost)
        for point, best in search.found.items()
    )
    return Optimum(
        performance=replace(
            performance, warnings=performance.warnings + warnings + goal_warnings(performance)
        ),
        search="by simulation, confirmed on fresh runs",
        path=tuple(path),
        seed=seed,
    )
