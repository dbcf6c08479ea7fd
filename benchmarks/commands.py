"""`twoechelon optimize` as a user runs it: its start, and whole catalogues."""

import csv
import os
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measuring import Rows, python_process
from twoechelon.experiments import random_system

_COMMAND = "-m", "twoechelon", "optimize"
_COLUMNS = [
    "item",
    "location",
    "role",
    "demand_rate",
    "lead_time",
    "batch_size",
    "holding_cost",
    "lost_sale_cost",
]


def start() -> Rows:
    """`twoechelon optimize examples/network.csv`, from an empty cache of compiled code"""
    with TemporaryDirectory() as cache:
        for name in ("First", "Second"):
            usage = python_process(
                *_COMMAND, "examples/network.csv", environment=os.environ | {"NUMBA_CACHE_DIR": cache}
            )
            yield {"Run": name, "Seconds": f"{usage.seconds:.1f}"}


def _write_catalogue(path: Path, items: int) -> None:
    """Made-up items of 20 unequal stores. Every hundred are of the same hundred kinds, so the work is comparable."""
    with path.open("w", newline="") as file:
        rows = csv.DictWriter(file, _COLUMNS, extrasaction="ignore")
        rows.writeheader()
        for item in range(items):
            system = random_system(item % 100, retailers=20, unequal=True)
            rows.writerow(vars(system.warehouse) | {"item": item, "location": "Central", "role": "warehouse"})
            for name, shop in zip(system.names, system.retailers, strict=True):
                own = {
                    "item": item,
                    "location": name,
                    "demand_rate": shop.demand_rate * (1 + item // 100 / 1000),
                }
                rows.writerow(vars(shop) | own | {"role": "retailer"})


def catalogue() -> Rows:
    """`twoechelon optimize` on made-up catalogues of 20 stores, on all cores"""
    with TemporaryDirectory() as folder:
        for items in (100, 1_000):
            path = Path(folder, f"{items}.csv")
            _write_catalogue(path, items)
            usage = python_process(*_COMMAND, str(path), "--out", str(path.with_suffix(".out.csv")))
            yield {
                "Items": f"{items:,}",
                "File, MB": f"{path.stat().st_size / 1e6:.2f}",
                "Seconds": f"{usage.seconds:.0f}",
                "Seconds per item": f"{usage.seconds / items:.2f}",
                "All processes, MB": f"{usage.megabytes:.0f}",
            }
