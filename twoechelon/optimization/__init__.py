"""The best reorder points, by a model or by simulation, and economic batch sizes."""

from twoechelon.optimization.batch_sizes import deterministic_cost, economic_batch_sizes
from twoechelon.optimization.dispatch import SEARCHES, optimize

__all__ = ["SEARCHES", "deterministic_cost", "economic_batch_sizes", "optimize"]
