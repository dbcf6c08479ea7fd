"""The extra units for each coming promotion, and the day by which to order them.

Reorder points cover ordinary demand. The extra units are on the shelf on a promotion's first day, and count in the
store's stock, so the store orders nothing until they are sold.
"""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import cache
from itertools import groupby
from math import ceil
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from twoechelon.planner import Item
from twoechelon.planner.forecast.calendar import Stretch
from twoechelon.planner.forecast.forecasts import Forecast
from twoechelon.planner.forecast.lifts import Lift, lifts
from twoechelon.planner.forecast.smoothing import ratio
from twoechelon.planner.history import SalesHistory
from twoechelon.planner.io.results import Record
from twoechelon.results import Performance
from twoechelon.system import FloatArray, ReorderPoints, Retailer, System, Warehouse

SCENARIOS = 512  # of each store's promotions
PERSISTENCE = 0.5  # the correlation of the lifts of a store's promotions that follow each other
LONGEST_SURPLUS = 56  # days of ordinary sales that a promotion may be expected to leave over
AFTERMATH = 28  # the most days after a promotion whose sales count toward its target
FURTHEST = 182  # days beyond the horizon that extra units are chosen for
LATE = 2  # standard deviations of a lead time that the day to order by allows for


class ExtraOrder(NamedTuple):
    """The extra units for one promotion at one store.

    Attributes
    ----------
    location : str
    start, end : date
        The promotion's first and last day. One that has begun starts on the day after the sales.
    extra_units : int
        To have on the shelf on the first day, beyond what the reorder point brings in.
    order_by : date
        The last day on which to order them from the supplier.
    promotion : str
        Its kinds.
    expected_units, expected_fill_rate : float
        The mean demand in the promotion, and the share of it that is served with the extra units.
    earlier_promotions : int
        The past dates of its kind that the lift rests on.
    is_capped : bool
        Whether the target or the costs call for more, which would leave too much over.
    """

    location: str
    start: date
    end: date
    extra_units: int
    order_by: date
    promotion: str
    expected_units: float
    expected_fill_rate: float
    earlier_promotions: int
    is_capped: bool


def _order_day(place: Warehouse | Retailer, arrival: date) -> date:
    """The last day on which the location can order what must be there on the day of `arrival`."""
    day = arrival - timedelta(ceil(place.lead_time + LATE * place.lead_time_deviation))
    if place.review_period == 7:
        return day - timedelta(min((day.weekday() - int(time)) % 7 for time in place.review_times))
    return day - timedelta(max(0, ceil(place.review_gap) - 1))


def _mean_delay(place: Warehouse | Retailer) -> float:
    return place.lead_time + place.review_gap / 2


def _supply(system: System, warehouse_point: int, store: Retailer, days: int, share: float) -> FloatArray:
    """In each scenario, the most that the warehouse can send to a store that is to arrive within so many days.

    That is the store's ordinary demand, and its `share` of what the warehouse has beyond all stores' ordinary demand.
    """
    warehouse, ordering = system.warehouse, max(0, days - _mean_delay(store))
    position = warehouse_point + warehouse.batch_size * np.random.default_rng(1).random(SCENARIOS)
    spare = position - _mean_delay(warehouse) * system.column("demand_rate").sum()
    refills = np.maximum(1, ratio(ordering, _mean_delay(warehouse), 1e9))
    return np.maximum(0, ordering * store.demand_rate + share * spare * refills)


class _Shelf(NamedTuple):
    """A store in a promotion of so many `days`, with each scenario's `demand` and what is `left` from earlier ones.

    `after` is the number of ordinary days that follow it, in which any surplus is sold. `supply` is the most that
    the warehouse can send in time.
    """

    store: Retailer
    point: int
    days: int
    demand: FloatArray
    left: FloatArray
    after: int
    supply: FloatArray

    def lost(self, extra: int) -> FloatArray:
        """Once its stock is down to the reorder point, the store orders as fast as its position and delay allow."""
        half_batch = self.store.batch_size / 2
        above, pace = self.left + extra + half_batch, ratio(self.point + half_batch, self.store.delay, 1e9)
        ordering = np.maximum(0, self.days * (1 - above / self.demand) - _mean_delay(self.store))
        return np.maximum(0, self.demand - above - self.point - np.minimum(ordering * pace, self.supply))

    def surplus(self, extra: int) -> FloatArray:
        return np.maximum(0, self.left + extra - self.demand)

    def suffices(self, extra: int) -> bool:
        """Whether the target is met, and one more unit would cost more to hold than it saves: the newsvendor's rule."""
        store, lost = self.store, self.lost(extra)
        price = store.lost_sale_cost + store.backorder_cost * store.delay
        surplus = self.surplus(extra)
        waiting = self.days * np.minimum(1, (self.left + extra) / self.demand) + surplus / store.demand_rate
        # While a surplus lasts no sale is lost, so those sales count toward the target too.
        covered = self.demand + np.minimum(surplus, self.after * store.demand_rate)
        is_served = lost.mean() <= (1 - (store.target_fill_rate or 0)) * covered.mean()
        return bool(is_served and price * (lost > 0).mean() <= store.holding_cost * waiting.mean())

    def is_excessive(self, extra: int) -> bool:
        return bool(self.surplus(extra).mean() > LONGEST_SURPLUS * self.store.demand_rate)


def _store_orders(
    store: Retailer, point: int, left: float, day: int, promotions: Sequence[tuple[Stretch, Lift, FloatArray]]
) -> Iterator[tuple[int, float, float, bool]]:
    """For each promotion in turn: the extra units, the mean demand, the share served, and whether they are capped.

    The store has extra units `left` on this `day`. Each promotion comes with its lift and the warehouse's supply.
    """
    rng, shocks = np.random.default_rng(0), ndtri((np.arange(SCENARIOS) + 0.5) / SCENARIOS)
    luck, stock = rng.permutation(shocks), np.full(SCENARIOS, left)
    following = [*(each.first for each, *_ in promotions[1:]), promotions[-1][0].end + AFTERMATH]
    for (stretch, lift, supply), next_day in zip(promotions, following, strict=True):
        days, after = stretch.end - stretch.first, min(AFTERMATH, next_day - stretch.end)
        mean = days * store.demand_rate * np.exp(lift.mean)
        mixed = PERSISTENCE * luck + np.sqrt(1 - PERSISTENCE**2) * rng.permutation(shocks)
        luck = shocks[mixed.argsort().argsort()]  # the same quantiles each time, in a correlated order
        demand = mean * np.exp(luck * np.sqrt(lift.deviation**2 + 1 / (mean + 1)))
        stock = np.maximum(0, stock - (stretch.first - day) * store.demand_rate)
        shelf, choices = _Shelf(store, point, days, demand, stock, after, supply), range(ceil(demand.max()))
        wanted, most = (bisect_left(choices, True, key=test) for test in (shelf.suffices, shelf.is_excessive))
        extra = min(wanted, most)
        yield extra, float(demand.mean()), float(1 - shelf.lost(extra).mean() / demand.mean()), wanted > most
        stock, day = shelf.surplus(extra), stretch.end


def extra_orders(
    system: System,
    points: ReorderPoints,
    history: SalesHistory,
    forecast: Forecast,
    days: range | None = None,
    left: Mapping[str, float] | None = None,
) -> list[ExtraOrder]:
    """Choose the extra units for the promotions in the forecast's calendar.

    Parameters
    ----------
    system : System
        With the ordinary demand per day, and the supplier's own lead time. Stores are found in the history by name.
    points : ReorderPoints
    history : SalesHistory
    forecast : Forecast
    days : range, optional
        The days to stock up for, counted from the history's first. By default, the promotions that begin within the
        horizon, or must be ordered within it.
    left : mapping, optional
        The extra units that each store still has on the first of those days.

    Returns
    -------
    list of ExtraOrder
        By first day, and then in the order of the history's stores.
    """
    rows = {name: row for row, name in enumerate(history.stores)}
    stores = {rows[store.name]: store for store in system.retailers if store.name in rows}
    own_points = dict(zip(system.names, points.per_retailer(len(system.names)), strict=True))
    days = days or range(history.days, history.days + len(forecast.profile))

    def dated(day: int) -> date:
        return history.first_day + timedelta(day)

    def order_by(each: Stretch) -> date:
        return _order_day(system.warehouse, _order_day(stores[each.row], dated(each.first)))

    def supply(each: Stretch) -> FloatArray:
        share = stores[each.row].demand_rate / promoted_rate(each.first)
        return _supply(system, points.warehouse, stores[each.row], each.end - each.first, share)

    @cache
    def promoted_rate(day: int) -> float:
        return sum(stores[each.row].demand_rate for each in wanted if each.first <= day < each.end)

    running = (each for each in forecast.calendar if each.end > days.start and each.row in stores)
    latest = days.stop + FURTHEST  # the rest of a very long promotion is left to a later plan
    cut = (each._replace(first=max(each.first, days.start), end=min(each.end, latest)) for each in running)
    wanted = [each for each in cut if each.first < each.end and order_by(each) < dated(days.stop)]
    if not wanted:
        return []
    predicted, orders = zip(wanted, lifts(history, forecast, wanted), map(supply, wanted), strict=True), []
    for row, group in groupby(predicted, lambda each: each[0].row):
        own, name = list(group), history.stores[row]
        chosen = _store_orders(stores[row], own_points[name], (left or {}).get(name, 0), days.start, own)
        for (each, lift, _), (extra, demand, served, is_capped) in zip(own, chosen, strict=True):
            start, end = dated(each.first), dated(each.end - 1)
            kinds = " + ".join(filter(None, dict.fromkeys(each.kinds)))
            orders.append(
                ExtraOrder(
                    name, start, end, extra, order_by(each), kinds, demand, served, lift.earlier, is_capped
                )
            )
    return sorted(orders, key=lambda each: each.start)


def item_orders(item: Item, result: Performance) -> list[ExtraOrder]:
    """Choose the extra units that go with an item's reorder points.

    Parameters
    ----------
    item : Item
        As `read_network` gives it with `sales` and `promotions`.
    result : Performance
        Of the reorder points, such as a plan's `performance`.

    Returns
    -------
    list of ExtraOrder
        Empty without a calendar. Stores that have stopped get none.
    """
    if not (item.history and item.outlook and item.outlook.promotions and (forecast := item.forecast())):
        return []
    system = replace(result.system, warehouse=item.warehouse)
    orders = extra_orders(system, result.reorder_points, item.history, forecast)
    return [each for each in orders if each.location not in item.stopped]


def promotion_records(item: Item, result: Performance) -> list[Record]:
    """The rows of the table `promotions` in a results file, whose columns are `item` and those of `ExtraOrder`."""
    return [
        {"item": item.name} | {key: str(v) if isinstance(v, date) else v for key, v in each._asdict().items()}
        for each in item_orders(item, result)
    ]
