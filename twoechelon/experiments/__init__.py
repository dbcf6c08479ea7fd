"""Systems to experiment on, a sweep to run experiments, and a comparison of models with the simulation."""

from twoechelon.experiments.comparison import compare_models
from twoechelon.experiments.literature import axsater_table, kaynov_table, zipkin_table
from twoechelon.experiments.published import (
    problem,
    published_points,
    system_grid,
    table1,
    table2,
    table2_summary,
    variant,
)
from twoechelon.experiments.random_systems import random_system
from twoechelon.experiments.sweeps import sweep

__all__ = [
    "axsater_table",
    "compare_models",
    "kaynov_table",
    "problem",
    "published_points",
    "random_system",
    "sweep",
    "system_grid",
    "table1",
    "table2",
    "table2_summary",
    "variant",
    "zipkin_table",
]
