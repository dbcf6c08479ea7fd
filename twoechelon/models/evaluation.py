"""A model's answer for given reorder points: the performance, the cost surface and the waits."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from twoechelon import accounting
from twoechelon._internal import checks
from twoechelon.models import paper, poisson, renewal
from twoechelon.models.assumptions import require_assumptions
from twoechelon.models.grouped_system import GroupedSystem, ModelSolution
from twoechelon.models.own_model import OwnModel, evaluate_own
from twoechelon.models.validity import validity_warnings
from twoechelon.results import Performance
from twoechelon.system import FloatArray, IntArray, ReorderPoints, System, checked_points

SOLVERS: dict[str, Callable[[GroupedSystem, int, IntArray], ModelSolution]] = {
    "paper": paper.solve,
    "poisson": partial(poisson.solve, mean_only=True),
    "poisson_wait": poisson.solve,
    "renewal": renewal.solve,
}
MODELS = tuple(SOLVERS)
"""The approximations' names, from the coarsest to the closest: "paper", "poisson", "poisson_wait", "renewal"."""


def _solve(
    system: System, points: ReorderPoints, model: str
) -> tuple[GroupedSystem, IntArray, ModelSolution]:
    """The grouped system, each group's reorder point, and the model's solution for them."""
    retailer_points = checked_points(system, points)
    require_assumptions(checks.one_of("model", model, MODELS), system, points)
    groups = GroupedSystem(system, retailer_points)
    by_group = retailer_points[groups.representatives]
    return groups, by_group, SOLVERS[model](groups, points.warehouse // groups.batch_size, by_group)


def evaluate(system: System, points: ReorderPoints, model: str | OwnModel = "renewal") -> Performance:
    """Approximate a system's long-run cost and service, with no simulation.

    The cost per unit time is h_o D_o + Σ (h_i D_i + π_i E_i), for the mean stocks D and the rates of lost sales E,
    plus any order costs. Every model needs one common Q, Q_o and R_o multiples of Q, one unit per customer,
    R < Q, continuous review, constant lead times and lost sales.

    Parameters
    ----------
    system : System
        The warehouse and its retailers.
    points : ReorderPoints
        R_o and the R_i, in units.
    model : {"renewal", "poisson_wait", "poisson", "paper"} or callable
        From the closest to the coarsest. "renewal" takes each retailer's orders as a renewal process.
        "poisson_wait" takes all orders as one Poisson process, with the distribution of their wait at the
        warehouse, and "poisson" with the mean wait only. "paper" has normal demand and a constant wait.
        A function `model(system, points)` is an approximation of your own, and needs none of the assumptions.
        It gets one R per retailer, and returns a `Performance`, or only the cost: the other numbers are then NaN.

    Returns
    -------
    Performance
        Costs and flows per unit time. Its `warnings` say when the model is known to be poor for such a system.

    Raises
    ------
    ValueError
        If the system or the points break an assumption: see `unmet_assumption`.

    Examples
    --------
    >>> from twoechelon.experiments import problem
    >>> round(evaluate(problem(3), ReorderPoints(8, 3), model="paper").total_cost, 2)
    143.35
    >>> round(evaluate(problem(3), ReorderPoints(8, 3)).total_cost, 2)
    144.59
    """
    if callable(model):
        return evaluate_own(system, points, model)
    groups, by_group, solution = _solve(system, points, model)
    values = groups.quantities(by_group, solution)
    return Performance(
        system=system,
        reorder_points=ReorderPoints(points.warehouse, by_group[groups.group].tolist()),
        method=f"{model} model",
        warnings=validity_warnings(model, groups, points.warehouse // groups.batch_size, by_group, solution)
        + system.overfull(points),
        **{name: accounting.plain(value) for name, value in values.items()},
    )


def cost_surface(
    system: System,
    warehouse_points: Iterable[int],
    retailer_points: Iterable[int],
    model: str | OwnModel = "renewal",
) -> FloatArray:
    """A model's total cost over a grid of reorder points, with one R for all retailers.

    Parameters
    ----------
    system : System
        The warehouse and its retailers.
    warehouse_points : iterable of int
        The values of R_o, in units.
    retailer_points : iterable of int
        The values of R, in units.
    model : {"renewal", "poisson_wait", "poisson", "paper"} or callable
        The approximation: see `evaluate`.

    Returns
    -------
    ndarray
        The cost per unit time, with a row for each R_o and a column for each R.

    Examples
    --------
    >>> from twoechelon.experiments import problem
    >>> costs = cost_surface(problem(3), [0, 8, 16], range(8), model="paper")
    >>> costs.shape, float(costs[1, 3].round(2))
    ((3, 8), 143.35)
    """
    rows, columns = list(warehouse_points), list(retailer_points)
    shape, pairs = (len(rows), len(columns)), product(rows, columns)
    if callable(model) or not rows or not columns:
        return np.reshape([evaluate(system, ReorderPoints(*pair), model).total_cost for pair in pairs], shape)
    for pair in [(row, columns[-1]) for row in rows] + [(rows[-1], column) for column in columns]:
        require_assumptions(checks.one_of("model", model, MODELS), system, ReorderPoints(*pair))
    if model != "paper":
        solved = (_solve(system, ReorderPoints(*pair), model) for pair in pairs)
        costs = [groups.quantities(points, solution)["total_cost"] for groups, points, solution in solved]
        return np.reshape(costs, shape)
    groups, points = GroupedSystem(system), np.array(columns, np.int64)[:, None]
    solution = paper.solve(groups, np.array(rows)[:, None] // groups.batch_size, points)
    return groups.quantities(points, solution)["total_cost"]


@dataclass(frozen=True, eq=False)
class WaitDistribution:
    """The distribution of W, the time that a random retailer order waits at the warehouse.

    A continuous part stands as points a small step apart.

    Attributes
    ----------
    times : ndarray
        The values of W, in units of time.
    probabilities : ndarray
        The probability of each. They sum to 1.
    """

    times: FloatArray
    probabilities: FloatArray

    @property
    def mean(self) -> float:
        """The mean wait, E[W], in units of time."""
        return float(self.times @ self.probabilities)

    def survival(self, wait: ArrayLike) -> FloatArray:
        """The probability that an order waits longer than a given time.

        Parameters
        ----------
        wait : array_like
            w, in units of time.

        Returns
        -------
        ndarray
            P(W > w).
        """
        return (self.times > np.asarray(wait)[..., None]) @ self.probabilities


def wait_distribution(system: System, points: ReorderPoints, model: str = "renewal") -> WaitDistribution:
    """The wait at the warehouse that a model adds to the retailers' lead time.

    Parameters
    ----------
    system : System
        The warehouse and its retailers.
    points : ReorderPoints
        R_o and the R_i, in units.
    model : {"renewal", "poisson_wait", "poisson", "paper"}
        The approximation: see `evaluate`.

    Returns
    -------
    WaitDistribution
        For "paper" and "poisson" it holds one constant.

    Examples
    --------
    >>> from twoechelon.experiments import problem
    >>> waits = wait_distribution(problem(3), ReorderPoints(8, 3))
    >>> abs(waits.mean - evaluate(problem(3), ReorderPoints(8, 3)).mean_wait) < 1e-9
    True
    """
    groups, _, solution = _solve(system, points, model)
    shares = solution.order_rates * groups.sizes
    probabilities = (shares[:, None] * solution.waits.probabilities).sum(0) / shares.sum()
    return WaitDistribution(solution.waits.times.ravel(), probabilities)
