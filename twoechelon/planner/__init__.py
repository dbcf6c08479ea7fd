"""A planner's own network: its files, its forecast, its plan and its report. Start with `read_network`."""

from twoechelon.planner.history import Sales, SalesHistory
from twoechelon.planner.io.promotions import Calendar, read_promotions
from twoechelon.planner.io.sales.reading import read_sales
from twoechelon.planner.items import Item, Network
from twoechelon.planner.loading import read_network
from twoechelon.planner.moments import estimate_demand

__all__ = [
    "Calendar",
    "Item",
    "Network",
    "Sales",
    "SalesHistory",
    "estimate_demand",
    "read_network",
    "read_promotions",
    "read_sales",
]
