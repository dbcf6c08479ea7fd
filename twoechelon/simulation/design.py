"""How long to simulate, from the system's own time scales."""

import secrets

import numba
import numpy as np

from twoechelon import checks
from twoechelon.system import FloatArray, IntArray, System

MAX_UNITS = 1e12  # demanded in one run: beyond it, a float cannot tell two customers' times apart
MAX_DEFAULT_UNITS = 2e9  # demanded in one run whose length the caller left open
_USUAL_CUSTOMERS, _AFFORDABLE_CUSTOMERS = 5e5, 1e7
_SLOWEST = 20  # times the usual cycle


def _selling_times(system: System) -> FloatArray:
    return np.maximum(system.column("batch_size"), system.column("variance_to_mean")) / system.column(
        "demand_rate"
    )


def time_scale(system: System) -> float:
    """The longest that a location takes to go once round: to sell a batch and have the next one.

    A retailer that hardly sells does not set the pace. It starts in its steady state, and the others barely
    notice it.
    """
    rates, depot, selling = system.column("demand_rate"), system.warehouse, _selling_times(system)
    selling = np.minimum(selling, _SLOWEST * np.average(selling, weights=rates))
    return depot.lead_time + float(
        max((selling + system.column("lead_time")).max(), depot.batch_size / rates.sum())
    )


def length_warnings(system: System, runs: int, span: float) -> tuple[str, ...]:
    """Whether runs of this length after the warm-up are too short, for all or for some."""
    if (cycles := span / time_scale(system)) < 5:
        return (f"A run covers only {cycles:.2g} order cycles, so the means may not be long-run ones.",)
    if (slow := runs * span / _selling_times(system) < 5).any():
        return (f"The figures for {system.named(slow)} rest on fewer than five simulated orders.",)
    return ()


def run_length(system: System, horizon: float | None, warm_up: float | None) -> tuple[float, float]:
    """The horizon and the warm-up, checked where given.

    Left out, the warm-up is 10 time scales, and the rest holds 100 of them or half a million customers,
    whichever is longer. Where that is dear, both shrink to a tenth at the least.
    """
    scale, customers = time_scale(system), system.column("customer_rate").sum()
    span = scale * float(np.clip(_AFFORDABLE_CUSTOMERS / (customers * scale), 10, 100))
    usual_warm_up = max(span / 10, 2 * scale)
    limit, advice = MAX_UNITS, "shorten the horizon and add runs"
    if horizon is None:
        warm_up = usual_warm_up if warm_up is None else checks.number("warm_up", warm_up)
        horizon = warm_up + max(span, _USUAL_CUSTOMERS / customers)
        limit = MAX_DEFAULT_UNITS
        advice = (
            f"an order cycle takes {scale:.3g} time units. Check that demand_rate and lead_time use one "
            "unit of time, and that no batch_size is far too large"
        )
    else:
        horizon = checks.positive("horizon", horizon)
        warm_up = min(usual_warm_up, horizon / 5) if warm_up is None else checks.number("warm_up", warm_up)
        if warm_up >= horizon:
            raise ValueError(
                f"warm_up must be below the horizon, {horizon:g}, which includes it, not {warm_up:g}"
            )
    units = horizon * system.column("demand_rate").sum()
    if units > limit:
        raise ValueError(
            f"a horizon of {horizon:.3g} means {units:.3g} units of demand in one run, and the limit is "
            f"{limit:.0e}: {advice}"
        )
    return float(horizon), float(warm_up)


def chosen_seed(seed: int | None) -> int:
    """The seed, checked, or a new one that the result can report."""
    return secrets.randbits(32) if seed is None else checks.whole("seed", seed, most=2**128)


def chosen_workers(workers: int | None) -> int:
    """The number of threads, checked, or one for each core that this process may use."""
    cores = numba.config.NUMBA_DEFAULT_NUM_THREADS  # type: ignore[attr-defined]
    return cores if workers is None else checks.whole("workers", workers, 1, 1024)


def allows_orders(system: System, points: IntArray) -> bool:
    """Whether the simulation can step from order to order."""
    return bool(
        (system.column("variance_to_mean") == 1).all() and (points < system.column("batch_size")).all()
    )


def steps_per_time(system: System, points: IntArray) -> float:
    """The work in one time unit, counted in customers. An order costs one or two, and a large purchase more."""
    rates = system.column("demand_rate")
    orders = float((rates / system.column("batch_size")).sum())
    if allows_orders(system, points):
        return 2 * orders
    return float(np.maximum(system.column("customer_rate"), rates / 8).sum()) + orders


def generator(seed: int, run: int) -> np.random.Generator:
    """The random numbers of one run. They depend on nothing else, not even the number of runs."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(run,)))
