"""Promised against delivered service on Walmart's sales: python -m benchmarks.real_sales FOLDER.

FOLDER holds m5_sales.csv, with the columns item_id, store_id and one for each day. Every other item, in the order
of their names, served to tune the forecast. The rest were held out.
"""

from collections.abc import Callable, Iterator
from datetime import date, timedelta
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np
import pandas as pd
from scipy.optimize import linprog

from twoechelon.optimization import optimize
from twoechelon.planner.forecast.settings import ForecastSettings
from twoechelon.planner.history import SalesHistory
from twoechelon.planner.planning.backtests import PRECISION
from twoechelon.planner.planning.rules_of_thumb import days_of_cover, safety_stock
from twoechelon.planner.planning.windows import Outcome, Window, windows
from twoechelon.system import FloatArray, Retailer, System, Warehouse

HORIZON, DATES = 28, 26
HOLDING = 0.01  # a unit's cost for a day in a store. The warehouse's is half
CALENDARS: dict[str, dict[str, Any]] = {
    "daily": {"review_period": 1},
    "Mon Thu": {"review_period": 7, "review_times": (0, 3)},
}
SETTINGS = {  # for the stores and for the warehouse
    days_of_cover: ([-1, 0, 0.5, 1, 1.5, 2, 3, 4, 6, 9, 14, 21], [-6, -4, -3, -2, -1, 0, 1, 2, 4, 8]),
    safety_stock: ([-0.5, 0, 0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 7, 10], [-8, -5, -3, -2, -1, 0, 1, 2, 4, 7]),
}
Rows = Iterator[dict[str, str]]


class Case(NamedTuple):
    """One item on one date."""

    window: Window
    others: tuple[float, ...]
    item: str

    def with_stores(self, **changes: Any) -> "Case":
        return self._replace(window=self.window._replace(system=self.window.system.with_retailers(**changes)))


def network(history: SalesHistory, calendar: str) -> System:
    """Batches of about four days' sales at a store and a week's at the warehouse, from the days that sold."""
    weeks = history.sold[:, history.days % 7 :].reshape(len(history.stores), -1, 7).mean(axis=2)
    rates = np.array([each[each > 0][-26:].mean() for each in weeks])
    stores = [
        Retailer(
            name=name,
            demand_rate=rate,
            batch_size=max(1, round(4 * rate)),
            lead_time=2,
            holding_cost=HOLDING,
            **CALENDARS[calendar],
        )
        for name, rate in zip(history.stores, rates, strict=True)
    ]
    batch = max(1, round(7 * rates.sum()))
    return System(Warehouse(batch_size=batch, lead_time=7, holding_cost=HOLDING / 2, review_period=1), stores)


def read_cases(folder: Path, held_out: bool, calendar: str, dates: int = DATES) -> list[Case]:
    table = pd.read_csv(folder / "m5_sales.csv", index_col=["item_id", "store_id"])
    table = table.loc[sorted(table.index.unique("item_id"))[int(held_out) :: 2]]
    cases = []
    for item, own in table.groupby("item_id"):
        history = SalesHistory.from_arrays(
            date.fromisoformat(table.columns[0]), own.index.unique("store_id"), own
        )
        others = tuple(table.sum())
        for window in windows(network(history, calendar), history, HORIZON, dates):
            cases.append(Case(window._replace(system=network(window.known, calendar)), others, str(item)))
    return cases


def recommended(
    cases: list[Case], plain_mean: bool = False, **goal: float
) -> tuple[list[Outcome], list[Outcome]]:
    """What was promised in each case, and what was delivered.

    The plain mean is that of the last 26 weeks, or of all the days if a store sold nothing in those.
    """
    promised, delivered = [], []
    for window, others, _ in (case.with_stores(**goal) for case in cases):
        recent = window.known.between(window.day - timedelta(weeks=26))
        known = recent if plain_mean and recent.sold.any(axis=1).all() else window.known
        planned = ForecastSettings(HORIZON, plain_mean, others).system(window.system, known)
        promise = optimize(planned, seed=1, workers=1, precision=PRECISION).performance
        delivered.append(window.play(promise.reorder_points))
        promised.append(Outcome.of(promise, HORIZON, delivered[-1].demanded))
    return promised, delivered


def rule_grid(cases: list[Case], rule: Callable[..., Any]) -> FloatArray:
    """`[setting, case, field of Outcome]`, where the cost is that of holding alone."""
    return np.array(
        [
            [window.play(rule(window.system, window.before, *setting)) for window, *_ in cases]
            for setting in product(*SETTINGS[rule])
        ]
    )


def pooled_service(outcomes: FloatArray) -> FloatArray:
    return 1 - outcomes[..., 2].sum(axis=-1) / outcomes[..., 1].sum(axis=-1)


def mean_service(outcomes: FloatArray) -> FloatArray:
    """Over the cases in which anything was sold."""
    demanded = outcomes[..., 1]
    return 1 - (outcomes[..., 2] / np.maximum(demanded, 1)).sum(axis=-1) / (demanded > 0).sum(axis=-1)


def against_rules(
    ours: FloatArray, grids: list[FloatArray], service: Callable[..., FloatArray], field: str
) -> str:
    """Our stock or cost over the least at which a rule gives the same service. Two settings may be mixed."""
    at, least = Outcome._fields.index(field), np.inf
    for grid in grids:
        best = linprog(
            grid[..., at].sum(axis=1), [-service(grid)], [-service(ours)], [np.ones(len(grid))], [1]
        )
        least = min(least, best.fun if best.success else np.inf)
    if least < np.inf:
        return f"{ours[:, at].sum() / least:.2f}"
    return f"none serves over {max(service(grid).max() for grid in grids):.1%}"


def service_row(promised: list[Outcome], delivered: list[Outcome], grids: list[FloatArray]) -> dict[str, str]:
    ours = np.array(delivered)
    return {
        "Promised": f"{Outcome.total(promised).fill_rate:.1%}",
        "Served, all units": f"{pooled_service(ours):.1%}",
        "Served, mean of cases": f"{mean_service(ours):.1%}",
        "Stock against the best rule": against_rules(ours, grids, pooled_service, "held"),
        "Holding cost against it": against_rules(ours, grids, pooled_service, "cost"),
        "Stock, at the same mean of cases": against_rules(ours, grids, mean_service, "held"),
    }


def targets(cases: list[Case], grids: list[FloatArray]) -> Rows:
    for target, plain_mean in [(0.97, True), (0.9, False), (0.97, False), (0.99, False)]:
        row = {"Demand": "plain mean" if plain_mean else "forecast", "Target": f"{target:.0%}"}
        yield row | service_row(*recommended(cases, plain_mean, target_fill_rate=target), grids)


def by_item(cases: list[Case], grids: list[FloatArray]) -> Rows:
    """At a 97% target, against rules that are tuned for each item alone."""
    promised, delivered = map(np.array, recommended(cases, target_fill_rate=0.97))
    for item in dict.fromkeys(case.item for case in cases):
        own = np.array([case.item == item for case in cases])
        yield {
            "Item": item,
            "Units": f"{delivered[own, 1].sum():,.0f}",
            "Promised": f"{pooled_service(promised[own]):.1%}",
            "Served": f"{pooled_service(delivered[own]):.1%}",
            "Stock against its own best rule": against_rules(
                delivered[own], [grid[:, own] for grid in grids], pooled_service, "held"
            ),
        }


def costs(cases: list[Case], grids: list[FloatArray]) -> Rows:
    for days in (25, 100, 400):
        penalty = days * HOLDING
        ours = Outcome.total(recommended(cases, lost_sale_cost=penalty)[1])
        priced = [case.with_stores(lost_sale_cost=penalty).window for case in cases]
        textbook = sum(each.play(safety_stock(each.system, each.before)).cost for each in priced)
        cover, safety = ((grid[..., 4] + penalty * grid[..., 2]).sum(axis=1).min() for grid in grids)
        yield {
            "A lost sale, in days of holding": str(days),
            "Served": f"{ours.fill_rate:.1%}",
            "Our cost": f"{ours.cost:,.0f}",
            "Textbook safety stock": f"{textbook:,.0f}",
            "Best days of cover": f"{cover:,.0f}",
            "Best safety stock": f"{safety:,.0f}",
        }


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--tuning", is_flag=True, help="Take the tuning items in place of those held out.")
@click.option("--dates", type=click.IntRange(1, 60), default=DATES, show_default=True)
@click.option(
    "--calendar", "calendars", type=click.Choice(list(CALENDARS)), multiple=True, default=list(CALENDARS)
)
def main(folder: Path, tuning: bool, dates: int, calendars: tuple[str, ...]) -> None:
    for calendar in calendars:
        cases = read_cases(folder, not tuning, calendar, dates)
        grids = [rule_grid(cases, rule) for rule in SETTINGS]
        for part in (targets, by_item, costs) if calendar == "daily" else (targets,):
            print(f"\nStores order {calendar}; {len(cases)} cases\n")
            for number, row in enumerate(part(cases, grids)):
                if not number:
                    print("|", " | ".join(row), "|\n" + "|---" * len(row) + "|")
                print("|", " | ".join(row.values()), "|", flush=True)


if __name__ == "__main__":
    main()
