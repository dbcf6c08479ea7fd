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
from twoechelon.notes import Note

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
Check = Callable[[str, Any], Any]  # from a field's name and a value to the clean value, or a ValueError

MAX_RETAILERS, MAX_BATCH, MAX_REVIEW_TIMES = 10_000, 10**9, 1_000
MAX_DEVIATION = 5  # times the lead time. Beyond that, most deliveries take no time and a few take for ever


def _is_collection(value: Any) -> bool:
    """Whether the value lists things in an order of its own."""
    unordered_or_text = isinstance(value, str | bytes | Mapping | set | frozenset)
    return isinstance(value, Iterable) and not unordered_or_text and getattr(value, "ndim", 1) > 0


def _review_times(field: str, value: Any) -> tuple[float, ...]:
    """The review times in order. They must differ from each other."""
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
    """The fields and checks that `Warehouse` and `Retailer` share."""

    batch_size: int = _declare("Batch size", partial(checks.whole, least=1, most=MAX_BATCH))
    lead_time: float = _declare("Lead time", checks.number, timed=True)
    holding_cost: float = _declare("Holding cost", checks.number, timed=True)
    order_cost: float = _declare("Order cost", checks.number, 0.0)
    name: str = _declare("Location", checks.text, "", column="location")
    review_period: float = _declare("Review period", _review_period, 0.0, timed=True)
    review_times: Sequence[float] = _declare("Review times", _review_times, (0.0,))
    lead_time_deviation: float = _declare("Lead time's standard deviation", _number_or_none, 0.0, timed=True)
    max_stock: int | None = _declare("Stock limit", _optional(partial(checks.whole, least=1)), None)

    def __post_init__(self) -> None:
        role = type(self).__name__.lower()
        for field, value in list(vars(self).items()):
            object.__setattr__(self, field, LOCATION_FIELDS[field].check(f"{role} {field}", value))
        for field, reason in self._contradictions():
            raise Contradiction(f"{role} {field} {reason}", field, reason)

    def _contradictions(self) -> Iterator[tuple[str, str]]:
        """Each field that does not go with the others, and the reason."""
        if (last := self.review_times[-1]) and last >= self.review_period:
            period = f"{self.review_period:.12g}" if self.review_period else "which is not set"
            yield "review_times", f"must lie below the review_period, {period}, not at {last:.12g}"
        if self.lead_time_deviation > MAX_DEVIATION * self.lead_time:
            limit = f"{MAX_DEVIATION} times the lead_time, {self.lead_time:.12g}"
            yield "lead_time_deviation", f"must be at most {limit}, not {self.lead_time_deviation:.12g}"
        if self.max_stock is not None and self.max_stock < self.batch_size:
            yield "max_stock", f"must hold one batch_size, {self.batch_size}, not {self.max_stock}"

    @property
    def review_gap(self) -> float:
        """The longest time from one review to the next: 0 under continuous review."""
        times = (*self.review_times, self.review_times[0] + self.review_period)
        return max(later - earlier for earlier, later in pairwise(times))

    @property
    def delay(self) -> float:
        """A generous time from the need for a batch to its arrival: `review_gap` + L + its standard deviation."""
        return self.review_gap + self.lead_time + self.lead_time_deviation

    @property
    def highest_point(self) -> int:
        """The highest reorder point that `max_stock` allows, in units."""
        return checks.LARGEST if self.max_stock is None else self.max_stock - self.batch_size

    def __repr__(self) -> str:
        given = (f for f in fields(self) if getattr(self, f.name) != f.default)
        return f"{type(self).__name__}({', '.join(f'{f.name}={getattr(self, f.name)!r}' for f in given)})"


@dataclass(frozen=True, kw_only=True, repr=False)
class Warehouse(_Location):
    """The warehouse, which supplies the retailers and orders from a supplier that never runs out.

    Give every argument by keyword, and use one unit of time throughout the system.

    Parameters
    ----------
    batch_size : int
        Q_o, the units in one order to the supplier.
    lead_time : float
        L_o, the time that the supplier takes to deliver.
    holding_cost : float
        h_o, per unit on hand per unit time. Stock in transit is free.
    order_cost : float, default 0
        K_o, per batch ordered.
    name : str, default ""
        What reports call it.
    review_period : float, default 0
        Δ. Orders are placed only at the `review_times` of each period. 0 is continuous review.
    review_times : sequence of float, default (0,)
        The times of the reviews within a period. In days, `review_period=7` and `review_times=(0, 3)`
        are Mondays and Thursdays.
    lead_time_deviation : float, default 0
        The standard deviation of a delivery's time, which is then gamma distributed. Deliveries never overtake.
    max_stock : int, default None
        In units. `optimize` keeps R_o + Q_o within it.

    Raises
    ------
    ValueError
        For a bad value. It names the field, the value and what is allowed.

    Examples
    --------
    >>> Warehouse(batch_size=16, lead_time=1, holding_cost=1, max_stock=40).highest_point
    24
    """


@dataclass(frozen=True, kw_only=True, repr=False)
class Retailer(_Location):
    """A store. Its customers arrive as a Poisson process, and what is not on the shelf is lost.

    Give every argument by keyword, and use one unit of time throughout the system.

    Parameters
    ----------
    demand_rate : float
        λ, the units wanted per unit time.
    batch_size : int
        Q, the units in one order to the warehouse.
    lead_time : float
        L, the time that a batch travels once the warehouse has sent it.
    holding_cost : float
        h, per unit on hand per unit time. Stock in transit is free.
    lost_sale_cost : float, default 0
        π, per unit lost.
    backorder_cost : float, default 0
        Per unit waiting per unit time, in place of `lost_sale_cost`. Above 0, customers wait and no sale is lost.
    target_fill_rate : float, default None
        The share of demand that `optimize` must serve here at once, such as 0.97.
    order_cost : float, default 0
        K, per batch ordered.
    variance_to_mean : float, default 1
        v. At 1, each customer wants one unit. Above 1, demand is compound Poisson, and negative binomial per period.
    name : str, default ""
        What tables and messages call it.
    review_period : float, default 0
        Δ. Orders are placed only at the `review_times` of each period. 0 is continuous review.
    review_times : sequence of float, default (0,)
        The times of the reviews within a period, as for a `Warehouse`.
    lead_time_deviation : float, default 0
        The standard deviation of a delivery's time, which is then gamma distributed. Deliveries never overtake.
    max_stock : int, default None
        In units. `optimize` keeps R + Q within it.

    Raises
    ------
    ValueError
        For a bad value. It names the field, the value and what is allowed.

    Examples
    --------
    >>> Retailer(demand_rate=1, batch_size=8, lead_time=1, holding_cost=1, lost_sale_cost=100)
    Retailer(batch_size=8, lead_time=1.0, holding_cost=1.0, demand_rate=1.0, lost_sale_cost=100.0)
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
    """The inventory positions at or below which the locations order.

    Parameters
    ----------
    warehouse : int
        R_o, in units. It may be negative, down to `System.lowest_warehouse_point`.
    retailers : int or sequence of int
        R, in units: one number for all, or one per retailer. It may be negative only where customers wait.

    Examples
    --------
    >>> ReorderPoints(warehouse=8, retailers=3).per_retailer(2)
    (3, 3)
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
        """The retailers' reorder points, one for each.

        Parameters
        ----------
        count : int
            N, the number of retailers.

        Returns
        -------
        tuple of int
        """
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
    """One warehouse and the retailers that it supplies.

    It is frozen, as its locations are. `with_warehouse` and `with_retailers` make changed copies.

    Parameters
    ----------
    warehouse : Warehouse
        The upper echelon.
    retailers : sequence of Retailer
        The N stores, from 1 to 10,000. They may differ in every field.

    Examples
    --------
    >>> store = Retailer(demand_rate=1, batch_size=8, lead_time=1, holding_cost=1, lost_sale_cost=100)
    >>> system = System(Warehouse(batch_size=16, lead_time=1, holding_cost=1), [store] * 20)
    >>> float(system.with_retailers(demand_rate=2).column("demand_rate").sum())
    40.0
    >>> system.lowest_warehouse_point()
    -160
    """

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
        """One field of every retailer.

        Parameters
        ----------
        field : str
            A field or property of `Retailer`, such as "demand_rate".

        Returns
        -------
        ndarray
            Read-only, with one value per retailer.
        """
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
        """The first few names of some retailers, for a message.

        Parameters
        ----------
        chosen : iterable of bool
            For each retailer, whether to name it.

        Returns
        -------
        str
            Such as "North, South, Quay and 2 more".
        """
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
        """Which of "review_period", "lead_time_deviation" and "backorder_cost" are in use. The paper has none."""
        rules = ("review_period", "lead_time_deviation", "backorder_cost")
        return tuple(rule for rule in rules if vars(self.warehouse).get(rule) or self.column(rule).any())

    def with_warehouse(self, **changes: Any) -> "System":
        """A copy with some fields of the warehouse changed.

        Parameters
        ----------
        **changes
            Fields of `Warehouse`, with their new values.

        Returns
        -------
        System
        """
        return replace(self, warehouse=replace(self.warehouse, **changes))

    def with_retailers(self, **changes: Any) -> "System":
        """A copy with some fields changed at every retailer.

        Parameters
        ----------
        **changes
            Fields of `Retailer`, with their new values.

        Returns
        -------
        System
        """
        return replace(self, retailers=[replace(store, **changes) for store in self.retailers])

    def overfull(self, points: ReorderPoints) -> tuple[Note, ...]:
        """A warning if R + Q is above `max_stock` at any location.

        Parameters
        ----------
        points : ReorderPoints
            R_o and the R_i to check.

        Returns
        -------
        tuple of Note
            One with the code "above_max_stock", or none.
        """
        over = self.column("highest_point") < points.per_retailer(len(self.retailers))
        places = ["the warehouse"] * (points.warehouse > self.warehouse.highest_point)
        places += [self.named(over)] if over.any() else []
        text = f"The reorder point plus a batch is above max_stock at {' and '.join(places)}."
        return (Note.warning("above_max_stock", text),) if places else ()

    def lowest_warehouse_point(self, retailer_points: int | Sequence[int] | IntArray = 0) -> int:
        """The lowest R_o at which the system cannot deadlock: −NQ under the paper's assumptions.

        A retailer with an empty shelf has R // Q + 1 batches on order and orders no more. Against these
        backorders stands what the warehouse still holds because it is less than the first order in line. Where
        customers wait, their retailer never stops ordering, and there is no limit.

        Parameters
        ----------
        retailer_points : int or sequence of int
            R, in units: one number for all, or one per retailer.

        Returns
        -------
        int
            In units. `evaluate` and `simulate` refuse a lower R_o.
        """
        return int(lowest_warehouse_points(self, np.asarray(retailer_points)))


def lowest_warehouse_points(system: System, points: np.ndarray) -> np.ndarray:
    """`System.lowest_warehouse_point` for each row of points[…, retailer]."""
    if system.column("backorder_cost").any():
        return np.full(points.shape[:-1], -checks.LARGEST)
    batches = system.column("batch_size")
    return batches.max() - system.warehouse_step - ((points // batches + 1) * batches).sum(-1)


def checked_points(system: System, points: ReorderPoints) -> IntArray:
    """The retailers' reorder points as an array. Refuses points that are too low, or that could deadlock."""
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
