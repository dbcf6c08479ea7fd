"""`evaluate`, and two other views of a model's answer."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from twoechelon import accounting
from twoechelon._internal import checks
from twoechelon.models import paper, poisson, renewal
from twoechelon.models.assumptions import require_assumptions
from twoechelon.models.grouped_system import GroupedSystem, Solution
from twoechelon.models.validity import doubts
from twoechelon.results import Performance
from twoechelon.system import FloatArray, IntArray, ReorderPoints, System, checked_points

SOLVERS: dict[str, Callable[[GroupedSystem, int, IntArray], Solution]] = {
    "paper": paper.solve,
    "poisson": partial(poisson.solve, mean_only=True),
    "poisson_wait": poisson.solve,
    "renewal": renewal.solve,
}
MODELS = tuple(SOLVERS)


def _solve(system: System, points: ReorderPoints, model: str) -> tuple[GroupedSystem, IntArray, Solution]:
    retailer_points = checked_points(system, points)
    require_assumptions(checks.one_of("model", model, MODELS), system, points)
    network = GroupedSystem.of(system, retailer_points)
    by_group = retailer_points[network.first]
    return network, by_group, SOLVERS[model](network, points.warehouse // network.batch, by_group)


def evaluate(system: System, points: ReorderPoints, model: str = "renewal") -> Performance:
    """Approximate a system's long-run cost and service, with no simulation.

    The models, from the coarsest to the closest, are "paper", "poisson", "poisson_wait" and "renewal". All
    need one common Q, Q_o and R_o multiples of Q, one unit per customer, and R < Q. The result's `warnings`
    say when the system is of a kind for which the model is known to be poor.
    """
    network, by_group, solution = _solve(system, points, model)
    values = network.quantities(by_group, solution)
    return Performance(
        system=system,
        reorder_points=ReorderPoints(points.warehouse, by_group[network.group].tolist()),
        method=f"{model} model",
        warnings=doubts(model, network, points.warehouse // network.batch, by_group, solution)
        + system.overfull(points),
        **{name: accounting.plain(value) for name, value in values.items()},
    )


def cost_surface(
    system: System, warehouse_points: Iterable[int], retailer_points: Iterable[int], model: str = "renewal"
) -> FloatArray:
    """The total cost as [R_o, R], with one R for all retailers."""
    rows, columns = list(warehouse_points), list(retailer_points)
    if model != "paper" or not rows or not columns:
        solved = (_solve(system, ReorderPoints(row, column), model) for row in rows for column in columns)
        costs = [network.quantities(points, solution)["total_cost"] for network, points, solution in solved]
        return np.reshape(costs, (len(rows), len(columns)))
    for row, column in [(row, columns[0]) for row in rows] + [(rows[0], column) for column in columns]:
        require_assumptions(model, system, ReorderPoints(row, column))
    network, points = GroupedSystem.of(system), np.array(columns, np.int64)[:, None]
    solution = paper.solve(network, np.array(rows)[:, None] // network.batch, points)
    return network.quantities(points, solution)["total_cost"]


@dataclass(frozen=True, eq=False)
class WaitDistribution:
    """The wait of a random retailer order: it is `times[j]` with probability `probabilities[j]`.

    A continuous part stands as points a small step apart.
    """

    times: FloatArray
    probabilities: FloatArray

    @property
    def mean(self) -> float:
        return float(self.times @ self.probabilities)

    def survival(self, wait: ArrayLike) -> FloatArray:
        """P(W > wait)."""
        return (self.times > np.asarray(wait)[..., None]) @ self.probabilities


def wait_distribution(system: System, points: ReorderPoints, model: str = "renewal") -> WaitDistribution:
    """The wait that a model adds to the retailers' lead time. For "paper" and "poisson" it is one constant."""
    network, _, solution = _solve(system, points, model)
    shares = solution.order_rates * network.counts
    chances = (shares[:, None] * solution.waits.chances).sum(0) / shares.sum()
    return WaitDistribution(solution.waits.times.ravel(), chances)
