"""Puts a forecast into a system, whose stores are otherwise independent and steady."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import starmap
from math import hypot
from statistics import median

import numpy as np

from twoechelon._internal import checks
from twoechelon.planner.forecast.forecasts import HORIZON, LONGEST_HORIZON, Forecast, forecast_demand
from twoechelon.planner.forecast.seasonality import YEAR
from twoechelon.planner.history import ByStore, Promotion, Sales, SalesHistory
from twoechelon.system import Retailer, System, Warehouse

WAIT = 1.0  # days that a store's order may well wait at the warehouse
# Set on the M5 items for tuning. It is about √2, a symmetric swing's standard deviation over its upper semideviation.
SWING_FACTOR = 1.4


@dataclass(frozen=True)
class ForecastSettings:
    """How sales become the demand to plan for.

    Parameters
    ----------
    horizon : int
        The days to plan for.
    plain_mean : bool
        Take the mean of all recorded days, and forecast nothing.
    all_items : sequence of float
        The sales of all items together in each period, in which the others may show a season.
    promotions : sequence of Promotion
        The item's past and coming promotions. The forecast is then of its ordinary demand.
    """

    horizon: int = HORIZON
    plain_mean: bool = False
    all_items: tuple[float, ...] = ()
    promotions: tuple[Promotion, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "horizon", checks.whole("horizon", self.horizon, 1, LONGEST_HORIZON))
        object.__setattr__(self, "all_items", tuple(self.all_items))
        checks.instance("plain_mean", self.plain_mean, bool)
        object.__setattr__(self, "promotions", tuple(starmap(Promotion, self.promotions)))
        if self.plain_mean and self.promotions:
            raise ValueError(
                "the plain mean takes every day as it was recorded, so it does not go with promotions"
            )

    def with_all_items(self, sales: Sales) -> "ForecastSettings":
        """Fill in `all_items`, if there are several items and they span a year.

        Parameters
        ----------
        sales : Sales

        Returns
        -------
        ForecastSettings
        """
        first = next(iter(sales.items.values()))
        if self.plain_mean or len(sales.items) == 1 or first.days < YEAR:
            return self
        by_store = (ByStore.of(history.units) for history in sales.items.values())
        totals = np.zeros(first.days) + sum(np.bincount(s.days, s.amounts, first.days) for s in by_store)
        return replace(self, all_items=tuple(totals[first.starts].tolist()))

    def forecast(self, history: SalesHistory, warehouse: Warehouse, stores: Iterable[Retailer]) -> Forecast:
        """Forecast the demand, with variances over the days that these locations must cover.

        Parameters
        ----------
        history : SalesHistory
            It may end before `all_items` does. Nothing after its end is used.
        warehouse : Warehouse
        stores : iterable of Retailer

        Returns
        -------
        Forecast
        """
        totals = self.all_items[: len(history.starts)]
        others = np.maximum(0, (totals - history.sold.sum(axis=0)).round(3)) if totals else None
        return forecast_demand(
            history,
            self.horizon,
            span=median(store.delay for store in stores) + WAIT,
            supply_span=warehouse.lead_time + warehouse.review_gap,
            others=others,
            plain_mean=self.plain_mean,
            promotions=self.promotions,
        )

    def system(self, given: System, history: SalesHistory) -> System:
        """Put the forecast into a system.

        Parameters
        ----------
        given : System
            Its stores are found in the history by name, and their own demand plays no part.
        history : SalesHistory

        Returns
        -------
        System
            Those stores that have sold anything, and the warehouse `with_swing`.
        """
        return forecast_system(given, self.forecast(history, given.warehouse, given.retailers))


def forecast_system(given: System, forecast: Forecast) -> System:
    """The system with the forecast's demand and swing, and only those stores that have sold anything."""
    demands = forecast.demands
    stores = [replace(s, **demands[s.name]._asdict()) for s in given.retailers if s.name in demands]
    return System(with_swing(given.warehouse, forecast.swing), stores)


def with_swing(warehouse: Warehouse, swing: float) -> Warehouse:
    """The warehouse as it is simulated if all its stores' demand swings upward together by this share.

    To the warehouse, stores that sell 20% faster during a delivery are much like a delivery that takes 20%
    longer. So the swing is added to the deviation of the supplier's lead time.
    """
    days = SWING_FACTOR * swing * (warehouse.lead_time + warehouse.review_gap)
    deviation = hypot(warehouse.lead_time_deviation, days)
    most = max(warehouse.lead_time_deviation, warehouse.lead_time)  # beyond it, most would come at once
    return replace(warehouse, lead_time_deviation=min(deviation, most))
