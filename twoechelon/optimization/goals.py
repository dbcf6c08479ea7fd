"""What a search aims for, and what to tell the user about the aim."""

import numpy as np

from twoechelon.results import Performance
from twoechelon.system import FloatArray, System


def allowed_losses(system: System) -> FloatArray:
    """The units that each retailer may lose per unit time: without a target, any number."""
    shares = [np.inf if s.target_fill_rate is None else 1 - s.target_fill_rate for s in system.retailers]
    return system.column("demand_rate") * shares


def require_goals(system: System) -> None:
    aimless = (system.column("lost_sale_cost") == 0) & np.isinf(allowed_losses(system))
    if aimless.any():
        raise ValueError(
            "optimize needs a lost_sale_cost above 0 or a target_fill_rate at every retailer, or the cheapest "
            f"policy is to sell nothing. There is neither at {system.named(aimless)}"
        )


def goal_warnings(performance: Performance) -> tuple[str, ...]:
    """Where the costs make the optimum an odd one."""
    system, found = performance.system, []
    starved = (np.array(performance.fill_rates) < 0.5) & np.isinf(allowed_losses(system))
    if starved.any():
        found.append(
            f"Over half of the demand is lost at {system.named(starved)}, since a lost sale costs little "
            "beside holding stock. Check that holding_cost is per unit of time, or set a target_fill_rate."
        )
    if (free := system.column("holding_cost") == 0).any():
        found.append(f"Stock costs nothing to hold at {system.named(free)}, so more of it would do as well.")
    return tuple(found)
