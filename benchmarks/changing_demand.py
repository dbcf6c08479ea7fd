"""The cost and service of plans for demand that has changed: python -m benchmarks.changing_demand.

Each history is made up from a seed. Its plan is simulated under the true demand, beside the best plan for that
demand. Seeds below 2,000 served to tune the forecast.
"""

from collections.abc import Callable
from dataclasses import replace
from datetime import date

import click
import numpy as np

from twoechelon import Retailer, System, Warehouse, optimize, simulate
from twoechelon.planner.forecast.messages import forecast_notes
from twoechelon.planner.forecast.settings import ForecastSettings, forecast_system
from twoechelon.planner.history import SalesHistory
from twoechelon.system import FloatArray

TARGET = 0.97
DOUBTS = {"level_uncertain", "sales_stopped", "spike_left_out", "spikes_drive_stock"}  # codes of warnings
Course = Callable[[np.random.Generator, FloatArray], FloatArray]  # from each day's age to its level


def spike(rng: np.random.Generator, age: FloatArray) -> FloatArray:
    ended = rng.choice([0, rng.integers(1, 30), rng.integers(30, 150)])
    return np.where((age >= ended) & (age < ended + rng.integers(1, 8)), rng.uniform(4, 12), 1)


def ramp(rng: np.random.Generator, age: FloatArray) -> FloatArray:
    """From 0 to 1 in one to four months, ending up to two months ago."""
    return np.clip(1 + (rng.integers(0, 60) - age) / rng.integers(30, 120), 0, 1)


KINDS: dict[str, Course] = {
    "steady": lambda rng, age: np.ones(len(age)),
    "step up": lambda rng, age: np.where(age < rng.integers(21, 120), rng.uniform(1.5, 5), 1),
    "step down": lambda rng, age: np.where(age < rng.integers(21, 120), 1 / rng.choice([1.5, 3, 8, 25]), 1),
    "step at one store": lambda rng, age: np.where(age < rng.integers(21, 120), rng.choice([0.25, 3]), 1),
    "launch": ramp,
    "decline": lambda rng, age: np.maximum(0.05, (1 - ramp(rng, age)) ** rng.choice([1, 2])),
    "spike": spike,
    "spike at one store": spike,
    "partial period": lambda rng, age: np.where(age < rng.integers(2, 7), 0, 1),
    "launch up to today": lambda rng, age: np.clip(1 - age / rng.integers(40, 120), 0, 1),
}


def made_up_case(kind: str, seed: int) -> tuple[System, SalesHistory]:
    """The true system and its sales: 2 to 8 stores, 2 to 40 units a day, half a year to two, by day or by week."""
    rng = np.random.default_rng([seed, list(KINDS).index(kind)])
    count, weeks, lumps = rng.choice([2, 3, 5, 8]), rng.choice([26, 52, 104]), rng.choice([1.001, 1.001, 2.5])
    usual = np.exp(rng.uniform(np.log(2), np.log(40))) * rng.uniform(0.6, 1.4, count)
    levels = np.tile(KINDS[kind](rng, np.arange(7.0 * weeks)[::-1]), (count, 1)).astype(float)
    levels[1:] = 1 if "one store" in kind else levels[1:]
    sold = rng.poisson(rng.gamma(usual[:, None] * levels / (lumps - 1), lumps - 1))
    length = 7 if kind == "partial period" or rng.random() < 0.25 else 1
    rates = usual * (1 if "spike" in kind or "partial" in kind else levels[:, -1])
    rules = {"lead_time": 2, "holding_cost": 0.02, "review_period": 1, "target_fill_rate": TARGET}
    stores = [
        Retailer(name=f"S{at}", demand_rate=rate, variance_to_mean=round(lumps, 1), batch_size=12, **rules)
        for at, rate in enumerate(rates)
    ]
    system = System(Warehouse(batch_size=96, lead_time=7, holding_cost=0.01, review_period=1), stores)
    totals = sold.reshape(count, -1, length).sum(axis=2)
    return system, SalesHistory.from_arrays(date(2023, 1, 2), system.names, totals, lengths=length)


def judge(truth: System, history: SalesHistory) -> tuple[float, float, bool]:
    """The plan's cost over the best one's and its fill rate, both under the true demand, and whether it warns."""
    forecast = ForecastSettings().forecast(history, truth.warehouse, truth.retailers)
    planned = forecast_system(truth, forecast)
    codes = {note.code for note in forecast_notes(history, forecast, forecast.stopped, len(truth.names))}
    truth = replace(truth, retailers=[each for each in truth.retailers if each.name in planned.names])
    ours, best = (optimize(each, seed=1, workers=1, precision=0.02) for each in (planned, truth))
    result = simulate(truth, ours.reorder_points, seed=2, workers=1, runs=2, horizon=2000)
    return result.total_cost / best.performance.total_cost, result.fill_rate, bool(codes & DOUBTS)


@click.command(help=__doc__)
@click.option("--first-seed", type=click.IntRange(0), default=2000, show_default=True)
@click.option("--histories", type=click.IntRange(1), default=20, show_default=True, help="Of each kind.")
def main(first_seed: int, histories: int) -> None:
    print(
        "| History | Cost: median | Cost: worst | Served: median | Served: worst | Misses | Without a warning |"
    )
    print("|---" * 7 + "|")
    for kind in KINDS:
        seeds = range(first_seed, first_seed + histories)
        costs, served, warned = np.transpose([judge(*made_up_case(kind, seed)) for seed in seeds])
        misses = (costs > 1.5) | (served < TARGET - 0.03)
        row = f"{np.median(costs):.2f} | {costs.max():.2f} | {np.median(served):.1%} | {served.min():.1%}"
        print(f"| {kind} | {row} | {misses.sum()} | {(misses & (warned == 0)).sum()} |", flush=True)


if __name__ == "__main__":
    main()
