"""Any policy: a simulator that asks a function what to order and ship, the known rules, and a search to tune them.

The Gymnasium environment is in `twoechelon.policies.environment`, which needs the `gymnasium` extra.
"""

from twoechelon.policies.rules import (
    echelon_base_stock,
    echelon_stock,
    installation_stock,
    look_ahead,
    look_ahead_weights,
    min_max,
)
from twoechelon.policies.simulator import PolicyPerformance, simulate_policy
from twoechelon.policies.state import Policy, State
from twoechelon.policies.tuning import TunedPolicy, tune_policy

__all__ = [
    "Policy",
    "PolicyPerformance",
    "State",
    "TunedPolicy",
    "echelon_base_stock",
    "echelon_stock",
    "installation_stock",
    "look_ahead",
    "look_ahead_weights",
    "min_max",
    "simulate_policy",
    "tune_policy",
]
