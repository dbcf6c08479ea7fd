"""Planning with a calendar of promotions and without: python -m benchmarks.promotions FILE.

FILE holds weekly sales, with the columns date, item, location, units, promotion (its kind, or empty) and discount.
Every other item, in the order of their names, served to tune the extra units. The others were looked at too.
"""

from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import click
import numpy as np
import pandas as pd

from twoechelon import Retailer, System, Warehouse
from twoechelon.planner.forecast.settings import ForecastSettings
from twoechelon.planner.history import Promotion, SalesHistory
from twoechelon.planner.planning.backtests import backtest
from twoechelon.planner.planning.windows import Outcome


def read_items(path: Path) -> Iterator[tuple[str, System, SalesHistory, list[Promotion]]]:
    """Batches hold about four days' ordinary sales at a store, and a week's at the warehouse."""
    for item, rows in pd.read_csv(path).groupby("item"):
        sold = rows.pivot(index="location", columns="date", values="units")
        first = date.fromisoformat(sold.columns[0])
        history = SalesHistory.from_arrays(
            first, list(sold.index), sold.fillna(0), lengths=7, in_stock=sold.notna()
        )
        calendar = [
            Promotion(store, day, str(date.fromisoformat(day) + timedelta(6)), kind, discount)
            for store, day, kind, discount in rows.dropna()[
                ["location", "date", "promotion", "discount"]
            ].to_numpy()
        ]
        rates = rows[rows["promotion"].isna()].groupby("location")["units"].median() / 7
        rules = {"lead_time": 2, "holding_cost": 0.02, "review_period": 1, "target_fill_rate": 0.97}
        stores = [
            Retailer(name=name, demand_rate=rate, batch_size=max(1, round(4 * rate)), **rules)
            for name, rate in rates.items()
        ]
        warehouse = Warehouse(
            batch_size=round(7 * rates.sum()), lead_time=7, holding_cost=0.01, review_period=1
        )
        yield str(item), System(warehouse, stores), history, calendar


def cells(outcomes: list[Outcome]) -> str:
    promised, ours, without = outcomes
    shares = f"{promised.fill_rate:.1%} | {ours.fill_rate:.1%} | {without.fill_rate:.1%}"
    return f"{shares} | {ours.held / without.held:.2f} | {ours.cost / without.cost:.2f}"


@click.command(help=__doc__)
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--dates", type=click.IntRange(1, 30), default=8, show_default=True)
def main(file: Path, dates: int) -> None:
    print(
        "| Item | Promised | Served | Served without the calendar | Stock against that | Holding cost against that |"
    )
    print("|---" * 6 + "|")
    found = []
    for item, system, history, calendar in read_items(file):
        ours, without = (
            backtest(system, history, outlook=ForecastSettings(promotions=each), dates=dates, workers=1)
            for each in (tuple(calendar), ())
        )
        found.append([ours.promised, ours.outcomes["recommended"], without.outcomes["recommended"]])
        print(f"| {item} | {cells(found[-1])} |", flush=True)
    for name, part in [("Tuning", found[::2]), ("Others", found[1::2]), ("All", found)]:
        print(f"| {name} | {cells([Outcome(*each) for each in np.sum(part, axis=0)])} |")


if __name__ == "__main__":
    main()
