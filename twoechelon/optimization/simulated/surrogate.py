"""The surrogate: each kind's shortages and costs as fitted functions of R and R_o, and the best R that they promise."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from twoechelon.optimization.goals import penalized, shadow_price
from twoechelon.optimization.simulated.gaussian_process import GaussianProcess
from twoechelon.optimization.simulated.normal_approximation import Guess, NormalApproximation
from twoechelon.optimization.simulated.sampling import RQPolicy, Runs
from twoechelon.system import FloatArray, IntArray

TRUST = 1.5  # the trust region: standard deviations from the centre, beyond which a parabola is not believed
MANY_KINDS = 20  # beyond which the errors that the kinds share outweigh their own
_GRID = 10  # steps to either side. It is searched again within one of its steps, down to whole units
_REMEMBERED, _RECENT = 72, 30  # trials for the fit, and for the noise. Earlier ones are short and far away
_MARGIN = 2.4  # standard errors in a precision: Student's 2.2 for the fresh runs, and some to spare


class Prediction(NamedTuple):
    """For R[…, R_o, kind]: the cost, its standard error, the unserved demand, and that with caution added."""

    costs: FloatArray
    errors: FloatArray
    unserved: FloatArray
    feared: FloatArray


class BestResponses(NamedTuple):
    """At each R_o: the best R[R_o, kind], the total cost, its standard error, and the cost to rank by.

    The last, `scores`, is raised where a limit makes a store miss its target. `bound` marks the points that a target
    holds up, and `beyond` the R_o at which a target needs more than the trust region. `prices` are the overall
    target's, for an unserved unit.
    """

    points: IntArray
    totals: FloatArray
    errors: FloatArray
    scores: FloatArray
    bound: np.ndarray
    beyond: np.ndarray
    prices: FloatArray


class Surrogate:
    """Pools all runs in one fit. Its centre lies `offsets` standard deviations above the normal approximation's R."""

    def __init__(self, model: NormalApproximation, start: RQPolicy) -> None:
        self.model, self.goals = model, model.goals
        guess = model.guess(np.array([start.warehouse]))
        self.offsets = ((start.points - guess.points) / guess.demand.deviations)[0]
        self.trials: list[tuple[RQPolicy, float, Runs]] = []
        self.holding, self.lost_sale_cost = map(self.goals.column, ("holding_cost", "lost_sale_cost"))
        # A retailer that sells more lowers the warehouse's stock and lengthens everyone's waits. As all move
        # together, each is charged a share of the warehouse's cost that is as large as its stake in the waits.
        stakes = model.rates * (self.holding + 1e-100)
        self.shares = stakes / (stakes @ self.goals.counts)

    def centres(self, guess: Guess) -> FloatArray:
        """The R in the middle of the trust region, at each R_o of the guess."""
        return guess.points + self.offsets * guess.demand.deviations

    def standardized(self, points: np.ndarray, guess: Guess) -> FloatArray:
        """How many standard deviations of lead-time demand these R lie above the centres."""
        return (points - self.centres(guess)) / guess.demand.deviations

    def add(self, policies: Sequence[RQPolicy], span: float, runs: Runs) -> None:
        """Take in the runs of these policies."""
        self.trials += [(policy, span, Runs(*own)) for policy, *own in zip(policies, *runs, strict=True)]
        del self.trials[:-_REMEMBERED]

    def fit(self, warehouse_points: IntArray) -> None:
        """Fit each kind's unserved demand and its other costs, for these R_o."""
        model, (policies, spans, _) = self.model, zip(*self.trials, strict=True)
        tried, points = map(np.array, zip(*policies, strict=True))
        then, self.guess = model.guess(tried), model.guess(warehouse_points)
        process = GaussianProcess(
            self.standardized(points, then), tried / model.wait_scale, warehouse_points / model.wait_scale
        )

        # Shortages come in clumps. Until some have been seen, take a clump for one large purchase.
        rates, unseen = self._means(lambda runs: runs.unserved), model.ratios / sum(spans[-_RECENT:])
        self.clumps = self._noise(lambda runs: runs.unserved) + unseen * model.ratios
        self.clumps /= rates[-_RECENT:].mean(0) + unseen
        self.has_run_short = rates[-_RECENT:].any(0)
        self.unserved = process.logarithm(rates, self.clumps / np.array(spans)[:, None])

        def costs(runs: Runs) -> FloatArray:
            return runs.costs + runs.upstream[:, None] * self.shares

        others = (self.goals.column("backorder_cost") + self.goals.system.warehouse.holding_cost) / 4
        size = (
            (self.holding + others) * then.demand.deviations[-1]
            + 1e-9 * costs(self.trials[-1][2])[0]
            + 1e-100
        )
        variances = self._noise(costs) / np.array(spans)[:, None]
        self.costs = process.plain(self._means(costs) - self._known_costs(points, then), variances, size)

    def _means(self, quantity: Callable[[Runs], FloatArray]) -> FloatArray:
        return np.array([quantity(runs).mean(0) for _, _, runs in self.trials])

    def _noise(self, quantity: Callable[[Runs], FloatArray]) -> FloatArray:
        """The variance of a mean over one time unit, from the two runs of each recent trial."""
        pairs = np.array([quantity(runs) * np.sqrt(span / 2) for _, span, runs in self.trials[-_RECENT:]])
        return ((pairs[:, 0] - pairs[:, 1]) ** 2).mean(0) / 2

    def _known_costs(self, points: FloatArray, guess: Guess) -> FloatArray:
        """The part of a cost that needs no fitting: safety stock, and the warehouse's stock by the model."""
        upstream = self.goals.system.warehouse.holding_cost * guess.demand.warehouse_stock
        return self.holding * (points - guess.demand.means) + np.outer(upstream, self.shares)

    def predict(self, points: FloatArray, caution: float = 0, fresh_span: float = np.inf) -> Prediction:
        """`caution` counts standard errors: those of the fit, and those of fresh runs over `fresh_span`."""
        x = self.standardized(points, self.guess)
        unserved = np.exp(np.minimum(self.unserved.at(x), np.log(self.model.rates)))
        error = np.minimum(self.unserved.error(x), 1)
        if caution < 0:  # ignorance of a far point is no reason for hope: shortages rise as R falls
            error = np.minimum(error, self.unserved.error(np.zeros(1)))
        margin = caution * np.sqrt(error**2 + self.clumps / (unserved + 1e-100) / fresh_span).clip(max=1)
        others = np.maximum(self.costs.at(x) + self._known_costs(points, self.guess), 0)
        lost = self.lost_sale_cost * unserved
        return Prediction(
            others + lost, self.costs.error(x) + lost * error, unserved, unserved * np.exp(margin)
        )

    def best_responses(self, caution: float, fresh_span: float = np.inf) -> BestResponses:
        """At each R_o, each kind's cheapest R that meets its targets with `caution` standard errors to spare."""
        goals = self.goals

        def feared_overall(prediction: Prediction) -> FloatArray:
            margins = (prediction.feared - prediction.unserved) * goals.counts
            return prediction.unserved @ goals.counts + np.sign(caution) * np.linalg.norm(margins, axis=-1)

        def unserved_at(prices: FloatArray) -> FloatArray:
            points = self._cheapest_points(prices, caution, fresh_span)[0]
            return feared_overall(self.predict(points, caution, fresh_span))

        prices = shadow_price(unserved_at, goals.allowed_overall, len(self.guess.cost))
        points, bound = self._cheapest_points(prices, caution, fresh_span)
        prediction = self.predict(points, caution, fresh_span)
        totals, errors = (
            prediction.costs @ goals.counts,
            np.linalg.norm(prediction.errors * goals.counts, axis=-1),
        )
        usage = goals.usage(prediction.feared)
        usage[:, -1] = feared_overall(prediction) / goals.allowed_overall
        is_full = np.column_stack([points == goals.highest, (points == goals.highest).any(-1)])
        scores = penalized(totals, usage * is_full)
        if len(goals.counts) > MANY_KINDS:  # far from the trials, the kinds err much the same way
            scores = scores + prediction.errors @ goals.counts / 2
        beyond = ((usage > 1) & ~is_full).any(-1)
        return BestResponses(points.astype(np.int64), totals, errors, scores, bound, beyond, prices)

    def _cheapest_points(
        self, prices: FloatArray, caution: float, fresh_span: float
    ) -> tuple[FloatArray, np.ndarray]:
        """A grid search in the trust region, coarse to fine. It also tells where a kind's own target decides."""
        points, width = self.centres(self.guess), TRUST * self.guess.demand.deviations
        # Where no shortage has been seen, nothing speaks for more stock.
        ends = np.floor(points - width), np.round(points + self.has_run_short * (width + 0.5))
        limits = [np.clip(end, self.guess.lowest, self.goals.highest) for end in ends]
        bound = np.zeros(points.shape, bool)
        while width.max() >= 1:
            grid = np.clip(np.round(points + np.linspace(-width - 0.5, width + 0.5, 2 * _GRID + 1)), *limits)
            prediction = self.predict(grid, caution, fresh_span)
            costs = prediction.costs + prices[:, None] * prediction.unserved
            meets = prediction.feared <= self.goals.allowed
            index = np.where(meets.any(0), np.where(meets, costs, np.inf).argmin(0), -1)
            bound |= ~np.take_along_axis(meets, costs.argmin(0)[None], 0)[0]
            points, width = np.take_along_axis(grid, index[None], 0)[0], (width + 0.5) / _GRID
        return points, bound

    def span_needed(self, responses: BestResponses, index: int, precision: float) -> float:
        """The simulated time that one policy needs for its cost, for each fill rate, and for each store's choice."""
        goals, cost, price = self.goals, responses.totals[index] or 1, responses.prices[index]
        unserved = self.predict(responses.points.astype(float)).unserved[index]
        # A target puts a price on a shortage: the stock that it would take to make up for it.
        stock = self.guess.demand.deviations[index] / np.maximum(
            -self.unserved.coefficients[index, :, 1], 0.5
        )
        prices = (
            np.minimum(price, cost / goals.allowed_overall)
            + responses.bound[index] * self.holding * stock / goals.allowed
        )
        total = self._noise(lambda runs: runs.total + runs.unserved @ (prices * goals.counts)) / cost**2
        fills = (self.clumps * unserved / self.model.rates**2)[np.isfinite(goals.allowed)].max(initial=0)
        # A store that misjudges its shortages by a share e pays about e² of their cost for its wrong choice.
        choices = (self.lost_sale_cost * self.clumps) @ goals.counts / cost
        return float(_MARGIN**2 * max(total / precision**2, fills / precision**2, choices / precision))
