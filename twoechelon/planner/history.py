"""What was sold, where and when."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from twoechelon._internal.phrases import counted, listing
from twoechelon.system import FloatArray

SHORT_HISTORY = 28  # days
LATEST_RETURN = 31  # days after a sale, up to which a return may cancel it


class TakenBack(NamedTuple):
    """A sale that a return in a later period cancelled. Each period is given by its first day."""

    store: str
    sold_on: int
    returned_on: int
    units: float


class Promotion(NamedTuple):
    """One row of an item's calendar of promotions, in types that JSON can hold.

    Attributes
    ----------
    location : str
        The store, or "" for all stores.
    start, end : str
        Its first and its last day, as YYYY-MM-DD.
    kind : str
        Such as "feature", or "".
    discount : float or None
        The share off the usual price, if it is known.
    """

    location: str
    start: str
    end: str
    kind: str = ""
    discount: float | None = None


def compact(amounts: NDArray[Any]) -> NDArray[Any]:
    """The amounts in half the memory, if that changes none of them."""
    small = amounts.astype(np.float32)
    return small if np.array_equal(small, amounts) else amounts


class ByStore(Mapping[str, dict[int, float]]):
    """Amounts by store and day, without the zeros, at six bytes each. It reads as a dict of dicts.

    Store `i` has the entries from `bounds[i]` up to `bounds[i + 1]`.
    """

    def __init__(self, names: Sequence[str], bounds: NDArray[Any], days: NDArray[Any], amounts: NDArray[Any]):
        self.names, self.bounds, self.days, self.amounts = tuple(names), bounds, days, amounts

    @classmethod
    def of(cls, stores: Mapping[str, Mapping[Any, float]]) -> "ByStore":
        """The compact form of a dict of dicts."""
        if isinstance(stores, ByStore):
            return stores
        bounds = np.cumsum([0, *map(len, stores.values())])
        days = np.array([int(day) for each in stores.values() for day in each], np.int32)
        amounts = np.array([amount for each in stores.values() for amount in each.values()], np.float64)
        return cls(list(stores), bounds, days, amounts)

    @classmethod
    def from_array(cls, names: Sequence[str], amounts: NDArray[Any], starts: NDArray[Any]) -> "ByStore":
        """The inverse of `to_array`."""
        stores, periods = np.nonzero(amounts)
        bounds = np.searchsorted(stores, np.arange(len(names) + 1))
        days = starts.astype(np.min_scalar_type(starts[-1]))[periods]
        return cls(names, bounds, days, compact(amounts[stores, periods].astype(np.float64)))

    def to_array(self, starts: NDArray[Any]) -> FloatArray:
        """One row a store, and one column for each period that begins on one of the days `starts`."""
        array = np.zeros((len(self), len(starts)))
        stores = np.repeat(np.arange(len(self)), np.diff(self.bounds))
        array[stores, np.searchsorted(starts, self.days)] = self.amounts
        return array

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: at for at, name in enumerate(self.names)}

    def __getitem__(self, name: str) -> dict[int, float]:
        at = self._positions[name]
        own = slice(*self.bounds[at : at + 2])
        return dict(zip(self.days[own].tolist(), self.amounts[own].tolist(), strict=True))

    def __contains__(self, name: object) -> bool:
        return name in self._positions

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)

    def __repr__(self) -> str:
        return repr(dict(self))


@dataclass(frozen=True)
class SalesHistory:
    """One item's sales at its stores, as totals of days, weeks or months.

    Compute with the arrays `sold`, `in_stock`, `starts` and `lengths`, and make a history from such arrays with
    `from_arrays`. They are built anew on each use, since only what is not zero is stored.

    Attributes
    ----------
    first_day : date
        Day 0, from which all days here count.
    days : int
        The days that the history spans.
    units : mapping
        `units[store][day]` is what was sold in the period that begins on that day.
    returns : dict
        Each store's returned units, which are no part of `units`.
    period_starts : tuple of int
        The day on which each period begins. Empty if every period is a day.
    out_of_stock : mapping or None
        Like `units`, for the periods with an empty shelf or a missing report. None if nothing is known of those.
    taken_back : tuple of TakenBack
        The sales that a return in a later period cancelled, which are no part of `units` either.

    Examples
    --------
    >>> history = SalesHistory.from_arrays(date(2025, 1, 6), ["North"], [[14, 0, 21]], lengths=7)
    >>> history.period, history.days, history.units
    ('week', 21, {'North': {0: 14.0, 14: 21.0}})
    """

    first_day: date
    days: int
    units: Mapping[str, dict[int, float]]
    returns: dict[str, float]
    period_starts: tuple[int, ...] = ()
    out_of_stock: Mapping[str, dict[int, float]] | None = None
    taken_back: tuple[TakenBack, ...] = ()

    @classmethod
    def from_arrays(
        cls,
        first_day: date,
        stores: Sequence[str],
        sold: ArrayLike,
        *,
        lengths: ArrayLike = 1,
        in_stock: ArrayLike | None = None,
    ) -> "SalesHistory":
        """Make a history from an array of sales.

        Parameters
        ----------
        first_day : date
            The first day of the first period.
        stores : sequence of str
            The name of each row.
        sold : array_like
            `sold[store, period]`, in units.
        lengths : int or array_like of int
            The days in a period: one number, or one for each.
        in_stock : array_like of bool, optional
            Like `sold`: False where the shelf was empty.

        Returns
        -------
        SalesHistory
        """
        sold = np.asarray(sold)
        if sold.ndim != 2 or len(sold) != len(set(stores)) or not sold.shape[1] or not (sold >= 0).all():
            raise ValueError("sold must have a row for each store, a column a period, and nothing below 0")
        spans = np.broadcast_to(lengths, sold.shape[1])
        if spans.dtype.kind not in "iu" or spans.min() < 1:
            raise ValueError(f"lengths must be whole numbers of days from 1, not {lengths!r:.80}")
        starts, days, out = spans.cumsum() - spans, int(spans.sum()), None
        if in_stock is not None:
            out = ByStore.from_array(stores, np.broadcast_to(np.logical_not(in_stock), sold.shape), starts)
        periods = tuple(starts.tolist()) if days > len(starts) else ()
        return cls(first_day, days, ByStore.from_array(stores, sold, starts), {}, periods, out)

    @property
    def stores(self) -> tuple[str, ...]:
        """The stores' names, in the order of the rows of `sold`."""
        return tuple(self.units)

    @property
    def last_day(self) -> date:
        """The last day of the last period."""
        return self.first_day + timedelta(self.days - 1)

    @property
    def starts(self) -> NDArray[np.int64]:
        """The day on which each period begins."""
        return np.array(self.period_starts) if self.period_starts else np.arange(self.days)

    @property
    def lengths(self) -> NDArray[np.int64]:
        """The days in each period. The first and the last week may be short."""
        return np.diff(self.starts, append=self.days)

    @property
    def period(self) -> str:
        """The word for one period: "day", "week", "month", or else "period"."""
        longest = int(self.lengths.max())
        is_month = self.first_day.day == 1 and 28 < longest <= 31
        return "month" if is_month else {1: "day", 7: "week"}.get(longest, "period")

    @property
    def sold(self) -> FloatArray:
        """The units sold: one row for each of `stores`, and one column a period."""
        return ByStore.of(self.units).to_array(self.starts)

    @property
    def in_stock(self) -> NDArray[np.bool_] | None:
        """Like `sold`: False where the files say that the shelf was empty, or lack a report. Or else None."""
        if (out := self.out_of_stock) is None:
            return None
        if tuple(out) != self.stores:
            out = {name: out.get(name, {}) for name in self.stores}
        return ByStore.of(out).to_array(self.starts) == 0

    def daily(self, location: str) -> FloatArray:
        """One store's sales on every day.

        Parameters
        ----------
        location : str
            One of `stores`.

        Returns
        -------
        ndarray
            Units a day. A longer period's total is spread evenly, which hides its variance.
        """
        (sold,), lengths = ByStore.of({location: self.units[location]}).to_array(self.starts), self.lengths
        return np.repeat(sold / lengths, lengths)

    def between(self, first: date | None = None, last: date | None = None) -> "SalesHistory":
        """A part of the history, as it was known at its end.

        So a sale counts again if it was only taken back later. `returns` have no dates, and are dropped.

        Parameters
        ----------
        first, last : date, optional
            The periods that lie wholly within these days, both included, are kept.

        Returns
        -------
        SalesHistory
        """
        starts, lengths, in_stock = self.starts, self.lengths, self.in_stock
        low, high = ((day - self.first_day).days for day in (first or self.first_day, last or self.last_day))
        kept = (starts >= low) & (starts + lengths - 1 <= high)
        if not kept.any():
            raise ValueError(
                f"the sales of {self.first_day} to {self.last_day} have no whole {self.period} "
                f"from {first or 'their start'} to {last or 'their end'}"
            )
        sold, (low, high), taken_back = self.sold, starts[kept][[0, -1]].tolist(), []
        rows = {name: row for row, name in enumerate(self.stores)}
        for store, sold_on, returned_on, units in self.taken_back:
            if returned_on > high:
                sold[rows[store], np.searchsorted(starts, sold_on)] += units
            elif sold_on >= low:
                taken_back.append(TakenBack(store, sold_on - low, returned_on - low, units))
        first, flags = self.first_day + timedelta(low), None if in_stock is None else in_stock[:, kept]
        part = self.from_arrays(first, self.stores, sold[:, kept], lengths=lengths[kept], in_stock=flags)
        return replace(part, taken_back=tuple(taken_back))

    def only(self, stores: Sequence[str]) -> "SalesHistory":
        """The history of some of the stores.

        Parameters
        ----------
        stores : sequence of str
            Their names, in the order that the result is to have.

        Returns
        -------
        SalesHistory
        """
        rows = {name: row for row, name in enumerate(self.stores)}
        in_stock, wanted = self.in_stock, set(stores)
        if unknown := wanted.difference(rows):
            raise ValueError(f"the sales have no store {listing(sorted(unknown))}")
        own = [rows[name] for name in stores]
        flags = None if in_stock is None else in_stock[own]
        return replace(
            self.from_arrays(self.first_day, stores, self.sold[own], lengths=self.lengths, in_stock=flags),
            returns={name: units for name, units in self.returns.items() if name in wanted},
            taken_back=tuple(each for each in self.taken_back if each.store in wanted),
        )

    def to_plain(self) -> dict[str, Any]:
        """The history in types that JSON can hold.

        Returns
        -------
        dict
        """
        out = self.out_of_stock
        plain = {"first_day": self.first_day.isoformat(), "days": self.days, "units": dict(self.units)}
        plain |= {"returns": self.returns} | ({} if out is None else {"out_of_stock": dict(out)})
        plain |= {"taken_back": self.taken_back} if self.taken_back else {}
        return plain | ({"period_starts": self.period_starts} if self.period_starts else {})

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any]) -> "SalesHistory":
        """The inverse of `to_plain`.

        Parameters
        ----------
        plain : mapping
            What `to_plain` gave, also after a passage through JSON.

        Returns
        -------
        SalesHistory
        """
        first_day, starts = date.fromisoformat(plain["first_day"]), tuple(plain.get("period_starts", ()))
        out = ByStore.of(plain["out_of_stock"]) if "out_of_stock" in plain else None
        taken_back = tuple(TakenBack(*each) for each in plain.get("taken_back", ()))
        units = ByStore.of(plain["units"])
        return cls(first_day, plain["days"], units, plain["returns"], starts, out, taken_back)


@dataclass(frozen=True)
class Sales:
    """What `read_sales` found in sales files.

    Attributes
    ----------
    source : str
        The files' names, for a message.
    items : dict of SalesHistory
        Each item's history, under "" if the files name no items. All have the same periods.
    notes : tuple of Note
        What was decided in reading the files.
    path : Path
        The first file.
    other_paths : tuple of Path
        The other files, with any table of stock.
    item_notes : dict of list of Note
        The notes that concern one item each.
    refused : dict of str
        For an item whose sales cannot be planned with, the reason.
    """

    source: str
    items: dict[str, SalesHistory]
    notes: tuple[str, ...]
    path: Path
    other_paths: tuple[Path, ...] = ()
    item_notes: dict[str, list[str]] = field(default_factory=dict)
    refused: dict[str, str] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Sales of {counted(len(self.items), 'item')} from {self.source}>"
