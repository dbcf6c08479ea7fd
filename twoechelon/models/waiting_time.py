"""The skeleton of the better models: from a count of orders to the wait, and on to the warehouse's stock.

Each batch was ordered from the supplier k retailer orders ahead of the order that it fills, with k uniform on
r + 1, …, r + q. For k ≥ 1 the wait is what is left of L_o after the time that those k orders took. For k = 0
it is L_o. For k < 0 it is L_o plus the time until |k| further orders have come.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammainccinv, gammaincinv

from twoechelon.models.grouped_system import GroupedSystem, GroupWaits, ModelSolution
from twoechelon.system import FloatArray


@dataclass(frozen=True)
class CountRange:
    """The values of |k| on one side of zero, and the times at which a model must count orders for them."""

    first: int
    last: int
    times: FloatArray

    @property
    def size(self) -> int:
        return max(self.last - self.first + 1, 0)

    @classmethod
    def spanning(
        cls, first: int, last: int, rates: tuple[float, float], longest: float, cells: int
    ) -> "CountRange":
        """A grid over the times that `first` to `last` orders can take, at a rate in the given range."""
        if first > last:
            return cls(first, last, np.zeros(0))
        start = min(gammaincinv(first, 1e-9) / rates[1], longest)
        end = min(gammainccinv(last, 1e-9) / rates[0], longest)
        return cls(first, last, np.linspace(start, end, cells + 1) if start < end else np.array([end]))

    def durations(self, tail_sums: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The time that |k| orders take, as points and weights. `tail_sums` is Σ_k P(count ≥ |k|) at `times`.

        The grid's ends carry what lies beyond them, which keeps the atom at W = 0 off the grid.
        """
        if not self.size:
            return self.times, tail_sums
        points = np.concatenate([self.times[:1], (self.times[:-1] + self.times[1:]) / 2, self.times[-1:]])
        rising = np.maximum.accumulate(np.clip(tail_sums, 0, self.size), axis=-1)
        return points, np.diff(rising, prepend=0, append=self.size)


def count_ranges(
    groups: GroupedSystem, supply_point: int, rates: tuple[float, float], longest: float = np.inf
) -> tuple[CountRange, CountRange]:
    """The orders to count back from an order (k ≥ 1) and forward from it (k < 0)."""
    low, high = supply_point + 1, supply_point + groups.batch_ratio
    back = CountRange.spanning(max(low, 1), high, rates, groups.supply_time, groups.grid_cells)
    return back, CountRange.spanning(max(-high, 1), -low, rates, longest, groups.grid_cells)


def waits(
    groups: GroupedSystem, back: CountRange, forward: CountRange, tail_sums: tuple[FloatArray, FloatArray]
) -> GroupWaits:
    """The wait's distribution, from Σ_k P(count ≥ |k|) on each side, with one row for each group or for all."""
    early, early_weights = back.durations(tail_sums[0])
    late, late_weights = forward.durations(tail_sums[1])
    own_supply = np.full((len(early_weights), 1), groups.batch_ratio - back.size - forward.size)
    times = groups.supply_time + np.concatenate([-early[::-1], [0], late])
    weights = np.hstack([early_weights[:, ::-1], own_supply, late_weights])
    return GroupWaits(times, weights / groups.batch_ratio)


def mean_position(groups: GroupedSystem, counted: CountRange) -> float:
    """The mean positive part of the warehouse's position, in batches, or for `forward` the negative part."""
    return counted.size * (counted.first + counted.last) / 2 / groups.batch_ratio


def solution(
    groups: GroupedSystem, back: CountRange, wait: GroupWaits, order_rates: FloatArray, converged: bool = True
) -> ModelSolution:
    """Add the warehouse's stock to the waits and order rates.

    Stock on hand is the positive part of the position, less what is on its way and not yet promised.
    """
    unpromised = (np.maximum(groups.supply_time - wait.times, 0) * wait.probabilities).sum(-1)
    stock = mean_position(groups, back) - groups.total(order_rates * unpromised)
    return ModelSolution(wait, order_rates, max(stock, 0.0), converged)
