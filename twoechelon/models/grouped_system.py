"""A system as the models see it: groups of identical retailers, and a warehouse that counts in batches."""

from typing import Any, NamedTuple

import numpy as np

from twoechelon import accounting, formulas
from twoechelon.system import FloatArray, IntArray, System


class GroupWaits(NamedTuple):
    """The wait of an order: it is `times[..., j]` with probability `probabilities[..., group, j]`.

    One row of `probabilities` may stand for all groups.
    """

    times: FloatArray
    probabilities: FloatArray

    @classmethod
    def constant(cls, wait: Any) -> "GroupWaits":
        return cls(np.asarray(wait, dtype=float)[..., None, None], np.ones((1, 1)))

    @property
    def means(self) -> FloatArray:
        return (self.times * self.probabilities).sum(-1)


class ModelSolution(NamedTuple):
    """What a model concludes: the waits, each group's orders per retailer, and the warehouse's batches on hand."""

    waits: GroupWaits
    order_rates: FloatArray
    warehouse_batches: Any
    converged: bool = True


class GroupedSystem:
    """A system whose retailers are grouped: those of a group are identical, and have the same reorder point.

    `group[i]` is the group of retailer i, and `representatives[g]` a retailer of group g. The other arrays have
    one value per group.
    """

    def __init__(self, system: System, points: IntArray | int = 0) -> None:
        self.system = system
        self.batch_size = system.retailers[0].batch_size  # Q
        self.batch_ratio = system.warehouse.batch_size // self.batch_size  # q = Q_o / Q
        self.supply_time = system.warehouse.lead_time  # L_o
        keys = np.array(system.kinds) * self.batch_size + points
        _, self.representatives, self.group, self.sizes = np.unique_all(keys)
        self.demand_rates = system.column("demand_rate")[self.representatives]
        self.lead_times = system.column("lead_time")[self.representatives]
        # The steps of a grid over the waits. Among many retailers the wait varies little, and fewer will do.
        self.grid_cells = 100 if len(self.sizes) <= 50 else 32

    def total(self, values: FloatArray) -> Any:
        """The sum over all retailers of a value given for each group."""
        return values @ self.sizes

    def lost_per_cycle(self, points: IntArray, waits: GroupWaits) -> FloatArray:
        """n_i = E[n(R_i, λ_i (L_i + W_i))]: equation 21, for a wait that may be random."""
        demand = self.demand_rates[:, None] * (self.lead_times[:, None] + waits.times)
        return (formulas.lost_sales_per_cycle(points[..., None], demand) * waits.probabilities).sum(-1)

    def order_rates(self, points: IntArray, waits: GroupWaits) -> FloatArray:
        """Each group's orders per retailer per unit time, given the waits: equation 7."""
        return formulas.cycle_rate(self.demand_rates, self.batch_size, self.lost_per_cycle(points, waits))

    def quantities(self, points: IntArray, solution: ModelSolution) -> dict[str, Any]:
        """Equations 18 to 21 at each retailer, and from them every number of a `Performance`."""
        lost, waits = self.lost_per_cycle(points, solution.waits), solution.waits.means
        by_group = {
            "stocks": formulas.mean_stock(
                points, self.batch_size, self.demand_rates * (self.lead_times + waits), lost
            ),
            "demands": self.demand_rates,
            "unserved": formulas.lost_sales_rate(self.demand_rates, self.batch_size, lost),
            "orders": solution.order_rates,
            "waits": waits,
        }
        return accounting.quantities(
            self.system,
            warehouse_stock=self.batch_size * solution.warehouse_batches,
            supplier_orders=self.total(solution.order_rates) / self.batch_ratio,
            **{name: np.broadcast_to(value, lost.shape)[..., self.group] for name, value in by_group.items()},
        )
