"""Any system with normal demand at both levels. It gives the search its start and its scales, never its answer."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from twoechelon import formulas
from twoechelon.optimization.goals import Goals, shadow_price
from twoechelon.system import FloatArray, IntArray, Warehouse

_LEVELS = np.linspace(8, -8, 321)  # standard deviations, at which the loss function is inverted
_LOSSES = formulas.normal_loss(_LEVELS)
_LEAST_RISK = 1e-6  # of a stockout in a cycle, and of none
_WAIT_SHAPE = 1.5  # mean square over squared mean, of a wait: 4/3 if uniform and 2 if exponential
_NO_PRICE = 1e-8
_LONG_WAITS = 0.5  # as a share of the stores' own delays
_DOMINANT = 0.8  # a share of the demand


class LeadTimeDemand(NamedTuple):
    """Its mean and standard deviation as [R_o, kind], and for each R_o the warehouse's stock.

    `pipelines` are the means with the supplier's lead time in place of the wait, where an order waits at all.
    """

    means: FloatArray
    deviations: FloatArray
    pipelines: FloatArray
    warehouse_stock: FloatArray


class Guess(NamedTuple):
    """The best R as [R_o, kind], not rounded but within the limits, and the total cost and stock at each R_o.

    `unserved` is what each kind's goals call for, whatever the limits. Near it, its logarithm falls by `slopes`
    for each unit of R. An unserved unit costs `shortage_costs`. `lowest` are the lowest R that keep clear of
    deadlock, and `is_priced` marks the R_o at which an overall target binds.
    """

    points: FloatArray
    cost: FloatArray
    stock: FloatArray
    unserved: FloatArray
    slopes: FloatArray
    shortage_costs: FloatArray
    lowest: IntArray
    is_priced: np.ndarray
    demand: LeadTimeDemand

    def at(self, index: int) -> "Guess":
        """The guess for one of the R_o."""
        demand = LeadTimeDemand(*(each[index] for each in self.demand))
        fields: list[Any] = [*(each[index] for each in self[:-1]), demand]
        return Guess(*fields)


def _supply_time(depot: Warehouse) -> tuple[float, float]:
    """The mean and variance of the time from the warehouse's need for a batch to its arrival."""
    gaps = np.diff([*depot.review_times, depot.review_times[0] + depot.review_period])
    mean, square = ((gaps ** (n + 1)).sum() / (n + 1) / (depot.review_period or 1) for n in (1, 2))
    return depot.lead_time + mean, depot.lead_time_deviation**2 + square - mean**2


class NormalApproximation:
    """The model of one system, in which lost-sales stores sell `fill_rates` of their demand.

    Attributes
    ----------
    limits : tuple of int
        The R_o worth a thought. Below the first, the warehouse only delays orders. Above the second, no order
        ever waits, or else `max_stock` allows no more.
    ample : float
        The R_o from which hardly any order waits.
    unit : int
        The cost dips at multiples of this.
    wait_scale : float
        The change in R_o over which the waits change markedly.
    """

    def __init__(self, goals: Goals, fill_rates: FloatArray | float = 1) -> None:
        self.goals, system, counts = goals, goals.system, goals.counts
        depot, step = system.warehouse, system.warehouse_step
        self.rates, self.batches, self.ratios = map(
            goals.column, ("demand_rate", "batch_size", "variance_to_mean")
        )
        self.sales = self.rates * np.where(goals.column("backorder_cost") > 0, 1, np.maximum(fill_rates, 0.1))
        self.supply_time, self.supply_variance = _supply_time(depot)
        # A store orders a lot: a batch, or a review's sales if that is more. It must last the protection interval,
        # less the time in which it sells what its position stands above R, of which half the smaller one counts.
        gaps = goals.column("review_gap")
        self.lots, slack = (
            np.maximum(self.batches, self.sales * gaps),
            np.minimum(self.batches / self.sales, gaps),
        )
        self.delays = goals.column("lead_time") + gaps - slack / 2
        self.delay_variances = goals.column("lead_time_deviation") ** 2 + slack**2 / 12
        self.mean, self.deviation = self._supply_demand(self.sales)
        self.wait_scale = math.hypot(self.deviation, depot.batch_size / 10, 0.5)

        mean, deviation = self._supply_demand(self.rates)
        lowest = min(max(system.lowest_warehouse_point(), -int(self.batches @ counts)), -depot.batch_size)
        lowest -= int(self.batches.max()) - step  # what is too little to ship may still lie there
        deepest = system.lowest_warehouse_point(system.column("highest_point"))
        highest = step * math.ceil((mean + _LEVELS[0] * deviation + 2 * self.lots @ counts) / step)
        self.limits = max(lowest, deepest), min(highest, depot.highest_point // step * step)
        self.ample = min(mean + 4 * deviation + self.lots.max(), self.limits[1])
        sizes, which = np.unique(self.batches, return_inverse=True)
        shares = np.bincount(which, self.rates * counts) / (self.rates @ counts)
        is_dominant = shares.max() > _DOMINANT
        self.unit = math.gcd(int(sizes[shares.argmax()]), depot.batch_size) if is_dominant else step

    def _supply_demand(self, sales: FloatArray) -> tuple[float, float]:
        """The mean and standard deviation of the stores' orders within the supplier's lead time, in units."""
        counts, demands = self.goals.counts, sales * self.supply_time
        # Ordering in lots, of a batch or of a review's sales, adds up to a sixth of a lot's square.
        own = demands * self.ratios + self.lots * np.minimum(self.lots / 6, demands)
        of_delay = (sales @ counts) ** 2 * self.supply_variance
        return float(demands @ counts), math.sqrt(own @ counts + of_delay)

    def lattice(self, points: FloatArray) -> IntArray:
        """The multiples of `unit` within `limits` that are nearest to these R_o, in order and each once."""
        return np.unique((np.round(points / self.unit).astype(np.int64) * self.unit).clip(*self.limits))

    def lead_time_demand(self, warehouse_points: IntArray) -> LeadTimeDemand:
        """Each kind's demand over its transport time and its wait, which follows by Little's law."""
        system, flow = self.goals.system, self.sales @ self.goals.counts
        supply = system.warehouse.batch_size, self.mean, self.deviation
        position = warehouse_points + system.warehouse_step / 2
        below, owed, above = formulas.mean_backorders(position + np.array([[-1], [0], [1]]), *supply)[
            ..., None
        ]
        wait, wait_probability = owed / flow, np.clip((below - above) / 2, 1e-100, 1)
        net_stock_variance = self.deviation**2 + system.warehouse.batch_size**2 / 12
        wait_variance = np.minimum(
            wait**2 * (_WAIT_SHAPE / wait_probability - 1), net_stock_variance / flow**2
        )
        means = self.sales * (self.delays + wait) + (self.ratios - 1) / 2
        variances = means * self.ratios + self.sales**2 * (self.delay_variances + wait_variance)
        deviations = np.maximum(np.sqrt(variances), 1)  # no reorder point moves by less
        pipelines = self.rates * (self.delays + np.maximum(wait, wait_probability * self.supply_time))
        return LeadTimeDemand(
            means, deviations, pipelines, formulas.mean_stock_with_backorders(position, *supply)
        )

    def coupling(self, warehouse_point: int) -> float:
        """How much the stores depend on each other at this R_o. From about 1, they are far from separate.

        They do so through the waits, and through the lost sales, which the supplier's pipeline need not hold.
        """
        means = self.lead_time_demand(np.array([warehouse_point])).means[0] - (self.ratios - 1) / 2
        waits = means @ self.goals.counts / (self.sales * self.delays @ self.goals.counts + 1e-9) - 1
        return max(waits / _LONG_WAITS, self.lost_pipeline)

    @property
    def lost_pipeline(self) -> float:
        """The demand that is lost within the supplier's lead time, in units of `wait_scale`."""
        return (self.rates - self.sales) @ self.goals.counts * self.supply_time / self.wait_scale

    def guess(self, warehouse_points: IntArray, prices: FloatArray | None = None) -> Guess:
        """The best R at each R_o, with `prices` on its unserved units: left out, the overall target's own."""
        goals, demand = self.goals, self.lead_time_demand(warehouse_points)
        lowest = self.lowest_points(warehouse_points)
        if prices is not None:
            return self._guess(demand, lowest, prices)

        def unserved_at(prices: FloatArray) -> FloatArray:
            return self.unserved(self._guess(demand, lowest, prices).points, demand) @ goals.counts

        return self._guess(
            demand, lowest, shadow_price(unserved_at, goals.allowed_overall, len(warehouse_points))
        )

    def unserved(self, points: FloatArray, demand: LeadTimeDemand) -> FloatArray:
        """The units that each kind leaves unserved per unit time."""
        return formulas.lost_sales_rate(self.rates, self._cycle_sales, self._short(points, demand))

    @property
    def _cycle_sales(self) -> FloatArray:
        return self.lots + (self.ratios - 1) / 2

    @staticmethod
    def _short(points: FloatArray, demand: LeadTimeDemand) -> FloatArray:
        return demand.deviations * formulas.normal_loss((points - demand.means) / demand.deviations)

    def _guess(self, demand: LeadTimeDemand, lowest: IntArray, prices: FloatArray) -> Guess:
        """Hadley and Whitin's rule at each retailer, P(stockout in a cycle) = hQ / (hQ + πλ), or its target."""
        goals, rates, sold, deviations = self.goals, self.rates, self._cycle_sales, demand.deviations
        # A customer who waits does so for about the time in which one standard deviation is demanded.
        shortage_cost = (
            goals.column("lost_sale_cost") + goals.column("backorder_cost") * deviations / rates / 2
        )
        holding = goals.column("holding_cost")
        risk = holding * sold / (holding * sold + (shortage_cost + prices[:, None]) * rates + 1e-300)
        for_cost = demand.means - deviations * ndtri(np.clip(risk, _LEAST_RISK, 1 - _LEAST_RISK))
        for_target = np.interp(goals.allowed / rates * sold / deviations, _LOSSES, _LEVELS)
        wanted = np.maximum(for_cost, demand.means + deviations * for_target)
        slopes = ndtr((demand.means - wanted) / deviations) / self._short(wanted, demand)
        unserved = np.minimum(self.unserved(for_cost, demand), goals.allowed)

        points = np.clip(wanted, lowest, goals.highest)
        stock = formulas.mean_stock(points, sold, demand.means, self._short(points, demand))
        costs = holding * stock + shortage_cost * self.unserved(points, demand)
        cost = costs @ goals.counts + goals.system.warehouse.holding_cost * demand.warehouse_stock
        all_stock = stock @ goals.counts + demand.warehouse_stock
        return Guess(
            points, cost, all_stock, unserved, slopes, shortage_cost, lowest, prices > _NO_PRICE, demand
        )

    def newton_steps(self, guess: Guess, seen: FloatArray, wanted: FloatArray, span: float) -> FloatArray:
        """The changes in R that should bring the unserved demand from what runs over `span` have seen to `wanted`.

        Rare shortages hardly show in a short run. One clump of them, added to both sides, keeps the step short then.
        Where much is lost, a store needs more in its whole pipeline.
        """
        clump = np.maximum(self.ratios, guess.demand.deviations / 2) / span / self.goals.counts
        lost = (self.goals.column("backorder_cost") == 0) * (seen - wanted) / self.rates
        return np.log((seen + clump) / (wanted + clump)) / guess.slopes + lost * guess.demand.pipelines

    def lowest_points(self, warehouse_points: IntArray) -> IntArray:
        """Reorder points at which the retailers surely drive the warehouse down to each R_o.

        Each keeps batches on order in proportion to its sales, as it would anyway. The one that orders most often
        takes the rest.
        """
        goals, system = self.goals, self.goals.system
        lowest = goals.lowest + 0 * warehouse_points[:, None]
        lacking = system.lowest_warehouse_point(goals.lowest[list(system.kinds)]) - warehouse_points[:, None]
        while ((lacking > 0) & (lowest // self.batches < goals.highest // self.batches)).any():
            room = goals.highest // self.batches - lowest // self.batches
            sales = (room > 0) * self.sales
            shares = sales / (sales @ goals.counts + 1e-100)[:, None]
            is_first = np.arange(len(self.sales)) == (sales / self.batches).argmax(1)[:, None]
            due = lacking * shares // self.batches
            rest = np.where(due.any(1, keepdims=True), 1, -(-lacking // (self.batches * goals.counts)))
            batches = np.maximum(due, is_first * rest).astype(np.int64)
            more = (lacking > 0) * np.minimum(batches, room) * self.batches
            lowest, lacking = (
                np.minimum(lowest + more, goals.highest),
                lacking - (more @ goals.counts)[:, None],
            )
        return lowest
