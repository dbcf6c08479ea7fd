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
from twoechelon.models.grouped_system import GroupedSystem, GroupWaits, ModelSolution
from twoechelon.models.renewal_counts import CycleLattice
from twoechelon.models.waiting_time import CountRange
from twoechelon.system import FloatArray, IntArray

MAX_ROUNDS, TOLERANCE = 60, 1e-5
MAX_OWN_ORDERS, MAX_ALL_ORDERS = 200, 20_000  # within one supplier lead time


class _OrderCounter:
    """Counts the orders that come before a retailer's order, or after it, by renewal theory."""

    def __init__(self, groups: GroupedSystem, points: IntArray, counted: CountRange, expected: float) -> None:
        self.counted = counted
        self.lattice = CycleLattice(groups, points, counted.times[-1]) if counted.times.any() else None
        # Among many retailers it hardly matters who is left out, so those with like rates share one count.
        classes = min(len(points), int(np.clip(4_000 / (expected + 1), 6, 24)))
        self.member = np.argsort(np.argsort(groups.demand_rates)) * classes // len(points)
        members = (self.member == np.arange(classes)[:, None]) * groups.sizes
        self.sizes = members.sum(1)
        self.shares = members / self.sizes[:, None]

    def tail_sums(self, waits: GroupWaits, order_rates: FloatArray, *, forward: bool) -> FloatArray:
        """Σ_k P(count ≥ |k|) as [group, time], for the retailers' cycles under these waits."""
        if self.lattice is None:
            return np.zeros((len(order_rates), len(self.counted.times)))
        most = 1 if forward else 2 * MAX_OWN_ORDERS
        tails = self.lattice.tails(self.lattice.cycle(waits), order_rates, self.counted.times, most)
        own, stationary = (np.tensordot(self.shares, tail, 1) for tail in tails)
        own = own[..., :0] if forward else own  # a retailer that waits does not order
        sums = renewal_counts.tail_sums(own, stationary, self.sizes, self.counted.first, self.counted.last)
        return sums[self.member]


def _scale_to_littles_law(
    groups: GroupedSystem, points: IntArray, forward: CountRange, waits: GroupWaits
) -> GroupWaits:
    """Scale the waits beyond L_o until as many orders are in them as the position is, on average, below zero."""
    if not forward.size:
        return waits
    late = np.maximum(waits.times - groups.supply_time, 0)

    def scaled(factor: float) -> GroupWaits:
        return GroupWaits(waits.times + (factor - 1) * late, waits.probabilities)

    def surplus(factor: float) -> float:
        held = groups.order_rates(points, scaled(factor)) * factor * (waits.probabilities @ late)
        return groups.total(held) - waiting_time.mean_position(groups, forward)

    return scaled(brentq(surplus, 0, 4 if surplus(4) > 0 else 1e9, rtol=1e-7))


def require_countable(groups: GroupedSystem, supply_point: float, points: IntArray) -> None:
    """Refuse, with no solving, a system with more orders in one warehouse lead time than the model can count.

    Retailers order fastest if they never wait. And a lead time holds at most r + q orders that are filled, and
    one more from each retailer.
    """
    orders = groups.order_rates(points, GroupWaits.constant(0)) * groups.supply_time
    most = supply_point + groups.batch_ratio + groups.sizes.sum()
    orders = orders * min(most / (groups.total(orders) or 1), 1)
    most_own = min(MAX_OWN_ORDERS, 2 * MAX_ALL_ORDERS / len(orders))
    if orders.max() > most_own or groups.total(orders) > MAX_ALL_ORDERS:
        raise ValueError(
            f"The 'renewal' model cannot count {groups.total(orders):,.0f} orders in one warehouse lead_time, "
            f"{orders.max():,.0f} of them from one retailer. Check that demand_rate and lead_time use one unit of "
            "time, and that batch_size is not far too small. If so, use simulate, or model='poisson_wait'."
        )


def solve(groups: GroupedSystem, supply_point: int, points: IntArray) -> ModelSolution:
    """Iterate waits and cycles to their fixed point, for r = R_o / Q = `supply_point` and each group's R."""
    wait, rates, *_ = poisson.solve(groups, supply_point, points, precision=1e-3)
    arrivals = groups.total(rates)
    span = 0.8 * max(arrivals - rates.max(), rates.min()), 1.2 * arrivals
    cycle = groups.lead_times + gammainccinv(groups.batch_size, 1e-6) / groups.demand_rates
    back, forward = waiting_time.count_ranges(groups, supply_point, span, groups.supply_time + cycle.max())
    behind = _OrderCounter(groups, points, back, arrivals * groups.supply_time)
    ahead = _OrderCounter(groups, points, forward, forward.last if forward.size else 0)

    probabilities, previous, weight = None, 0.0, 1.0
    for _ in range(MAX_ROUNDS):
        free = GroupWaits(np.minimum(wait.times, groups.supply_time), wait.probabilities)
        free_rates = groups.order_rates(points, free) if forward.size else rates
        earlier = behind.tail_sums(wait, rates, forward=False)
        later = ahead.tail_sums(free, free_rates, forward=True)
        new = waiting_time.waits(groups, back, forward, (earlier, later))
        change = (new.probabilities - (0 if probabilities is None else probabilities)) @ new.times * rates
        converged = probabilities is not None and abs(change).max() < TOLERANCE
        if probabilities is not None:
            # Longer waits thin the orders, which shortens the waits. Aitken's rule damps that swing.
            total = groups.total(change)
            weight = min(weight / (1 - total / previous), 1) if total * previous < previous**2 else weight
            new = GroupWaits(new.times, probabilities + weight * (new.probabilities - probabilities))
            previous = total
        probabilities, wait = new.probabilities, _scale_to_littles_law(groups, points, forward, new)
        rates = groups.order_rates(points, wait)
        if converged:
            break
    return waiting_time.solution(groups, back, wait, rates, converged)
