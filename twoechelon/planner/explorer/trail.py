"""The reorder points that have been tried on one network, for a contest against the search."""

from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes

from twoechelon.course.plots import COLORS
from twoechelon.planner.explorer.results import money
from twoechelon.results import SimulatedPerformance, mean_interval
from twoechelon.system import ReorderPoints

Try = SimulatedPerformance
LABELLED = 6  # the latest tries, whose costs are written beside them


def _place(result: Try) -> tuple[float, float]:
    return result.reorder_points.warehouse, float(np.mean(result.reorder_points.retailers))


@dataclass(frozen=True)
class Trail:
    """The different tries, in order, and the search's answer once it has been asked for.

    `handed_over` is the search's answer of the round before, while it is still on show. It is nobody's try.
    """

    tries: tuple[Try, ...] = ()
    optimum: Try | None = None
    handed_over: Try | None = None
    overall_fill_rate: float | None = None

    def misses_target(self, result: Try) -> bool:
        """Whether stores of some kind, or all together, fall short of a target by more than the short runs' noise."""
        kinds, targets = np.array(result.system.kinds), result.system.column("target_fill_rate").astype(float)
        for kind in set(kinds[targets > 0]):
            fills = result.samples["fill_rates"][:, kinds == kind].mean(axis=1)
            if mean_interval(fills).high < targets[kinds == kind][0]:
                return True
        return result.confidence_interval("fill_rate").high < (self.overall_fill_rate or 0)

    def with_try(self, result: Try) -> "Trail":
        """The trail with one more try. Costs on different networks do not compare, so a new one starts anew."""
        known = [*self.tries, *filter(None, [self.optimum, self.handed_over])]
        if not known or known[0].system != result.system:
            return Trail((result,), overall_fill_rate=self.overall_fill_rate)
        if any(each.reorder_points == result.reorder_points for each in known):
            return self
        return replace(self, tries=(*self.tries, result), handed_over=None)

    def cleared(self, on_show: ReorderPoints) -> "Trail":
        """An empty trail, which remembers if the points on show are the search's."""
        found = self.optimum or self.handed_over
        handed_over = found if found and found.reorder_points == on_show else None
        return replace(self, tries=(), optimum=None, handed_over=handed_over)

    @property
    def best(self) -> int | None:
        """The index of the cheapest try that misses no target."""
        fair = [i for i, result in enumerate(self.tries) if not self.misses_target(result)]
        return min(fair, key=lambda i: self.tries[i].total_cost, default=None)

    def verdict(self, optimum: Try) -> str:
        """How near the best try came."""
        if (best := self.best) is None:
            return "None of your tries met the targets." if self.tries else "You have made no try."
        yours, name = self.tries[best], f"Your best try, number {best + 1} of {len(self.tries)},"
        if yours.reorder_points == optimum.reorder_points:
            return f"{name} had just these."
        cost = f"{yours.total_cost:{money(yours)}}"
        if (saving := optimum.saving_over(yours)).low <= 0:
            return f"{name} costs {cost}: as good, for all that these short runs can tell."
        return f"{name} costs {cost}: {saving.mean / (optimum.total_cost or 1):.1%} more."

    def draw(self, axes: Axes, now: Try) -> None:
        """A map of the tries, joined in their order. A ring marks the one on show."""
        best, places = self.best, np.array([_place(result) for result in self.tries]).reshape(-1, 2)
        missed = np.array([self.misses_target(result) for result in self.tries], bool)
        axes.plot(*places.T, color=COLORS["grey"], lw=0.8)
        axes.plot(*places[~missed].T, "o", color=COLORS["grey"])
        if missed.any():
            axes.plot(*places[missed].T, "s", color=COLORS["purple"], label="misses a target")
        if best is not None:
            axes.plot(*places[best], "D", ms=8, color=COLORS["green"], label="best try")
        axes.plot(*_place(now), "o", ms=16, mfc="none", mec=COLORS["black"])
        labelled = {_place(result): result for result in self.tries[-LABELLED:]}
        for result in filter(None, [None if best is None else self.tries[best], self.optimum, now]):
            labelled[_place(result)] = result
        for place, result in labelled.items():
            cost = f"{result.total_cost:{money(result)}}"
            axes.annotate(cost, place, (0, 10), textcoords="offset points", ha="center", size=9)
        if self.optimum:
            axes.plot(*_place(self.optimum), "*", ms=14, color=COLORS["orange"], label="optimum")
        everywhere = np.array([*places, *labelled])
        low, high = everywhere.min(axis=0), everywhere.max(axis=0)
        room = np.maximum(0.18 * (high - low), (now.system.warehouse_step, 1))
        axes.set(xlim=(low[0] - room[0], high[0] + room[0]), ylim=(low[1] - room[1], high[1] + room[1]))
        axes.locator_params(integer=True, nbins=6)
        alike = all(np.ptp(result.reorder_points.retailers) == 0 for result in (*self.tries, now))
        axes.set_xlabel("Warehouse's reorder point")
        axes.set_ylabel("Stores' reorder point" if alike else "Stores' mean reorder point")
        count = f"{len(self.tries)} {'try' if len(self.tries) == 1 else 'tries'}"
        if best is None:
            axes.set_title(f"{count}, none on target" if self.tries else "No tries yet")
        else:
            axes.set_title(f"{count}; the best costs {self.tries[best].total_cost:{money(self.tries[best])}}")
