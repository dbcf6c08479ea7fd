"""Seeded random systems, for testing the approximations far from the paper's problems."""

import numpy as np

from twoechelon._internal import checks
from twoechelon.system import Retailer, System, Warehouse


def random_system(seed: int, *, retailers: int | None = None, unequal: bool | None = None) -> System:
    """A made-up system that meets the models' assumptions. What is left out is drawn.

    It has 2 to 50 retailers, Q from 4 to 24, Q_o/Q from 1 to 8, L_o from 0.5 to 8, L from 0.5 to 2, demand
    rates from 0.3 to 3 and lost-sale costs from 5 to 500. Half of all systems have unequal retailers, whose
    rates, lead times and lost-sale costs each lie within a factor of two of a common value from those ranges.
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
