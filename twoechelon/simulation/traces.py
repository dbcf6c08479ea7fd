"""A close look at one short run, for plots: the path of the stock, and each order's wait."""

from typing import TYPE_CHECKING

import numpy as np

from twoechelon._internal import checks
from twoechelon.simulation import run_length
from twoechelon.simulation.engines import CustomerEngine, Run
from twoechelon.simulation.replications import advance, warm
from twoechelon.system import ReorderPoints, System, checked_points

if TYPE_CHECKING:
    import pandas as pd

MAX_TRACE_UNITS, MAX_ORDERS = 200_000, 5_000_000
WAREHOUSE = -1  # its location in a trace


def _warmed_up(
    system: System, points: ReorderPoints, warm_up: float | None, seed: int | None, log_size: int = 0
) -> tuple[CustomerEngine, Run, float]:
    engine = CustomerEngine(system, points.warehouse, checked_points(system, points))
    _, warm_up = run_length.run_length(system, None, warm_up, points.warehouse)
    run = engine.start(run_length.generator(run_length.chosen_seed(seed), 0), log_size)
    run.depots["logged"] = log_size  # a log that counts as full takes nothing in
    warm(engine, run, warm_up)
    engine.advance(run, warm_up)  # takes stock, also if there was no warm-up
    run.depots["logged"] = 0
    return engine, run, warm_up


def simulate_trace(
    system: System,
    points: ReorderPoints,
    *,
    duration: float,
    warm_up: float | None = None,
    seed: int | None = None,
) -> "pd.DataFrame":
    """The state of each location at time 0, after each change, and at `duration`. The warm-up ends at 0.

    Parameters
    ----------
    system : System
    points : ReorderPoints
        R_o and each R_i, in units.
    duration : float
        The time to follow, in the system's time unit.
    warm_up : float, optional
        The time that is run before time 0. Left out, it follows from the system's time scales.
    seed : int, optional

    Returns
    -------
    pandas.DataFrame
        `time`; `location`, a retailer's index or −1 for the warehouse; `on_hand`; `position`; `lost`, the units
        lost so far; and `backorders`, the units that the location owes: the warehouse to the retailers, or a
        retailer to customers who wait.
    """
    import pandas as pd

    checked_points(system, points)
    duration = checks.number("duration", duration, 0, MAX_TRACE_UNITS / run_length.work_rate(system))
    engine, run, start = _warmed_up(system, points, warm_up, seed)
    depot, stores = run.depots[0], run.stores
    net, positions, unserved, deliveries, due, batches = (
        stores[field] for field in ("net_stock", "position", "unserved", "next_delivery", "due", "batch_size")
    )
    unserved_before, leave = unserved.copy(), 1 - stores["customers_wait"]
    state = np.zeros((len(stores) + 1, 5), np.int64)
    state[:, 0] = np.arange(WAREHOUSE, len(stores))
    now, end, times, rows, previous = start, start + duration, [], [], state - 1
    while True:
        sending, unsent = (
            (depot["sent"], depot["unsent"] * depot["batch_size"]) if depot["sent"] > now else (end, 0)
        )
        state[0, 1:] = depot["on_hand"], depot["position"] - unsent, 0, depot["backorders"]
        state[1:, 1], state[1:, 2] = np.maximum(net, 0), positions - due * batches
        state[1:, 3], state[1:, 4] = leave * (unserved - unserved_before), state[1:, 1] - net
        changed = state.copy() if now == end else state[(state != previous).any(axis=1)]
        rows.append(changed)
        times += [duration if now == end else now - start] * len(changed)
        if now == end:
            break
        previous[:] = state
        now = min(
            engine.next_customer(run),
            depot["next_supply"],
            depot["next_review"],
            deliveries.min(),
            sending,
            end,
        )
        engine.advance(run, now)
    table = pd.DataFrame(
        np.concatenate(rows), columns=["location", "on_hand", "position", "lost", "backorders"]
    )
    table.insert(0, "time", times)
    return table


def simulate_orders(
    system: System,
    points: ReorderPoints,
    *,
    orders: int = 10_000,
    warm_up: float | None = None,
    seed: int | None = None,
) -> "pd.DataFrame":
    """Consecutive retailer orders of one run, each with its wait at the warehouse.

    Parameters
    ----------
    system : System
    points : ReorderPoints
        R_o and each R_i, in units.
    orders : int
        How many to list.
    warm_up : float, optional
        The time that is run before time 0. Left out, it follows from the system's time scales.
    seed : int, optional

    Returns
    -------
    pandas.DataFrame
        When each order was placed (`time`), by which `retailer`, and its `wait`. An order placed before time 0 is
        listed if no stock had been ordered for it yet.
    """
    import pandas as pd

    checked_points(system, points)
    orders = checks.whole("orders", orders, 1, MAX_ORDERS)
    engine, run, start = _warmed_up(system, points, warm_up, seed, orders)
    now, stride = start, (orders / 8 + 1) / (engine.rates / engine.stores["batch_size"]).sum()
    while run.depots["logged"][0] < orders:
        advance(engine, run, now, now + stride)
        now += stride
    log = engine.log(run)
    return pd.DataFrame({"time": log["time"] - start, "retailer": log["retailer"], "wait": log["wait"]})
