"""Two-echelon inventory systems with lost sales: one warehouse, N retailers, (R, Q) policies."""

from twoechelon.models import evaluate
from twoechelon.results import Optimum, Performance, SimulatedPerformance
from twoechelon.simulation import simulate
from twoechelon.system import ReorderPoints, Retailer, System, Warehouse
