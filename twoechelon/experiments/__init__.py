"""Systems to experiment on, and a sweep to run the experiments."""

from twoechelon.experiments.literature import axsater_table, zipkin_table
from twoechelon.experiments.published import (
    problem,
    published_points,
    table1,
    table2,
    table2_summary,
    variant,
)
from twoechelon.experiments.random_systems import random_system
from twoechelon.experiments.sweeps import sweep

__all__ = [
    "axsater_table",
    "problem",
    "published_points",
    "random_system",
    "sweep",
    "table1",
    "table2",
    "table2_summary",
    "variant",
    "zipkin_table",
]
