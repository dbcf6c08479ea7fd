"""One target for a range, on Walmart's sales: python -m benchmarks.one_target FOLDER.

The items, dates and rules of thumb are those of `benchmarks.real_sales`. Stores order daily.
"""

import time
from collections import defaultdict
from pathlib import Path

import click
import numpy as np

from benchmarks.real_sales import HORIZON, SETTINGS, Case, read_cases, rule_grid, service_row
from twoechelon import optimize
from twoechelon.optimization.overall_target import price_response, share_target
from twoechelon.planner.forecast.settings import ForecastSettings
from twoechelon.planner.planning.backtests import PRECISION, Outcome

TARGET, FLOOR = 0.97, 0.9


def played(cases: list[Case], own: float, overall: float | None) -> tuple[list[Outcome], list[Outcome]]:
    """What was promised in each case and what was delivered. On each date the items share any `overall` target."""
    windows = [case.with_stores(target_fill_rate=own).window for case in cases]
    systems = [
        ForecastSettings(HORIZON, all_items=case.others).system(window.system, window.known)
        for case, window in zip(cases, windows, strict=True)
    ]
    by_day, parts = defaultdict(list), {}
    for index, window in enumerate(windows):
        by_day[window.day].append(index)
    for indices in by_day.values() if overall else ():
        parts |= zip(
            indices, share_target([price_response(systems[each]) for each in indices], overall), strict=True
        )
    promised, delivered = [], []
    for index, (window, system) in enumerate(zip(windows, systems, strict=True)):
        found = optimize(system, seed=1, workers=1, precision=PRECISION, overall_fill_rate=parts.get(index))
        delivered.append(window.play(found.reorder_points))
        promised.append(Outcome.of(found.performance, HORIZON, delivered[-1].demanded))
    return promised, delivered


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--tuning", is_flag=True, help="Take the tuning items in place of those held out.")
@click.option("--dates", type=click.IntRange(1, 60), default=26, show_default=True)
def main(folder: Path, tuning: bool, dates: int) -> None:
    cases = read_cases(folder, not tuning, "daily", dates)
    grids, items = [rule_grid(cases, rule) for rule in SETTINGS], np.array([case.item for case in cases])
    for name, goals in {"At every store": (TARGET, None), "One target, with floors": (FLOOR, TARGET)}.items():
        start = time.process_time()
        promised, delivered = played(cases, *goals)
        by_item = [Outcome.total(delivered[i] for i in np.flatnonzero(items == each)) for each in set(items)]
        row = service_row(promised, delivered, grids) | {
            "Worst item": f"{min(each.fill_rate for each in by_item):.1%}",
            "CPU-seconds": f"{time.process_time() - start:.0f}",
        }
        print(f"{name}: {row}", flush=True)


if __name__ == "__main__":
    main()
