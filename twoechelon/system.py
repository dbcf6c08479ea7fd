"""The network and its reorder points: plain frozen data, validated once."""

import dataclasses
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import MISSING, dataclass, fields, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twoechelon._internal import checks

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
Check = Callable[[str, Any], Any]  # from a field's name and a value to the clean value, or a ValueError

MAX_RETAILERS, MAX_BATCH, MAX_REVIEW_TIMES = 10_000, 10**9, 1_000
MAX_DEVIATION = 5  # times the lead time. Beyond that, most deliveries take no time and a few take for ever


def _is_collection(value: Any) -> bool:
    """Whether the value lists things in an order of its own."""
    unordered_or_text = isinstance(value, str | bytes | Mapping | set | frozenset)
    return isinstance(value, Iterable) and not unordered_or_text and getattr(value, "ndim", 1) > 0


def _offsets(field: str, value: Any) -> tuple[float, ...]:
    listed = _is_collection(value) or isinstance(value, set | frozenset)
    times = sorted(checks.number(f"each of {field}", time) for time in value) if listed else []
    if not 1 <= len(set(times)) == len(times) <= MAX_REVIEW_TIMES:
        raise ValueError(
            f"{field} must list 1 to {MAX_REVIEW_TIMES:,} different times within the review_period, such as "
            f"(0, 3), not {value!r:.80}"
        )
    return tuple(times)


def _number_or_none(field: str, value: Any) -> float:
    return 0.0 if value is None else checks.number(field, value)


def _review_period(field: str, value: Any) -> float:
    return _number_or_none(field, value) and checks.positive(field, value)


def _optional(check: Check) -> Check:
    return lambda field, value: None if value is None else check(field, value)


def _declare(
    label: str, check: Check, default: Any = MISSING, *, timed: bool = False, column: str = ""
) -> Any:
    """A field of a location, with what `LOCATION_FIELDS` tells of it. Its column has its name, unless given."""
    metadata = {"label": label, "check": check, "is_timed": timed, "column": column}
    return dataclasses.field(default=default, metadata=metadata)


class Contradiction(ValueError):
    """A location's value does not go with its other values.

    Attributes
    ----------
    field : str
        The field that is blamed.
    reason : str
        What is wrong with it, without its name.
    """

    def __init__(self, message: str, field: str = "", reason: str = "") -> None:
        super().__init__(message)
        self.field, self.reason = field, reason


@dataclass(frozen=True, kw_only=True)
class _Location:
    """What the warehouse and a store have in common.

    With a `review_period` (T) it looks at its position only at the times kT + each of `review_times`, and
    with 0 all the time. With a `lead_time_deviation`, its deliveries take a gamma time and never overtake.
    `optimize` keeps its reorder point plus `batch_size` within `max_stock`.
    """

    batch_size: int = _declare("Batch size", partial(checks.whole, least=1, most=MAX_BATCH))
    lead_time: float = _declare("Lead time", checks.number, timed=True)
    holding_cost: float = _declare("Holding cost", checks.number, timed=True)
    order_cost: float = _declare("Order cost", checks.number, 0.0)
    name: str = _declare("Location", checks.text, "", column="location")
    review_period: float = _declare("Review period", _review_period, 0.0, timed=True)
    review_times: Sequence[float] = _declare("Review times", _offsets, (0.0,))
    lead_time_deviation: float = _declare("Lead time's deviation", _number_or_none, 0.0, timed=True)
    max_stock: int | None = _declare("Stock limit", _optional(partial(checks.whole, least=1)), None)

    def __post_init__(self) -> None:
        role = type(self).__name__.lower()
        for field, value in list(vars(self).items()):
            object.__setattr__(self, field, LOCATION_FIELDS[field].check(f"{role} {field}", value))
        for field, reason in self._contradictions():
            raise Contradiction(f"{role} {field} {reason}", field, reason)

    def _contradictions(self) -> Iterator[tuple[str, str]]:
        if (last := self.review_times[-1]) and last >= self.review_period:
            period = f"{self.review_period:g}" if self.review_period else "which is not set"
            yield "review_times", f"must lie below the review_period, {period}, not at {last:g}"
        if self.lead_time_deviation > MAX_DEVIATION * self.lead_time:
            limit = f"{MAX_DEVIATION} times the lead_time, {self.lead_time:g}"
            yield "lead_time_deviation", f"must be at most {limit}, not {self.lead_time_deviation:g}"
        if self.max_stock is not None and self.max_stock < self.batch_size:
            yield "max_stock", f"must hold one batch_size, {self.batch_size}, not {self.max_stock}"

    @property
    def review_gap(self) -> float:
        """The longest time from one look at the position to the next."""
        times = (*self.review_times, self.review_times[0] + self.review_period)
        return max(later - earlier for earlier, later in pairwise(times))

    @property
    def delay(self) -> float:
        """How long a batch may well take from the need for it to the shelf, if the sender has it in stock."""
        return self.review_gap + self.lead_time + self.lead_time_deviation

    @property
    def highest_point(self) -> int:
        """The highest reorder point that `max_stock` allows."""
        return checks.LARGEST if self.max_stock is None else self.max_stock - self.batch_size

    def __repr__(self) -> str:
        given = (f for f in fields(self) if getattr(self, f.name) != f.default)
        return f"{type(self).__name__}({', '.join(f'{f.name}={getattr(self, f.name)!r}' for f in given)})"


@dataclass(frozen=True, kw_only=True, repr=False)
class Warehouse(_Location):
    """The warehouse. It orders `batch_size` (Q_o) units, which the supplier delivers after `lead_time` (L_o).

    `holding_cost` (h_o) is per unit on hand per unit time, and `order_cost` is per batch.
    """


@dataclass(frozen=True, kw_only=True, repr=False)
class Retailer(_Location):
    """A store. Customers ask for `demand_rate` (λ) units per unit time; what is not on the shelf is lost.

    It orders `batch_size` (Q) units, which travel for `lead_time` (L). `holding_cost` (h) is per unit on hand
    per unit time, `lost_sale_cost` (π) per unit lost, and `order_cost` per batch. With `variance_to_mean`
    above 1 a customer may want several units, and demand per period is negative binomial.
    `target_fill_rate` is the share of demand that `optimize` must serve here.

    With a `backorder_cost` above 0, per unit per unit time, customers wait and no sale is lost.
    """

    demand_rate: float = _declare("Demand rate", checks.positive, timed=True)
    lost_sale_cost: float = _declare("Lost-sale cost", _number_or_none, 0.0)
    variance_to_mean: float = _declare("Variance ÷ mean", partial(checks.number, least=1, most=10_000), 1.0)
    target_fill_rate: float | None = _declare("Target fill rate", _optional(checks.fraction), None)
    backorder_cost: float = _declare("Backorder cost", _number_or_none, 0.0, timed=True)

    def _contradictions(self) -> Iterator[tuple[str, str]]:
        yield from super()._contradictions()
        if self.backorder_cost and self.lost_sale_cost:
            yield (
                "backorder_cost",
                "is for customers who wait, and lost_sale_cost for those who leave: give one",
            )

    @property
    def lowest_point(self) -> int:
        """The lowest reorder point. Only customers who wait can take the position below zero."""
        return -self.batch_size if self.backorder_cost else 0

    @property
    def customer_rate(self) -> float:
        """Customers per unit time: the demand rate over the mean purchase, (v − 1)/ln v."""
        excess = self.variance_to_mean - 1
        return self.demand_rate * math.log1p(excess) / excess if excess else self.demand_rate


class LocationField(NamedTuple):
    """What files, reports and the explorer know of one field of `Warehouse` or `Retailer`.

    Attributes
    ----------
    column : str
        Its header in network and results files.
    label : str
        Its title in reports and the explorer.
    check : callable
        `check(name, value)` returns the clean value, or raises a ValueError that starts with the name.
    is_timed : bool
        Whether it depends on the time unit.
    is_required : bool
        Whether it has no default.
    is_stores_only : bool
        Whether the warehouse lacks it.
    """

    column: str
    label: str
    check: Check
    is_timed: bool
    is_required: bool
    is_stores_only: bool


#: Every field of a location, by its name in Python.
LOCATION_FIELDS = {
    each.name: LocationField(
        **{**each.metadata, "column": each.metadata["column"] or each.name},
        is_required=each.default is MISSING,
        is_stores_only=each.name not in Warehouse.__dataclass_fields__,
    )
    for each in fields(Retailer)
}


@dataclass(frozen=True)
class ReorderPoints:
    """The inventory positions, in units, at or below which the locations order: R_o and the R_i.

    `retailers` is one number for all, or one per retailer. A retailer's may be negative only if its
    customers wait.
    """

    warehouse: int
    retailers: int | Sequence[int]

    def __post_init__(self) -> None:
        warehouse = checks.whole("warehouse reorder point", self.warehouse, least=-checks.LARGEST)
        clean = partial(checks.whole, "retailer reorder point", least=-MAX_BATCH)
        given: Any = self.retailers
        retailers = tuple(map(clean, given)) if _is_collection(given) else clean(given)
        object.__setattr__(self, "warehouse", warehouse)
        object.__setattr__(self, "retailers", retailers)

    def per_retailer(self, count: int) -> tuple[int, ...]:
        """One reorder point for each of `count` retailers."""
        if isinstance(self.retailers, int):
            return (self.retailers,) * count
        if len(self.retailers) != count:
            raise ValueError(
                f"retailers holds {len(self.retailers)} reorder points, but the system has {count} "
                "retailers: give one number for all, or one per retailer"
            )
        return tuple(self.retailers)


@dataclass(frozen=True)
class System:
    """One warehouse and the retailers that it supplies."""

    warehouse: Warehouse
    retailers: Sequence[Retailer]

    def __post_init__(self) -> None:
        checks.instance("warehouse", self.warehouse, Warehouse)
        if not _is_collection(self.retailers):
            raise ValueError(f"retailers must be a list of Retailer, not {self.retailers!r:.80}")
        object.__setattr__(self, "retailers", tuple(self.retailers))
        checks.whole("the number of retailers", len(self.retailers), 1, MAX_RETAILERS)
        for retailer in self.retailers:
            checks.instance("each of retailers", retailer, Retailer)

    def column(self, field: str) -> NDArray[Any]:
        """One field of every retailer, as a read-only array."""
        if field not in self._columns:
            values = np.array([getattr(retailer, field) for retailer in self.retailers])
            values.flags.writeable = False
            self._columns[field] = values
        return self._columns[field]

    @cached_property
    def _columns(self) -> dict[str, NDArray[Any]]:
        return {}

    @property
    def names(self) -> tuple[str, ...]:
        """The retailers' names, with "Retailer 3" and so on for those that have none."""
        return tuple(store.name or f"Retailer {i}" for i, store in enumerate(self.retailers, 1))

    def named(self, chosen: Iterable[bool]) -> str:
        """The first few names of the chosen retailers, for a message."""
        names = [name for name, wanted in zip(self.names, chosen, strict=True) if wanted]
        return ", ".join(names[:3]) + (f" and {len(names) - 3:,} more" if len(names) > 3 else "")

    @cached_property
    def kinds(self) -> tuple[int, ...]:
        """A number for each retailer, counted from 0 and shared by those that differ only in name."""
        seen: dict[tuple[Any, ...], int] = {}
        keys = (tuple((vars(store) | {"name": ""}).values()) for store in self.retailers)
        return tuple(seen.setdefault(key, len(seen)) for key in keys)

    @cached_property
    def warehouse_step(self) -> int:
        """The units in which the warehouse's stock moves. A remainder of R_o below this is never shipped."""
        return math.gcd(self.warehouse.batch_size, *(store.batch_size for store in self.retailers))

    @cached_property
    def other_rules(self) -> tuple[str, ...]:
        """Those fields in use that change how the paper's system runs."""
        rules = ("review_period", "lead_time_deviation", "backorder_cost")
        return tuple(rule for rule in rules if vars(self.warehouse).get(rule) or self.column(rule).any())

    def with_warehouse(self, **changes: Any) -> "System":
        """A copy with some fields of the warehouse changed."""
        return replace(self, warehouse=replace(self.warehouse, **changes))

    def with_retailers(self, **changes: Any) -> "System":
        """A copy with some fields changed at every retailer."""
        return replace(self, retailers=[replace(store, **changes) for store in self.retailers])

    def overfull(self, points: ReorderPoints) -> tuple[str, ...]:
        """A warning if these reorder points can bring in more than a `max_stock`."""
        over = self.column("highest_point") < points.per_retailer(len(self.retailers))
        places = ["the warehouse"] * (points.warehouse > self.warehouse.highest_point)
        places += [self.named(over)] if over.any() else []
        return (
            (f"The reorder point plus a batch is above max_stock at {' and '.join(places)}.",)
            if places
            else ()
        )

    def lowest_warehouse_point(self, retailer_points: int | Sequence[int] | IntArray = 0) -> int:
        """The lowest R_o at which the warehouse can never stop ordering: −NQ under the paper's assumptions.

        A retailer with an empty shelf has R // Q + 1 batches on order and orders no more. Against these
        backorders stands what the warehouse still holds because it is less than the first order in line. Where
        customers wait, their retailer never stops ordering, and there is no limit.
        """
        if self.column("backorder_cost").any():
            return -checks.LARGEST
        batches = self.column("batch_size")
        backorders = ((np.asarray(retailer_points) // batches + 1) * batches).sum()
        return int(batches.max() - self.warehouse_step - backorders)


def checked_points(system: System, points: ReorderPoints) -> IntArray:
    """The retailers' reorder points, once it is certain that the system can run on `points` for ever."""
    checks.instance("system", system, System)
    checks.instance("points", points, ReorderPoints)
    retailer_points = np.array(points.per_retailer(len(system.retailers)), dtype=np.int64)
    if (low := retailer_points < system.column("lowest_point")).any():
        store = system.retailers[int(low.argmax())]
        limit = (
            f"{store.lowest_point} (minus one batch)"
            if store.backorder_cost
            else "0 without a backorder_cost"
        )
        raise ValueError(
            f"retailer reorder point must be at least {limit}, not {retailer_points[low.argmax()]}, at "
            f"{system.names[low.argmax()]}"
        )
    lowest = system.lowest_warehouse_point(retailer_points)
    if points.warehouse < lowest:
        raise ValueError(
            f"warehouse reorder point must be at least {lowest}, not {points.warehouse}: the retailers' "
            "orders may never bring the warehouse's position that low, and the system would stop for ever "
            "(deadlock)"
        )
    return retailer_points
