"""The best reorder points, by a model or by simulation, and economic batch sizes."""

from twoechelon.optimization.batches import deterministic_cost, economic_batch_sizes
from twoechelon.optimization.choice import SEARCHES, optimize

__all__ = ["SEARCHES", "deterministic_cost", "economic_batch_sizes", "optimize"]
