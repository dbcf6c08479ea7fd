"""`simulate_policy`: independent runs of any policy, and their statistics."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from twoechelon import accounting
from twoechelon._internal import checks
from twoechelon.policies.runs import PolicyRun, quantities, shared_review_period
from twoechelon.policies.state import Policy, State
from twoechelon.results import SimulatedPerformance, standard_error
from twoechelon.simulation import run_length
from twoechelon.system import System

MAX_RUNS, MAX_RETAILER_RUNS = 100_000, 1_000_000
_USUAL_CUSTOMERS, _USUAL_CYCLES = 20_000, 120  # in a run: few enough for a policy in plain Python


@dataclass(frozen=True, kw_only=True, repr=False)
class PolicyPerformance(SimulatedPerformance):
    """The `SimulatedPerformance` of a policy. Nothing is queued for a policy, so the mean waits are NaN.

    Attributes
    ----------
    reorder_points : None
        A policy need have none.
    """

    reorder_points: None = None  # type: ignore[assignment]

    def _policy_lines(self) -> list[tuple[str, str]]:
        return []


def policy_run_length(
    system: System, horizon: float | None, warm_up: float | None, holding: str
) -> tuple[float, float]:
    """The horizon and the warm-up, checked. For closing stock, both are whole review periods."""
    period = shared_review_period(system, holding)
    if horizon is None:
        longest, _ = run_length.run_length(system, None, warm_up)
        usual = (
            _USUAL_CYCLES * run_length.time_scale(system),
            _USUAL_CUSTOMERS / system.column("customer_rate").sum(),
        )
        horizon = min(longest, float(warm_up or 0) + max(usual))
    horizon, warm_up = run_length.run_length(system, horizon, warm_up)
    if holding == "closing":
        return period * math.ceil(horizon / period * (1 - 1e-12)), period * math.floor(
            warm_up / period + 1e-9
        )
    return horizon, warm_up


def simulate_policy(
    system: System,
    policy: Policy | Callable[[State], tuple],
    *,
    runs: int = 10,
    horizon: float | None = None,
    warm_up: float | None = None,
    seed: int | None = None,
    holding: str = "average",
) -> PolicyPerformance:
    """Simulate a system under any policy, and give its long-run means with their confidence intervals.

    A run starts with nothing anywhere. Under continuous review, the policy is called at time 0 and after every
    sale and arrival. Under periodic review it is called at each review, once the arrivals that are due have come.
    Nothing is queued for it, and neither `batch_size` nor `max_stock` binds it. An `order_cost` is charged for
    each batch or part of one.

    Parameters
    ----------
    system : System
        Its locations have no `review_period`, or all share one.
    policy : callable or Policy
        Takes a `State`, and returns `order, shipments`: the whole units to order from the supplier, and to ship
        to each store. Under `numba.njit` it runs much faster. A `Policy` adds parameters and a memory.
    runs : int
        The number of independent runs.
    horizon, warm_up : float, optional
        The length of a run, and of its first part, which the means leave out. Left out, both follow from the
        system: a run holds 120 order cycles or 20,000 customers, whichever is longer.
    seed : int, optional
        One seed gives every policy the same customers: common random numbers. Left out, one is drawn.
    holding : {"average", "closing"}
        Whether stock and backorders are charged over time, or as they stand at the end of each review period.
        With "closing", the horizon is rounded up to whole periods and the warm-up down.

    Returns
    -------
    PolicyPerformance
        Costs and flows per unit time.

    Raises
    ------
    ValueError
        If the policy ships what is not there or returns the wrong shape. It names the time and the cause.

    Examples
    --------
    >>> from twoechelon.experiments import problem
    >>> def base_stock(state):
    ...     positions = state.stocks + state.in_transit
    ...     order = 90 - state.warehouse_stock - state.warehouse_on_order - positions.sum()
    ...     wanted = (3 - positions).cumsum().clip(max=state.warehouse_stock)
    ...     return order, np.diff(wanted, prepend=0)
    >>> result = simulate_policy(problem(3), base_stock, runs=2, horizon=100, seed=1)
    >>> 0.9 < result.fill_rate < 0.97
    True
    """
    horizon, warm_up = policy_run_length(system, horizon, warm_up, holding)
    policy = policy if isinstance(policy, Policy) else Policy(policy)
    if not callable(policy.function):
        raise ValueError(f"policy must be a function of the state, or a Policy, not {policy.function!r:.80}")
    runs = checks.whole("runs", runs, 1, min(MAX_RUNS, MAX_RETAILER_RUNS // len(system.retailers)))
    seed = run_length.chosen_seed(seed)
    started = (PolicyRun(system, holding, run_length.generator(seed, number)) for number in range(runs))
    totals = np.array([run.follow(policy, (warm_up, horizon)) for run in started])
    samples = quantities(system, totals[:, 0], totals[:, 1], horizon - warm_up)
    return PolicyPerformance(
        system=system,
        method=f"simulation of a policy, with holding on {holding} stock",
        **{name: accounting.plain(values.mean(axis=0)) for name, values in samples.items()},
        warnings=run_length.length_warnings(system, runs, horizon - warm_up),
        standard_error=float(standard_error(samples["total_cost"])),
        runs=runs,
        horizon=horizon,
        warm_up=warm_up,
        seed=seed,
        customers=float(runs * horizon * system.column("customer_rate").sum()),
        samples=samples,
    )
