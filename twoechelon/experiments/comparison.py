"""`compare_models`: any models against the simulation, on any systems."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import pandas as pd

from twoechelon._internal import checks
from twoechelon._internal.parallel import run_each
from twoechelon.experiments.sweeps import point_columns
from twoechelon.models import MODELS
from twoechelon.models.own_model import OwnModel, name_of
from twoechelon.optimization import optimize
from twoechelon.results import mean_interval
from twoechelon.simulation import simulate
from twoechelon.simulation.run_length import chosen_seed
from twoechelon.system import System

_COLUMNS = (
    "model warehouse_point retailer_point model_cost simulated_cost error error_margin regret regret_margin "
    "best_warehouse_point best_retailer_point best_cost warnings"
)


def _compare(
    models: Mapping[str, Any], seed: int, horizon: float | None, system: System
) -> list[dict[str, Any]]:
    """One system's rows. The choices meet the same random numbers, which are not those of the search."""
    best = optimize(system, seed=seed)
    simulated = partial(simulate, system, horizon=horizon, seed=seed + 1, method="customers")
    reference, rows = simulated(best.reorder_points), []
    for name, model in models.items():
        row = {"model": name, "best_cost": reference.total_cost, **point_columns(reference, "best_")}
        try:
            choice = optimize(system, model)
        except ValueError as error:
            rows.append(row | {"warnings": str(error)})
            continue
        truth, claimed = simulated(choice.reorder_points), choice.performance.total_cost
        costs = truth.samples["total_cost"]
        errors, regrets = claimed / costs - 1, costs / reference.samples["total_cost"] - 1
        row |= {"model_cost": claimed, "simulated_cost": truth.total_cost}
        row |= {"error": claimed / truth.total_cost - 1, "error_margin": mean_interval(errors).half_width}
        row["regret"] = truth.total_cost / reference.total_cost - 1
        row["regret_margin"] = mean_interval(regrets).half_width
        rows.append(row | point_columns(truth) | {"warnings": " ".join(choice.warnings)})
    return rows


def compare_models(
    systems: Iterable[System] | pd.DataFrame,
    models: Iterable[str | OwnModel] | Mapping[str, str | OwnModel] = MODELS,
    *,
    seed: int | None = None,
    horizon: float | None = None,
    jobs: int | None = 1,
) -> pd.DataFrame:
    """Let each model choose reorder points for each system, and judge its cost and its choice by simulation.

    The **error** is the model's cost of its choice over the simulated one, less 1. The **regret** is the simulated
    cost of its choice over that of the choice of `optimize` without a model, less 1. That search has noise too,
    so a regret can be a little below 0.

    Parameters
    ----------
    systems : iterable of System, or DataFrame
        The systems, or a table with them in its column `system`, as from `system_grid`.
    models : iterable or mapping
        Names of models and functions `model(system, points)`, as in `optimize`. A mapping gives them labels.
    seed : int, optional
        Repeats the result. Left out, one is drawn, and the table's `attrs["seed"]` reports it.
    horizon : float, optional
        The length of each of the 10 runs that judge a choice, as in `simulate`.
    jobs : int or None
        The number of processes, or None for one per core.

    Returns
    -------
    DataFrame
        A row for each system and model. It starts with the system's number, from 0, or with the other columns
        of `systems`. Then come `model`, its `warehouse_point` and `retailer_point`, `model_cost`, `simulated_cost`,
        `error`, `regret`, the half widths of their 95% intervals as `error_margin` and `regret_margin`, the
        search's `best_warehouse_point`, `best_retailer_point` and `best_cost`, and `warnings`. Where a model
        refuses a system by a ValueError, its numbers are NaN, and `warnings` says why.
    """
    if not isinstance(systems, Iterable) or isinstance(models, str) or not isinstance(models, Iterable):
        raise ValueError("systems and models must each be a list, such as [system] and ['paper', own_model]")
    table = systems if isinstance(systems, pd.DataFrame) else pd.DataFrame({"system": list(systems)})
    for system in table.get("system", [None]):
        checks.instance("each of systems", system, System)
    pairs = (
        list(models.items()) if isinstance(models, Mapping) else [(name_of(each), each) for each in models]
    )
    if len(labelled := dict(pairs)) < len(pairs):
        raise ValueError("two models have the same name: give a dictionary, with a label for each")
    for model in (model for model in labelled.values() if not callable(model)):
        checks.one_of("each of models that is no function", model, MODELS)
    seed, labels = chosen_seed(seed), table.drop(columns="system")
    labels = labels.assign(system=table.index) if labels.columns.empty else labels
    results = run_each(partial(_compare, labelled, seed, horizon), list(table["system"]), jobs=jobs)
    rows = [label | row for label, own in zip(labels.to_dict("records"), results, strict=True) for row in own]
    found = pd.DataFrame(rows, columns=list(dict.fromkeys([*labels, *_COLUMNS.split()])))
    found.attrs["seed"] = seed
    return found
