"""What the formulas need of a system."""

import numpy as np

from twoechelon._internal import checks
from twoechelon.models import renewal
from twoechelon.models.grouped_system import GroupedSystem
from twoechelon.system import ReorderPoints, System, checked_points

_OTHER_RULES = {
    "review_period": "stock must be watched all the time",
    "lead_time_deviation": "lead times must be constant",
    "backorder_cost": "customers who find no stock must leave",
}


def unmet_assumption(system: System, points: ReorderPoints | None = None) -> str | None:
    """The first of the models' assumptions that a system or its reorder points break.

    Parameters
    ----------
    system : System
        The warehouse and its retailers.
    points : ReorderPoints, optional
        R_o and the R_i, in units. Left out, only the system is checked.

    Returns
    -------
    str or None
        The reason in words, or None if the models apply.

    Examples
    --------
    >>> from twoechelon.experiments import problem
    >>> unmet_assumption(problem(1), ReorderPoints(0, 8))
    'a retailer reorder point must be below its batch_size, 8, not 8'
    """
    checks.instance("system", system, System)
    for rule in system.other_rules:
        return f"{_OTHER_RULES[rule]}, so there must be no {rule}"
    batches, variance_to_mean = system.column("batch_size"), system.column("variance_to_mean").max()
    batch = int(batches.min())
    if batches.max() > batch:
        return f"the retailers must share one batch_size, but theirs run from {batch} to {batches.max()}"
    if system.warehouse.batch_size % batch:
        return (
            f"the warehouse batch_size must be a multiple of the retailers', {batch}, "
            f"not {system.warehouse.batch_size}"
        )
    if variance_to_mean > 1:
        return f"each customer must want one unit, so variance_to_mean must be 1, not {variance_to_mean:g}"
    if points is not None:
        highest = checked_points(system, points).max()
        if highest >= batch:
            return f"a retailer reorder point must be below its batch_size, {batch}, not {highest}"
        if points.warehouse % batch:
            return (
                f"the warehouse reorder point must be a multiple of the retailers' batch_size, {batch}, "
                f"not {points.warehouse}"
            )
    return None


def require_assumptions(model: str, system: System, points: ReorderPoints | None = None) -> None:
    """Raise a ValueError that names the model and the reason, unless the model applies: to `points`, or to all."""
    if reason := unmet_assumption(system, points):
        raise ValueError(
            f"The {model!r} model does not apply: {reason}. simulate has no such limit, and nor has optimize "
            "without a model."
        )
    if model == "renewal":
        batch = system.retailers[0].batch_size
        each = checked_points(system, points or ReorderPoints(0, batch - 1))
        groups = GroupedSystem(system, each)
        supply_point = points.warehouse // batch if points else np.inf
        renewal.require_countable(groups, supply_point, each[groups.representatives])
