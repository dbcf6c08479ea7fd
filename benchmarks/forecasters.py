"""Our forecast beside statsforecast's on the tuning items: python -m benchmarks.forecasters FOLDER.

Needs `pip install statsforecast`. Its models get each store's last three years by week, without the gaps that we
found, so that only the level is compared. They keep our spread, and their reorder points are played as ours are.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import numpy as np
from statsforecast.models import IMAPA, AutoETS, Theta

from benchmarks.real_sales import HORIZON, SETTINGS, against_rules, pooled_service, read_cases, rule_grid
from twoechelon.optimization import optimize
from twoechelon.planner.forecast.censoring import censored_periods
from twoechelon.planner.forecast.settings import ForecastSettings
from twoechelon.planner.history import SalesHistory
from twoechelon.planner.planning.backtests import PRECISION
from twoechelon.system import System

MODELS = {"Ours": None, "AutoETS": AutoETS(), "Theta": Theta(), "IMAPA": IMAPA()}


def with_rates(system: System, known: SalesHistory, model: Any) -> System:
    """A store with under twelve weeks of sales keeps our rate."""
    stores = []
    for store, sold, gaps in zip(system.retailers, known.sold, censored_periods(known), strict=True):
        days = sold[~gaps][-7 * 156 :]
        weeks = days[len(days) % 7 :].reshape(-1, 7).sum(axis=1)
        rate = (
            model.forecast(weeks, HORIZON // 7)["mean"].mean() / 7 if len(weeks) >= 12 else store.demand_rate
        )
        stores.append(replace(store, demand_rate=max(0.01, float(rate))))
    return replace(system, retailers=stores)


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(folder: Path) -> None:
    cases = [case.with_stores(target_fill_rate=0.97) for case in read_cases(folder, False, "daily", 13)]
    grids = [rule_grid(cases, rule) for rule in SETTINGS]
    print("| Level | Served, all units | Stock against the best rule |\n|---|---|---|")
    for name, model in MODELS.items():
        outcomes = []
        for window, others, _ in cases:
            system = ForecastSettings(all_items=others).system(window.system, window.known)
            system = with_rates(system, window.known, model) if model else system
            outcomes.append(
                window.play(optimize(system, seed=1, workers=1, precision=PRECISION).reorder_points)
            )
        played = np.array(outcomes)
        stock = against_rules(played, grids, pooled_service, "held")
        print(f"| {name} | {pooled_service(played):.1%} | {stock} |", flush=True)


if __name__ == "__main__":
    main()
