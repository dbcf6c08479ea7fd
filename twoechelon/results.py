"""What `evaluate`, `simulate` and `optimize` return."""

import math
from dataclasses import dataclass, field
from enum import StrEnum
from html import escape
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from twoechelon._internal import checks
from twoechelon.system import FloatArray, ReorderPoints, System

if TYPE_CHECKING:
    import pandas as pd


class EngineName(StrEnum):
    """The ways to simulate a system. Each equals its string, which `simulate` takes as its `method`."""

    CUSTOMERS = "customers"
    ORDERS = "orders"
    LEAPS = "leaps"


class Interval(NamedTuple):
    """A confidence interval."""

    low: Any
    high: Any

    @property
    def mean(self) -> Any:
        return (self.low + self.high) / 2

    @property
    def half_width(self) -> Any:
        return (self.high - self.low) / 2


def standard_error(samples: FloatArray) -> Any:
    """The standard error of the mean over the first axis, or NaN for a single sample."""
    if len(samples) < 2:
        return samples[0] * np.nan
    return samples.std(axis=0, ddof=1) / np.sqrt(len(samples))


def mean_interval(samples: FloatArray, level: float = 0.95) -> Interval:
    """Student's interval for the mean of independent samples, over the first axis."""
    half = stdtrit(len(samples) - 1, (1 + checks.fraction("level", level)) / 2) * standard_error(samples)
    mean = samples.mean(axis=0)
    low, high = mean - half, mean + half
    return Interval(float(low), float(high)) if samples.ndim == 1 else Interval(low, high)


class _Summary:
    """Shows a few labelled lines, as text in a terminal and as a table in a notebook."""

    def _lines(self) -> list[tuple[str, str]]:
        raise NotImplementedError

    def __repr__(self) -> str:
        lines = self._lines()
        width = max(len(label) for label, _ in lines)
        return "\n".join(f"{label:<{width}}  {value}" for label, value in lines)

    def _repr_html_(self) -> str:
        cell = '<{0} style="text-align:left;white-space:pre-wrap">{1}</{0}>'.format
        rows = (cell("th", label) + cell("td", escape(value)) for label, value in self._lines())
        return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"


@dataclass(frozen=True, kw_only=True, repr=False)
class Performance(_Summary):
    """Long-run means of a system under given reorder points. Costs and flows are per unit time.

    The five cost parts add up to `total_cost`. Stocks are units on hand. `order_rate` (λ_o) counts the
    retailers' orders, and `mean_wait` is their mean delay at the warehouse. Tuples hold one value per
    retailer. `method` names the model or the simulation, and `warnings` says where not to trust it.

    `backorders` are the units that customers wait for, and a fill rate is the share served at once. The lead
    times are the means that result, which are longer than those given where one delivery holds up the next.
    """

    system: System
    reorder_points: ReorderPoints
    method: str
    total_cost: float
    warehouse_holding_cost: float
    retailer_holding_cost: float
    lost_sale_cost: float
    order_cost: float
    fill_rate: float
    lost_sales: float
    warehouse_stock: float
    retailer_stock: float
    order_rate: float
    mean_wait: float
    fill_rates: tuple[float, ...]
    retailer_lost_sales: tuple[float, ...]
    retailer_stocks: tuple[float, ...]
    retailer_costs: tuple[float, ...]
    mean_waits: tuple[float, ...]
    backorder_cost: float = 0.0
    backorders: float = 0.0
    retailer_backorders: tuple[float, ...] = ()
    mean_lead_times: tuple[float, ...] = ()
    warehouse_lead_time: float = math.nan
    warnings: tuple[str, ...] = ()

    def by_retailer(self) -> "pd.DataFrame":
        """A table with one row per retailer."""
        import pandas as pd

        columns = {
            "reorder_point": self.reorder_points.per_retailer(len(self.fill_rates)),
            "fill_rate": self.fill_rates,
            "stock": self.retailer_stocks,
            "lost_sales": self.retailer_lost_sales,
            "mean_wait": self.mean_waits,
            "cost": self.retailer_costs,
        }
        if "backorder_cost" in self.system.other_rules:
            columns["backorders"] = self.retailer_backorders
        if "lead_time_deviation" in self.system.other_rules:
            columns["mean_lead_time"] = self.mean_lead_times
        return pd.DataFrame(columns, index=pd.Index(self.system.names, name="retailer"))

    def _show(self, quantity: str, style: str) -> str:
        return format(getattr(self, quantity), style)

    def _lead_times(self) -> list[tuple[str, str]]:
        ends = dict.fromkeys(f"{end(self.mean_lead_times):.3g}" for end in (min, max))
        return [
            ("Mean lead time to the warehouse", f"{self.warehouse_lead_time:.3g}"),
            ("  to a retailer", " to ".join(ends)),
        ]

    def _lines(self) -> list[tuple[str, str]]:
        points, rules = self.reorder_points.per_retailer(len(self.fill_rates)), self.system.other_rules
        listed = ", ".join(map(str, points[:20])) + (", …" if len(points) > 20 else "")
        money = ",.2f" if self.total_cost >= 1 else ".3g"
        return [
            ("Method", self.method),
            ("Warehouse reorder point", str(self.reorder_points.warehouse)),
            ("Retailer reorder points", f"{points[0]} at each" if len(set(points)) == 1 else listed),
            ("Total cost per unit time", self._show("total_cost", money)),
            ("  warehouse holding", self._show("warehouse_holding_cost", money)),
            ("  retailer holding", self._show("retailer_holding_cost", money)),
            ("  lost sales", self._show("lost_sale_cost", money)),
            *[("  waiting customers", self._show("backorder_cost", money))] * ("backorder_cost" in rules),
            *[("  ordering", self._show("order_cost", money))] * (self.order_cost > 0),
            ("Fill rate", self._show("fill_rate", ".2%")),
            ("Mean wait at the warehouse", self._show("mean_wait", ".4f")),
            *(self._lead_times() if "lead_time_deviation" in rules else ()),
            *(("Warning", warning) for warning in self.warnings),
        ]


@dataclass(frozen=True, kw_only=True, repr=False)
class SimulatedPerformance(Performance):
    """Means over independent runs. `samples[quantity]` holds each run's own value, one row per run.

    `standard_error` is that of the total cost. `seed` repeats the result, also where none was given.
    `customers` is the expected number that all runs together stand for, warm-up included. `engine` is the
    `method` of `simulate` that made the runs.
    """

    standard_error: float
    runs: int
    horizon: float
    warm_up: float
    seed: int
    customers: float
    samples: dict[str, FloatArray] = field(compare=False)
    engine: EngineName = EngineName.CUSTOMERS

    def confidence_interval(self, quantity: str = "total_cost", level: float = 0.95) -> Interval:
        """The interval for any quantity. For one per retailer, `low` and `high` are arrays."""
        return mean_interval(self.samples[checks.one_of("quantity", quantity, self.samples)], level)

    def saving_over(self, other: "SimulatedPerformance", level: float = 0.95) -> Interval:
        """The interval for `other`'s total cost minus this one's, paired run by run.

        Simulate both with one seed, so that they meet the same random numbers.
        """
        if other.runs != self.runs:
            raise ValueError(f"pairing needs the same number of runs, not {self.runs} and {other.runs}")
        return mean_interval(other.samples["total_cost"] - self.samples["total_cost"], level)

    def _show(self, quantity: str, style: str) -> str:
        mean = super()._show(quantity, style)
        return f"{mean} ± {self.confidence_interval(quantity).half_width:{style}}" if self.runs > 1 else mean

    def _lines(self) -> list[tuple[str, str]]:
        design = f"{self.runs} × {self.horizon:,.6g} time units, seed {self.seed}; ± is a 95% interval"
        return [*super()._lines(), ("Runs", design)]


class Step(NamedTuple):
    """The best reorder points that a search found for one R_o, and their cost as the search saw it."""

    reorder_points: ReorderPoints
    total_cost: float


@dataclass(frozen=True, kw_only=True, repr=False)
class Optimum(_Summary):
    """Recommended reorder points and how they perform. `search` says in words how they were found.

    `path` lists the warehouse reorder points that were tried, in order. `seed` repeats a simulated search,
    and `precision` is what it got: the widest 95% margin, of the cost as a share of it and of any fill rate
    that has a target.
    """

    performance: Performance
    search: str
    path: tuple[Step, ...] = ()
    seed: int | None = None
    precision: float | None = None

    @property
    def reorder_points(self) -> ReorderPoints:
        return self.performance.reorder_points

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.performance.warnings

    def _lines(self) -> list[tuple[str, str]]:
        got = "" if self.precision is None else f", to within {self.precision:.2%}"
        return [("Search", self.search + got), *self.performance._lines()]
