"""How a run fills its empty pipelines without setting off a wave.

A run starts with all stock on hand. At its full demand, a store that loses much would sell it all at once and then
have none, and that wave would go round the pipelines for hundreds of cycles. So at first only as many customers
come as the store can serve in the long run. That lasts one pipeline time: the supplier's lead time, or the wait if that
is longer, and the store's own delay.
"""

from typing import NamedTuple

import numpy as np

from twoechelon.simulation import run_length
from twoechelon.system import FloatArray, IntArray, System

# Of its pipeline time: the longest in which a store may sell a batch and still be thinned. With few batches in
# that time it makes little of a wave, and a leap that began slowly would last into the measured time.
LONGEST_LOT = 1 / 3


class Thinning(NamedTuple):
    """For so much time, these shares of each retailer's customers come. The time is 0 if all may come at once."""

    time: float
    shares: FloatArray


def fluid_thinning(system: System, warehouse_point: int, points: IntArray) -> Thinning:
    """The steady state of the fluid model, in which demand is a steady flow.

    By Little's law, a store that loses sales sells at most its mean position over its delay and its wait. The wait
    is the part of the supplier's lead time that the warehouse's mean position does not cover.
    """
    depot, column, rates = system.warehouse, system.column, system.column("demand_rate")
    positions = np.where(column("backorder_cost") > 0, np.inf, points + (column("batch_size") + 1) / 2)
    delays = column("lead_time") + column("review_gap") / 2 + 1e-100
    supply_time = depot.lead_time + depot.review_gap / 2
    cover = warehouse_point + (depot.batch_size + system.warehouse_step) / 2

    def sales(wait: float) -> FloatArray:
        return np.minimum(rates, positions / (delays + wait))

    def surplus(wait: float) -> float:
        return float(cover - sales(wait).sum() * (supply_time - wait))

    wait = 0.0
    if surplus(0) < 0:
        from scipy.optimize import brentq  # slow to load, and most runs do without it

        longest = 2 * run_length.time_scale(system)
        wait = longest if surplus(longest) <= 0 else brentq(surplus, 0, longest, rtol=1e-4)
    sold, pipeline_times = sales(wait), max(supply_time, wait) + delays
    lots = np.maximum(column("batch_size"), column("variance_to_mean"))
    is_thinned = (sold < rates) & (lots / sold <= LONGEST_LOT * pipeline_times)
    return Thinning(pipeline_times[is_thinned].max(initial=0), np.where(is_thinned, sold / rates, 1))
