"""A system as the models see it: groups of identical retailers, and a warehouse that counts in batches."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from twoechelon import accounting, formulas
from twoechelon.system import FloatArray, IntArray, System


class Waits(NamedTuple):
    """The wait of an order: it is `times[..., j]` with probability `chances[..., group, j]`.

    One row of `chances` may stand for all groups.
    """

    times: FloatArray
    chances: FloatArray

    @classmethod
    def constant(cls, wait: Any) -> "Waits":
        return cls(np.asarray(wait, dtype=float)[..., None, None], np.ones((1, 1)))

    @property
    def means(self) -> FloatArray:
        return (self.times * self.chances).sum(-1)


class Solution(NamedTuple):
    """What a model concludes: the waits, each group's orders per retailer, and the warehouse's batches on hand."""

    waits: Waits
    order_rates: FloatArray
    warehouse_batches: Any
    converged: bool = True


@dataclass(frozen=True)
class GroupedSystem:
    """Arrays have one value per group. `group[i]` is retailer i's, and `first[g]` a retailer of group g."""

    system: System
    group: IntArray
    first: IntArray
    counts: IntArray
    rates: FloatArray
    lead_times: FloatArray
    batch: int  # Q
    supply_batches: int  # q = Q_o / Q
    supply_time: float  # L_o

    @classmethod
    def of(cls, system: System, points: IntArray | int = 0) -> "GroupedSystem":
        """Group the retailers that are identical and have the same reorder point."""
        batch = system.retailers[0].batch_size
        keys = np.array(system.kinds) * batch + points
        _, first, group, counts = np.unique(keys, return_index=True, return_inverse=True, return_counts=True)
        rates, lead_times = (system.column(field)[first] for field in ("demand_rate", "lead_time"))
        depot = system.warehouse
        return cls(
            system, group, first, counts, rates, lead_times, batch, depot.batch_size // batch, depot.lead_time
        )

    @property
    def cells(self) -> int:
        """The steps of a grid over the waits. Among many retailers the wait varies little, and fewer will do."""
        return 100 if len(self.counts) <= 50 else 32

    def total(self, values: FloatArray) -> Any:
        """The sum over all retailers of a value given for each group."""
        return values @ self.counts

    def lost_per_cycle(self, points: IntArray, waits: Waits) -> FloatArray:
        """n_i = E[n(R_i, λ_i (L_i + W_i))]: equation 21, for a wait that may be random."""
        demand = self.rates[:, None] * (self.lead_times[:, None] + waits.times)
        return (formulas.lost_sales_per_cycle(points[..., None], demand) * waits.chances).sum(-1)

    def order_rates(self, points: IntArray, waits: Waits) -> FloatArray:
        return formulas.cycle_rate(self.rates, self.batch, self.lost_per_cycle(points, waits))

    def quantities(self, points: IntArray, solution: Solution) -> dict[str, Any]:
        """Equations 18 to 21 at each retailer, and from them every number of a `Performance`."""
        lost, waits = self.lost_per_cycle(points, solution.waits), solution.waits.means
        by_group = {
            "stocks": formulas.mean_stock(points, self.batch, self.rates * (self.lead_times + waits), lost),
            "demands": self.rates,
            "unserved": formulas.lost_sales_rate(self.rates, self.batch, lost),
            "orders": solution.order_rates,
            "waits": waits,
        }
        return accounting.quantities(
            self.system,
            warehouse_stock=self.batch * solution.warehouse_batches,
            supplier_orders=self.total(solution.order_rates) / self.supply_batches,
            **{name: np.broadcast_to(value, lost.shape)[..., self.group] for name, value in by_group.items()},
        )
