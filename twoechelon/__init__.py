"""Two-echelon inventory systems with lost sales: one warehouse, N retailers, (R, Q) policies."""

from twoechelon.models import evaluate
from twoechelon.optimization import economic_batch_sizes, optimize
from twoechelon.results import Optimum, Performance, SimulatedPerformance
from twoechelon.simulation import simulate
from twoechelon.system import ReorderPoints, Retailer, System, Warehouse

__all__ = [
    "Optimum",
    "Performance",
    "ReorderPoints",
    "Retailer",
    "SimulatedPerformance",
    "System",
    "Warehouse",
    "economic_batch_sizes",
    "evaluate",
    "optimize",
    "simulate",
]
