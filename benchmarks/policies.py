"""The policy simulator against the SimPy model."""

from functools import partial

import numba
import numpy as np

from benchmarks.measuring import Rows, seconds
from tests import simpy_model
from twoechelon import ReorderPoints
from twoechelon.experiments import problem
from twoechelon.policies import State, installation_stock, look_ahead, simulate_policy


def own_policy(state: State) -> tuple[int, np.ndarray]:
    """(R, Q) on problem 3 as a user might write it, serving waiting stores by their number."""
    shipments, left, owed = np.zeros(len(state.stocks), np.int64), state.warehouse_stock, 0
    for store in range(len(shipments)):
        if state.stocks[store] + state.in_transit[store] <= 3:
            owed += 8
            if left >= 8:
                shipments[store], left = 8, left - 8
    return 16 * (state.warehouse_stock + state.warehouse_on_order - owed <= 8), shipments


def policies(horizon: float = 5_000) -> Rows:
    """Problem 3 under a policy, on one thread, without compilation"""
    system = problem(3)

    def rate(run: partial, length: float) -> float:
        call = partial(run, horizon=length, warm_up=length / 11, seed=1)
        return length * system.column("customer_rate").sum() / seconds(call)

    ours = partial(simulate_policy, system, runs=1)
    rates = {
        "SimPy model": rate(partial(simpy_model.run, system, ReorderPoints(8, 3)), horizon),
        "A short policy in plain Python": rate(partial(ours, own_policy), horizon / 5),
        "The same under `numba.njit`": rate(partial(ours, numba.njit(own_policy)), 20 * horizon),
        "`installation_stock`": rate(partial(ours, installation_stock(system, 8, 3)), 20 * horizon),
        "`look_ahead`, neediest first": rate(
            partial(ours, look_ahead(system, -4, 3, neediest_first=True)), 20 * horizon
        ),
    }
    for name, customers in rates.items():
        ratio = customers / rates["SimPy model"]
        yield {
            "Simulator": name,
            "Customers per CPU-second": f"{customers:,.0f}",
            "Against SimPy": f"{ratio:.3g}",
        }
