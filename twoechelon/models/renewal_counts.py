"""How many orders renewal processes place in a given time.

Times live on a lattice 0, h, 2h, …, and a probability between two points is shared between them so that its
mean stays. The running sum of such probabilities is the distribution function's average over each cell.
"""

import numpy as np
from scipy import fft

from twoechelon.formulas import lost_sales_per_cycle
from twoechelon.models.grouped_system import GroupedSystem, GroupWaits
from twoechelon.system import FloatArray, IntArray


class CycleLattice:
    """The retailers' order cycles, over the times from 0 to `span`."""

    def __init__(self, groups: GroupedSystem, points: IntArray, span: float) -> None:
        self.groups = groups
        deviation = np.sqrt(groups.batch_size) / groups.demand_rates.max()  # of the steadiest cycle
        self.cells = int(np.clip(8 * span / deviation, groups.grid_cells, 4000))
        self.step = span / self.cells
        self.size = fft.next_fast_len(2 * self.cells + 2, real=True)
        self.shelf_empty = self._erlang_cdf(points)
        self.rest = fft.rfft(np.diff(self._erlang_cdf(groups.batch_size - points), prepend=0), self.size)

    def _erlang_cdf(self, shapes: IntArray) -> FloatArray:
        """Each cell's mean of the Erlang(k, λ) distribution function, whose integral up to t is n(k, λt) / λ."""
        per_cell = self.groups.demand_rates[:, None] * self.step
        return np.diff(lost_sales_per_cycle(shapes[:, None], per_cell * np.arange(self.cells + 2))) / per_cell

    def _add(self, probabilities: FloatArray, transform: np.ndarray) -> FloatArray:
        """The distribution of a sum of two times: one given by its probabilities, one by their transform."""
        return fft.irfft(fft.rfft(probabilities, self.size) * transform, self.size)[:, : self.cells + 1]

    def cycle(self, waits: GroupWaits) -> FloatArray:
        """The distribution of each group's time between orders, max(L + W, Erlang(R)) + Erlang(Q − R)."""
        place = np.minimum((self.groups.lead_times[:, None] + waits.times) / self.step, self.cells + 1)
        width = self.cells + 3
        slots = (place.astype(np.int64) + width * np.arange(len(place))[:, None]).ravel()
        upper = place % 1 * waits.probabilities
        delivery = sum(
            np.bincount(slots + shift, share.ravel(), width * len(place))
            for shift, share in enumerate([waits.probabilities - upper, upper])
        )
        delivered = np.reshape(delivery, (-1, width))[:, : self.cells + 1].cumsum(-1)
        return self._add(np.diff(delivered * self.shelf_empty, prepend=0), self.rest)

    def tails(
        self, cycle: FloatArray, order_rates: FloatArray, times: FloatArray, most: int
    ) -> tuple[FloatArray, FloatArray]:
        """P(count ≥ n) as [group, time, n − 1], seen from one of the retailer's orders and from a random time.

        The n-th order after one of its own comes at S_n, a sum of n cycles. From a random time, the count
        reaches n within t with probability (E[(t − S_{n−1})⁺] − E[(t − S_n)⁺]) / T.
        """
        place = np.minimum(times / self.step, self.cells * (1 - 1e-12))
        below, part = place.astype(np.int64), place % 1

        def at_times(values: FloatArray) -> FloatArray:
            return values[:, below] * (1 - part) + values[:, below + 1] * part

        transform, total, earlier = fft.rfft(cycle, self.size), cycle, times[None]
        own, stationary = [], []
        for _ in range(most):
            averaged = total.cumsum(-1)
            slack = at_times(self.step * (averaged.cumsum(-1) - averaged))
            own.append(at_times((averaged - total / 2) * (np.arange(self.cells + 1) > 0)))
            stationary.append((earlier - slack) * order_rates[:, None])
            if averaged[:, -1].max() < 1e-7:
                break
            total, earlier = self._add(total, transform), slack
        return np.stack(own, -1), np.stack(stationary, -1)


def tail_sums(own: FloatArray, stationary: FloatArray, counts: IntArray, first: int, last: int) -> FloatArray:
    """Σ_{k = first}^{last} P(count ≥ k), as [group, time], for one retailer's own count plus all the others'.

    Generating functions multiply. Each group gets the product of those before it and those after it, since
    dividing its own out of the whole product could divide by zero.
    """
    mean = counts @ stationary[:, -1].sum(-1)
    size = fft.next_fast_len(
        int(mean + 7 * np.sqrt(mean)) + own.shape[-1] + stationary.shape[-1] + 8, real=True
    )

    def generating(tails: FloatArray) -> np.ndarray:
        return fft.rfft(-np.diff(tails, prepend=1, append=0), size)

    single = generating(stationary)
    peers = single ** (counts - 1)[:, None, None] if counts.max() > 1 else 1
    whole, product = peers * single, peers * generating(own)
    product[1:] *= np.cumprod(whole[:-1], axis=0)
    product[:-1] *= np.cumprod(whole[:0:-1], axis=0)[::-1]
    return fft.irfft(product, size) @ np.clip(np.arange(size) - (first - 1.0), 0, last - first + 1)
