"""Systems to experiment on, and a sweep to run the experiments."""

from twoechelon.experiments.made_up import random_system
from twoechelon.experiments.published import problem, published_points, table1, table2
from twoechelon.experiments.sweeps import sweep

__all__ = ["problem", "published_points", "random_system", "sweep", "table1", "table2"]
