"""The model "renewal": each retailer's orders are a renewal process of their own.

Looking back from an order, the count is its retailer's ordinary renewal count plus the stationary counts of all
the others. Waits lengthen the cycles and cycles set the waits, so the two are iterated until they agree.

Below R_o = −Q an order also waits for later ones. Those come from the other retailers, one from each, since
whoever orders then must wait as well. That gives the shape of the wait beyond L_o. Its size comes from Little's
law, because the retailers are then too much in step for their counts to be independent.
"""

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammainccinv

from twoechelon.models import poisson, renewal_counts, waiting_time
from twoechelon.models.grouped_system import GroupedSystem, Solution, Waits
from twoechelon.system import FloatArray, IntArray

MAX_ROUNDS, TOLERANCE = 60, 1e-5
MAX_OWN_ORDERS, MAX_ALL_ORDERS = 200, 20_000  # within one supplier lead time


class _Counter:
    """Counts the orders on one side of an order."""

    def __init__(
        self, network: GroupedSystem, points: IntArray, side: waiting_time.Side, expected: float
    ) -> None:
        self.side = side
        self.lattice = renewal_counts.Lattice(network, points, side.times[-1]) if side.times.any() else None
        # Among many retailers it hardly matters who is left out, so those with like rates share one count.
        classes = min(len(points), int(np.clip(4_000 / (expected + 1), 6, 24)))
        self.member = np.argsort(np.argsort(network.rates)) * classes // len(points)
        members = (self.member == np.arange(classes)[:, None]) * network.counts
        self.sizes = members.sum(1)
        self.shares = members / self.sizes[:, None]

    def reached(self, waits: Waits, order_rates: FloatArray, *, forward: bool) -> FloatArray:
        if self.lattice is None:
            return np.zeros((len(order_rates), len(self.side.times)))
        most = 1 if forward else 2 * MAX_OWN_ORDERS
        tails = self.lattice.tails(self.lattice.cycle(waits), order_rates, self.side.times, most)
        own, stationary = (np.tensordot(self.shares, tail, 1) for tail in tails)
        own = own[..., :0] if forward else own  # a retailer that waits does not order
        return renewal_counts.reached(own, stationary, self.sizes, self.side.first, self.side.last)[
            self.member
        ]


def _stretched(network: GroupedSystem, points: IntArray, forward: waiting_time.Side, waits: Waits) -> Waits:
    """Scale the waits beyond L_o until as many orders are in them as the position is, on average, below zero."""
    if not forward.size:
        return waits
    late = np.maximum(waits.times - network.supply_time, 0)

    def scaled(factor: float) -> Waits:
        return Waits(waits.times + (factor - 1) * late, waits.chances)

    def surplus(factor: float) -> float:
        held = network.order_rates(points, scaled(factor)) * factor * (waits.chances @ late)
        return network.total(held) - waiting_time.mean_position(network, forward)

    return scaled(brentq(surplus, 0, 4 if surplus(4) > 0 else 1e9, rtol=1e-7))


def _check_size(network: GroupedSystem, order_rates: FloatArray) -> None:
    orders = order_rates * network.supply_time
    if (
        orders.max() > min(MAX_OWN_ORDERS, 2 * MAX_ALL_ORDERS / len(orders))
        or network.total(orders) > MAX_ALL_ORDERS
    ):
        raise ValueError(
            f"The 'renewal' model cannot count {network.total(orders):,.0f} orders in one warehouse lead_time, "
            f"{orders.max():,.0f} of them from one retailer. Use simulate, or model='poisson_wait'."
        )


def solve(network: GroupedSystem, supply_point: int, points: IntArray) -> Solution:
    wait, rates, *_ = poisson.solve(network, supply_point, points, precision=1e-3)
    _check_size(network, rates)
    arrivals = network.total(rates)
    span = 0.8 * max(arrivals - rates.max(), rates.min()), 1.2 * arrivals
    cycle = network.lead_times + gammainccinv(network.batch, 1e-6) / network.rates
    back, forward = waiting_time.sides(network, supply_point, span, network.supply_time + cycle.max())
    behind = _Counter(network, points, back, arrivals * network.supply_time)
    ahead = _Counter(network, points, forward, forward.last if forward.size else 0)

    chances, previous, weight = None, 0.0, 1.0
    for _ in range(MAX_ROUNDS):
        free = Waits(np.minimum(wait.times, network.supply_time), wait.chances)
        free_rates = network.order_rates(points, free) if forward.size else rates
        reached = behind.reached(wait, rates, forward=False), ahead.reached(free, free_rates, forward=True)
        new = waiting_time.waits(network, back, forward, reached)
        change = (new.chances - (0 if chances is None else chances)) @ new.times * rates
        converged = chances is not None and abs(change).max() < TOLERANCE
        if chances is not None:
            # Longer waits thin the orders, which shortens the waits. Aitken's rule damps that swing.
            total = network.total(change)
            weight = min(weight / (1 - total / previous), 1) if total * previous < previous**2 else weight
            new, previous = Waits(new.times, chances + weight * (new.chances - chances)), total
        chances, wait = new.chances, _stretched(network, points, forward, new)
        rates = network.order_rates(points, wait)
        if converged:
            break
    return waiting_time.solution(network, back, wait, rates, converged)
