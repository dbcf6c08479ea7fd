"""How much shorter `--changes` is than all that moved, and at what price: python -m benchmarks.changes FOLDER.

FOLDER holds m5_sales.csv, as for benchmarks.real_sales. Each item is planned, and planned again with four more weeks
of sales and the first plan's points in use. The points that the list leaves in the system are then simulated.
Every other item served to set the rule, and the rest are taken here.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import numpy as np
import pandas as pd

from twoechelon import simulate
from twoechelon.planner import Item, read_network
from twoechelon.planner.planning import optimize_item
from twoechelon.planner.planning.result_rows import result_records

DAYS, LATER, PRECISION = 728, 28, 0.005
GOALS = {"target_fill_rate": 0.97, "lost_sale_cost": 1.0}


def item_of(sold: pd.DataFrame, goal: str, end: int) -> Item:
    """An item with batches of four days' sales at a store and a week's at the warehouse, known up to `end`."""
    rates = sold.iloc[:, -DAYS:].mean(axis=1)
    depot = {"location": "Depot", "role": "warehouse", "lead_time": 7, "holding_cost": 0.005}
    store = {"role": "retailer", "lead_time": 2, "holding_cost": 0.01, goal: GOALS[goal]}
    rows = [depot | {"batch_size": max(1, round(7 * rates.sum()))}]
    rows += [
        store | {"location": name, "batch_size": max(1, round(4 * rate))} for name, rate in rates.items()
    ]
    days = [date(2014, 1, 1) + timedelta(day) for day in range(DAYS)]
    sales = sold.iloc[:, -DAYS:].set_axis(days, axis=1).iloc[:, :end].stack().rename("units")
    with TemporaryDirectory() as folder:
        pd.DataFrame(rows).assign(order_days="daily").to_csv(
            network := Path(folder, "network.csv"), index=False
        )
        sales.rename_axis(["location", "date"]).to_csv(Path(folder, "sales.csv"))
        return read_network(network, sales=Path(folder, "sales.csv")).item()


def compare(sold: pd.DataFrame, goal: str) -> Iterator[dict[str, str | float]]:
    """For three ways to choose what to type in: the work, and the points that then stand in the system."""
    old = optimize_item(item_of(sold, goal, DAYS - LATER), precision=PRECISION).row_points
    item = replace(item_of(sold, goal, DAYS), row_points=old)
    plan = optimize_item(item, precision=PRECISION)
    records = result_records(plan, changes=True)
    listed = {row["location"] for row in records["changes"]}
    rules = {
        "all that moved": np.not_equal(old, plan.row_points),
        "--changes": np.array([row["location"] in listed for row in records["locations"]]),
        "moves over two units": abs(np.subtract(old, plan.row_points)) > 2,
    }
    costs = []
    for rule, typed in rules.items():
        points = replace(
            item, row_points=tuple(np.where(typed, plan.row_points, old).tolist())
        ).reorder_points
        result = simulate(item.system, points, seed=2, method="customers")
        costs.append(result.total_cost)
        yield {
            "rule": rule,
            "typed": typed.sum(),
            "extra": costs[-1] / costs[0] - 1,
            "lowest": min(result.fill_rates),
        }


@click.command()
@click.argument("folder", type=click.Path(exists=True, path_type=Path))
def main(folder: Path) -> None:
    table = pd.read_csv(folder / "m5_sales.csv", index_col=["item_id", "store_id"])
    held_out = sorted(table.index.unique("item_id"))[1::2]
    for goal in GOALS:
        rows = pd.DataFrame([row for name in held_out for row in compare(table.loc[name], goal)])
        summary = rows.groupby("rule", sort=False).agg(
            typed=("typed", "sum"),
            mean_extra_cost=("extra", "mean"),
            worst=("extra", "max"),
            lowest_fill_rate=("lowest", "min"),
        )
        click.echo(f"{goal}, {len(held_out)} items\n{summary.round(3)}")


if __name__ == "__main__":
    main()
