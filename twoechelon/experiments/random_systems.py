"""Seeded random systems, for testing the approximations far from the paper's problems."""

import numpy as np

from twoechelon._internal import checks
from twoechelon.system import Retailer, System, Warehouse


def random_system(seed: int, *, retailers: int | None = None, unequal: bool | None = None) -> System:
    """A made-up system that meets the models' assumptions.

    It has 2 to 50 retailers, Q from 4 to 24, Q_o/Q from 1 to 8, L_o from 0.5 to 8, L from 0.5 to 2, demand
    rates λ from 0.3 to 3 and lost-sale costs π from 5 to 500.

    Parameters
    ----------
    seed : int
        One seed always gives the same system.
    retailers : int, optional
        N. Left out, it is drawn.
    unequal : bool, optional
        Whether each retailer's λ, L and π differ, by up to a factor of two from a common value in those
        ranges. Left out, they do in half of all systems.

    Returns
    -------
    System

    Examples
    --------
    >>> len(random_system(1, retailers=5).retailers)
    5
    """
    rng = np.random.default_rng(checks.whole("seed", seed))

    def between(low: float, high: float) -> float:
        return float(f"{np.exp(rng.uniform(np.log(low), np.log(high))):.3g}")

    drawn, coin = round(between(2, 50)), rng.random() < 0.5
    count = drawn if retailers is None else checks.whole("retailers", retailers, 1, 10_000)
    spread = 2 if (coin if unequal is None else unequal) else 1
    batch = int(rng.choice([4, 6, 8, 12, 16, 24]))
    warehouse = Warehouse(
        batch_size=batch * int(rng.choice([1, 2, 3, 4, 6, 8])),
        lead_time=between(0.5, 8),
        holding_cost=between(0.3, 1),
    )
    typical = {
        "demand_rate": between(0.3, 3),
        "lead_time": between(0.5, 2),
        "lost_sale_cost": between(5, 500),
    }

    def store() -> Retailer:
        own = {field: between(value / spread, value * spread) for field, value in typical.items()}
        return Retailer(batch_size=batch, holding_cost=1, **own)  # type: ignore[arg-type]

    return System(warehouse, [store() for _ in range(count)])
