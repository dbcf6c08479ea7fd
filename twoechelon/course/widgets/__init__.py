"""Figures with sliders, for the chapters. Make one the last line of a cell to display it."""

from twoechelon.course.widgets.analytic import cost_surface, loss_functions, search_steps
from twoechelon.course.widgets.rules import order_days
from twoechelon.course.widgets.simulated import merging_orders, models_side_by_side, stock_path, waiting_time

__all__ = [
    "cost_surface",
    "loss_functions",
    "merging_orders",
    "models_side_by_side",
    "order_days",
    "search_steps",
    "stock_path",
    "waiting_time",
]
