"""Whether reorder points miss a fill-rate target: a store's own, or the item's for all its stores together."""

from collections.abc import Container, Iterable
from dataclasses import replace
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from twoechelon.notes import Note
from twoechelon.planner import Item
from twoechelon.results import Performance, SimulatedPerformance

# The codes of the warnings that say so:
TARGET_MISSED, OVERALL_MISSED = ("target_missed", "target_out_of_reach"), ("overall_target_missed",)

Judged = TypeVar("Judged", bound=Performance)


def with_codes(notes: Iterable[str], codes: Container[str]) -> list[str]:
    """Those of the notes that have one of these codes."""
    return [each for each in notes if isinstance(each, Note) and each.code in codes]


def _is_under(result: Performance, figure: str, targets: ArrayLike, surely: bool) -> NDArray[np.bool_]:
    """Whether a figure is under its targets; with `surely`, by more than the sampling error of them all."""
    if surely and isinstance(result, SimulatedPerformance):
        return np.less(result.confidence_interval(figure, 1 - 0.05 / np.size(targets)).high, targets)
    return np.less(getattr(result, figure), targets)


def under_target(performance: Performance, *, surely: bool = False) -> NDArray[np.bool_]:
    """Whether each store is under its fill-rate target; with `surely`, by more than the sampling error."""
    targets = [store.target_fill_rate or 0 for store in performance.system.retailers]
    return _is_under(performance, "fill_rates", targets, surely)


def missed_targets(performance: Performance, *, surely: bool = False) -> int:
    """The number of stores that are `under_target`."""
    return int(under_target(performance, surely=surely).sum())


def against_overall_target(result: Judged, item: Item) -> Judged:
    """The performance, with a warning if it surely misses the item's target for all its stores together."""
    if not _is_under(result, "fill_rate", item.overall_fill_rate or 0, surely=True):
        return result
    text = f"The stores together serve {result.fill_rate:.2%}, for a target of {item.overall_fill_rate:.2%}."
    return replace(result, warnings=(*result.warnings, Note.warning(OVERALL_MISSED[0], text)))


def misses_overall_target(performance: Performance) -> bool:
    """Whether `against_overall_target` has warned of this performance."""
    return bool(with_codes(performance.warnings, OVERALL_MISSED))


def has_target(item: Item) -> bool:
    """Whether a target covers all of the item's demand."""
    return bool(item.overall_fill_rate or all(store.target_fill_rate for store in item.retailers))
