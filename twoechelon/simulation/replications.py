"""`simulate`: independent runs on threads, and their statistics."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from twoechelon import accounting
from twoechelon._internal import checks
from twoechelon._internal.interrupts import Stop, defer_interrupt
from twoechelon.results import SimulatedPerformance, standard_error
from twoechelon.simulation import run_length
from twoechelon.simulation.engines import CustomerEngine, Engine, LeapEngine, Means, OrderEngine, Run
from twoechelon.system import FloatArray, IntArray, ReorderPoints, System, checked_points

ENGINES: dict[str, type[Engine]] = {each.name: each for each in (CustomerEngine, OrderEngine, LeapEngine)}
METHODS = ("auto", *map(str, ENGINES))
MAX_RUNS, MAX_RETAILER_RUNS = 100_000, 10_000_000
_UNITS_PER_SLICE = 1e7


def simulate(
    system: System,
    points: ReorderPoints,
    *,
    runs: int = 10,
    horizon: float | None = None,
    warm_up: float | None = None,
    seed: int | None = None,
    workers: int | None = None,
    method: str = "auto",
) -> SimulatedPerformance:
    """Simulate any system, and give its long-run means with their confidence intervals.

    Parameters
    ----------
    system : System
    points : ReorderPoints
        R_o and each R_i, in units.
    runs : int
        The number of independent runs.
    horizon, warm_up : float, optional
        The length of each run, and of its first part, which is not measured, in the system's time unit. Left
        out, both follow from the system's time scales.
    seed : int, optional
        One seed gives the same random numbers to any reorder points that run by the same method. Where a store
        loses much demand, they fall at other times.
    workers : int, optional
        The number of threads, by default one for each core. It does not change the result.
    method : {"auto", "customers", "orders", "leaps"}
        "customers" steps through every customer. "orders" is much faster, but needs the paper's rules, one unit
        per customer and R < Q. "leaps" is faster where a batch serves many customers, but does not pair two
        policies. "auto" takes "orders" where it can and "customers" elsewhere.

    Returns
    -------
    SimulatedPerformance

    Examples
    --------
    >>> from twoechelon.experiments import problem
    >>> result = simulate(problem(3), ReorderPoints(warehouse=8, retailers=3), seed=1)
    >>> round(result.total_cost), str(result.engine)
    (145, 'orders')
    """
    retailer_points = checked_points(system, points)
    runs = checks.whole("runs", runs, 1, min(MAX_RUNS, MAX_RETAILER_RUNS // len(retailer_points)))
    workers = run_length.chosen_workers(workers)
    horizon, warm_up = run_length.run_length(system, horizon, warm_up, points.warehouse)
    seed = run_length.chosen_seed(seed)
    cycles = (horizon - warm_up) / run_length.time_scale(system)
    engine = _engine_type(system, retailer_points, method, cycles)(system, points.warehouse, retailer_points)
    samples = sample([engine] * runs, warm_up, horizon, seed, workers)
    return SimulatedPerformance(
        system=system,
        reorder_points=ReorderPoints(points.warehouse, retailer_points.tolist()),
        method=f"simulation, {engine.label}",
        engine=engine.name,
        **{name: accounting.plain(values.mean(axis=0)) for name, values in samples.items()},
        warnings=run_length.length_warnings(system, runs, horizon - warm_up) + system.overfull(points),
        standard_error=float(standard_error(samples["total_cost"])),
        runs=runs,
        horizon=horizon,
        warm_up=warm_up,
        seed=seed,
        customers=float(runs * horizon * system.column("customer_rate").sum()),
        samples=samples,
    )


def sample(
    engines: Sequence[Engine], warm_up: float, horizon: float, seed: int, workers: int
) -> dict[str, FloatArray]:
    """Every quantity of one run on each of these engines, which share a system. Runs lie along the first axis."""
    stop = Stop()

    def one_run(number: int) -> Means:
        engine = engines[number]
        warm(engine, run := engine.start(run_length.generator(seed, number)), warm_up, stop)
        return measure(engine, run, warm_up, horizon, stop)

    if min(workers, len(engines)) == 1:
        means = list(map(one_run, range(len(engines))))
    else:
        with defer_interrupt(stop), ThreadPoolExecutor(workers) as pool:
            try:
                means = list(pool.map(one_run, range(len(engines))))
            finally:  # if one run fails, the others stop at the end of their slice
                stop.requested = True
    columns = map(np.array, zip(*means, strict=True))
    return accounting.quantities(engines[0].system, **dict(zip(Means._fields, columns, strict=True)))


def warm(engine: Engine, run: Run, warm_up: float, stop: Stop | None = None) -> None:
    """Take a new run through its warm-up. The demand is thinned at first, if that leaves half as long to settle."""
    end, shares = engine.thinning
    if 0 < 1.5 * end <= warm_up:
        engine.set_demand(run, shares, 0)
        advance(engine, run, 0, end, stop)
        engine.set_demand(run, 1, end)
    else:
        end = 0
    advance(engine, run, end, warm_up, stop)


def measure(engine: Engine, run: Run, warm_up: float, horizon: float, stop: Stop | None = None) -> Means:
    """Take a run on from the end of its warm-up to the horizon."""
    before = Run(run.depots.copy(), run.stores.copy(), ())
    advance(engine, run, warm_up, horizon, stop)
    return engine.means(before, run, horizon - warm_up)


def advance(engine: Engine, run: Run, start: float, end: float, stop: Stop | None = None) -> None:
    """Run from `start` to `end` in slices of a tenth of a second or so: compiled code cannot be interrupted."""
    slices = math.ceil((end - start) * engine.work_rate / _UNITS_PER_SLICE)
    for left in reversed(range(slices)):
        if stop is not None:
            stop.check()
        engine.advance(run, end - (end - start) * left / slices)


def _engine_type(system: System, points: IntArray, method: str, cycles: float) -> type[Engine]:
    possible = run_length.allows_orders(system, points)
    if checks.one_of("method", method, METHODS) == "orders" and not possible:
        raise ValueError(
            "method 'orders' needs variance_to_mean = 1 and a reorder point below batch_size at every "
            "retailer, and no review_period, lead_time_deviation or backorder_cost: use method 'auto'"
        )
    if method == "auto":
        method = "orders" if possible and cycles >= run_length.MANY_CYCLES else "customers"
    return ENGINES[method]
