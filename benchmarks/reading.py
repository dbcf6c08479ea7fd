"""Reading a chain's sales, beside pandas reading the same file and grouping it by item, store and day."""

import json
import subprocess
import sys
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from benchmarks.measuring import Rows

STORES, DAYS = 100, 500
_READERS = {
    "`read_sales`": (
        "from twoechelon.planner import read_sales\n"
        "total = sum(each.units.amounts.sum(dtype=float) for each in read_sales(path).items.values())"
    ),
    "pandas": (
        "import pandas\ntotal = pandas.read_csv(path).groupby(['item', 'location', 'date'])['units'].sum().sum()"
    ),
}
_MEASURED = """
import json, sys, time, psutil
path = sys.argv[1]
{code}
try:
    peak = int(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]) * 1024
except OSError:
    peak = getattr(psutil.Process().memory_info(), 'peak_wset', 0)
    peak = peak or __import__('resource').getrusage(0).ru_maxrss
print(json.dumps([time.process_time(), peak / 1e6, float(total)]))
"""


def write_sales(path: Path, rows: int, extras: bool = False) -> int:
    """Made-up sales in the order of their dates, with a row for every item, store and day. Returns their sum.

    `extras` adds three unused columns, which the reader looks into: a line id, a status and a price.
    """
    rng, at, total = np.random.default_rng(1), np.arange(rows // DAYS), 0
    names = pl.DataFrame({"item": at // STORES, "location": at % STORES})
    names = names.select(item=pl.format("SKU-{}", "item"), location=pl.format("Store {}", "location"))
    with path.open("wb") as file:
        for day in range(DAYS):
            units, today = 1 + rng.poisson(3, len(at)), date.fromordinal(date(2024, 1, 1).toordinal() + day)
            frame = names.with_columns(date=today, units=units)
            if extras:
                status = np.array(["paid", "void"])[rng.binomial(1, 0.05, len(at))]
                frame = frame.with_columns(
                    line=day * len(at) + at, status=status, price=(99 + at // STORES) / 100
                )
            frame.write_csv(file, include_header=not day)
            total += int(units.sum())
    return total


def _measure(rows: int, readers: list[str], extras: bool = False) -> Rows:
    with TemporaryDirectory() as folder:
        total = write_sales(path := Path(folder, "sales.csv"), rows, extras)
        for name in readers:
            command = [sys.executable, "-c", _MEASURED.format(code=_READERS[name]), path]
            seconds, megabytes, found = json.loads(subprocess.check_output(command))
            if found != total:
                raise RuntimeError(f"{name} found {found:,} units of {total:,}")
            yield {
                "Rows": f"{rows:,}",
                "Columns": "7" if extras else "4",
                "File, MB": f"{path.stat().st_size / 1e6:,.0f}",
                "Reader": name,
                "CPU-seconds": f"{seconds:.1f}",
                "Peak memory, MB": f"{megabytes:,.0f}",
            }


def reading() -> Rows:
    """10 million rows of sales, each reader in a new process"""
    for extras in (False, True):
        yield from _measure(10_000_000, list(_READERS), extras)


def chain() -> Rows:
    """100 million rows of sales, which take 3 GB of temporary disk"""
    return _measure(100_000_000, ["`read_sales`"])
