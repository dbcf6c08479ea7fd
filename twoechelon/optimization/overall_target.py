"""One fill rate over several systems, such as the items of a range: one price for every unserved unit shares it out.

The normal approximation only divides the allowance. Each system then meets its own part by simulation, so an error
of the approximation costs a little stock, and no service.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twoechelon.optimization.goals import Goals, shadow_price
from twoechelon.optimization.simulated.normal_approximation import NormalApproximation
from twoechelon.system import FloatArray, System

_PRICES = np.geomspace(0.03, 3e4, 25)  # times the cost of holding a unit for one order cycle
_WAREHOUSE_POINTS = 24
_LEAST_FILL_RATE = 0.01


class PriceResponse(NamedTuple):
    """A system's unserved demand per unit time and its mean stock, if each unserved unit has one of `prices`."""

    demand: float
    prices: FloatArray
    unserved: FloatArray
    stock: FloatArray

    def at(self, prices: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The unserved demand and the stock at any prices."""
        where = np.log(prices), np.log(self.prices)
        return np.exp(np.interp(*where, np.log(self.unserved + 1e-300))), np.interp(*where, self.stock)


def price_response(system: System) -> PriceResponse:
    """The best reorder points at each price, by the normal approximation. The stores' own goals hold too."""
    goals = Goals.of(system)
    model = NormalApproximation(goals)
    grid = model.lattice(np.linspace(model.limits[0], model.ample, _WAREHOUSE_POINTS))
    holding = np.median(system.column("holding_cost")) or system.warehouse.holding_cost or 1e-9
    prices = _PRICES * holding * np.median(model.lots / model.rates)
    guess = model.guess(np.tile(grid, len(prices)), prices.repeat(len(grid)))
    unserved = model.unserved(guess.points, guess.demand) @ goals.counts
    priced = (guess.cost + prices.repeat(len(grid)) * unserved).reshape(len(prices), -1)
    best = priced.argmin(1) + len(grid) * np.arange(len(prices))
    return PriceResponse(
        model.rates @ goals.counts, prices, np.minimum.accumulate(unserved[best]), guess.stock[best]
    )


def share_target(responses: Sequence[PriceResponse], fill_rate: float) -> list[float]:
    """Each system's own overall fill rate, such that all together serve `fill_rate` of their demand at least cost."""
    demands = np.array([each.demand for each in responses])
    allowed = (1 - fill_rate) * demands.sum()

    def unserved_at(price: FloatArray) -> FloatArray:
        return np.concatenate([each.at(price)[0] for each in responses])

    unserved = unserved_at(shadow_price(lambda price: unserved_at(price).sum(), allowed))
    shares = 1 - unserved * allowed / unserved.sum() / demands
    return np.clip(shares.round(6), _LEAST_FILL_RATE, 1 - 1e-6).tolist()
