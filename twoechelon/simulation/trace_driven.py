"""`replay`: the general kernel on a given demand, in place of random customers."""

import numpy as np
from numpy.typing import ArrayLike

from twoechelon import accounting
from twoechelon._internal import checks
from twoechelon.results import Performance
from twoechelon.simulation import run_length
from twoechelon.simulation.engines import CustomerEngine
from twoechelon.simulation.kernels import by_customer
from twoechelon.simulation.kernels.compiling import Array
from twoechelon.simulation.replications import advance, measure
from twoechelon.system import IntArray, ReorderPoints, System, checked_points

MAX_UNITS = 20_000_000


def replay(
    system: System, points: ReorderPoints, demand: ArrayLike, *, warm_up: int = 0, seed: int = 1
) -> Performance:
    """Play a given demand through the system (trace-driven simulation), and give the means per day.

    The unit of time is a day, and day 0 starts at time 0, which is a Monday's start for `review_times`. Every
    location starts with its reorder point plus a batch on hand, and nothing on order.

    Parameters
    ----------
    system : System
        The stores' `demand_rate` and `variance_to_mean` play no part.
    points : ReorderPoints
        R_o and each R_i, in units.
    demand : array_like
        Whole units, with a row for each day and a column for each retailer.
    warm_up : int
        The first days, which are played but not measured.
    seed : int
        Decides the order of stores that order at one instant, and whatever happens within a day.

    Returns
    -------
    Performance

    Examples
    --------
    >>> from twoechelon.experiments import problem
    >>> nightly = problem(3).with_retailers(review_period=1)
    >>> replay(nightly, ReorderPoints(warehouse=8, retailers=3), [[1] * 20] * 28, warm_up=7).fill_rate
    1.0
    """
    retailer_points = checked_points(system, points)
    units = _checked_demand(demand, len(retailer_points))
    warm_up = checks.whole("warm_up", warm_up, 0, len(units) - 1)
    run_length.require_few_reviews(system, len(units), run_length.MAX_DEFAULT_UNITS)
    rng = run_length.generator(run_length.chosen_seed(seed), 0)
    engine = CustomerEngine(system, points.warehouse, retailer_points, peaks=units.max(axis=0))
    run = engine.start_full(rng, _customers(units, None if _keeps_to_days(system) else rng))
    # What happens at midnight belongs to the day that begins.
    start, end = np.nextafter([warm_up, len(units)], 0)
    advance(engine, run, 0, start)
    means = measure(engine, run, start, end)
    values = accounting.quantities(system, **means._asdict())
    return Performance(
        system=system,
        reorder_points=ReorderPoints(points.warehouse, retailer_points.tolist()),
        method=f"replay of {len(units) - warm_up:,} day{'s' * (len(units) - warm_up > 1)}",
        warnings=system.overfull(points),
        **{name: accounting.plain(value) for name, value in values.items()},
    )


def _checked_demand(demand: ArrayLike, stores: int) -> IntArray:
    shape = (
        f"demand must be a table of numbers with a row for each day and {stores:,} column{'s' * (stores > 1)}"
    )
    try:
        units = np.asarray(demand, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{shape}, not {demand!r:.80}") from None
    if units.ndim != 2 or units.shape[1] != stores or not len(units):
        raise ValueError(f"{shape}, one for each retailer, but its shape is {units.shape}")
    for day, store in np.argwhere(~(np.isfinite(units) & (units >= 0) & (units == units.round()))):
        raise ValueError(f"demand[{day}, {store}] must be a whole number from 0, not {units[day, store]:g}")
    if units.sum() > MAX_UNITS:
        raise ValueError(f"demand may hold {MAX_UNITS:,} units in all, not {units.sum():,.0f}")
    return units.astype(np.int64)


def _keeps_to_days(system: System) -> bool:
    """Whether every order and delivery falls on the start of a day."""
    places = (system.warehouse, *system.retailers)
    times = [time for place in places for time in (place.lead_time, place.review_period, *place.review_times)]
    is_whole = all(time.is_integer() for time in times) and "lead_time_deviation" not in system.other_rules
    return is_whole and bool(system.column("review_period").all())


def _customers(units: IntArray, rng: np.random.Generator | None) -> Array:
    """One for each unit, and a last who never comes.

    Without `rng`, a day's d units come at the means of d random times, 1/(d + 1) apart. That gives the mean
    stock over all the ways in which they might have come.
    """
    counts = units.ravel()
    cells = np.repeat(np.arange(len(counts)), counts)
    places = np.arange(1, len(cells) + 1) - (counts.cumsum() - counts)[cells]
    times = cells // units.shape[1] + (rng.random(len(cells)) if rng else places / (counts[cells] + 1))
    order = times.argsort(kind="stable")
    customers = np.ones(len(cells) + 1, by_customer.CUSTOMER)
    customers["time"] = np.append(times[order], np.inf)
    customers["retailer"][:-1] = cells[order] % units.shape[1]
    return customers
