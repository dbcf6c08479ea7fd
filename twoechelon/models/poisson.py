"""Orders that reach the warehouse as a Poisson process: the models "poisson" and "poisson_wait"."""

from functools import partial

from scipy.optimize import brentq

from twoechelon.formulas import lost_sales_per_cycle
from twoechelon.models import waiting_time
from twoechelon.models.grouped_system import GroupedSystem, GroupWaits, ModelSolution
from twoechelon.system import FloatArray, IntArray


def _tail_sums(counted: waiting_time.CountRange, arrivals: float) -> FloatArray:
    """Σ_k P(count ≥ k), which telescopes into a difference of two Poisson loss functions."""
    mean = arrivals * counted.times[None]
    return lost_sales_per_cycle(counted.first - 1, mean) - lost_sales_per_cycle(counted.last, mean)


def given_rate(
    groups: GroupedSystem, supply_point: int, points: IntArray, arrivals: float, mean_only: bool = False
) -> ModelSolution:
    """The waits if orders come at the rate λ_o = `arrivals`, and the rates at which those let the retailers order.

    With `mean_only` the retailers meet the mean wait every time, as in the paper.
    """
    back, forward = waiting_time.count_ranges(groups, supply_point, (arrivals, arrivals))
    wait = waiting_time.waits(
        groups, back, forward, (_tail_sums(back, arrivals), _tail_sums(forward, arrivals))
    )
    met = GroupWaits.constant(wait.means[0]) if mean_only else wait
    return waiting_time.solution(groups, back, wait, groups.order_rates(points, met))._replace(waits=met)


def solve(
    groups: GroupedSystem,
    supply_point: int,
    points: IntArray,
    *,
    mean_only: bool = False,
    precision: float = 1e-9,
) -> ModelSolution:
    """Find the order rate λ_o whose waits lead the retailers to order at just that rate."""

    given = partial(given_rate, groups, supply_point, points, mean_only=mean_only)

    def excess(arrivals: float) -> float:
        return groups.total(given(arrivals).order_rates) - arrivals

    high = groups.total(groups.order_rates(points, GroupWaits.constant(0))) * (1 + 1e-9)
    low = high * 0.9
    while excess(low) < 0:  # ends, since at least one retailer is always free to order
        high, low = low, low / 4
    return given(brentq(excess, low, high, xtol=precision * low))
