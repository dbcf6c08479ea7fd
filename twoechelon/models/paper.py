"""The paper's approximation: normal demand at the warehouse, and a constant wait."""

from typing import Any

import numpy as np

from twoechelon import formulas
from twoechelon.models.grouped_system import GroupedSystem, GroupWaits, ModelSolution
from twoechelon.system import IntArray


def solve(groups: GroupedSystem, supply_point: Any, points: IntArray) -> ModelSolution:
    """Equations 8, 9 and 12 to 17, for r = `supply_point`. It and `points[..., group]` broadcast."""
    order_rates = groups.order_rates(points, GroupWaits.constant(0))  # the shortcut of equation 17
    arrivals = groups.total(order_rates)  # λ_o
    demand = arrivals * groups.supply_time
    warehouse = supply_point, groups.batch_ratio, demand, np.sqrt(demand)
    wait = formulas.mean_backorders(*warehouse) / arrivals  # Little's law
    return ModelSolution(
        GroupWaits.constant(wait), order_rates, formulas.mean_stock_with_backorders(*warehouse)
    )
