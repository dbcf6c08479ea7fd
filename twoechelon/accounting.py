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
    lost_sales: FloatArray,
    orders: FloatArray,
    waits: FloatArray,
) -> dict[str, Any]:
    """Every number of a `Performance`. Retailers lie along the last axis; runs may lie along a first one."""
    holding = system.column("holding_cost") * stocks
    shortage = system.column("lost_sale_cost") * lost_sales
    ordering = system.column("order_cost") * orders
    parts = {
        "warehouse_holding_cost": system.warehouse.holding_cost * np.asarray(warehouse_stock),
        "retailer_holding_cost": holding.sum(-1),
        "lost_sale_cost": shortage.sum(-1),
        "order_cost": ordering.sum(-1) + system.warehouse.order_cost * supplier_orders,
    }
    return parts | {
        "total_cost": sum(parts.values()),
        "fill_rate": 1 - ratio(lost_sales.sum(-1), demands.sum(-1)),
        "lost_sales": lost_sales.sum(-1),
        "warehouse_stock": np.asarray(warehouse_stock),
        "retailer_stock": stocks.sum(-1),
        "order_rate": orders.sum(-1),
        "mean_wait": ratio((orders * waits).sum(-1), orders.sum(-1)),
        "fill_rates": 1 - ratio(lost_sales, demands),
        "retailer_lost_sales": lost_sales,
        "retailer_stocks": stocks,
        "retailer_costs": holding + shortage + ordering,
        "mean_waits": waits,
    }


def ratio(top: Any, bottom: Any) -> FloatArray:
    """top / bottom, and 0 where nothing was counted."""
    return top / np.where(bottom > 0, bottom, 1)


def plain(value: FloatArray) -> Any:
    """A number as a float, and a row of them as a tuple."""
    return tuple(value.tolist()) if np.ndim(value) else float(value)
