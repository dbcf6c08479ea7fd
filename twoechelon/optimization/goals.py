"""What a search aims for, and what to tell the user about the aim.

A goal is one of three things. A **cost** is made as small as can be. A **target** is a fill rate, of one store or of
all together, and so an allowance of unserved demand. A **limit** is a `max_stock`, and so a highest reorder point.
Limits come first, then targets, then the cost.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from twoechelon.notes import Note
from twoechelon.results import Performance, SimulatedPerformance, mean_interval
from twoechelon.system import FloatArray, IntArray, System

LEAST_FILL_RATE = 0.5  # below which a store without a target is named in a warning
_PRICES = 1e-9, 1e12  # of an unserved unit, between which the one that meets an overall target is sought


def allowed_losses(system: System) -> FloatArray:
    """The units that each retailer may lose per unit time: without a target, any number."""
    shares = [np.inf if s.target_fill_rate is None else 1 - s.target_fill_rate for s in system.retailers]
    return system.column("demand_rate") * shares


@dataclass(frozen=True)
class Goals:
    """A system's goals, with one entry for each kind of retailer.

    Attributes
    ----------
    first, counts : array of int
        The index of each kind's first retailer, and how many it has.
    lowest, highest : array of int
        The limits on R.
    allowed : array of float
        The units that one retailer may leave unserved per unit time. Without a target it is infinite.
    allowed_overall : float
        The same for all retailers together.
    """

    system: System
    first: IntArray
    counts: IntArray
    lowest: IntArray
    highest: IntArray
    allowed: FloatArray
    allowed_overall: float

    @classmethod
    def of(cls, system: System, overall_fill_rate: float | None = None) -> "Goals":
        """The goals that a system's own fields set, and any target for all its demand."""
        _, first, counts = np.unique(system.kinds, return_index=True, return_counts=True)
        lowest, highest = (system.column(name)[first] for name in ("lowest_point", "highest_point"))
        share = np.inf if overall_fill_rate is None else 1 - overall_fill_rate
        overall = share * system.column("demand_rate").sum()
        return cls(system, first, counts, lowest, highest, allowed_losses(system)[first], overall)

    def column(self, field: str) -> np.ndarray:
        """One field of each kind."""
        return self.system.column(field)[self.first]

    @property
    def likely_fill_rates(self) -> FloatArray:
        """What each kind will probably serve: its target, if nothing else speaks for stock, and otherwise all."""
        is_only_goal = (
            np.isfinite(self.allowed)
            & (self.column("lost_sale_cost") == 0)
            & (self.allowed_overall == np.inf)
        )
        return np.where(is_only_goal, 1 - self.allowed / self.column("demand_rate"), 1)

    @property
    def allowances(self) -> FloatArray:
        """What each kind may leave unserved, and last what all together may."""
        return np.append(self.allowed, self.allowed_overall)

    @property
    def targets(self) -> FloatArray:
        """The fill rate that each kind must reach and last the overall one, or −∞ for none."""
        rates = self.column("demand_rate")
        return 1 - np.append(self.allowed / rates, self.allowed_overall / (rates @ self.counts))

    @property
    def has_target(self) -> bool:
        """Whether any store has a target, or all have one together."""
        return bool(np.isfinite(self.targets).any())

    def holding_cost(self, units: np.ndarray) -> Any:
        """What units[…, kind] more at every retailer cost per unit time."""
        return units @ (self.column("holding_cost") * self.counts)

    def by_kind(self, values: FloatArray) -> FloatArray:
        """The means over each kind's retailers, of values[run, retailer]."""
        return np.array([np.bincount(self.system.kinds, run) for run in values]) / self.counts

    def usage(self, unserved: FloatArray) -> FloatArray:
        """The share of each allowance that unserved[…, kind] uses, the overall one last. Above 1 is a miss."""
        overall = unserved @ self.counts / self.allowed_overall
        return np.concatenate([unserved / self.allowed, overall[..., None]], axis=-1)


def penalized(costs: Any, usage: FloatArray) -> Any:
    """Costs to rank policies by. A missed target at least doubles the cost, and the more the further it is missed."""
    return (costs + 1e-100) * (1 + (usage > 1).sum(-1)) * (1 + np.maximum(usage - 1, 0).sum(-1)) ** 2


def shadow_price(
    unserved_at: Callable[[FloatArray], FloatArray], allowed: float, count: int = 1
) -> FloatArray:
    """The least price for an unserved unit that keeps the unserved demand within an allowance, by bisection.

    `unserved_at` takes `count` prices, one for each of as many separate cases. Without an allowance, all are 0.
    """
    if allowed == np.inf:
        return np.zeros(count)
    low, high = (np.full(count, price) for price in _PRICES)
    for _ in range(14):  # to a third of a per cent
        middle = np.sqrt(low * high)
        suffices = unserved_at(middle) <= allowed
        low, high = np.where(suffices, low, middle), np.where(suffices, middle, high)
    return high


def require_goals(system: System) -> None:
    """Refuse a system in which some retailer has no reason to hold stock."""
    aimless = (system.column("lost_sale_cost") + system.column("backorder_cost") == 0) & np.isinf(
        allowed_losses(system)
    )
    if aimless.any():
        raise ValueError(
            "optimize needs a lost_sale_cost above 0 or a target_fill_rate at every retailer, unless it has a "
            f"backorder_cost. Else the cheapest policy is to sell nothing. There is neither at {system.named(aimless)}"
        )


def _target_margins(result: SimulatedPerformance, goals: Goals) -> tuple[FloatArray, ...]:
    """For each kind and then for all together: the fill rate, its 95% margin, and its target or −∞."""
    runs = np.column_stack([goals.by_kind(result.samples["fill_rates"]), result.samples["fill_rate"]])
    interval = mean_interval(runs)
    return interval.mean, interval.half_width, goals.targets


def missed_targets(result: SimulatedPerformance, goals: Goals) -> np.ndarray:
    """Whether the runs miss each kind's target, and last whether they miss the overall one."""
    fills, _, targets = _target_margins(result, goals)
    return fills < targets


def precision_of(result: SimulatedPerformance, goals: Goals) -> float:
    """The widest 95% margin: of the cost, as a share of it, and of each fill rate that has a target."""
    _, margins, targets = _target_margins(result, goals)
    of_cost = result.confidence_interval().half_width / (result.total_cost or 1)
    return float(margins[np.isfinite(targets)].max(initial=of_cost))


def target_warnings(
    result: SimulatedPerformance, goals: Goals, out_of_reach: np.ndarray, precision: float
) -> tuple[Note, ...]:
    """Where the runs miss a target, or leave it in doubt by more than `precision`."""
    (fills, margins, targets), system = _target_margins(result, goals), goals.system
    missed = fills < targets
    cases = [
        (
            "target_out_of_reach",
            missed & out_of_reach,
            "max_stock puts the {} out of reach at {}. The best that fits serves {}.",
        ),
        ("target_missed", missed & ~out_of_reach, "The {} is not met at {}, where the fill rate is {}."),
        (
            "target_in_doubt",
            ~missed & (fills - margins < targets - precision),
            "The {} is met at {} by less than the simulation's margin of error.",
        ),
    ]
    found = []
    for code, chosen, words in cases:
        if (stores := chosen[:-1]).any():
            ends = dict.fromkeys(_per_cent(end(fills[:-1][stores])) for end in (np.min, np.max))
            names = system.named(stores[list(system.kinds)])
            found.append(Note.warning(code, words.format("target_fill_rate", names, " to ".join(ends))))
        if chosen[-1]:
            text = words.format("overall_fill_rate", "the stores together", _per_cent(fills[-1]))
            found.append(Note.warning(code, text))
    return tuple(found)


def _per_cent(fill_rate: float) -> str:
    return f"{fill_rate:.{1 if fill_rate < 0.995 else 3}%}"


def goal_warnings(performance: Performance, has_overall_target: bool = False) -> tuple[Note, ...]:
    """Where the costs, or a target for all stores together, make the optimum an odd one."""
    system, found = performance.system, []
    starved = (np.array(performance.fill_rates) < LEAST_FILL_RATE) & np.isinf(allowed_losses(system))
    has_room = system.column("highest_point") > performance.reorder_points.retailers
    starved &= has_overall_target | (system.column("backorder_cost") == 0) & has_room
    if starved.any():
        text = (
            f"Under half of the demand is served at {system.named(starved)}, since the overall target is cheaper to "
            "meet elsewhere. Set a target_fill_rate there, as a floor."
            if has_overall_target
            else f"Over half of the demand is lost at {system.named(starved)}, since a lost sale costs little "
            "beside holding stock. Check that holding_cost is per unit of time, or set a target_fill_rate."
        )
        found.append(Note.warning("store_starved", text))
    if (free := system.column("holding_cost") == 0).any():
        text = f"Stock costs nothing to hold at {system.named(free)}, so more of it would do as well."
        found.append(Note.warning("free_stock", text))
    return tuple(found)
