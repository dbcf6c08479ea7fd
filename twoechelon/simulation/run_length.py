"""How long to simulate and how much room that takes, from the system's own time scales."""

import secrets

import numba
import numpy as np
from scipy.special import gammainccinv

from twoechelon._internal import checks
from twoechelon.notes import Note
from twoechelon.system import FloatArray, IntArray, Retailer, System, Warehouse

MAX_UNITS = 1e12  # demanded in one run: beyond it, a float cannot tell two customers' times apart
MAX_DEFAULT_UNITS = 2e9  # demanded in one run whose length the caller left open
MAX_OPEN_ORDERS = 4_000_000
MANY_CYCLES = 30  # in a run, which the means per cycle of the method "orders" need
_USUAL_CUSTOMERS, _AFFORDABLE_CUSTOMERS = 5e5, 1e7
_LOOKS = 30  # at a store that orders nothing, in the time of one step of a kernel
_LONG_CYCLE, _OUT_OF_SCALE = 1e6, 200  # customers in a cycle; and times those that come within the lead times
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
    return depot.delay + float(max((selling + system.column("delay")).max(), depot.batch_size / rates.sum()))


def _longest_delay(place: Retailer | Warehouse) -> float:
    """From the need for a batch to its arrival, if it need not wait. One in 10²⁰ takes longer."""
    shape = (place.lead_time / place.lead_time_deviation) ** 2 if place.lead_time_deviation else 0
    return place.review_period + place.lead_time * (gammainccinv(shape, 1e-20) / shape if shape else 1)


def open_orders(
    system: System, warehouse_point: int, points: IntArray, peaks: IntArray | None
) -> tuple[IntArray, float, float]:
    """The most orders that can be open: at each retailer, in the warehouse's queue, and with the supplier.

    Where sales are lost, a position never passes R + Q nor a shelf zero. All else is bounded by the demand
    within a time, which passes twice its mean and 500 purchases with a chance under 1e-50. A replay gives
    `peaks`, the most that each retailer is asked for in a day.
    """
    rates, batches, spreads = map(system.column, ("demand_rate", "batch_size", "variance_to_mean"))
    bursts, burst = 500 * spreads, 500 * spreads.max()
    if peaks is not None:
        rates, bursts, burst = peaks / 2, 2 * peaks, 2 * peaks.sum()
    supply_time, orders = _longest_delay(system.warehouse), (points // batches + 1).astype(float)
    supplied = 2 * rates.sum() * (supply_time + system.column("review_period").max()) + burst
    in_transit = (supplied + batches.sum()) / system.warehouse.batch_size + 4
    if (waiting := system.column("backorder_cost") > 0).any():
        delays = supply_time + np.array([_longest_delay(store) for store in system.retailers])
        owed = 2 * rates * delays + bursts + max(batches.max() - warehouse_point, 0)
        orders = np.where(waiting, owed / batches + 2, orders)
    if (most := max(orders.sum(), in_transit)) > MAX_OPEN_ORDERS:
        raise ValueError(
            f"the simulator holds at most {MAX_OPEN_ORDERS:,} open orders, and this system could need "
            f"{most:,.0f}: raise batch_size, or bring the reorder points nearer to zero"
        )
    return orders.astype(np.int64), orders.sum(), in_transit


def work_rate(system: System) -> float:
    """The units demanded in one time unit. Reviews take time too, and count as `review_work` units."""
    return float(system.column("demand_rate").sum()) + review_work(system)


def review_work(system: System) -> float:
    """The stores' review instants in one time unit, each weighed by the customers that take as long."""
    calendars = {
        (store.review_period, store.review_times) for store in system.retailers if store.review_period
    }
    rows = sum(len(times) for _, times in calendars)
    return sum(len(times) / period for period, times in calendars) * (
        0.5 + (len(system.retailers) + rows) / _LOOKS
    )


def require_few_reviews(system: System, horizon: float, limit: float) -> None:
    if horizon * review_work(system) > limit:
        raise ValueError(
            f"a horizon of {horizon:.3g} means too many reviews to simulate: check that review_period is in the "
            "same unit of time as demand_rate, or set it to 0 to watch the stock all the time"
        )


def _require_sound_scales(system: System) -> None:
    """Refuse a system whose cycles are much work only because a batch or a review period is out of all scale."""
    rate, depot = system.column("customer_rate").sum(), system.warehouse
    cycle, reviews = time_scale(system), review_work(system)
    usual = rate * (depot.delay + system.column("delay").max())
    if (rate + reviews) * cycle <= max(
        _LONG_CYCLE * max(len(system.retailers) / 10, 1), _OUT_OF_SCALE * usual
    ):
        return
    if reviews > rate:
        period = min(store.review_period for store in system.retailers if store.review_period)
        cause = (
            f"a review_period of {period:g} means too many reviews to simulate: check that it is in the same unit "
            "of time as demand_rate, or set it to 0 to watch the stock all the time"
        )
    else:
        is_depot = depot.batch_size / system.column("demand_rate").sum() >= _selling_times(system).max()
        cause = (
            f"an order cycle takes {cycle:.3g} time units, which is too long to simulate: check that "
            f"{'the warehouse' if is_depot else 'each store'}'s batch_size is not far too large for the demand_rate"
        )
    raise ValueError(cause)


def length_warnings(system: System, runs: int, span: float) -> tuple[str, ...]:
    """Whether runs of this length after the warm-up are too short, for all or for some."""
    if (cycles := span / time_scale(system)) < 5:
        text = f"A run covers only {cycles:.2g} order cycles, so the means may not be long-run ones."
        return (Note.warning("short_runs", text),)
    if (slow := runs * span / _selling_times(system) < 5).any():
        text = f"The figures for {system.named(slow)} rest on fewer than five simulated orders."
        return (Note.warning("few_orders", text),)
    return ()


def run_length(
    system: System, horizon: float | None, warm_up: float | None, warehouse_point: int = 0
) -> tuple[float, float]:
    """The horizon and the warm-up, checked where given.

    Left out, the warm-up is 10 time scales, and the rest holds 100 of them or half a million customers,
    whichever is longer. Where that is dear, they shrink to 2 and 10 time scales at the least.
    """
    scale, customers = time_scale(system), system.column("customer_rate").sum() + review_work(system)
    span = scale * float(np.clip(_AFFORDABLE_CUSTOMERS / (customers * scale), 10, 100))
    # A run starts with nothing owed. Waiting customers can take the warehouse far below the paper's limit.
    owed = (
        -warehouse_point - system.column("batch_size").sum() if "backorder_cost" in system.other_rules else 0
    )
    usual_warm_up = max(span / 10, 2 * scale, 2 * owed / system.column("demand_rate").sum())
    limit, advice = MAX_UNITS, "shorten the horizon and add runs"
    if horizon is None:
        _require_sound_scales(system)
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
    require_few_reviews(system, horizon, limit)
    return float(horizon), float(warm_up)


def chosen_seed(seed: int | None) -> int:
    """The seed, checked, or a new one that the result can report."""
    return secrets.randbits(32) if seed is None else checks.whole("seed", seed, most=2**128)


def chosen_workers(workers: int | None) -> int:
    """The number of threads, checked, or else NUMBA_NUM_THREADS, or one for each core that this process may use."""
    cores = max(numba.config.NUMBA_NUM_THREADS, 1)  # type: ignore[attr-defined]
    return cores if workers is None else checks.whole("workers", workers, 1, 1024)


def allows_orders(system: System, points: IntArray) -> bool:
    """Whether the simulation can step from order to order."""
    is_plain = not system.other_rules and (system.column("variance_to_mean") == 1).all()
    return bool(is_plain and (points < system.column("batch_size")).all())


def steps_per_time(system: System, points: IntArray) -> float:
    """The work of one time unit, by order or else in leaps. A step is about as much as one order."""
    customers, orders = (
        system.column("customer_rate"),
        system.column("demand_rate") / system.column("batch_size"),
    )
    if allows_orders(system, points):
        return float(orders.sum())
    return float(
        (np.minimum(customers, 2 * orders) + orders / 2 + customers / _LOOKS).sum() + review_work(system)
    )


def generator(seed: int, run: int) -> np.random.Generator:
    """The random numbers of one run. They depend on nothing else, not even the number of runs."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(run,)))
