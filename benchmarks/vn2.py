"""The VN2 inventory planning challenge, played with `forecast_demand`: python -m benchmarks.vn2 FOLDER.

Each week an order is placed that can be sold two weeks later. What the shelf lacks is lost. The challenge has
no warehouse and sets orders, not reorder points, so only the forecast is the product's. The order rule is here.
"""

from collections.abc import Callable
from datetime import date
from functools import cache
from pathlib import Path

import click
import numpy as np
import pandas as pd

from twoechelon.planner.forecast.forecasts import forecast_demand
from twoechelon.planner.history import SalesHistory
from twoechelon.system import FloatArray

HISTORY, WEEKS, LEAD_TIME = 157, 8, 2  # weeks
HOLDING, SHORTAGE = 0.2, 1.0
PUBLISHED = {"The organizer's benchmark": 4334.0, "The winner": 3763.2}
# The chance that an order suffices for its first week. One week alone would call for 1/1.2, but a unit that is
# left over may stay for several. Chosen on the history.
FRACTILE = 0.75
DRAWS = 4000

Rule = Callable[[int, FloatArray], FloatArray]  # (week, [shelf, due this week, due next week]) to orders


class Challenge:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        table = self.read("sales")
        self.first_day, self.products = date.fromisoformat(table.columns[0]), table.groupby("Product").indices
        self.sold, self.in_stock = table.to_numpy(float), self.read("in_stock").to_numpy(bool)
        self.forecasts = cache(self._forecasts)

    def read(self, name: str) -> pd.DataFrame:
        return pd.read_csv(self.folder / f"{name}.csv", index_col=["Store", "Product"]).sort_index()

    def _forecasts(self, week: int) -> tuple[FloatArray, FloatArray]:
        """The means of this week and the next two, and their variance over the mean, from earlier weeks."""
        sold, days = self.sold[:, :week], 7 * (LEAD_TIME + 1)
        means, ratios = np.zeros((LEAD_TIME + 1, len(sold))), np.ones(len(sold))
        for rows in self.products.values():
            history = SalesHistory.from_arrays(
                self.first_day,
                list(map(str, rows)),
                sold[rows],
                lengths=7,
                in_stock=self.in_stock[rows, :week],
            )
            forecast = forecast_demand(history, days, span=days, others=sold.sum(0) - sold[rows].sum(0))
            means[:, rows] = np.outer(forecast.profile.reshape(-1, 7).sum(axis=1), forecast.rates)
            ratios[rows] = forecast.ratios
        return means, ratios

    def our_rule(self, fractile: float = FRACTILE) -> Rule:
        def orders(week: int, state: FloatArray) -> FloatArray:
            (means, ratios), rng = self.forecasts(week), np.random.default_rng(week)
            scale = np.maximum(ratios - 1, 1e-6)
            first, second, third = rng.poisson(
                rng.gamma(means / scale, scale, (DRAWS, *means.shape))
            ).swapaxes(0, 1)
            left = np.maximum(np.maximum(state[0] + state[1] - first, 0) + state[2] - second, 0)
            return np.maximum(np.quantile(third - left, fractile, axis=0, method="inverted_cdf"), 0)

        return orders

    def play(self, rule: Rule, start: int, weeks: int, state: FloatArray) -> FloatArray:
        """Each week's holding and shortage cost."""
        costs = []
        for week in range(start, start + weeks):
            order = rule(week, state) if week + LEAD_TIME < start + weeks else 0 * state[0]
            balance = state[0] + state[1] - self.sold[:, week]
            state = np.array([np.maximum(balance, 0), state[2], order])
            costs.append([HOLDING * state[0].sum(), SHORTAGE * np.maximum(-balance, 0).sum()])
        return np.array(costs)

    def score(self, rule: Rule) -> FloatArray:
        """The holding and the shortage cost of the weeks that the orders can reach."""
        state = self.read("initial_state")[["End Inventory", "In Transit W+1", "In Transit W+2"]]
        return self.play(rule, HISTORY, WEEKS, state.to_numpy(float).T)[LEAD_TIME:].sum(axis=0)

    def organizers_rule(self) -> Rule:
        orders = self.read("benchmark_orders").to_numpy(float)
        return lambda week, state: orders[:, week - HISTORY]


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(folder: Path) -> None:
    challenge = Challenge(folder / "vn2" if (folder / "vn2").is_dir() else folder)
    print("| Orders | Holding | Shortage | Score |\n|---|---|---|---|")
    for name, rule in [("The organizer's", challenge.organizers_rule()), ("Ours", challenge.our_rule())]:
        holding, shortage = challenge.score(rule)
        print(f"| {name} | {holding:,.1f} | {shortage:,.1f} | {holding + shortage:,.1f} |")
    for name, score in PUBLISHED.items():
        print(f"| {name}, as published | | | {score:,.1f} |")


if __name__ == "__main__":
    main()
