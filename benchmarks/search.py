"""The search by simulation on items like a real chain's: against the release, and with its options."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from shutil import unpack_archive
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from benchmarks.awkward import awkward_system, judge, reference_search
from benchmarks.items import VOLUMES, real_item
from benchmarks.measuring import Rows, seconds, with_growth
from twoechelon import ReorderPoints, System, economic_batch_sizes, optimize, simulate
from twoechelon.experiments import random_system
from twoechelon.results import SimulatedPerformance

RELEASE = "a133623"
AWKWARD = range(1313, 1463)  # the search was tuned on 0 to 79, and 1000 to 1312
SEEDS = (3, 4, 5)  # of the items. The search was tuned on 0 to 2
_ROOT = Path(__file__).parents[1]

Searcher = Callable[..., tuple[float, ReorderPoints]]


@contextmanager
def _searcher(package: Path) -> Iterator[Searcher]:
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, [package, _ROOT]))}
    command, pipe = [sys.executable, "-P", "-m", "benchmarks.searcher"], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment, text=True) as child:
        assert child.stdin and child.stdout
        questions, answers = child.stdin, map(json.loads, child.stdout)
        if not Path(found := next(answers)).is_relative_to(package):
            raise RuntimeError(f"Wanted the package in {package}, but {found} was imported")

        def search(**case: Any) -> tuple[float, ReorderPoints]:
            print(json.dumps(case), file=questions, flush=True)
            spent, *points = next(answers)
            return spent, ReorderPoints(*points)

        yield search


def _judge(system: System, points: ReorderPoints) -> SimulatedPerformance:
    """Ten long runs through every customer, on a seed that no search used."""
    horizon = 3e6 / system.column("customer_rate").sum()
    return simulate(system, points, horizon=horizon, warm_up=300, seed=2024, method="customers")


def release() -> Rows:
    """`optimize` against the release's, in turns on one thread: three items of 10 stores at each volume"""
    with TemporaryDirectory() as folder:
        archive = Path(folder, "release.zip")
        subprocess.run(["git", "archive", "-o", archive, RELEASE, "twoechelon"], cwd=_ROOT, check=True)
        unpack_archive(archive, folder)
        with _searcher(Path(folder)) as old, _searcher(_ROOT) as new:
            for volume in VOLUMES:
                rows = []
                for seed in SEEDS:
                    times, points = zip(*(each(volume=volume, seed=seed) for each in (old, new)), strict=True)
                    before, after = (_judge(real_item(volume, seed), each) for each in points)
                    lowest = min(before.fill_rates), min(after.fill_rates)
                    rows.append([*times, after.total_cost / before.total_cost - 1, *lowest])
                yield _comparison(f"{volume} units a day", *np.transpose(rows))
            times = np.array([[each(problem=n)[0] for each in (old, new)] for n in range(1, 37)])
            yield _comparison("The paper's 36 problems", *times.T)


def _comparison(name: str, old: np.ndarray, new: np.ndarray, *judged: np.ndarray) -> dict[str, str]:
    return {
        "Items": name,
        "Release, CPU-seconds": f"{old.mean():.2f}",
        "Now": f"{new.mean():.2f}",
        "Times less": f"{old.sum() / new.sum():.1f}",
        "Least": f"{(old / new).min():.1f}",
        "Cost, mean change": f"{judged[0].mean():+.2%}" if judged else "",
        "Lowest fill rate, release": f"{judged[1].min():.2%}" if judged else "",
        "Lowest, now": f"{judged[2].min():.2%}" if judged else "",
    }


class Answer(NamedTuple):
    """One seed's answer on an awkward system. `regret` is NaN where no policy that was found meets the targets."""

    regret: float
    is_missed: bool
    is_declared: bool
    seconds: float


def awkward_answers(number: int, seeds: int = 3) -> list[Answer]:
    """The reference search's answer and each seed's, against the cheapest of them that meets the targets.

    Where one of ours seems over 1% too dear or to miss a target, all are judged again on eight times the runs.
    """
    system, start = awkward_system(number), time.process_time()
    policies, declared, times = [reference_search(system)], [False], [time.process_time() - start]
    for seed in range(1, seeds + 1):
        start, found = time.process_time(), optimize(system, seed=seed, workers=1)
        policies.append(found.reorder_points)
        declared.append(any(each.code == "target_out_of_reach" for each in found.warnings))
        times.append(time.process_time() - start)
    for steps in (1e7, 8e7):
        judged = {points: judge(system, points, steps) for points in dict.fromkeys(policies)}
        least = min((each.cost for each in judged.values() if each.excess <= 0), default=np.nan)
        answers = [
            Answer(judged[points].cost / least - 1, judged[points].sigmas > 3, *rest)
            for points, *rest in zip(policies, declared, times, strict=True)
        ]
        if not any(each.regret > 0.01 or each.is_missed > each.is_declared for each in answers[1:]):
            break
    return answers


def awkward_rows(answers: list[list[Answer]]) -> Rows:
    for name, chosen in [("optimize", slice(1, None)), ("Reference", slice(1))]:
        regret, missed, declared, spent = np.transpose([each for own in answers for each in own[chosen]])
        is_reachable = np.isfinite(regret)
        met = regret[is_reachable & (missed == 0)]
        yield {
            "Search": name,
            "Answers": f"{len(regret)}",
            "Missed a target that another met": f"{missed[is_reachable].sum():.0f}",
            "Said out of reach (falsely)": f"{declared.sum():.0f} ({declared[is_reachable].sum():.0f})",
            "Within 1%": f"{np.mean(met <= 0.01):.1%}",
            "Over 3%": f"{np.sum(met > 0.03)}",
            "Worst": f"{met.max():.1%}",
            "CPU-seconds: median (most)": f"{np.median(spent):.1f} ({spent.max():.0f})",
        }


def awkward() -> Rows:
    """Three seeds and a reference search on 150 awkward systems. It takes about an hour and a half"""
    return awkward_rows([awkward_answers(number) for number in AWKWARD])


def seeds() -> Rows:
    """Four seeds on one item of 15 stores at each volume: the gaps between their costs in long runs"""
    for volume in VOLUMES:
        system = real_item(volume, SEEDS[0], stores=15)
        costs = np.array(
            [_judge(system, optimize(system, seed=n).reorder_points).total_cost for n in range(4)]
        )
        gaps = abs(costs[:, None] - costs)[np.triu_indices(len(costs), 1)] / costs.min()
        yield {"Units a day": f"{volume}", "Mean gap": f"{gaps.mean():.2%}", "Largest": f"{gaps.max():.2%}"}


def options() -> Rows:
    """CPU-seconds for an item of 10 stores on one thread: means of three items at each volume"""

    def twice_a_week(system: System) -> System:
        return system.with_retailers(review_period=7, review_times=(0, 3)).with_warehouse(review_period=7)

    search = partial(optimize, seed=1, workers=1)
    cases: dict[str, Callable[[System], Any]] = {
        "As it is": search,
        "Ordering daily": lambda system: search(system.with_retailers(review_period=1)),
        "Twice a week": lambda system: search(twice_a_week(system)),
        "precision=0.01": partial(search, precision=0.01),
    }
    for case in cases.values():
        case(real_item(40, 0, stores=2))  # compiles
    for volume in VOLUMES:
        times = [[seconds(partial(case, real_item(volume, n)), 1) for case in cases.values()] for n in SEEDS]
        means = zip(cases, np.mean(times, axis=0), strict=True)
        yield {"Units a day": f"{volume}"} | {name: f"{mean:.2f}" for name, mean in means}


def stores() -> Rows:
    """CPU-seconds on one thread as a network grows: means of five systems, and the growth from the row above"""
    search, previous = partial(optimize, seed=1, workers=1), None
    for system in (real_item(40, 0, stores=2), random_system(0)):
        search(system)  # compiles
    for count in (10, 50, 250):
        groups = {
            "Real-like items": [real_item(volume, SEEDS[0], count) for volume in VOLUMES],
            "Random systems": [random_system(n, retailers=count, unequal=True) for n in range(30, 35)],
        }
        means = {
            name: float(np.mean([seconds(partial(search, each), 1) for each in group]))
            for name, group in groups.items()
        }
        yield {"Stores": f"{count}"} | with_growth(means, previous, ".2f")
        previous = means


def batches() -> Rows:
    """`batch_sizes=True` on one thread, against `economic_batch_sizes` and a search: an item of 10 stores"""
    for volume in VOLUMES[::2]:
        system = real_item(volume, SEEDS[0]).with_retailers(order_cost=1).with_warehouse(order_cost=20)
        start = time.process_time()
        found = optimize(system, seed=1, workers=1, batch_sizes=True)
        spent = time.process_time() - start
        together, two_steps = (
            _judge(each.performance.system, each.reorder_points).total_cost
            for each in (found, optimize(economic_batch_sizes(system), seed=1))
        )
        yield {
            "Units a day": f"{volume}",
            "CPU-seconds": f"{spent:.1f}",
            "Cost against two steps": f"{together / two_steps - 1:+.1%}",
        }
