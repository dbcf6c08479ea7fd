"""Recommends or evaluates one item's reorder points, and compares them with those in use."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property, partial
from itertools import chain, compress, starmap
from typing import Any, NamedTuple, TypeVar

import numpy as np

from twoechelon._internal import checks
from twoechelon._internal.parallel import run_each, threads_per_job
from twoechelon.models import MODELS, evaluate
from twoechelon.notes import Note
from twoechelon.optimization import optimize
from twoechelon.optimization.dispatch import SEARCHES
from twoechelon.optimization.simulated.sampling import chosen_precision
from twoechelon.planner import Item, Network
from twoechelon.planner.forecast.diagnostics import check_sales
from twoechelon.planner.forecast.settings import ForecastSettings
from twoechelon.planner.planning import backtests
from twoechelon.planner.planning.backtest_results import Backtest
from twoechelon.planner.planning.overall_target import with_past_targets
from twoechelon.planner.planning.sales_warnings import sales_warnings
from twoechelon.planner.planning.stopped_stores import (
    selling_part,
    selling_stores,
    with_stopped,
    without_stopped,
)
from twoechelon.planner.planning.targets import (
    OVERALL_MISSED,
    TARGET_MISSED,
    against_overall_target,
    missed_targets,
    misses_overall_target,
    under_target,
    with_codes,
)
from twoechelon.results import Interval, Performance, SimulatedPerformance
from twoechelon.simulation import simulate
from twoechelon.simulation.run_length import allows_orders
from twoechelon.system import ReorderPoints, System, checked_points

DEFAULT_SEED = 1  # every item gets the same seed, so that its answer does not depend on the other items
_LARGE_ERROR = 0.02  # of a model's cost

Answer = TypeVar("Answer")


class Verdict(StrEnum):
    """What the simulation alone says of changing the reorder points. Each member equals its string."""

    UNCHANGED = "unchanged"  #: The recommended points are those in use.
    SAVES = "saves"  #: They clearly cost less.
    FITS = "fits"  #: No clear saving, but the points in use exceed a `max_stock`.
    MEETS_TARGETS = "meets_targets"  #: No clear saving, but the points in use miss a target.
    COSTS_MORE = "costs_more"  #: They clearly cost more.
    UNCLEAR = "unclear"  #: The difference is within the simulation's noise.


class Comparison(NamedTuple):
    """The reorder points in use and the recommended ones, simulated alike and with one seed.

    Attributes
    ----------
    current, recommended : SimulatedPerformance
    """

    current: SimulatedPerformance
    recommended: SimulatedPerformance

    @property
    def saving(self) -> Interval:
        """The 95% interval of the saving per unit time."""
        return self.recommended.saving_over(self.current)

    @property
    def verdict(self) -> Verdict:
        """The first `Verdict` that applies."""
        selling = [not math.isnan(rate) for rate in self.current.fill_rates]
        old, new = (
            (each.system, points.warehouse, [*compress(points.per_retailer(len(selling)), selling)])
            for each in self
            for points in [each.reorder_points]
        )
        if old == new:
            return Verdict.UNCHANGED
        if self.saving.low > 0:
            return Verdict.SAVES
        if self.current.system.overfull(self.current.reorder_points):
            return Verdict.FITS
        if missed_targets(self.current) or misses_overall_target(self.current):
            return Verdict.MEETS_TARGETS
        return Verdict.COSTS_MORE if self.saving.high < 0 else Verdict.UNCLEAR


@dataclass(frozen=True, kw_only=True)
class Plan:
    """An item's reorder points, how they perform, and the evidence for them.

    Attributes
    ----------
    item : Item
    performance : Performance
        By the `model` if one was asked, and else simulated. Where some stores have stopped, their figures are
        NaN, and the totals leave them out.
    model : str or None
    simulated : SimulatedPerformance or None
        None if nothing was simulated.
    seed : int or None
        Repeats the simulation.
    comparison : Comparison or None
        With the reorder points in the file, if it has any.
    chose_batches : bool
        Whether the batches in `performance.system` were chosen too.
    selling : Plan or None
        Where some stores have stopped, the plan of the others alone.
    backtest : Backtest or None
    why_no_backtest : str
        The reason, if a backtest was asked in vain.
    """

    item: Item
    performance: Performance
    model: str | None = None
    simulated: SimulatedPerformance | None = None
    seed: int | None = None
    comparison: Comparison | None = None
    chose_batches: bool = False
    selling: "Plan | None" = None
    backtest: Backtest | None = None
    why_no_backtest: str = ""

    @cached_property
    def row_points(self) -> tuple[int, ...]:
        """The reorder point for each row of the file, the warehouse's first."""
        points = self.performance.reorder_points
        per_store = points.per_retailer(sum(self.item.counts))
        return points.warehouse, *(per_store[rows.start] for rows in self.item.row_slices)

    @cached_property
    def stores_under_target(self) -> int:
        """The number of stores that clearly miss their fill-rate target: in simulation, if there is one."""
        is_declared = bool(with_codes(self.performance.warnings, TARGET_MISSED))
        return missed_targets(self.simulated or self.performance, surely=not is_declared)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt this plan, apart from the item's own `cautions`."""
        own, simulated = self.performance, self.simulated
        found = {}
        if simulated and abs(own.total_cost - simulated.total_cost) > _LARGE_ERROR * simulated.total_cost:
            found["model_error"] = (
                f"The {own.method} puts the cost at {own.total_cost:.4g}, and simulation at "
                f"{simulated.total_cost:.4g}: you will get a safer answer without a model."
            )
        if self.stores_under_target and not with_codes(own.warnings, TARGET_MISSED):
            judged = simulated or own
            missed, rates = under_target(judged, surely=True), np.array(judged.fill_rates)
            found["target_missed"] = (
                f"{'In simulation' if simulated else f'By the {own.method}'} the fill-rate target is missed at "
                f"{judged.system.named(missed)}, with as little as {rates[missed].min():.2%} served."
            )
        if self.why_no_backtest and self.item.history:
            found["no_backtest"] = f"The promise is not tested on past sales, since {self.why_no_backtest}."
        findings = check_sales(self.item.history) if self.item.history and not self.item.is_forecast else []
        if topics := ", ".join(each.topic.lower() for each in findings if each.fits is False):
            found["unsteady_sales"] = f"The sales depart from the steady demand that is assumed ({topics})."
        notes = [*own.warnings, *starmap(Note.warning, found.items()), *sales_warnings(self.item, own)]
        for each in self.comparison.current.warnings if self.comparison else ():
            if each not in own.warnings and not with_codes([each], OVERALL_MISSED):
                notes.append(Note.warning("current_points", f"With the current reorder points: {each}"))
        if self.backtest and (shortfall := self.backtest.failure or self.backtest.doubt):
            notes.insert(0, shortfall)
        return tuple(notes)

    def __repr__(self) -> str:
        return f"Plan for {self.item!r}\n{self.performance!r}"


class Failure(NamedTuple):
    """An item that has no plan.

    Attributes
    ----------
    name : str
        The item's name.
    error : str
        Why it has none.
    """

    name: str
    error: str


def common_method(system: System, *candidates: ReorderPoints) -> str:
    """The method of `simulate` under which all these reorder points meet the same random numbers."""
    batches = system.column("batch_size")
    is_below = all((batches > each.per_retailer(len(batches))).all() for each in candidates)
    return "auto" if is_below else "customers"


def check_choices(model: str | None, seed: int) -> int:
    """Refuses a bad model or seed once, and not for every item. Returns the seed as an int."""
    if model is not None:
        checks.one_of("model", model, MODELS)
    return checks.whole("seed", seed)


def check_search(
    model: str | None,
    batch_sizes: bool,
    precision: float | None,
    search: str | None = None,
    overall_fill_rate: float | None = None,
) -> None:
    """Refuses options of the search that no item could use."""
    checks.instance("batch_sizes", batch_sizes, bool)
    chosen_precision(precision)
    if search is not None and checks.one_of("search", search, SEARCHES) and not model:
        raise ValueError(f"search={search!r} needs a model, such as model='paper'")
    if model and (batch_sizes or precision is not None):
        raise ValueError("batch sizes and a precision need the search by simulation: leave out the model")
    if model and overall_fill_rate:
        raise ValueError("an overall fill rate needs the search by simulation: leave out the model")


def simulate_alike(
    system: System, points: ReorderPoints, like: SimulatedPerformance, workers: int | None
) -> SimulatedPerformance:
    """Runs these points as `like` was run: with its seed and lengths, and on its engine if they can be."""
    method: str = like.engine
    if method == "orders" and not allows_orders(system, checked_points(system, points)):
        method = "leaps"
    lengths: dict[str, Any] = {"runs": like.runs, "warm_up": like.warm_up, "horizon": like.horizon}
    return simulate(system, points, seed=like.seed, workers=workers, method=method, **lengths)


def _for_model(item: Item, model: str | None) -> Item:
    """The item without its shared swing if a model is to plan it: the formulas know only independent stores."""
    if not (model and item.swing):
        return item
    caution = Note.warning(
        "swing_ignored",
        "The stores' sales rise and fall together, which a model leaves out: service will be lower.",
    )
    return replace(item, swing=0, notes=(*item.notes, caution), cautions=(*item.cautions, caution))


def _performance(
    system: System, points: ReorderPoints, model: str | None, seed: int, workers: int | None
) -> Performance:
    if model:
        return evaluate(system, points, model=model)
    return simulate(system, points, seed=seed, workers=workers)


def _plan(item: Item, result: Performance, model: str | None, seed: int) -> Plan:
    plan = Plan(item=item, performance=result, model=model)
    return replace(plan, simulated=result, seed=seed) if isinstance(result, SimulatedPerformance) else plan


def _with_comparison(plan: Plan, seed: int, workers: int | None) -> Plan:
    item, points = plan.item, plan.performance.reorder_points
    if (current := item.reorder_points) is None:
        return plan
    method = common_method(item.system, current, points)
    new = plan.simulated or simulate(item.system, points, seed=seed, workers=workers, method=method)
    compared = Comparison(
        against_overall_target(simulate_alike(item.system, current, new, workers), item), new
    )
    if plan.model is None and compared.verdict == Verdict.COSTS_MORE:  # the points in use beat the search's
        compared = Comparison(compared.current, compared.current)
    performance = plan.performance if plan.model else compared.recommended
    return replace(
        plan, performance=performance, simulated=compared.recommended, comparison=compared, seed=seed
    )


def _whole_plan(part: Plan, item: Item, system: System, points: ReorderPoints) -> Plan:
    """The plan for the whole `item`, from that for its selling stores. The others get their `points`."""
    kept = selling_stores(item)
    simulated = part.simulated and with_stopped(part.simulated, system, points, kept)
    performance = (
        with_stopped(part.performance, system, points, kept) if part.model or not simulated else simulated
    )
    plan = replace(part, item=item, performance=performance, simulated=simulated, selling=part)
    if part.comparison and simulated and (in_use := item.reorder_points):
        current = with_stopped(part.comparison.current, item.system, in_use, kept)
        return replace(plan, comparison=Comparison(current, simulated))
    return plan


def optimize_item(
    item: Item,
    model: str | None = None,
    *,
    seed: int = DEFAULT_SEED,
    workers: int | None = None,
    batch_sizes: bool = False,
    precision: float | None = None,
    backtest: bool = False,
    search: str | None = None,
) -> Plan:
    """Recommend an item's reorder points, and simulate their saving over those in use.

    Parameters
    ----------
    item : Item
        One of a `Network`'s items.
    model : str, optional
        Such as "renewal", in place of the search by simulation.
    seed : int
        Repeats the answer.
    workers : int, optional
        Threads. They do not change the answer.
    batch_sizes : bool
        Also choose multiples of the item's batch sizes, which are taken for packs.
    precision : float, optional
        The 95% margin that the search by simulation aims for: see `twoechelon.optimize`.
    backtest : bool
        Also try this way of planning on the item's past sales.
    search : {"exhaustive", "step"}, optional
        The search over R_o that a `model` uses.

    Returns
    -------
    Plan

    Examples
    --------
    >>> from twoechelon import Retailer, Warehouse
    >>> depot = Warehouse(lead_time=2, batch_size=24, holding_cost=1)
    >>> shop = Retailer(demand_rate=1, lead_time=1, batch_size=8, holding_cost=1, lost_sale_cost=100)
    >>> tea = Item(name="Tea", warehouse=depot, retailers=(shop,), counts=(5,))
    >>> optimize_item(tea, "paper").row_points
    (-8, 5)
    """
    checks.instance("item", item, Item)
    seed = check_choices(model, seed)
    check_search(model, batch_sizes, precision, search)
    item, sizes = _for_model(item, model), batch_sizes and "multiples"
    best = optimize(
        item.system,
        model,
        search=search,
        seed=seed,
        workers=workers,
        batch_sizes=sizes,
        precision=precision,
        overall_fill_rate=item.overall_fill_rate,
    )
    system, points, kept = best.performance.system, best.reorder_points, selling_stores(item)
    if all(kept) or not any(kept):
        plan = _plan(item, best.performance, model, seed)
        plan = _with_comparison(plan, seed, workers) if all(kept) else plan
    else:
        result = _performance(*without_stopped(system, points, kept), model, seed, workers)
        result = replace(result, warnings=tuple(dict.fromkeys(best.warnings + result.warnings)))
        part = _with_comparison(_plan(selling_part(item), result, model, seed), seed, workers)
        plan = _whole_plan(replace(part, chose_batches=batch_sizes), item, system, points)
    plan = replace(plan, chose_batches=batch_sizes)
    if not backtest:
        return plan
    try:
        return replace(plan, backtest=backtest_item(item, model, seed=seed, workers=workers))
    except ValueError as error:
        return replace(plan, why_no_backtest=str(error))


def backtest_item(item: Item, model: str | None = None, **options: Any) -> Backtest:
    """Plan from past dates of the item's sales, and play what followed, beside its own reorder points.

    Parameters
    ----------
    item : Item
        It must have a `history`.
    model : str, optional
        In place of the search by simulation.
    **options
        Keywords of `twoechelon.planner.planning.backtests.backtest`, such as `dates` and `seed`.

    Returns
    -------
    Backtest
    """
    checks.instance("item", item, Item)
    if not item.history:
        raise ValueError("a backtest needs the item's sales")
    if item.typed_demand:
        raise ValueError("a backtest forecasts from the sales, and --keep-demand sets that forecast aside")
    outlook, system = item.outlook or ForecastSettings(plain_mean=True), replace(item, swing=0).system
    return backtests.backtest(
        system,
        item.history,
        current=item.reorder_points,
        outlook=outlook,
        model=model,
        overall_fill_rate=item.overall_fill_rate,
        past_targets=item.past_targets,
        **options,
    )


def with_simulation(
    plan: Plan, *, seed: int = DEFAULT_SEED, workers: int | None = None
) -> tuple[Plan, SimulatedPerformance]:
    """Simulate a plan that only a model has judged so far.

    Parameters
    ----------
    plan : Plan
    seed, workers
        As for `optimize_item`.

    Returns
    -------
    plan : Plan
        With `simulated` set.
    simulated : SimulatedPerformance
    """
    checks.instance("plan", plan, Plan)
    if plan.simulated:
        return plan, plan.simulated
    system, points = plan.performance.system, plan.performance.reorder_points
    if plan.selling:
        part, result = with_simulation(plan.selling, seed=seed, workers=workers)
        result = with_stopped(result, system, points, selling_stores(plan.item))
        return replace(plan, simulated=result, seed=seed, selling=part), result
    result = simulate(system, points, seed=seed, workers=workers)
    return replace(plan, simulated=result, seed=seed), result


def evaluate_item(
    item: Item, model: str | None = None, *, seed: int = DEFAULT_SEED, workers: int | None = None
) -> Plan:
    """Give the performance of the reorder points in an item's file.

    Parameters
    ----------
    item : Item
        It must have a reorder point for every location.
    model : str, optional
        Such as "renewal", in place of simulation.
    seed, workers
        As for `optimize_item`.

    Returns
    -------
    Plan

    Examples
    --------
    >>> from twoechelon import Retailer, Warehouse
    >>> depot = Warehouse(lead_time=2, batch_size=24, holding_cost=1)
    >>> shop = Retailer(demand_rate=1, lead_time=1, batch_size=8, holding_cost=1, lost_sale_cost=100)
    >>> tea = Item(name="Tea", warehouse=depot, retailers=(shop,), counts=(5,), row_points=(0, 3))
    >>> round(evaluate_item(tea, "paper").performance.fill_rate, 2)
    0.98
    """
    checks.instance("item", item, Item)
    seed = check_choices(model, seed)
    if (points := item.reorder_points) is None:
        raise ValueError(f"evaluating needs a reorder point for every location: {item.why_no_points}")
    item, kept = _for_model(item, model), selling_stores(item)
    if any(kept) and not all(kept):
        part = evaluate_item(selling_part(item), model, seed=seed, workers=workers)
        return _whole_plan(part, item, item.system, points)
    result = _performance(item.system, points, model, seed, workers)
    return _plan(item, against_overall_target(result, item), model, seed)


def attempt(item: Item, step: partial[Answer]) -> Answer | Failure:
    """The result of `step(item)`, or a `Failure` in place of any exception."""
    try:
        return step(item)
    except ValueError as error:
        return Failure(item.name, str(error))
    except Exception as error:  # whatever one item meets, the others go on
        return Failure(item.name, f"{type(error).__name__}: {error}")


def plan_network(
    network: Network,
    model: str | None = None,
    *,
    search: bool | str = True,
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    scheduler: str | None = None,
    ordered: bool = True,
    batch_sizes: bool = False,
    precision: float | None = None,
    backtest: bool = False,
) -> Iterator[Plan | Failure]:
    """Plan each item of a network. The results do not depend on where they are computed.

    Parameters
    ----------
    network : Network
        From `read_network`.
    model, seed, batch_sizes, precision, backtest
        As for `optimize_item`.
    search : bool or {"exhaustive", "step"}
        False evaluates the reorder points in the file. A name picks the search that a `model` uses.
    jobs : int, optional
        Local processes; by default one per core.
    scheduler : str, optional
        The address of a Dask cluster, in place of local processes.
    ordered : bool
        False yields each item as soon as it is done.

    Yields
    ------
    Plan or Failure
        The items that the reader rejected come last.
    """
    checks.instance("network", network, Network)
    seed = check_choices(model, seed)
    workers = threads_per_job(len(network.items), jobs, scheduler)
    step = partial(optimize_item if search else evaluate_item, model=model, seed=seed, workers=workers)
    if search:
        named = search if isinstance(search, str) else None
        check_search(model, batch_sizes, precision, named, network.overall_fill_rate)
        network = with_past_targets(network, jobs=jobs, scheduler=scheduler) if backtest else network
        step = partial(step, batch_sizes=batch_sizes, precision=precision, backtest=backtest, search=named)
    plans = run_each(
        partial(attempt, step=step), network.items, jobs=jobs, scheduler=scheduler, ordered=ordered
    )
    return chain(plans, starmap(Failure, network.rejected.items()))
