"""What a backtest found, and whether that breaks the promise."""

from dataclasses import dataclass, field
from datetime import date
from math import sqrt
from typing import NamedTuple

import numpy as np

from twoechelon.notes import Note
from twoechelon.planner.planning.windows import Outcome
from twoechelon.results import Performance
from twoechelon.system import ReorderPoints

POLICIES = {
    "recommended": "Our reorder points",
    "current": "The points in use",
    "days_of_cover": "Days of cover",
    "safety_stock": "Textbook safety stock",
    "matched_days_of_cover": "Days of cover, at our service",
    "matched_safety_stock": "Safety stock, at our service",
}
PEAK = 1.2  # times the forecast
BULK = 3  # times a store's next busiest day
# A promise has failed if the lost sales were above it by all of these, and is unconfirmed if by the first two:
TIMES, POINTS, DEVIATIONS = 1.5, 0.01, 2.0


class LargestSale(NamedTuple):
    """The most `units` that a `store` sold on one `day`, and the most on any other day there."""

    store: str
    day: date
    units: float
    next_units: float


class Trial(NamedTuple):
    """The backtest of one date.

    Attributes
    ----------
    day : date
    stores : tuple of str
    points, outcomes : dict
        The reorder points, and what they did, under the keys of `POLICIES`.
    promise : Performance
        That of our reorder points under the forecast.
    promised : Outcome
        The same, for the units that were in fact demanded, and with any promotions.
    lifted : float
        The units that promotions were expected to add.
    largest : LargestSale or None
        Of the days played, if the sales are by day.
    """

    day: date
    stores: tuple[str, ...]
    points: dict[str, ReorderPoints]
    promise: Performance
    promised: Outcome
    outcomes: dict[str, Outcome]
    lifted: float = 0.0
    largest: LargestSale | None = None

    @property
    def forecast(self) -> float:
        """The units that were planned for."""
        return float(self.promise.system.column("demand_rate").sum()) * self.promised.days + self.lifted

    @property
    def promised_fill_rate(self) -> float:
        """That of the `promise`, unless promotions change it."""
        return self.promised.fill_rate if self.lifted and self.promised.demanded else self.promise.fill_rate


class MatchedRule(NamedTuple):
    """A rule of thumb at the least `setting` that served as much as our points, with each date's points and outcome."""

    setting: float
    points: list[ReorderPoints]
    outcomes: list[Outcome]


@dataclass(frozen=True)
class Backtest:
    """The result of `backtest`.

    Attributes
    ----------
    trials : tuple of Trial
        One for each date, the earliest first.
    horizon : int
        The days played after each date.
    cover : float
        The days that the rule of days of cover added.
    by_day : bool
        False if the sales are totals, which were spread over their days at random.
    matched : dict of MatchedRule
        The rules of thumb at our service, under the keys of `POLICIES`. Their days or z are chosen in hindsight.
        A rule that no setting brings so far is missing.
    has_promotions : bool
        Whether every policy got the same extra units for promotions.
    overall_fill_rate : float or None
        The item's target for all its stores together.
    """

    trials: tuple[Trial, ...]
    horizon: int
    cover: float
    by_day: bool
    matched: dict[str, MatchedRule] = field(default_factory=dict)
    has_promotions: bool = False
    overall_fill_rate: float | None = None

    @property
    def outcomes(self) -> dict[str, Outcome]:
        """Each policy's sums over all the dates."""
        return {
            name: Outcome.total(each.outcomes[name] for each in self.trials)
            for name in self.trials[0].outcomes
        }

    @property
    def all_outcomes(self) -> dict[str, Outcome]:
        """The `outcomes`, and after them those of the `matched` rules."""
        return self.outcomes | {name: Outcome.total(rule.outcomes) for name, rule in self.matched.items()}

    @property
    def promised(self) -> Outcome:
        """What our reorder points promised, over all the dates."""
        return Outcome.total(each.promised for each in self.trials)

    @property
    def target(self) -> float | None:
        """The item's overall target, or the stores' own, weighted by their demand, if all have one: the higher."""
        system = self.trials[-1].promise.system
        if not all(system.column("target_fill_rate")):
            return self.overall_fill_rate
        own = np.average(system.column("target_fill_rate"), weights=system.column("demand_rate"))
        return max(float(own), self.overall_fill_rate or 0)

    def clearly_below(
        self, fill_rate: float, policy: str = "recommended", deviations: float = DEVIATIONS
    ) -> bool:
        """Tell whether a policy served less than a fill rate by a wide margin, which chance would hardly explain.

        Parameters
        ----------
        fill_rate : float
        policy : str
            A key of `POLICIES`.
        deviations : float
            The standard deviations of the lost sales that chance may explain.

        Returns
        -------
        bool
        """
        outcome, system = self.outcomes[policy], self.trials[-1].promise.system
        allowed = outcome.demanded * (1 - fill_rate)
        # Sales are lost in clumps, of about twice the variance over the mean.
        clump = 2 * np.average(system.column("variance_to_mean"), weights=system.column("demand_rate"))
        noise = deviations * sqrt(clump * (allowed + clump))
        return bool(outcome.lost > allowed + max((TIMES - 1) * allowed, POINTS * outcome.demanded, noise))

    @property
    def _owed(self) -> float:
        return min(self.promised.fill_rate, self.target or 1)

    @property
    def failed(self) -> bool:
        """Whether our points served clearly less than they promised, and than the target."""
        return self.clearly_below(self._owed)

    @property
    def _figures(self) -> str:
        served = self.outcomes["recommended"].fill_rate
        return f"reorder points set this way promised {self.promised.fill_rate:.1%} and served {served:.1%}."

    @property
    def failure(self) -> str:
        """The warning that the promise `failed`, or an empty text."""
        if not self.failed:
            return ""
        return Note.warning("promise_failed", f"The promise failed on past sales: {self._figures}")

    @property
    def doubt(self) -> str:
        """The warning that the promise was missed widely, though by no more than chance allows, or an empty text."""
        if self.failed or not self.clearly_below(self._owed, deviations=0):
            return ""
        text = f"Past sales leave the promise unconfirmed: {self._figures}"
        return Note.warning(
            "promise_unconfirmed", f"{text} With such sales that may be bad luck. {self.cause}"
        )

    @property
    def cause(self) -> str:
        """The date that did most harm, its largest sale, and what a planner can do about their like."""
        worst = max(self.trials, key=lambda trial: trial.outcomes["recommended"].lost - trial.promised.lost)
        outcome, sale = worst.outcomes["recommended"], worst.largest
        words = (
            f"Of {self.outcomes['recommended'].lost:,.0f} units not served, {outcome.lost:,.0f} were in the "
            f"{self.horizon} days from {worst.day}, which sold {outcome.demanded:,.0f} against a forecast of "
            f"{worst.forecast:,.0f}."
        )
        if sale and sale.units > outcome.lost / 4:
            words += f" {sale.store} sold {sale.units:,.0f} on {sale.day} alone."
        if sale and sale.units > max(outcome.lost / 2, BULK * sale.next_units):
            return f"{words} If that was a mistake, or an order that no shelf need serve, remove it from the sales."
        if outcome.demanded > PEAK * worst.forecast:
            if worst.lifted:
                return (
                    f"{words} Those days had promotions, so check the extra units against your own judgement."
                )
            words += " If you know of such peaks in advance, list them with --promotions."
        return f"{words} If the like may come again unforeseen, raise the target or the cost of a lost sale."
