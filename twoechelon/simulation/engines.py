"""The two ways to run a system: each lays out its kernel's state, starts runs, and reads off their means."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammainc

from twoechelon.accounting import ratio
from twoechelon.simulation import by_customer, by_order, draws, warehouse
from twoechelon.simulation.compiling import Array, private_copy, ring_size
from twoechelon.system import FloatArray, IntArray, System

MAX_OPEN_ORDERS = 4_000_000


class Run(NamedTuple):
    """The state of one run, which its kernel changes in place."""

    depots: Array
    stores: Array
    rest: tuple[Array, ...]


class Means(NamedTuple):
    """One run's means per unit time after its warm-up. The arrays have one value per retailer."""

    warehouse_stock: float
    supplier_orders: float
    stocks: FloatArray
    demands: FloatArray
    lost_sales: FloatArray
    orders: FloatArray
    waits: FloatArray


class Engine:
    """What both ways share: the warehouse, and a start close to the steady state."""

    name: str
    kernel: Callable[..., None]
    store_type: np.dtype[np.void]

    def __init__(self, system: System, warehouse_point: int, retailer_points: IntArray) -> None:
        self.system = system
        self.rates = system.column("demand_rate")
        self.stores = np.zeros(len(retailer_points), self.store_type)
        self.stores["reorder_point"] = retailer_points
        for field in ("batch_size", "lead_time"):
            self.stores[field] = system.column(field)
        self.depots = np.zeros(1, warehouse.DEPOT)
        self.depots["reorder_point"] = warehouse_point
        for field in ("batch_size", "lead_time"):
            self.depots[field] = getattr(system.warehouse, field)

        # A retailer's position never passes R + Q, which bounds its open orders. All that they can order
        # within L_o bounds the supplier's; demand passes the bound below with a chance under 1e-50.
        batches = self.stores["batch_size"]
        self.open_orders = retailer_points // batches + 1
        demand = (
            2 * self.rates.sum() * system.warehouse.lead_time + 500 * system.column("variance_to_mean").max()
        )
        in_transit = (demand + batches.sum()) / system.warehouse.batch_size + 4
        if max(self.open_orders.sum(), in_transit) > MAX_OPEN_ORDERS:
            raise ValueError(
                f"the simulator holds at most {MAX_OPEN_ORDERS:,} open orders, and this system could need "
                f"{max(self.open_orders.sum(), in_transit):,.0f}: raise batch_size, or lower the reorder points"
            )
        self.rings = (
            np.zeros(ring_size(in_transit)),
            np.zeros(ring_size(self.open_orders.sum()), warehouse.ORDER),
        )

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

    def advance(self, run: Run, until: float) -> None:
        type(self).kernel(until, run.depots, run.stores, *run.rest)

    def _retailer_means(self, change: Callable[[str], Any], length: float) -> tuple[FloatArray, ...]:
        raise NotImplementedError

    def means(self, before: Run, after: Run, length: float) -> Means:
        """The means between two states of a run, `length` apart."""

        def change(field: str) -> Any:
            return after.stores[field] - before.stores[field]

        first, last = before.depots[0], after.depots[0]
        stocks, demands, lost_sales, orders = self._retailer_means(change, length)
        stock, supplies = ((last[field] - first[field]) / length for field in ("stock_time", "ordered"))
        waits = ratio(change("wait_time"), change("shipped"))
        return Means(max(stock, 0.0), supplies, stocks, demands, lost_sales, orders, waits)


class CustomerEngine(Engine):
    """Customer by customer: every mean is a plain count or integral."""

    name = "customer by customer"
    kernel = by_customer.serve_customers
    store_type = by_customer.STORE

    def __init__(self, system: System, warehouse_point: int, retailer_points: IntArray) -> None:
        super().__init__(system, warehouse_point, retailer_points)
        customers, spread = system.column("customer_rate"), system.column("variance_to_mean")
        sizes = np.array([ring_size(orders) for orders in self.open_orders.tolist()])
        self.stores["ring"], self.stores["mask"] = sizes.cumsum() - sizes, sizes - 1
        self.stores["next_delivery"] = np.inf
        spreads, self.stores["purchases"] = np.unique(spread, return_inverse=True)
        purchases = draws.purchase_table(spreads if spreads[-1] > 1 else spreads[:0])
        self.depots["mean_gap"] = 1 / customers.sum()
        self.deliveries = np.zeros(sizes.sum())
        self.tables = draws.erlang_strips(1), draws.alias_table(customers), purchases

    def start(self, rng: np.random.Generator, log_size: int = 0) -> Run:
        """A new run, which logs its first `log_size` shipments."""
        depots, stores, above = self._start(rng)
        stores["position"] = stores["on_hand"] = stores["reorder_point"] + above
        depots["next_customer"] = rng.exponential(depots["mean_gap"][0])
        depots["stream"] = rng.integers(2**63)
        rings = map(private_copy, (*self.rings, self.deliveries))
        return Run(depots, stores, (*rings, np.zeros(log_size, by_customer.LOGGED_ORDER), *self.tables))

    @staticmethod
    def log(run: Run) -> Array:
        return run.rest[3]

    def _retailer_means(self, change: Callable[[str], Any], length: float) -> tuple[FloatArray, ...]:
        return tuple(change(field) / length for field in ("stock_time", "demanded", "lost", "ordered"))


class OrderEngine(Engine):
    """Order by order: a cycle's stock and lost sales enter as their means, given its lead time."""

    name = "order by order"
    kernel = by_order.serve_orders
    store_type = by_order.STORE

    def __init__(self, system: System, warehouse_point: int, retailer_points: IntArray) -> None:
        super().__init__(system, warehouse_point, retailer_points)
        both = np.concatenate([retailer_points, self.stores["batch_size"] - retailer_points])
        shapes, index = np.unique(both, return_inverse=True)
        tables = [draws.erlang_strips(shape).view(np.float64) for shape in shapes.tolist()]
        self.strips = np.concatenate(tables).view(draws.STRIP)
        self.stores["before"], self.stores["after"] = index.reshape(2, -1) * draws.STRIPS
        self.stores["mean_gap"] = 1 / self.rates
        self.calendar = np.full(2 * ring_size(len(self.stores) - 1), -1, np.int64)
        # λ E[(L − Erlang(R))⁺]: what a cycle loses with no wait. It comes from the Erlang distribution and
        # not from `formulas`, so that the simulator stays an independent check of the models.
        load, points = self.rates * self.stores["lead_time"], retailer_points
        sold_out = np.where(points > 0, gammainc(points, load), 1)
        self.lost_anyway = load * sold_out - points * gammainc(points + 1, load)

    def start(self, rng: np.random.Generator) -> Run:
        depots, stores, above = self._start(rng)
        stores["stream"] = rng.integers(2**63, size=len(stores))
        stores["next_order"] = rng.standard_gamma(above) / self.rates
        return Run(depots, stores, (*map(private_copy, (*self.rings, self.calendar)), self.strips))

    def _retailer_means(self, change: Callable[[str], Any], length: float) -> tuple[FloatArray, ...]:
        cycles, batches = change("shipped"), self.stores["batch_size"]
        lost = self.lost_anyway + self.rates * ratio(change("empty_time"), cycles)
        asked = self.rates * (self.stores["lead_time"] + ratio(change("wait_time"), cycles))
        left_over = self.stores["reorder_point"] - (asked - lost)
        stocked = batches / (batches + lost)  # the share of the time with stock on the shelf
        stocks = stocked * ((batches + 1) / 2 + left_over)
        return stocks, self.rates, self.rates * lost / (batches + lost), self.rates * stocked / batches
