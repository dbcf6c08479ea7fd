"""Puts a forecast into a system, whose stores are otherwise independent and steady."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import hypot
from statistics import median

import numpy as np

from twoechelon._internal import checks
from twoechelon.planner.forecast.forecasts import HORIZON, LONGEST_HORIZON, Forecast, forecast_demand
from twoechelon.planner.history import SalesHistory
from twoechelon.system import Retailer, System, Warehouse

WAIT = 1.0  # days that a store's order may well wait at the warehouse
# A swing outlasts a delivery and empties the stores' own shelves at the same time, which a late delivery does not.
# With this factor on it, the tuning items of benchmarks/real_sales.py get the service that they are promised.
LASTING = 1.4


@dataclass(frozen=True)
class ForecastSettings:
    """How sales become the demand to plan for: a forecast for `horizon` days, or else their `plain_mean`.

    `all_items` holds the sales of all items together in each period, in which the others may show a season.
    """

    horizon: int = HORIZON
    plain_mean: bool = False
    all_items: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "horizon", checks.whole("horizon", self.horizon, 1, LONGEST_HORIZON))
        object.__setattr__(self, "all_items", tuple(self.all_items))
        checks.instance("plain_mean", self.plain_mean, bool)

    def forecast(self, history: SalesHistory, warehouse: Warehouse, stores: Iterable[Retailer]) -> Forecast:
        """The history may end before `all_items` does, and nothing after its end is used."""
        others = None
        if self.all_items:
            others = np.maximum(
                0, (self.all_items[: len(history.starts)] - history.sold.sum(axis=0)).round(3)
            )
        return forecast_demand(
            history,
            self.horizon,
            span=median(store.delay for store in stores) + WAIT,
            supply_span=warehouse.lead_time + warehouse.review_gap,
            others=others,
            plain_mean=self.plain_mean,
        )

    def system(self, given: System, history: SalesHistory) -> System:
        """`given`, with the demand to plan for at those of its stores that have sold anything."""
        forecast = self.forecast(history, given.warehouse, given.retailers)
        demands = forecast.demands
        stores = [
            replace(each, **demands[each.name]._asdict()) for each in given.retailers if each.name in demands
        ]
        return System(with_swing(given.warehouse, forecast.swing), stores)


def with_swing(warehouse: Warehouse, swing: float) -> Warehouse:
    """The warehouse as it is simulated if all its stores' demand swings together by this share.

    To the warehouse, stores that sell 20% faster during a delivery are much like a delivery that takes 20%
    longer. So the swing is added to the deviation of the supplier's lead time.
    """
    if not swing:
        return warehouse
    days = LASTING * swing * (warehouse.lead_time + warehouse.review_gap)
    deviation = hypot(warehouse.lead_time_deviation, days)
    most = max(warehouse.lead_time_deviation, warehouse.lead_time)  # beyond it, most would come at once
    return replace(warehouse, lead_time_deviation=min(deviation, most))
