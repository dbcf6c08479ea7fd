"""Orders that reach the warehouse as a Poisson process: the models "poisson" and "poisson_wait"."""

from scipy.optimize import brentq

from twoechelon.formulas import lost_sales_per_cycle
from twoechelon.models import waiting_time
from twoechelon.models.grouped_system import GroupedSystem, Solution, Waits
from twoechelon.system import FloatArray, IntArray


def _reached(side: waiting_time.Side, arrivals: float) -> FloatArray:
    """Σ_k P(count ≥ k), which telescopes into a difference of two Poisson loss functions."""
    mean = arrivals * side.times[None]
    return lost_sales_per_cycle(side.first - 1, mean) - lost_sales_per_cycle(side.last, mean)


def given_rate(
    network: GroupedSystem, supply_point: int, points: IntArray, arrivals: float, mean_only: bool = False
) -> Solution:
    """The waits if orders come at the rate λ_o = `arrivals`, and the rates at which those let the retailers order.

    With `mean_only` the retailers meet the mean wait every time, as in the paper.
    """
    back, forward = waiting_time.sides(network, supply_point, (arrivals, arrivals))
    wait = waiting_time.waits(network, back, forward, (_reached(back, arrivals), _reached(forward, arrivals)))
    met = Waits.constant(wait.means[0]) if mean_only else wait
    return waiting_time.solution(network, back, wait, network.order_rates(points, met))._replace(waits=met)


def solve(
    network: GroupedSystem,
    supply_point: int,
    points: IntArray,
    *,
    mean_only: bool = False,
    precision: float = 1e-9,
) -> Solution:
    """Find the order rate λ_o whose waits lead the retailers to order at just that rate."""

    def excess(arrivals: float) -> float:
        return (
            network.total(given_rate(network, supply_point, points, arrivals, mean_only).order_rates)
            - arrivals
        )

    high = network.total(network.order_rates(points, Waits.constant(0))) * (1 + 1e-9)
    low = high * 0.9
    while excess(low) < 0:  # ends, since at least one retailer is always free to order
        high, low = low, low / 4
    return given_rate(
        network, supply_point, points, brentq(excess, low, high, xtol=precision * low), mean_only
    )
