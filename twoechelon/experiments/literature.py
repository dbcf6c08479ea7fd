"""Published tables for other rules than the paper's. They serve for comparison only."""

from functools import partial
from typing import Any

import pandas as pd

from twoechelon.experiments.published import read_table
from twoechelon.system import ReorderPoints, Retailer, System, Warehouse

ZIPKIN_DEMAND = 5


def axsater_table() -> pd.DataFrame:
    """64 published exact costs with backorders: two policies for each of 32 problems.

    Axsäter (1993), Tables II and III, on the problems of Svoronos and Zipkin (1988), as quoted in the code of
    M. D. Rossetti's inventory book. The warehouse is counted in units here, and in batches there.

    Returns
    -------
    DataFrame
        The published columns, and each row's network and policy as `system` and `points`.
    """
    table = read_table("axsater1993")
    ones: dict[str, Any] = {"lead_time": 1, "holding_cost": 1}
    systems, points = [], []
    for row in table.itertuples():
        store = Retailer(
            demand_rate=row.demand_rate, batch_size=row.batch_size, backorder_cost=row.backorder_cost, **ones
        )
        warehouse = Warehouse(batch_size=row.warehouse_batch_size, **ones)
        systems.append(System(warehouse, [store] * row.retailers))
        points.append(ReorderPoints(row.warehouse_reorder_point, row.reorder_point))
    return table.assign(system=systems, points=points)


def zipkin_table() -> pd.DataFrame:
    """32 published costs of one store with lost sales, periodic review and a base-stock policy.

    Zipkin (2008), Tables 3 and 4. He charges holding on the stock at the end of a period. He prints no levels:
    `computed_best_level` is from an exact Markov chain.

    Returns
    -------
    DataFrame
        The published columns. `system` and `points` hold each row's store, behind a warehouse that costs
        nothing and is never short, and that level.
    """
    table, supplier = read_table("zipkin2008"), Warehouse(batch_size=1, lead_time=0, holding_cost=0)
    stores = (
        Retailer(
            demand_rate=ZIPKIN_DEMAND,
            variance_to_mean=1 + ZIPKIN_DEMAND * (row.demand == "geometric"),
            batch_size=1,
            lead_time=row.lead_time,
            holding_cost=1,
            lost_sale_cost=row.lost_sale_cost,
            review_period=1,
        )
        for row in table.itertuples()
    )
    points = [ReorderPoints(-1, level - 1) for level in table["computed_best_level"]]
    return table.assign(system=[System(supplier, [store]) for store in stores], points=points)


def kaynov_table() -> pd.DataFrame:
    """Published costs of four systems of three stores with lost sales, all reviewed in every period.

    Instances 6 to 9 of Kaynov and others (2024), as quoted in NimaMan's invman repository, which could not check
    them against the paper. Each cost is a total over 100 periods from an unknown start, with holding charged on
    closing stock: for echelon base stock with two allocation rules, and for a policy learned by PPO.

    Returns
    -------
    DataFrame
        By instance: the published columns, and the `system`.
    """
    table = read_table("kaynov2024").set_index("instance")
    shared: dict[str, Any] = {"batch_size": 1, "review_period": 1}
    store = partial(Retailer, demand_rate=3, holding_cost=1, lost_sale_cost=9, **shared)
    systems = [
        System(
            Warehouse(lead_time=row.warehouse_lead_time, holding_cost=0.5, **shared),
            [store(lead_time=int(time)) for time in row.retailer_lead_times.split()],
        )
        for row in table.itertuples()
    ]
    return table.assign(system=systems)
