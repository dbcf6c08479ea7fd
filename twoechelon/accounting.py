"""From stocks and flows to costs: equations 10, 11, 18 and 23, which are definitions and no approximation."""

from typing import Any

import numpy as np

from twoechelon.system import FloatArray, System


def quantities(
    system: System,
    *,
    warehouse_stock: Any,
    supplier_orders: Any,
    stocks: FloatArray,
    demands: FloatArray,
    unserved: FloatArray,
    orders: FloatArray,
    waits: FloatArray,
    backorders: Any = 0.0,
    lateness: Any = 0.0,
    supplier_lateness: Any = 0.0,
) -> dict[str, Any]:
    """Every number of a `Performance`, from long-run mean stocks and flows.

    Retailers lie along the last axis. Runs may lie along a first one.

    Parameters
    ----------
    system : System
        Gives the cost rates.
    warehouse_stock : array_like
        Units on hand at the warehouse: Q D_o.
    supplier_orders : array_like
        The warehouse's orders per unit time.
    stocks : ndarray
        D_i, the units on hand at each retailer.
    demands : ndarray
        λ_i, the units wanted per unit time.
    unserved : ndarray
        The units per unit time that find the shelf empty. They are E_i, unless customers wait.
    orders : ndarray
        Each retailer's orders per unit time.
    waits : ndarray
        The mean time that those orders wait at the warehouse.
    backorders : array_like
        The units that each retailer's customers wait for.
    lateness, supplier_lateness : array_like
        The mean time that a delivery takes beyond `lead_time`, to each retailer and to the warehouse.

    Returns
    -------
    dict
        The values by the names of the fields of `Performance`.
    """
    lost_sales = np.where(system.column("backorder_cost") > 0, 0, unserved)
    backorders = backorders + np.zeros_like(stocks)
    waiting = system.column("backorder_cost") * backorders
    holding = system.column("holding_cost") * stocks
    shortage = system.column("lost_sale_cost") * lost_sales
    ordering = system.column("order_cost") * orders
    parts = {
        "warehouse_holding_cost": system.warehouse.holding_cost * np.asarray(warehouse_stock),
        "retailer_holding_cost": holding.sum(-1),
        "lost_sale_cost": shortage.sum(-1),
        "backorder_cost": waiting.sum(-1),
        "order_cost": ordering.sum(-1) + system.warehouse.order_cost * supplier_orders,
    }
    return parts | {
        "total_cost": sum(parts.values()),
        "fill_rate": 1 - ratio(unserved.sum(-1), demands.sum(-1)),
        "lost_sales": lost_sales.sum(-1),
        "warehouse_stock": np.asarray(warehouse_stock),
        "retailer_stock": stocks.sum(-1),
        "order_rate": orders.sum(-1),
        "mean_wait": ratio((orders * waits).sum(-1), orders.sum(-1)),
        "fill_rates": 1 - ratio(unserved, demands),
        "retailer_lost_sales": lost_sales,
        "retailer_stocks": stocks,
        "retailer_costs": holding + shortage + waiting + ordering,
        "mean_waits": waits,
        "backorders": backorders.sum(-1),
        "retailer_backorders": backorders,
        "mean_lead_times": system.column("lead_time") + lateness + np.zeros_like(stocks),
        "warehouse_lead_time": system.warehouse.lead_time + np.asarray(supplier_lateness),
    }


def ratio(top: Any, bottom: Any) -> FloatArray:
    """top / bottom, and 0 where nothing was counted."""
    return top / np.where(bottom > 0, bottom, 1)


def plain(value: FloatArray) -> Any:
    """A NumPy scalar as a float, or a one-dimensional array as a tuple of floats."""
    return tuple(value.tolist()) if np.ndim(value) else float(value)
