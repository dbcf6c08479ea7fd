"""Random systems that are hard to search, a plain reference search, and a judge for both searches' answers.

Nothing here uses `twoechelon.optimization`: the reference and the judge know only `simulate`.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from twoechelon import ReorderPoints, Retailer, System, Warehouse, simulate
from twoechelon.results import standard_error

TARGETS = (0.5, 0.6, 0.8, 0.9, 0.95, 0.97, 0.97, 0.99, 0.995, 0.999, 0.9999)
CALENDARS = (
    *[{}] * 4,
    {"review_period": 1},
    {"review_period": 7, "review_times": (0, 3)},
    {"review_period": 7},
    {"review_period": 14},
)


def awkward_system(number: int) -> System:
    """One to ten stores, with any mix of goals, calendars, batches, lead times and room limits."""
    rng = np.random.default_rng([number, 18])

    def pick(*choices: Any) -> Any:
        return choices[rng.integers(len(choices))]

    def travel(*days: int) -> dict[str, float]:
        mean = pick(*days)
        return {"lead_time": mean, "lead_time_deviation": mean * pick(0, 0, 0, 0.3)}

    rates = pick(0.2, 1, 3, 10, 25) * rng.lognormal(0, 0.6, pick(1, 2, 2, 2, 3, 3, 4, 4, 6, 10))
    if len(rates) > 1 and rng.random() < 0.15:
        rates[0], rates[1] = 30, 0.03
    goals = pick(*[["target"]] * 6, ["cost"], ["waiting"], *[["target", "cost", "waiting", "both"]] * 2)
    targets = pick([pick(*TARGETS)], [pick(*TARGETS)], TARGETS)
    calendars, pack = pick([pick(*CALENDARS)], CALENDARS), pick(None, None, 1, 12)
    has_little_room, stores = rng.random() < 0.3, []
    for rate in rates:
        goal = {
            "target": {"target_fill_rate": pick(*targets)},
            "cost": {"lost_sale_cost": pick(5, 30, 200)},
            "waiting": {"backorder_cost": pick(2, 10, 50)},
            "both": {"target_fill_rate": pick(*targets), pick("lost_sale_cost", "backorder_cost"): 5},
        }[pick(*goals)]
        store = Retailer(
            demand_rate=float(f"{rate:.3g}"),
            variance_to_mean=pick(1, 1, 2, 5),
            batch_size=pack or max(round(rate * pick(0, 1, 3, 7, 21)), 1),
            holding_cost=pick(1, 1, 0.5),
            **travel(0, 1, 2, 2, 5),
            **pick(*calendars),
            **goal,
        )
        if has_little_room and rng.random() < 0.7:
            room = _ample(rate * (store.delay + pick(0, 0, 3)), store.variance_to_mean, pick(1, 2, 4, 8))
            store = replace(store, max_stock=store.batch_size + room)
        stores.append(store)
    stores += stores[:1] * pick(0, 0, 0, 0, 1, 3)
    rate = sum(store.demand_rate for store in stores)
    warehouse = Warehouse(
        batch_size=(pack or 1) * max(round(rate * pick(0, 2, 7, 7, 21) / (pack or 1)), 1),
        holding_cost=pick(0, 0.1, 0.25, 0.5, 0.5, 0.5, 1),
        **travel(0, 1, 3, 7, 7, 14, 30, 60, 90),
        **pick(*CALENDARS),
    )
    if rng.random() < 0.15:
        room = round(rate * warehouse.delay * pick(0.3, 0.8, 1.1))
        warehouse = replace(warehouse, max_stock=warehouse.batch_size + room)
    return System(warehouse, stores)


def _ample(demand: float, variance_to_mean: float, deviations: float) -> int:
    return round(demand + deviations * (np.sqrt(demand * variance_to_mean) + variance_to_mean / 2))


def _targets(system: System) -> np.ndarray:
    return np.array([store.target_fill_rate or 0 for store in system.retailers])


def _run(system: System, points: ReorderPoints, steps: float, runs: int, seed: int) -> Any:
    """Runs that together take about so many steps of the simulator."""
    rates, batches, customers = map(system.column, ("demand_rate", "batch_size", "customer_rate"))
    pace = (np.minimum(customers, 2 * rates / batches) + rates / batches / 2 + customers / 30 + 0.03).sum()
    cycle = system.warehouse.delay + system.column("delay").max() + system.warehouse.batch_size / rates.sum()
    horizon = 5 * cycle + max(steps / pace / runs, 10 * cycle)
    options = {"runs": runs, "seed": seed, "workers": 1, "method": "leaps"}
    return simulate(system, points, horizon=horizon, warm_up=5 * cycle, **options)


def reference_search(system: System, seed: int = 1, generations: int = 36, size: int = 20) -> ReorderPoints:
    """Differential evolution (Storn and Price, 1997) over the whole box of reorder points, with ever longer runs.

    A missed target is charged as a share of the cost. The survivors, as they are and with a little more stock,
    then run for longer, and the cheapest that meets its targets wins.
    """
    rng, kinds, depot = np.random.default_rng(seed), np.array(system.kinds), system.warehouse
    stores = [system.retailers[system.kinds.index(kind)] for kind in range(kinds.max() + 1)]
    rate, batches = system.column("demand_rate").sum(), system.column("batch_size").sum()
    low = np.array([-depot.batch_size - batches, *(store.lowest_point for store in stores)])
    needs = [_ample(rate * (depot.delay + system.column("review_gap").max()), 5, 6) + batches]
    needs += [_ample(s.demand_rate * (s.delay + depot.delay), s.variance_to_mean, 8) for s in stores]
    high = np.minimum(needs, [place.highest_point for place in (depot, *stores)])
    allowed = np.where(_targets(system) > 0, 1 - _targets(system), np.inf)

    def points_of(member: np.ndarray) -> ReorderPoints:
        levels = member[1:][kinds]
        return ReorderPoints(max(int(member[0]), system.lowest_warehouse_point(levels)), levels)

    def score(member: np.ndarray, steps: float, penalty: float = 1) -> float:
        if (points := points_of(member)).warehouse > depot.highest_point:
            return np.inf
        result = _run(system, points, steps, 1, int(rng.integers(2**31)))
        unserved = np.bincount(kinds, 1 - np.array(result.fill_rates))[kinds] / np.bincount(kinds)[kinds]
        excess = np.log(np.maximum(unserved / allowed, 1)).sum()
        return np.log(result.total_cost + 1e-9) + penalty * excess

    # Half of the first members have a full warehouse, and so need little at the stores.
    shares = rng.random((size, len(low)))
    shares[::2, 0], shares[::2, 1:] = shares[::2, 0] ** 0.3, shares[::2, 1:] ** 3
    members, scores = np.round(low + shares * (high - low)).astype(int), np.zeros(size)
    for generation in range(generations):
        steps = 1e4 * 1.07**generation
        if generation % 6 == 0:  # so that no lucky run stands for long
            scores = np.array([score(member, steps, 3) for member in members])
        for i in range(size):
            leader, (a, b) = (
                members[rng.choice(scores.argsort()[:4])],
                members[rng.choice(size, 2, replace=False)],
            )
            mutant = (
                members[i]
                + rng.uniform(0.4, 1) * (leader - members[i] + a - b)
                + rng.normal(0, 0.4, len(low))
            )
            child = (
                np.where(rng.random(len(low)) < 0.85, np.round(mutant), members[i])
                .clip(low, high)
                .astype(int)
            )
            if (own := score(child, steps, 3)) <= scores[i]:
                members[i], scores[i] = child, own
    best = members[scores.argsort()[:6]]
    more = np.maximum((high - low) // 200, 1) * (np.arange(len(low)) == [[0], [-1]]) + [[0], [1]]
    finalists = np.unique(np.minimum([*best, *(best + more[0]), *(best + more[1])], high), axis=0)
    for keep, steps in [(4, 5e5), (1, 3e6)]:
        finalists = finalists[np.argsort([score(member, steps, 30) for member in finalists])[:keep]]
    return points_of(finalists[0])


class Judgement(NamedTuple):
    """A policy's cost, and at the store that does worst: its unserved demand beyond what its target allows.

    `excess` is that as a share of what is allowed, and `sigmas` in standard errors. Both are below 0 if all is well.
    """

    cost: float
    excess: float
    sigmas: float


def judge(system: System, points: ReorderPoints, steps: float = 1.5e7) -> Judgement:
    """Twenty long runs, on a seed that no search uses."""
    result, kinds, targets = _run(system, points, steps, 20, 2**40), np.array(system.kinds), _targets(system)
    fills = np.array(
        [(np.bincount(kinds, run) / np.bincount(kinds))[kinds] for run in result.samples["fill_rates"]]
    )
    short = np.where(targets > 0, targets - fills.mean(0), -1)
    sigmas = short / np.maximum(standard_error(fills), 1e-12)
    return Judgement(result.total_cost, float((short / (1 - targets)).max()), float(sigmas.max()))
