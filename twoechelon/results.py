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
    """A confidence interval.

    Attributes
    ----------
    low, high : float or ndarray
        Its ends, in the units of the quantity. They are arrays for a quantity with one value per retailer.
    """

    low: Any
    high: Any

    @property
    def mean(self) -> Any:
        """The estimate, which is the middle of the interval."""
        return (self.low + self.high) / 2

    @property
    def half_width(self) -> Any:
        """The margin of error: the number after ±."""
        return (self.high - self.low) / 2


def standard_error(samples: FloatArray) -> Any:
    """The standard error of the mean of independent samples.

    Parameters
    ----------
    samples : ndarray
        One row per sample.

    Returns
    -------
    float or ndarray
        s / √n over the first axis, or NaN for a single sample.
    """
    if len(samples) < 2:
        return samples[0] * np.nan
    return samples.std(axis=0, ddof=1) / np.sqrt(len(samples))


def mean_interval(samples: FloatArray, level: float = 0.95) -> Interval:
    """Student's confidence interval for the mean of independent samples.

    Parameters
    ----------
    samples : ndarray
        One row per sample.
    level : float
        The confidence level, between 0 and 1.

    Returns
    -------
    Interval

    Examples
    --------
    >>> interval = mean_interval(np.array([9.0, 10.0, 11.0]))
    >>> round(interval.mean, 2), round(interval.half_width, 2)
    (10.0, 2.48)
    """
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

    Attributes
    ----------
    system : System
        What was evaluated.
    reorder_points : ReorderPoints
        R_o and the R_i.
    method : str
        The model or the simulation, in words.
    warnings : tuple of Note
        Reasons not to trust this result. **Read them:** nothing is printed.
    total_cost : float
        TC, the sum of the next five.
    warehouse_holding_cost, retailer_holding_cost, lost_sale_cost, backorder_cost, order_cost : float
        The parts of the cost, over all locations.
    fill_rate : float
        f, the share of all demand that is served at once.
    lost_sales : float
        The units lost per unit time, at all retailers together.
    backorders : float
        The units that customers wait for, at all retailers together.
    warehouse_stock, retailer_stock : float
        The units on hand at the warehouse, and at all retailers together.
    order_rate : float
        λ_o, the retailers' orders per unit time.
    mean_wait : float
        The mean of W, the time that such an order waits at the warehouse.
    warehouse_lead_time : float
        The mean time that a supply took. It is above L_o where one delivery holds up the next.
    fill_rates, mean_waits, mean_lead_times : tuple of float
        Each retailer's fill rate, mean wait at the warehouse, and mean time in transit.
    retailer_costs, retailer_stocks, retailer_lost_sales, retailer_backorders : tuple of float
        Each retailer's C_i, D_i, E_i and backorders.

    Examples
    --------
    >>> from twoechelon import evaluate, experiments
    >>> result = evaluate(experiments.problem(3), ReorderPoints(8, 3), model="paper")
    >>> round(result.total_cost, 2), len(result.by_retailer())
    (143.35, 20)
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
        """The results as a table.

        Returns
        -------
        pandas.DataFrame
            One row per retailer, by name: `reorder_point`, `fill_rate`, `stock`, `lost_sales`, `mean_wait` and
            `cost`. It has `backorders` too if customers wait, and `mean_lead_time` if lead times vary.
            A column that is not known is left out.
        """
        import pandas as pd

        columns = {
            "reorder_point": self.reorder_points and self.reorder_points.per_retailer(len(self.fill_rates)),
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
        return pd.DataFrame(columns, index=pd.Index(self.system.names, name="retailer")).dropna(
            axis="columns", how="all"
        )

    def _show(self, quantity: str, style: str) -> str:
        """A number as text, or nothing if it is not known."""
        return "" if math.isnan(value := getattr(self, quantity)) else format(value, style)

    def _lead_times(self) -> list[tuple[str, str]]:
        ends = dict.fromkeys(f"{end(self.mean_lead_times):.3g}" for end in (min, max))
        return [
            ("Mean lead time to the warehouse", f"{self.warehouse_lead_time:.3g}"),
            ("  to a retailer", " to ".join(ends)),
        ]

    def _policy_lines(self) -> list[tuple[str, str]]:
        points = self.reorder_points.per_retailer(len(self.fill_rates))
        listed = ", ".join(map(str, points[:20])) + (", …" if len(points) > 20 else "")
        return [
            ("Warehouse reorder point", str(self.reorder_points.warehouse)),
            ("Retailer reorder points", f"{points[0]} at each" if len(set(points)) == 1 else listed),
        ]

    def _lines(self) -> list[tuple[str, str]]:
        rules, money = self.system.other_rules, ",.2f" if self.total_cost >= 1 else ".3g"
        lines = [
            ("Method", self.method),
            *self._policy_lines(),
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
        return [(label, value) for label, value in lines if value]


@dataclass(frozen=True, kw_only=True, repr=False)
class SimulatedPerformance(Performance):
    """A `Performance` whose numbers are means over independent runs.

    Attributes
    ----------
    standard_error : float
        That of `total_cost`.
    runs : int
        The number of runs.
    horizon, warm_up : float
        The length of each run, and of its first part, which the means leave out.
    seed : int
        Repeats the result, also where none was given.
    customers : float
        The expected number that all runs together stand for, warm-up included.
    samples : dict of ndarray
        Each run's own value of every quantity, with one row per run.
    engine : EngineName
        The `method` of `simulate` that made the runs.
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
        """Student's confidence interval for a quantity, from its values in the runs.

        Parameters
        ----------
        quantity : str
            A numeric attribute of `Performance`, such as "fill_rate" or "fill_rates".
        level : float
            The confidence level, between 0 and 1.

        Returns
        -------
        Interval
        """
        return mean_interval(self.samples[checks.one_of("quantity", quantity, self.samples)], level)

    def saving_over(self, other: "SimulatedPerformance", level: float = 0.95) -> Interval:
        """The confidence interval for another result's total cost minus this one's, paired run by run.

        Parameters
        ----------
        other : SimulatedPerformance
            With as many runs. Simulate both with one seed, so that they have common random numbers.
        level : float
            The confidence level, between 0 and 1.

        Returns
        -------
        Interval
            Per unit time. It is above zero if this result is the cheaper.
        """
        if other.runs != self.runs:
            raise ValueError(f"pairing needs the same number of runs, not {self.runs} and {other.runs}")
        return mean_interval(other.samples["total_cost"] - self.samples["total_cost"], level)

    def _show(self, quantity: str, style: str) -> str:
        if (mean := super()._show(quantity, style)) and self.runs > 1:
            return f"{mean} ± {self.confidence_interval(quantity).half_width:{style}}"
        return mean

    def _lines(self) -> list[tuple[str, str]]:
        design = f"{self.runs} × {self.horizon:,.6g} time units, seed {self.seed}; ± is a 95% interval"
        return [*super()._lines(), ("Runs", design)]


class Step(NamedTuple):
    """One step of a search: what it found for one R_o.

    Attributes
    ----------
    reorder_points : ReorderPoints
        That R_o, with the best R_i for it.
    total_cost : float
        Their cost per unit time, as the search saw it.
    """

    reorder_points: ReorderPoints
    total_cost: float


@dataclass(frozen=True, kw_only=True, repr=False)
class Optimum(_Summary):
    """Recommended reorder points, and how they perform.

    Attributes
    ----------
    performance : Performance
        At the recommended points. Its `system` holds the batch sizes, if the search chose those too.
    search : str
        How the points were found, in words.
    path : tuple of Step
        The warehouse reorder points that were tried, in order.
    seed : int or None
        Repeats a search by simulation.
    precision : float or None
        What such a search got: the widest 95% margin, of the cost as a share of it and of any fill rate that
        has a target.
    """

    performance: Performance
    search: str
    path: tuple[Step, ...] = ()
    seed: int | None = None
    precision: float | None = None

    @property
    def reorder_points(self) -> ReorderPoints:
        """The recommended R_o and R_i, in units."""
        return self.performance.reorder_points

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons not to trust the recommendation, each a `Note`."""
        return self.performance.warnings

    def _lines(self) -> list[tuple[str, str]]:
        got = "" if self.precision is None else f", to within {self.precision:.2%}"
        return [("Search", self.search + got), *self.performance._lines()]
