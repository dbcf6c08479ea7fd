"""A system of the paper's kind in SupplyNetPy, for timing only: its rules differ, and R_o cannot be negative."""

import random
from typing import Any

import SupplyNetPy.Components as scm

from twoechelon import ReorderPoints, Retailer, System, Warehouse


def _node(name: str, kind: str, place: Retailer | Warehouse, point: int) -> dict[str, Any]:
    return {
        "ID": name,
        "name": name,
        "node_type": kind,
        "capacity": 10**6,
        "initial_level": max(point, 0) + place.batch_size,
        "inventory_holding_cost": place.holding_cost,
        "replenishment_policy": scm.RQReplenishment,
        "policy_param": {"R": max(point, 0), "Q": place.batch_size},
        "product_buy_price": 1,
        "product_sell_price": 1,
    }


def _link(source: str, sink: str, lead_time: float) -> dict[str, Any]:
    return {"ID": f"to {sink}", "source": source, "sink": sink, "cost": 1, "lead_time": lambda: lead_time}


def run(system: System, points: ReorderPoints, horizon: float) -> dict[str, Any]:
    rng = random.Random(1)
    nodes = [
        {"ID": "supplier", "name": "supplier", "node_type": "infinite_supplier"},
        _node("warehouse", "warehouse", system.warehouse, points.warehouse),
    ]
    links, demands = [_link("supplier", "warehouse", system.warehouse.lead_time)], []
    for name, shop, point in zip(
        system.names, system.retailers, points.per_retailer(len(system.names)), strict=True
    ):
        nodes.append(_node(name, "retailer", shop, point))
        links.append(_link("warehouse", name, shop.lead_time))
        demands.append(
            {
                "ID": f"at {name}",
                "name": name,
                "order_arrival_model": lambda rate=shop.demand_rate: rng.expovariate(rate),
                "order_quantity_model": lambda: 1,
                "demand_node": name,
            }
        )
    network = scm.create_sc_net(nodes=nodes, links=links, demands=demands)
    return scm.simulate_sc_net(network, sim_time=horizon, logging=False)
