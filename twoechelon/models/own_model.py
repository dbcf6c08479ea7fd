"""A function as the model: a researcher's own approximation."""

import math
from collections.abc import Callable
from dataclasses import fields
from numbers import Real
from typing import Any

import numpy as np

from twoechelon.results import Performance
from twoechelon.system import ReorderPoints, System, checked_points

OwnModel = Callable[[System, ReorderPoints], Any]


def name_of(model: str | OwnModel) -> str:
    """A built-in model's name, or a function's."""
    return model if isinstance(model, str) else getattr(model, "__name__", "own").replace("<lambda>", "own")


def evaluate_own(system: System, points: ReorderPoints, model: OwnModel) -> Performance:
    """What the function returns, if that is a `Performance`. If it is a cost, every other number is NaN."""
    each = checked_points(system, points)
    points = ReorderPoints(points.warehouse, each.tolist())
    result = model(system, points)
    if isinstance(result, Performance):
        return result
    cost = result.item() if isinstance(result, np.ndarray) and result.size == 1 else result
    if isinstance(cost, bool) or not isinstance(cost, Real):
        raise ValueError(
            f"a model must return one cost or a Performance, not {result!r:.80}, at {points!r:.200}"
        )
    unknown: dict[Any, Any] = {float: math.nan, tuple[float, ...]: (math.nan,) * len(system.retailers)}
    values = {field.name: unknown[field.type] for field in fields(Performance) if field.type in unknown}
    values["total_cost"] = float(cost)
    return Performance(system=system, reorder_points=points, method=f"{name_of(model)} model", **values)
