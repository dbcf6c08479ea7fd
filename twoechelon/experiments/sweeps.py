"""Run a function over a grid of parameters, and collect a tidy table."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from functools import partial
from typing import Any

import pandas as pd

from twoechelon._internal import checks
from twoechelon._internal.parallel import run_each
from twoechelon.results import Optimum, Performance

MAX_COMBINATIONS = 1_000_000


def sweep(
    function: Callable[..., Any],
    /,
    *,
    jobs: int | None = 1,
    scheduler: str | None = None,
    **axes: Iterable[Any],
) -> pd.DataFrame:
    """Call a function with every combination of the keyword lists, and collect one row for each.

    Parameters
    ----------
    function : callable
        Takes one value of each axis, by keyword.
    jobs : int or None
        The number of processes, or None for one per core. By default the calls run one by one in this
        process, since `simulate` already uses every core.
    scheduler : str, optional
        The address of a Dask cluster to run them on.
    **axes : iterable
        The values to try, by the name of the argument.

    Returns
    -------
    DataFrame
        A row holds the arguments, then the result: a mapping's items; a `Performance`'s or an `Optimum`'s single
        numbers, reorder points and warnings; or anything else as `value`. A list of mappings gives several rows.

    Examples
    --------
    >>> sweep(lambda a, b: a * b, a=[1, 2], b=[10, 20])["value"].tolist()
    [10, 20, 20, 40]
    """
    for name, values in axes.items():
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise ValueError(f"{name} must be a list of values to try, such as [{values!r}], not {values!r}")
    lists = [list(itertools.islice(values, MAX_COMBINATIONS + 1)) for values in axes.values()]
    checks.whole("the number of combinations", math.prod(map(len, lists)), 0, MAX_COMBINATIONS)
    calls = [dict(zip(axes, values, strict=True)) for values in itertools.product(*lists)]
    results = run_each(partial(_rows, function), calls, jobs=jobs, scheduler=scheduler)
    return pd.DataFrame([row for rows in results for row in rows], columns=None if calls else list(axes))


def _rows(function: Callable[..., Any], arguments: dict[str, Any]) -> list[dict[str, Any]]:
    try:
        result = function(**arguments)
    except ValueError as error:
        error.add_note(f"in the sweep, at {arguments!r:.300}")
        raise
    several = isinstance(result, list) and all(isinstance(part, Mapping) for part in result)
    return [_beside(arguments, _columns(part)) for part in (result if several else [result])]


def _beside(arguments: dict[str, Any], columns: dict[str, Any]) -> dict[str, Any]:
    """An axis keeps its column. A result of the same name becomes `result_<name>`."""
    return arguments | {
        f"result_{name}" if name in arguments else name: value for name, value in columns.items()
    }


def point_columns(result: Performance, prefix: str = "") -> dict[str, Any]:
    """A result's reorder points as two columns, with one R if all retailers share it. A policy's result has none."""
    if not (points := result.reorder_points):
        return {}
    each = points.per_retailer(len(result.fill_rates))
    return {
        f"{prefix}warehouse_point": points.warehouse,
        f"{prefix}retailer_point": each if len(set(each)) > 1 else each[0],
    }


def _columns(result: Any) -> dict[str, Any]:
    if isinstance(result, Optimum):
        result = result.performance
    if not isinstance(result, Performance):
        return dict(result) if isinstance(result, Mapping) else {"value": result}
    values = {field.name: getattr(result, field.name) for field in fields(result)}
    return {
        **point_columns(result),
        **{name: value for name, value in values.items() if isinstance(value, float)},
        "warnings": " ".join(result.warnings),
    }
