"""A rough model of any system, with normal demand at both levels. It only tells the simulated search where to look."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from twoechelon import formulas
from twoechelon.optimization.goals import allowed_losses
from twoechelon.system import FloatArray, System

_LEVELS = np.linspace(8, -8, 321)


class Guess(NamedTuple):
    """Each retailer's reorder point, unrounded, the deviation of its lead-time demand, and the totals."""

    points: FloatArray
    deviations: FloatArray
    cost: float
    lost_sales: float


class RoughModel:
    def __init__(self, system: System) -> None:
        self.system, self.allowed = system, allowed_losses(system)
        self.rates, self.batches, self.spreads = map(
            system.column, ("demand_rate", "batch_size", "variance_to_mean")
        )
        demands = self.rates * system.warehouse.lead_time
        # The warehouse's lead-time demand. Rounding to whole batches adds up to Q²/6 to a retailer's variance.
        self.mean = float(demands.sum())
        self.deviation = math.sqrt(
            (demands * self.spreads + self.batches * np.minimum(self.batches / 6, demands)).sum()
        )

    def guess(self, warehouse_point: int) -> Guess:
        """Hadley and Whitin's rule at each retailer, P(stock-out in a cycle) = hQ / (hQ + πλ), or its target."""
        system, depot, rates = self.system, self.system.warehouse, self.rates
        warehouse = warehouse_point + system.warehouse_step / 2, depot.batch_size, self.mean, self.deviation
        wait = float(formulas.mean_backorders(*warehouse)) / rates.sum()
        longest = min(depot.lead_time, (self.deviation + depot.batch_size / 2) / rates.sum())
        means = rates * (system.column("lead_time") + wait) + (self.spreads - 1) / 2
        deviations = np.sqrt(means * self.spreads + rates**2 * wait * longest / 2) + 1e-3
        sold = self.batches + (self.spreads - 1) / 2  # between two orders
        holding, shortage = system.column("holding_cost"), system.column("lost_sale_cost")
        risk = np.clip(holding * sold / (holding * sold + shortage * rates + 1e-300), 1e-6, 1 - 1e-6)
        needed = np.interp(self.allowed / rates * sold / deviations, formulas.normal_loss(_LEVELS), _LEVELS)
        points = np.maximum(means + deviations * np.maximum(-ndtri(risk), needed), 0)
        lost = deviations * formulas.normal_loss((points - means) / deviations)
        costs = holding * formulas.mean_stock(points, sold, means, lost)
        lost_sales = formulas.lost_sales_rate(rates, sold, lost)
        stock = float(formulas.mean_stock_with_backorders(*warehouse))
        cost = (costs + shortage * lost_sales).sum() + depot.holding_cost * stock
        return Guess(points, deviations, float(cost), float(lost_sales.sum()))

    def where_to_look(self) -> tuple[int, int, tuple[int, int]]:
        """The R_o at which to start a scan, its stride, and its limits."""
        system, supply, step = self.system, self.system.warehouse.batch_size, self.system.warehouse_step
        sizes, which = np.unique(self.batches, return_inverse=True)
        largest = int(sizes[-1])
        # Below the first limit the warehouse only delays orders. Above the second none ever waits.
        lowest = min(system.lowest_warehouse_point(), -supply)
        highest = step * math.ceil((self.mean + 6 * self.deviation + 2 * largest) / step)
        # The cost dips near multiples of a batch size that carries most of the demand, so begin with those.
        shares = np.bincount(which, self.rates) / self.rates.sum()
        unit = int(sizes[shares.argmax()]) if shares.max() > 0.6 else step
        guesses = np.linspace(max(self.mean - supply - 3 * self.deviation, -largest), highest, 25)
        starts = [max(round(guess / unit) * unit, lowest) for guess in guesses]
        stride = unit * max(round((self.deviation + supply / 2) / 3 / unit), 1)
        return min(starts, key=lambda point: self.guess(point).cost), stride, (lowest, highest)
