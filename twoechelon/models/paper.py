"""The paper's approximation: normal demand at the warehouse, and a constant wait."""

from typing import Any

import numpy as np

from twoechelon import formulas
from twoechelon.models.grouped_system import GroupedSystem, Solution, Waits
from twoechelon.system import IntArray


def solve(network: GroupedSystem, supply_point: Any, points: IntArray) -> Solution:
    """Equations 8, 9 and 12 to 17, for r = `supply_point`. It and `points[..., group]` broadcast."""
    order_rates = network.order_rates(points, Waits.constant(0))  # the shortcut of equation 17
    arrivals = network.total(order_rates)  # λ_o
    demand = arrivals * network.supply_time
    warehouse = supply_point, network.supply_batches, demand, np.sqrt(demand)
    wait = formulas.mean_backorders(*warehouse) / arrivals  # Little's law
    return Solution(Waits.constant(wait), order_rates, formulas.mean_stock_with_backorders(*warehouse))
