"""One run of a system under any policy: it stops at each decision, and checks what it is told."""

from copy import deepcopy
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted

from twoechelon import accounting
from twoechelon._internal import checks
from twoechelon.policies import events
from twoechelon.policies.compiling import borrowed
from twoechelon.policies.state import Policy, State
from twoechelon.simulation.kernels import random_draws
from twoechelon.simulation.kernels.compiling import Array
from twoechelon.system import System

HOLDINGS = ("average", "closing")
_ROOM = 4096  # for deliveries, made at a time
_CALLS = 100_000  # in compiled code at a time, since that cannot be interrupted
_FAULTS = {
    events.WRONG_LENGTH: "returned {value:g} shipments, but must return one for each of the {stores} stores",
    events.NOT_WHOLE: "sent {value:g} units to {place}, which must be a whole number from 0 to 1e+12",
    events.NOT_IN_STOCK: "shipped {value:g} units, but the warehouse has only {stock} on hand",
    events.ENDLESS: "was called {value:,.0f} times: with a lead_time of 0, each order calls it again at once",
}


def shared_review_period(system: System, holding: str) -> float:
    """The review period that all locations share, or 0 for continuous review, if it suits `holding`."""
    checks.instance("system", system, System)
    if (
        len({(place.review_period, place.review_times) for place in (system.warehouse, *system.retailers)})
        > 1
    ):
        raise ValueError(
            "a policy decides for all locations at once, so the warehouse and every retailer need the same "
            "review_period and review_times, or none"
        )
    if checks.one_of("holding", holding, HOLDINGS) == "closing" and not system.warehouse.review_period:
        raise ValueError("holding='closing' charges the stock at the end of each review_period: set one")
    return system.warehouse.review_period


@numba.njit
def _follow(function: Any, seen: State, run: events.Arrays, until: float) -> None:
    """The loop of `PolicyRun.follow`, compiled with the policy. The arrays of `seen` are views of the run's."""
    seen, run = borrowed(seen), borrowed(run)
    for _ in range(_CALLS):
        if not events.advance(run, until):
            return
        order, shipments = function(State(run.clocks[0].time, run.stocks[-1], run.in_transit[-1], *seen[3:]))
        if not events.carry_out(run, order * 1.0, np.asarray(shipments)):
            return


class PolicyRun:
    """A run that starts with nothing anywhere. Its customers depend only on `rng`, not on the decisions."""

    def __init__(self, system: System, holding: str, rng: np.random.Generator) -> None:
        self.system = system
        locations = (*system.retailers, system.warehouse)
        clocks, places = np.zeros(1, events.CLOCK), np.zeros(len(locations), events.PLACE)
        self.clock, review_times = clocks[0], np.array(system.warehouse.review_times)
        clocks["period"], clocks["next_review"] = system.warehouse.review_period, review_times[0]
        clocks["is_closing"] = holding == "closing"
        clocks["stream"], clocks["shuffle_stream"] = rng.integers(2**63, size=2)
        for field in ("lead_time", "lead_time_deviation", "batch_size"):
            places[field] = [getattr(location, field) for location in locations]
        places["customers_wait"][:-1] = system.column("backorder_cost") > 0
        places["sent"], places["stream"] = -1, rng.integers(2**63, size=len(places))
        stocks, in_transit = np.zeros((2, len(places)), np.int64)
        rates, spreads = system.column("customer_rate"), system.column("variance_to_mean")
        clocks["mean_gap"], clocks["next_customer"] = 1 / rates.sum(), rng.exponential(1 / rates.sum())
        purchases = random_draws.purchase_tables(tuple(spreads.tolist()) if spreads.max() > 1 else ())
        tables = (
            random_draws.normal_strips(),
            random_draws.erlang_strips(1),
            random_draws.alias_table(rates),
            purchases,
        )
        order, deliveries = np.arange(len(rates), dtype=np.int64), np.zeros(0, events.DELIVERY)
        self.arrays = events.Arrays(
            clocks, places, stocks, in_transit, order, review_times, *tables, deliveries
        )

    def advance(self, until: float) -> bool:
        """Go on to the next decision before `until`, and say whether there is one."""
        while not events.advance(self.arrays, until):
            if self.clock["time"] >= until * (1 - 1e-13):  # but for rounding
                return False
            kept = self.arrays.deliveries[self.clock["head"] : self.clock["tail"]]
            room = np.zeros(2 * len(kept) + len(self.arrays.places) + _ROOM, events.DELIVERY)
            room[: len(kept)], self.clock["head"], self.clock["tail"] = kept, 0, len(kept)
            self.arrays = self.arrays._replace(deliveries=room)
        return True

    def state(self, parameters: Any = None, memory: Any = None, *, live: bool = False) -> State:
        """What a policy sees now. Its arrays are copies, or if `live` read-only views that follow the run."""
        run = self.arrays
        arrays = run.stocks[:-1], run.in_transit[:-1], run.random_order[:]
        for array in arrays if live else ():
            array.flags.writeable = False
        now = float(self.clock["time"]), int(run.stocks[-1]), int(run.in_transit[-1])
        return State._make((*now, *(arrays if live else map(np.copy, arrays)), parameters, memory))

    def carry_out(self, decision: Any) -> None:
        """Send a decision's order and shipments on their way, or raise a ValueError that says why not."""
        try:
            order, shipments = map(np.asarray, decision)
            is_readable = (order.ndim, shipments.ndim) == (0, 1) and np.result_type(
                order, shipments
            ).kind in "biuf"
        except (TypeError, ValueError):
            is_readable = False
        if not is_readable:
            raise self._error(
                "must return (order, shipments): one number, and a list with one number for each of the "
                f"{len(self.system.retailers)} stores. It returned {decision!r:.200}"
            )
        events.carry_out(self.arrays, float(order), shipments.astype(float))
        self._raise_fault()

    def _error(self, cause: str) -> ValueError:
        return ValueError(f"At time {self.clock['time']:.10g} the policy {cause}.")

    def _raise_fault(self) -> None:
        if fault := self.clock["fault"]:
            names, stock = (*self.system.names, "the warehouse"), self.arrays.stocks[-1]
            place, value = names[self.clock["faulty_place"]], self.clock["faulty_value"]
            raise self._error(
                _FAULTS[fault].format(value=value, place=place, stores=len(names) - 1, stock=stock)
            )

    def follow(self, policy: Policy, stops: tuple[float, ...]) -> list[Array]:
        """Let a policy decide up to each of these times, and return the locations' totals at each."""
        function, parameters, memory = policy.function, policy.parameters, deepcopy(policy.memory)
        is_compiled, totals = is_jitted(function), []
        for until in stops:
            while self.advance(until):
                # A compiled policy is called from here too, now and then, which checks the types that it returns.
                state = self.state(parameters, memory, live=is_compiled)
                self.carry_out(self._noting_time(function, state))
                if is_compiled:
                    self._noting_time(_follow, function, state, self.arrays, until)
                    self._raise_fault()
            totals.append(self.arrays.places.copy())
        return totals

    def _noting_time(self, function: Any, *arguments: Any) -> Any:
        try:
            return function(*arguments)
        except Exception as error:
            error.add_note(f"in the policy, at time {self.clock['time']:.10g}")
            raise


def quantities(system: System, before: Array, after: Array, length: float) -> dict[str, Any]:
    """Every number of a `Performance`, between totals that are `length` apart. Runs may lie along a first axis."""
    rates = {name: (after[name] - before[name]) / length for name in events.PLACE.names or ()}
    stores = {name: rate[..., :-1] for name, rate in rates.items()}
    lateness = accounting.ratio(rates["lateness"], rates["shipments"])
    return accounting.quantities(
        system,
        warehouse_stock=rates["stock_time"][..., -1],
        supplier_orders=rates["batches"][..., -1],
        stocks=stores["stock_time"],
        demands=stores["demanded"],
        unserved=stores["unserved"],
        orders=stores["batches"],
        waits=np.full_like(stores["batches"], np.nan),  # nothing is queued, so no order has a wait
        backorders=stores["backorder_time"],
        lateness=lateness[..., :-1],
        supplier_lateness=lateness[..., -1],
    )
