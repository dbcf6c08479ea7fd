"""`optimize`: checks the request, and hands it to the right search."""

from twoechelon._internal import checks
from twoechelon.models import MODELS
from twoechelon.models.assumptions import require_assumptions
from twoechelon.optimization.analytic import optimize_model
from twoechelon.optimization.goals import require_goals
from twoechelon.optimization.simulated.batch_search import optimize_batches
from twoechelon.optimization.simulated.sampling import chosen_precision
from twoechelon.optimization.simulated.search import optimize_by_simulation
from twoechelon.results import Optimum
from twoechelon.simulation.run_length import chosen_seed, chosen_workers
from twoechelon.system import System

SEARCHES = ("exhaustive", "step")


def optimize(
    system: System,
    model: str | None = None,
    *,
    search: str | None = None,
    seed: int | None = None,
    workers: int | None = None,
    precision: float | None = None,
    batch_sizes: bool | str = False,
) -> Optimum:
    """Find the reorder points of least cost that meet every retailer's `target_fill_rate`, if it has one.

    Without a `model`, any system will do: a rough model proposes and simulation decides. The performance
    comes from fresh runs, `seed` repeats the result, and `workers` (threads) does not change it.
    `precision` is the 95% margin to aim for, in the cost as a share of it and in each fill rate with a target:
    0.002 by default, and half of that takes four times as long. `batch_sizes=True` chooses the batches too,
    and "multiples" chooses multiples of those given. The result's `performance.system` holds them.

    With a `model` nothing is simulated. `search="exhaustive"` tries every R_o up to a bound, and is the
    default unless the network is large. `search="step"` is the paper's, which stops at the first rise in cost.
    """
    checks.instance("system", system, System)
    seed, workers = chosen_seed(seed), chosen_workers(workers)
    if search is not None:
        checks.one_of("search", search, SEARCHES)
    if not isinstance(batch_sizes, bool) and batch_sizes != "multiples":
        raise ValueError(f"batch_sizes must be True, False or 'multiples', not {batch_sizes!r}")
    require_goals(system)
    if model is not None:
        require_assumptions(checks.one_of("model", model, MODELS), system)
        limited = system.warehouse.max_stock or any(system.column("max_stock"))
        for name, given in {
            "max_stock": limited,
            "batch_sizes": batch_sizes,
            "precision": precision is not None,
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
        return optimize_batches(system, batch_sizes == "multiples", seed, workers, precision)
    return optimize_by_simulation(system, seed, workers, precision)
