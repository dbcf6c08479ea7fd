"""`optimize`: checks the request, and hands it to the right search."""

from twoechelon import checks
from twoechelon.models import MODELS
from twoechelon.models.assumptions import require_assumptions
from twoechelon.optimization.analytic import optimize_model
from twoechelon.optimization.goals import require_goals
from twoechelon.optimization.simulated import optimize_by_simulation
from twoechelon.results import Optimum
from twoechelon.simulation.design import chosen_seed, chosen_workers
from twoechelon.system import System

SEARCHES = ("exhaustive", "step")


def optimize(
    system: System,
    model: str | None = None,
    *,
    search: str | None = None,
    seed: int | None = None,
    workers: int | None = None,
) -> Optimum:
    """Find the reorder points of least cost that meet every retailer's `target_fill_rate`, if it has one.

    Without a `model`, any system will do: a rough model proposes and simulation decides. The performance
    comes from fresh runs, `seed` repeats the result, and `workers` (threads) does not change it.

    With a `model` nothing is simulated. `search="exhaustive"` tries every R_o up to a bound, and is the
    default unless the network is large. `search="step"` is the paper's, which stops at the first rise in cost.
    """
    checks.instance("system", system, System)
    seed, workers = chosen_seed(seed), chosen_workers(workers)
    if search is not None:
        checks.one_of("search", search, SEARCHES)
    require_goals(system)
    if model is not None:
        require_assumptions(checks.one_of("model", model, MODELS), system)
        return optimize_model(system, model, search)
    if search is not None:
        raise ValueError(f"search={search!r} needs a model, such as model='paper'")
    return optimize_by_simulation(system, seed, workers)
