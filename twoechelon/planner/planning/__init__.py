"""From the items of a network file to recommendations, what they save, and how far they can be trusted."""

from twoechelon.planner.forecast.diagnostics import check_sales
from twoechelon.planner.planning.plans import (
    Failure,
    Plan,
    backtest_item,
    evaluate_item,
    optimize_item,
    plan_network,
)
from twoechelon.planner.planning.result_rows import write_results
from twoechelon.planner.planning.what_if import nearby_costs, sensitivity, service_curve

__all__ = [
    "Failure",
    "Plan",
    "backtest_item",
    "check_sales",
    "evaluate_item",
    "nearby_costs",
    "optimize_item",
    "plan_network",
    "sensitivity",
    "service_curve",
    "write_results",
]
