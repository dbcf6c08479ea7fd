"""A rough model of any system, with normal demand at both levels. It only tells the simulated search where to look."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from twoechelon import formulas
from twoechelon.optimization.goals import allowed_losses
from twoechelon.system import FloatArray, IntArray, Retailer, System, Warehouse

_LEVELS = np.linspace(8, -8, 321)  # standard deviations, at which the loss function is inverted
_LEAST_RISK = 1e-6  # of a stock-out in a cycle, and of none
_WAIT_SHAPE = 1.5  # mean square over squared mean, of a wait: 4/3 if uniform and 2 if exponential
_WINDOW = 41  # values of R_o at the most
_ERROR = 0.08  # that this model may make in comparing two R_o
_DOMINANT = 0.8  # a share of the demand


class Guess(NamedTuple):
    """For each R_o, and along the last axis for each kind of retailer.

    `points` are not rounded, and lie from `lowest` to the most that `max_stock` allows. `means` and
    `deviations` are those of the lead-time demand.
    """

    points: FloatArray
    lowest: IntArray
    means: FloatArray
    deviations: FloatArray
    warehouse_stock: FloatArray
    cost: FloatArray


def _delay(place: Retailer | Warehouse) -> tuple[float, float]:
    """The mean and variance of the time from the need for a batch to its arrival, if it is in stock."""
    gaps = np.diff([*place.review_times, place.review_times[0] + place.review_period])
    mean, square = ((gaps ** (n + 1)).sum() / (n + 1) / (place.review_period or 1) for n in (1, 2))
    return place.lead_time + mean, place.lead_time_deviation**2 + square - mean**2


class RoughModel:
    """The R_o worth a thought are the multiples of `unit` within `limits`. Waits change over a `distance`."""

    def __init__(self, system: System) -> None:
        self.system, depot, step = system, system.warehouse, system.warehouse_step
        _, self.first, self.counts = np.unique(system.kinds, return_index=True, return_counts=True)
        self.rates, self.batches, self.spreads = map(
            self.column, ("demand_rate", "batch_size", "variance_to_mean")
        )
        self.allowed = allowed_losses(system)[self.first]
        self.delays, self.variances = np.transpose([_delay(system.retailers[i]) for i in self.first])
        self.rate, (self.supply_time, variance) = self.rates @ self.counts, _delay(depot)
        demands = self.rates * self.supply_time
        # Ordering in lots, of a batch or of a review's sales, adds up to a sixth of a lot's square.
        lots = np.maximum(self.batches, self.rates * self.column("review_gap"))
        own = demands * self.spreads + lots * np.minimum(lots / 6, demands)
        self.mean = self.rate * self.supply_time
        self.deviation = math.sqrt(own @ self.counts + self.rate**2 * variance)
        # Below the first limit the warehouse only delays orders. Above the second none ever waits.
        lowest = max(system.lowest_warehouse_point(), -int(self.batches @ self.counts))
        deepest = system.lowest_warehouse_point(system.column("highest_point"))
        highest = step * math.ceil((self.mean + _LEVELS[0] * self.deviation + 2 * lots @ self.counts) / step)
        self.limits = (
            max(min(lowest, -depot.batch_size), deepest),
            min(highest, depot.highest_point // step * step),
        )
        self.distance = math.hypot(self.deviation, depot.batch_size / 10, 0.5)
        # The cost dips near multiples of a batch size that carries most of the demand.
        sizes, which = np.unique(self.batches, return_inverse=True)
        shares = np.bincount(which, self.rates * self.counts) / self.rate
        self.unit = (
            math.gcd(int(sizes[shares.argmax()]), depot.batch_size) if shares.max() > _DOMINANT else step
        )

    def first_window(self) -> IntArray:
        """Step 1 of the search: the R_o that this model cannot rule out."""
        window = self._lattice(*self.limits)
        for _ in range(3):
            costs = self.guess(window).cost
            window = self.around(window, np.flatnonzero(costs <= (1 + _ERROR) * costs.min()))
        return window

    def around(self, window: IntArray, chosen: IntArray) -> IntArray:
        """A window over the chosen part of another, with a margin in which the search can move on."""
        margin = max((window[-1] - window[0]) / 6, 2 * self.unit)
        return self._lattice(window[chosen[0]] - margin, window[chosen[-1]] + margin)

    def _lattice(self, low: float, high: float) -> IntArray:
        points = np.linspace(max(low, self.limits[0]), min(high, self.limits[1]), _WINDOW)
        return np.unique((np.round(points / self.unit).astype(np.int64) * self.unit).clip(*self.limits))

    def column(self, field: str) -> np.ndarray:
        return self.system.column(field)[self.first]

    def guess(self, warehouse_points: IntArray) -> Guess:
        """Hadley and Whitin's rule at each retailer, P(stock-out in a cycle) = hQ / (hQ + πλ), or its target."""
        depot, rates = self.system.warehouse, self.rates
        supply = depot.batch_size, self.mean, self.deviation
        position = warehouse_points + self.system.warehouse_step / 2
        below, owed, above = formulas.mean_backorders(position + np.array([[-1], [0], [1]]), *supply)[
            ..., None
        ]
        wait, chance = owed / self.rate, np.clip((below - above) / 2, 1e-100, 1)  # that an order waits at all
        wait_variance = wait**2 * (_WAIT_SHAPE / chance - 1)
        means = rates * (self.delays + wait) + (self.spreads - 1) / 2
        variances = means * self.spreads + rates**2 * (self.variances + wait_variance)
        deviations = np.maximum(np.sqrt(variances), 1)  # no reorder point moves by less
        sold = self.batches + (self.spreads - 1) / 2  # between two orders
        # A customer who waits does so for about the time in which one deviation is demanded.
        price = self.column("lost_sale_cost") + self.column("backorder_cost") * deviations / rates / 2
        holding = self.column("holding_cost")
        risk = np.clip(
            holding * sold / (holding * sold + price * rates + 1e-300), _LEAST_RISK, 1 - _LEAST_RISK
        )
        needed = np.interp(self.allowed / rates * sold / deviations, formulas.normal_loss(_LEVELS), _LEVELS)
        lowest = self._lowest(warehouse_points)
        points = np.clip(
            means + deviations * np.maximum(-ndtri(risk), needed), lowest, self.column("highest_point")
        )
        lost = deviations * formulas.normal_loss((points - means) / deviations)
        costs = holding * formulas.mean_stock(points, sold, means, lost)
        costs += price * formulas.lost_sales_rate(rates, sold, lost)
        stock = formulas.mean_stock_with_backorders(position, *supply)
        return Guess(
            points, lowest, means, deviations, stock, costs @ self.counts + depot.holding_cost * stock
        )

    def _lowest(self, warehouse_points: IntArray) -> IntArray:
        """Reorder points at which the retailers surely drive the warehouse down to each R_o."""
        lowest, highest = (
            self.column("lowest_point") + 0 * warehouse_points[:, None],
            self.column("highest_point"),
        )
        lacking = self.system.lowest_warehouse_point() - warehouse_points
        while (lacking > 0).any():
            room = (highest - lowest) // self.batches
            rounds = -(-lacking // np.maximum((room > 0) * self.batches @ self.counts, 1))
            more = np.clip(rounds[:, None], 0, room) * self.batches
            lowest, lacking = lowest + more, lacking - more @ self.counts
        return lowest
