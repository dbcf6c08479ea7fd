"""`optimize`: checks the request, and hands it to the right search."""

from twoechelon._internal import checks
from twoechelon.models import MODELS
from twoechelon.models.assumptions import require_assumptions
from twoechelon.models.own_model import OwnModel
from twoechelon.optimization.analytic import optimize_model
from twoechelon.optimization.goals import Goals, require_goals
from twoechelon.optimization.simulated.batch_search import optimize_batches
from twoechelon.optimization.simulated.sampling import chosen_precision
from twoechelon.optimization.simulated.search import optimize_by_simulation
from twoechelon.results import Optimum
from twoechelon.simulation.run_length import chosen_seed, chosen_workers
from twoechelon.system import System

#: The searches over R_o that `optimize` can run on a model.
SEARCHES = ("exhaustive", "step")


def optimize(
    system: System,
    model: str | OwnModel | None = None,
    *,
    search: str | None = None,
    seed: int | None = None,
    workers: int | None = None,
    precision: float | None = None,
    batch_sizes: bool | str = False,
    overall_fill_rate: float | None = None,
) -> Optimum:
    """Find the reorder points of least cost that meet every retailer's `target_fill_rate`, if it has one.

    Every retailer needs a `lost_sale_cost`, a `backorder_cost` or a `target_fill_rate`. Retailers that differ
    only in name get one reorder point.

    Parameters
    ----------
    system : System
        The warehouse and its retailers.
    model : {"paper", "poisson", "poisson_wait", "renewal"} or callable, optional
        The approximation whose cost is minimized, with nothing simulated: see `evaluate`. Left out, any system
        will do: an approximation proposes, simulation decides, and the performance comes from fresh runs.
        A function `model(system, points)` gives a cost of your own. It may decline points by an infinite cost,
        and those with R ≥ Q by a ValueError. For each R_o, the search for its R is a local one.
    search : {"exhaustive", "step"}, optional
        Only with a model. "exhaustive" tries every R_o up to a bound, and is the default unless the network is
        large. "step" is the paper's search, which stops at the first rise in cost.
    seed : int, optional
        Repeats a search by simulation. Left out, one is drawn, and the result reports it.
    workers : int, optional
        The number of threads, by default one per core. It does not change the result.
    precision : float, optional
        Only without a model. The 95% margin to aim for, in the cost as a share of it and in each fill rate
        with a target: 0.002 by default. Half of that takes four times as long.
    batch_sizes : bool or "multiples"
        Only without a model. True chooses Q and Q_o too, from the order costs, and "multiples" chooses
        multiples of those given. The result's `performance.system` holds them.
    overall_fill_rate : float, optional
        Only without a model. The share of all retailers' demand together that must be served, counted in units.
        A retailer's own `target_fill_rate` is then a floor, and it needs no goal of its own.

    Returns
    -------
    Optimum
        The `reorder_points` R_o and R_i in units, their `performance`, and the `path` of the search.

    Examples
    --------
    >>> from twoechelon.experiments import problem
    >>> best = optimize(problem(1), model="paper")
    >>> best.reorder_points.warehouse, best.reorder_points.retailers[0], round(best.performance.total_cost, 2)
    (0, 2, 124.49)
    >>> own = optimize(problem(1), model=lambda system, points: abs(points.warehouse - 16) + points.retailers[0])
    >>> own.reorder_points.warehouse, own.reorder_points.retailers[0]
    (16, 0)
    """
    checks.instance("system", system, System)
    seed, workers = chosen_seed(seed), chosen_workers(workers)
    if search is not None:
        checks.one_of("search", search, SEARCHES)
    if not isinstance(batch_sizes, bool) and batch_sizes != "multiples":
        raise ValueError(f"batch_sizes must be True, False or 'multiples', not {batch_sizes!r}")
    if overall_fill_rate is None:
        require_goals(system)
    else:
        overall_fill_rate = checks.fraction("overall_fill_rate", overall_fill_rate)
    if model is not None:
        if not callable(model):
            require_assumptions(checks.one_of("model", model, MODELS), system)
        limited = system.warehouse.max_stock or any(system.column("max_stock"))
        for name, given in {
            "max_stock": limited,
            "batch_sizes": batch_sizes,
            "precision": precision is not None,
            "overall_fill_rate": overall_fill_rate,
        }.items():
            if given:
                raise ValueError(
                    f"The search with a model takes no {name}: optimize by simulation, without a model."
                )
        return optimize_model(system, model, search)
    if search is not None:
        raise ValueError(f"search={search!r} needs a model, such as model='paper'")
    precision = chosen_precision(precision)
    if batch_sizes:
        return optimize_batches(
            system, overall_fill_rate, batch_sizes == "multiples", seed, workers, precision
        )
    return optimize_by_simulation(Goals.of(system, overall_fill_rate), seed, workers, precision)
