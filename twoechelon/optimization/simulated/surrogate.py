"""What all the runs so far say: the best policy at each R_o, and how long runs must be to be sure."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from twoechelon.optimization.goals import with_shortfall
from twoechelon.optimization.simulated.gaussian_process import Fitter
from twoechelon.optimization.simulated.normal_approximation import Guess, RoughModel
from twoechelon.optimization.simulated.sampling import Policy, Runs
from twoechelon.system import FloatArray, IntArray

TRUST = 1.5  # deviations from the best point known, beyond which a parabola is not believed
MANY_KINDS = 20  # beyond which the errors that the kinds share outweigh their own
_GRID = 10  # steps to either side. It is searched again within one of its steps, down to whole units
_REMEMBERED, _RECENT = 72, 30  # trials for the fit, and for the noise. Earlier ones are short and far away
_FEW = 5  # shortages, from which a run begins to tell their rate
_MARGIN = 2.4  # standard errors in a precision: Student's 2.2 for the fresh runs, and some to spare


class Plans(NamedTuple):
    """At each R_o: the best R[y, kind], the total cost, its standard error, and the cost to rank by.

    The last, `costs`, is raised where `max_stock` makes a store miss its target, and in a large network by what the
    fit does not know. `bound` marks the points that a target holds up, and `beyond` the plans that need more than
    `TRUST` allows.
    """

    points: IntArray
    totals: FloatArray
    errors: FloatArray
    costs: FloatArray
    bound: np.ndarray
    beyond: np.ndarray


class Evidence:
    """`offsets` say how far each kind's best point lies from the rough model's, in deviations."""

    def __init__(self, rough: RoughModel) -> None:
        self.rough, self.offsets = rough, np.zeros(len(rough.counts))
        self.trials: list[tuple[Policy, float, Runs]] = []
        self.cheapest = np.inf, Policy(0, ())  # of the policies tried that met all targets, by its dearer run
        self.holding, self.price = rough.column("holding_cost"), rough.column("lost_sale_cost")
        # A retailer that sells more lowers the warehouse's stock and lengthens everyone's waits. As all move
        # together, each is charged a share of the warehouse's cost that is as large as its stake in the waits.
        stakes = rough.rates * (self.holding + 1e-100)
        self.shares = stakes / (stakes @ rough.counts)

    def first_plans(self, warehouse_points: IntArray) -> Plans:
        """The rough model's, before any run."""
        guess = self.guess = self.rough.guess(warehouse_points)
        no = np.zeros(guess.points.shape, bool)
        return Plans(guess.points.round().astype(np.int64), guess.cost, guess.cost, guess.cost, no, no[:, 0])

    def span_to_see_shortages(self, plans: Plans) -> float:
        """The time in which a few shortages come: at the usual store's target, or for a tenth of the cost."""
        rough = self.rough
        priced = 10 * (self.price * rough.spreads).mean() / (plans.costs.min() or 1)
        return _FEW * max(priced, np.median(rough.spreads / rough.allowed / rough.counts))

    def add(self, policies: Sequence[Policy], span: float, runs: Runs) -> None:
        self.trials += [(policy, span, Runs(*own)) for policy, *own in zip(policies, *runs, strict=True)]
        costs = np.where((runs.unserved <= self.rough.allowed).all((1, 2)), runs.total.max(1), np.inf)
        self.cheapest = min(self.cheapest, (float(costs.min()), policies[int(costs.argmin())]))
        del self.trials[:-_REMEMBERED]

    def _mean(self, quantity: Callable[[Runs], FloatArray]) -> FloatArray:
        return np.array([quantity(runs).mean(0) for _, _, runs in self.trials])

    def _noise(self, quantity: Callable[[Runs], FloatArray]) -> FloatArray:
        """The variance of a mean over one time unit, from the first two runs of each recent trial."""
        recent = self.trials[-_RECENT:]
        pairs = np.array([quantity(runs)[:2] * np.sqrt(span / len(runs.total)) for _, span, runs in recent])
        return ((pairs[:, 0] - pairs[:, 1]) ** 2).mean(0) / 2

    def _known(self, points: FloatArray, guess: Guess) -> FloatArray:
        """The part of a cost that needs no fitting: safety stock, and the warehouse's stock by the rough model."""
        upstream = self.rough.system.warehouse.holding_cost * guess.warehouse_stock
        return self.holding * (points - guess.means) + np.outer(upstream, self.shares)

    def _x(self, points: FloatArray | IntArray, guess: Guess) -> FloatArray:
        return (points - guess.points) / guess.deviations - self.offsets

    def fit(self, warehouse_points: IntArray) -> None:
        """Fit each kind's unserved demand and its other costs, for these R_o."""
        rough, (policies, spans, _) = self.rough, zip(*self.trials, strict=True)
        tried, points = map(np.array, zip(*policies, strict=True))
        then, self.guess = rough.guess(tried), rough.guess(warehouse_points)
        fitter = Fitter(self._x(points, then), tried / rough.distance, warehouse_points / rough.distance)

        # Shortages come in clumps. Until some have been seen, take a clump for one large purchase.
        rates, unseen = self._mean(lambda runs: runs.unserved), rough.spreads / sum(spans[-_RECENT:])
        self.clumps = self._noise(lambda runs: runs.unserved) + unseen * rough.spreads
        self.clumps /= rates[-_RECENT:].mean(0) + unseen
        self.has_run_short = rates[-_RECENT:].any(0)
        self.unserved = fitter.logarithm(rates, self.clumps / np.array(spans)[:, None])

        def costs(runs: Runs) -> FloatArray:
            return runs.costs + runs.upstream[:, None] * self.shares

        others = (rough.column("backorder_cost") + rough.system.warehouse.holding_cost) / 4
        size = (self.holding + others) * then.deviations[-1] + 1e-9 * costs(self.trials[-1][2])[0] + 1e-100
        variances = self._noise(costs) / np.array(spans)[:, None]
        self.costs = fitter.plain(self._mean(costs) - self._known(points, then), variances, size)

    def _at(self, points: FloatArray, caution: float, fresh_span: float) -> tuple[FloatArray, ...]:
        """For R[…, y, kind]: the cost, its standard error, the unserved demand, and that with caution added."""
        rough, x = self.rough, self._x(points, self.guess)
        unserved = np.exp(np.minimum(self.unserved.at(x), np.log(rough.rates)))
        error = np.minimum(self.unserved.error(x), 1)
        if caution < 0:  # ignorance of a far point is no reason for hope: shortages rise as R falls
            error = np.minimum(error, self.unserved.error(np.zeros(1)))
        margin = caution * np.sqrt(error**2 + self.clumps / rough.allowed / fresh_span).clip(max=1)
        cost = np.maximum(self.costs.at(x) + self._known(points, self.guess), 0) + self.price * unserved
        return cost, self.costs.error(x) + self.price * unserved * error, unserved, unserved * np.exp(margin)

    def plans(self, caution: float, fresh_span: float = np.inf) -> Plans:
        """A target must be met with `caution` standard errors to spare, those of fresh runs included."""
        rough, guess = self.rough, self.guess
        points, width = guess.points + self.offsets * guess.deviations, TRUST * guess.deviations
        highest, bound = rough.column("highest_point"), np.zeros(points.shape, bool)
        # Where no shortage has been seen, nothing speaks for more stock.
        ends = np.floor(points - width), np.round(points + self.has_run_short * (width + 0.5))
        limits = [np.clip(end, guess.lowest, highest) for end in ends]
        while width.max() >= 1:
            grid = np.clip(np.round(points + np.linspace(-width - 0.5, width + 0.5, 2 * _GRID + 1)), *limits)
            costs, _, _, feared = self._at(grid, caution, fresh_span)
            meets = feared <= rough.allowed
            index = np.where(meets.any(0), np.where(meets, costs, np.inf).argmin(0), -1)
            bound |= ~np.take_along_axis(meets, costs.argmin(0)[None], 0)[0]
            points, width = np.take_along_axis(grid, index[None], 0)[0], (width + 0.5) / _GRID
        costs, errors, unserved, feared = self._at(points, caution, fresh_span)
        short, full = feared > rough.allowed, points == highest
        shortfalls = np.where(short & full, np.maximum(unserved - rough.allowed, 1e-12) / rough.rates, 0)
        total, error = costs @ rough.counts, np.linalg.norm(errors * rough.counts, axis=-1)
        ranking = with_shortfall(total, shortfalls)
        if len(rough.counts) > MANY_KINDS:  # far from the trials, the kinds err much the same way
            ranking = ranking + errors @ rough.counts / 2
        return Plans(points.astype(np.int64), total, error, ranking, bound, (short & ~full).any(-1))

    def moves(self, plans: Plans, index: int) -> FloatArray:
        """How far each kind's point in this plan is from the best known before, in deviations."""
        return self._x(plans.points, self.guess)[index]

    def span_needed(self, plans: Plans, index: int, precision: float) -> float:
        """The simulated time that this plan needs for its cost, for each fill rate, and for each store's choice."""
        rough, cost = self.rough, plans.totals[index] or 1
        unserved = self._at(plans.points.astype(float), 0, np.inf)[2][index]
        # A target puts a price on a shortage: the stock that it would take to make up for it.
        slope = np.maximum(-self.unserved.coefficients[index, :, 1], 0.5)
        prices = plans.bound[index] * self.holding * self.guess.deviations[index] / slope / rough.allowed
        total = self._noise(lambda runs: runs.total + runs.unserved @ (prices * rough.counts)) / cost**2
        fills = (self.clumps * unserved / rough.rates**2)[np.isfinite(rough.allowed)].max(initial=0)
        # A store that misjudges its shortages by a share e pays about e² of their cost for its wrong choice.
        choices = (self.price * self.clumps) @ rough.counts / cost
        return float(_MARGIN**2 * max(total / precision**2, fills / precision**2, choices / precision))
