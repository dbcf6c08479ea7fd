"""An item's promotions, store by store and day by day."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from twoechelon.planner.forecast.censoring import Mask
from twoechelon.planner.history import Promotion, SalesHistory


class Stretch(NamedTuple):
    """Days from `first` up to but without `end`, on which the same promotions run at the store in this `row`.

    Days count from the history's first. Where promotions overlap, there is one of `kinds` for each, and the
    `discount` is the deepest.
    """

    row: int
    first: int
    end: int
    kinds: tuple[str, ...]
    discount: float | None


def _stretches(promotions: Iterable[Promotion], origin: date, row: int) -> list[Stretch]:
    """One store's promotions, cut wherever one begins or ends."""
    starting, edges = dict[int, list[tuple[int, Promotion]]](), set[int]()
    for each in promotions:
        first, last = ((date.fromisoformat(day) - origin).days for day in (each.start, each.end))
        starting.setdefault(first, []).append((last + 1, each))
        edges |= {first, last + 1}
    found, running = [], list[tuple[int, Promotion]]()
    for first, end in pairwise(sorted(edges)):
        if running := [each for each in running + starting.get(first, []) if each[0] > first]:
            discounts = [each.discount for _, each in running if each.discount is not None]
            kinds = tuple(sorted(each.kind for _, each in running))
            found.append(Stretch(row, first, end, kinds, max(discounts, default=None)))
    return found


def stretches(promotions: Sequence[Promotion], history: SalesHistory) -> list[Stretch]:
    """The promotions at the history's stores, past and coming, cut so that none overlap. By store, then by day."""
    by_store, found = defaultdict(list), []
    for promotion in promotions:
        by_store[promotion.location].append(promotion)
    for row, store in enumerate(history.stores):
        found += _stretches(by_store[store] + by_store[""], history.first_day, row)
    return found


def promoted_days(calendar: Iterable[Stretch], history: SalesHistory) -> Mask:
    """`[store, day]`, for the days of the history."""
    days = np.zeros((len(history.stores), history.days), dtype=bool)
    for each in calendar:
        days[each.row, max(0, each.first) : max(0, each.end)] = True
    return days
