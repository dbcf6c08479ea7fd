"""The ways to run a system: each lays out its kernel's state, starts runs, and reads off their means."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammainc

from twoechelon.accounting import ratio
from twoechelon.results import EngineName
from twoechelon.simulation import run_length
from twoechelon.simulation.kernels import (
    by_customer,
    by_leap,
    by_order,
    event_queue,
    random_draws,
    retailer,
    reviews,
    warehouse,
)
from twoechelon.simulation.kernels.compiling import Array, private_copy, ring_size
from twoechelon.simulation.start_up import Thinning, fluid_thinning
from twoechelon.system import FloatArray, IntArray, System


class Run(NamedTuple):
    """The state of one run, which its kernel changes in place."""

    depots: Array
    stores: Array
    rest: tuple[Array, ...]


class Means(NamedTuple):
    """One run's means per unit time after its warm-up. The arrays have one value per retailer."""

    warehouse_stock: float
    supplier_orders: float
    supplier_lateness: float
    waits: FloatArray
    stocks: FloatArray
    demands: FloatArray
    unserved: FloatArray
    orders: FloatArray
    backorders: FloatArray
    lateness: FloatArray


class Engine:
    """What all ways share: the warehouse, and a start close to the steady state."""

    name: EngineName
    label: str
    kernel: Callable[..., None]
    store_type: np.dtype[np.void]
    thinning = Thinning(0, np.ones(1))

    def __init__(
        self, system: System, warehouse_point: int, retailer_points: IntArray, peaks: IntArray | None = None
    ) -> None:
        self.system = system
        self.rates, self.work_rate = system.column("demand_rate"), run_length.work_rate(system)
        self.stores = np.zeros(len(retailer_points), self.store_type)
        self.stores["reorder_point"] = retailer_points
        for field in ("batch_size", "lead_time"):
            self.stores[field] = system.column(field)
        self.depots = np.zeros(1, warehouse.DEPOT)
        self.depots["reorder_point"] = warehouse_point
        for field in ("batch_size", "lead_time"):
            self.depots[field] = getattr(system.warehouse, field)

        self.open_orders, in_queue, in_transit = run_length.open_orders(
            system, warehouse_point, retailer_points, peaks
        )
        self.rings = np.zeros(ring_size(in_transit)), np.zeros(ring_size(in_queue), warehouse.ORDER)

    def _start(self, rng: np.random.Generator) -> tuple[Array, Array, IntArray]:
        """Fresh records, and each retailer's units above its reorder point.

        Positions start uniform over their ranges, as in the long run. Full shelves everywhere would make the
        retailers order in step for some Q cycles.
        """
        depots, stores = private_copy(self.depots), private_copy(self.stores)
        depot, step = depots[0], self.system.warehouse_step
        above = step * (1 + int(rng.random() * (depot["batch_size"] // step)))
        position = depot["reorder_point"] + above
        depot["position"] = depot["unpromised"] = depot["spare"] = max(position, position % step)
        return depots, stores, 1 + (rng.random(len(stores)) * stores["batch_size"]).astype(np.int64)

    def start(self, rng: np.random.Generator) -> Run:
        raise NotImplementedError

    def set_demand(self, run: Run, shares: FloatArray | float, now: float) -> None:
        """From `now` on, or from its next leap, only these shares of each retailer's customers come."""
        raise NotImplementedError

    def advance(self, run: Run, until: float) -> None:
        type(self).kernel(until, run.depots, run.stores, *run.rest)

    def _retailer_means(self, change: Callable[[str], Any], length: float) -> tuple[FloatArray, ...]:
        """The fields of `Means` from `stocks` on."""
        raise NotImplementedError

    def means(self, before: Run, after: Run, length: float) -> Means:
        """The means between two states of a run, `length` apart."""

        def change(field: str) -> Any:
            return after.stores[field] - before.stores[field]

        first, last = before.depots[0], after.depots[0]
        stock, supplies, late = (
            last[field] - first[field] for field in ("stock_time", "ordered", "lateness")
        )
        waits = ratio(change("wait_time"), change("shipped"))
        stores = self._retailer_means(change, length)
        return Means(max(stock / length, 0.0), supplies / length, late / max(supplies, 1), waits, *stores)


class _GeneralEngine(Engine):
    """For the kernels that follow any system. Every mean is a count or an integral."""

    store_type = retailer.STORE

    def __init__(
        self, system: System, warehouse_point: int, retailer_points: IntArray, peaks: IntArray | None = None
    ) -> None:
        super().__init__(system, warehouse_point, retailer_points, peaks)
        stores, depots = self.stores, self.depots
        self.thinning = fluid_thinning(system, warehouse_point, retailer_points)
        sizes = np.array([ring_size(orders) for orders in self.open_orders.tolist()])
        self.deliveries = np.zeros(sizes.sum())
        stores["ring"], stores["mask"], stores["next_delivery"] = sizes.cumsum() - sizes, sizes - 1, np.inf
        stores["customers_wait"] = system.column("backorder_cost") > 0
        stores["lead_time_deviation"] = system.column("lead_time_deviation")
        depots["lead_time_deviation"] = system.warehouse.lead_time_deviation
        depots["is_irregular"] = bool(system.warehouse.lead_time_deviation or system.warehouse.review_period)
        stores["sent"] = depots["sent"] = -1
        self.reviews, ranges = reviews.review_table(system)
        depots["first_review"], depots["last_review"] = ranges[0]
        stores["first_review"], stores["last_review"] = ranges[1:].T
        depots["next_review"] = self.reviews["offset"][ranges[0, 1] :].min(initial=np.inf)
        spreads = system.column("variance_to_mean")
        self.purchases = random_draws.purchase_tables(tuple(spreads.tolist()) if spreads.max() > 1 else ())

    def run_from(
        self, depots: Array, stores: Array, rng: np.random.Generator, *own: Array, log: int = 0
    ) -> Run:
        """A run from these positions with nothing on order, which logs its first `log` shipments."""
        stores["net_stock"] = stores["position"]
        depots["stream"], stores["stream"] = rng.integers(2**63), rng.integers(2**63, size=len(stores))
        depots["line_stream"] = rng.integers(2**63)
        supplies, queue, calendar, deliveries = map(
            private_copy, (*self.rings, self.reviews, self.deliveries)
        )
        shared = supplies, queue, calendar, random_draws.normal_strips(), deliveries
        return Run(depots, stores, (*shared, np.zeros(log, retailer.LOGGED_ORDER), *own))

    def _retailer_means(self, change: Callable[[str], Any], length: float) -> tuple[FloatArray, ...]:
        totals = ("stock_time", "demanded", "unserved", "ordered", "backorder_time")
        means = (np.maximum(change(field) / length, 0) for field in totals)  # a leap books ahead of time
        return *means, ratio(change("lateness"), change("shipped"))


class CustomerEngine(_GeneralEngine):
    name, label = EngineName.CUSTOMERS, "customer by customer"
    kernel = by_customer.serve_customers

    @cached_property
    def tables(self) -> tuple[Array, ...]:
        return (
            random_draws.erlang_strips(1),
            random_draws.alias_table(self.system.column("customer_rate")),
            self.purchases,
        )

    def start(self, rng: np.random.Generator, log: int = 0) -> Run:
        depots, stores, above = self._start(rng)
        stores["position"] = stores["reorder_point"] + above
        gap = 1 / self.system.column("customer_rate").sum()
        # The first block has one customer left, who wants nothing.
        source = np.array(
            [(rng.exponential(gap), gap, by_customer.BLOCK - 1, rng.integers(2**63))], by_customer.SOURCE
        )
        own = map(private_copy, (source, np.zeros(by_customer.BLOCK, by_customer.CUSTOMER)))
        exponential, alias, purchases = self.tables
        return self.run_from(depots, stores, rng, *own, exponential, private_copy(alias), purchases, log=log)

    def set_demand(self, run: Run, shares: FloatArray | float, now: float) -> None:
        source, customers, _, alias = run.rest[6:10]
        rates = shares * self.system.column("customer_rate")
        alias[:], source["mean_gap"] = random_draws.alias_table(rates), 1 / rates.sum()
        # The customers that were drawn ahead give way to one who wants nothing.
        customers[-1], source["served"], source["next_time"] = (now, 0, 0), len(customers) - 1, now

    def start_full(self, rng: np.random.Generator, customers: Array) -> Run:
        """A run from full shelves, which meets these customers."""
        depots, stores = self.depots.copy(), self.stores.copy()
        stores["position"] = stores["reorder_point"] + stores["batch_size"]
        full = max(depots["reorder_point"] + depots["batch_size"], 0)
        depots["position"] = depots["unpromised"] = depots["spare"] = full
        return self.run_from(depots, stores, rng, np.zeros(1, by_customer.SOURCE), customers, *self.tables)

    @staticmethod
    def log(run: Run) -> Array:
        return run.rest[5]

    @staticmethod
    def next_customer(run: Run) -> float:
        return run.rest[7]["time"][run.rest[6]["served"][0]]


class LeapEngine(_GeneralEngine):
    name, label = EngineName.LEAPS, "in leaps"
    kernel = by_leap.serve_leaps

    def start(self, rng: np.random.Generator) -> Run:
        depots, stores, above = self._start(rng)
        stores["position"] = stores["reorder_point"] + above
        stores["demand_rate"], stores["mean_gap"] = self.rates, 1 / self.system.column("customer_rate")
        stores["is_lumpy"] = self.system.column("variance_to_mean") > 1
        return self.run_from(
            depots,
            stores,
            rng,
            private_copy(event_queue.unstarted(len(stores))),
            random_draws.erlang_strips(1),
            self.purchases,
        )

    def set_demand(self, run: Run, shares: FloatArray | float, now: float) -> None:
        run.stores["mean_gap"] = 1 / (shares * self.system.column("customer_rate"))


class OrderEngine(Engine):
    """Order by order: a cycle's stock and lost sales enter as their means, given its lead time."""

    name, label = EngineName.ORDERS, "order by order"
    kernel = by_order.serve_orders
    store_type = by_order.STORE

    def __init__(self, system: System, warehouse_point: int, retailer_points: IntArray) -> None:
        super().__init__(system, warehouse_point, retailer_points)
        both = np.concatenate([retailer_points, self.stores["batch_size"] - retailer_points])
        shapes, index = np.unique(both, return_inverse=True)
        tables = [random_draws.erlang_strips(shape).view(np.float64) for shape in shapes.tolist()]
        self.strips = np.concatenate(tables).view(random_draws.STRIP)
        self.stores["before"], self.stores["after"] = index.reshape(2, -1) * random_draws.STRIPS
        self.stores["mean_gap"] = 1 / self.rates
        self.turns = event_queue.unstarted(len(self.stores))
        # λ E[(L − Erlang(R))⁺]: what a cycle loses with no wait. It comes from the Erlang distribution and
        # not from `formulas`, so that the simulator stays an independent check of the models.
        load, points = self.rates * self.stores["lead_time"], retailer_points
        sold_out = np.where(points > 0, gammainc(points, load), 1)
        self.lost_anyway = load * sold_out - points * gammainc(points + 1, load)

    def start(self, rng: np.random.Generator) -> Run:
        depots, stores, above = self._start(rng)
        stores["stream"] = rng.integers(2**63, size=len(stores))
        stores["next_step"] = rng.standard_gamma(above) / self.rates
        return Run(depots, stores, (*map(private_copy, (*self.rings, self.turns)), self.strips))

    def _retailer_means(self, change: Callable[[str], Any], length: float) -> tuple[FloatArray, ...]:
        cycles, batches = change("shipped"), self.stores["batch_size"]
        lost = self.lost_anyway + self.rates * ratio(change("empty_time"), cycles)
        asked = self.rates * (self.stores["lead_time"] + ratio(change("wait_time"), cycles))
        left_over = self.stores["reorder_point"] - (asked - lost)
        stocked = batches / (batches + lost)  # the share of the time with stock on the shelf
        stocks = stocked * ((batches + 1) / 2 + left_over)
        none = np.zeros_like(stocks)
        return (
            stocks,
            self.rates,
            self.rates * lost / (batches + lost),
            self.rates * stocked / batches,
            none,
            none,
        )
