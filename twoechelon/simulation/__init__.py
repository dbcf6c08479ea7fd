"""The simulator. It shares the data types and the cost accounts with the models, and none of their formulas."""

from twoechelon.simulation.replications import simulate
from twoechelon.simulation.trace_driven import replay
from twoechelon.simulation.traces import simulate_orders, simulate_trace

__all__ = ["replay", "simulate", "simulate_orders", "simulate_trace"]
