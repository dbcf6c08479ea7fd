"""The model "renewal": each retailer's orders are a renewal process of their own."""

import numpy as np
from scipy.special import gammainccinv

from twoechelon.models import counts, poisson, waiting
from twoechelon.models.network import Network, Solution, Waits
from twoechelon.system import FloatArray, IntArray

MAX_ROUNDS, TOLERANCE = 60, 1e-6
MAX_OWN_ORDERS, MAX_ALL_ORDERS = 200, 20_000  # within one supplier lead time
V = dict(once=False, free=False, scale=True)


class _Counter:
    """Counts the orders on one side of an order."""

    def __init__(self, network: Network, points: IntArray, side: waiting.Side, forward: bool) -> None:
        self.network, self.side, self.forward = network, side, forward
        self.lattice = counts.Lattice(network, points, side.times[-1]) if side.times.any() else None
        # Among many retailers it hardly matters who is left out, so those with like rates share one count.
        groups = len(points)
        self.classes = min(groups, 64 if groups <= 200 else 8)
        self.member = np.argsort(np.argsort(network.rates)) * self.classes // groups
        self.members = (self.member == np.arange(self.classes)[:, None]) * network.counts

    def reached(self, waits: Waits, order_rates: FloatArray) -> FloatArray:
        if self.lattice is None:
            return np.zeros((len(order_rates), len(self.side.times)))
        if self.forward and V["free"]:
            capped = Waits(np.minimum(waits.times, self.network.supply_time), waits.chances)
            order_rates = self.network.order_rates(self.points, capped)
            waits = capped
        most = 1 if self.forward and V["once"] else 10 * MAX_OWN_ORDERS
        tails = self.lattice.tails(self.lattice.cycle(waits), order_rates, self.side.times, most)
        sizes = self.members.sum(1)
        own, stationary = (np.tensordot(self.members / sizes[:, None], tail, 1) for tail in tails)
        if self.forward:
            own = own[..., :0]  # a retailer that waits does not order
        return counts.reached(own, stationary, sizes, self.side.first, self.side.last)[self.member]


def solve(network: Network, supply_point: int, points: IntArray) -> Solution:
    start = poisson.solve(network, supply_point, points)
    rates, wait = start.order_rates, start.waits
    arrivals = rates @ network.counts
    others = max(arrivals - rates.max(), rates.min())
    longest = (
        network.supply_time + (network.lead_times + gammainccinv(network.batch, 1e-6) / network.rates).max()
    )
    back, forward = waiting.sides(
        network, supply_point, (0.9 * others, 1.1 * arrivals), longest if V["free"] else 2 * longest
    )
    counters = _Counter(network, points, back, False), _Counter(network, points, forward, True)
    counters[1].points = points
    change = np.inf
    for round in range(MAX_ROUNDS):
        raw = waiting.waits(network, back, forward, tuple(c.reached(wait, rates) for c in counters))
        if round and not V["scale"]:
            raw = Waits(raw.times, (raw.chances + wait.chances) / 2)
        new = raw
        if forward.size and V["scale"]:
            from scipy.optimize import brentq

            late = np.maximum(raw.times - network.supply_time, 0)

            def stretched(s):
                return Waits(raw.times + (s - 1) * late, raw.chances)

            def f(s):
                return (
                    network.order_rates(points, stretched(s)) * (raw.chances @ late) * s
                ) @ network.counts - waiting.mean_position(network, forward)

            new = stretched(brentq(f, 0, 1e4, rtol=1e-8))
        change = np.abs(new.means - wait.means) * rates
        wait = new
        rates = network.order_rates(points, wait)
        if change.max() < TOLERANCE:
            break
    V["rounds"] = round
    return waiting.solution(network, back, wait, rates, change.max() < TOLERANCE)
