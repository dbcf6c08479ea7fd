"""Gives the rows of a network file the plain mean of their sales, which a forecast may later replace."""

from twoechelon._internal.phrases import listing
from twoechelon.notes import Note
from twoechelon.planner.history import Sales, SalesHistory
from twoechelon.planner.io.item_master import MasterRow
from twoechelon.planner.io.location_rows import CHECKS, Row, with_role
from twoechelon.planner.io.sales.matching import match_stores
from twoechelon.planner.io.tables.numbers import UNREADABLE
from twoechelon.planner.moments import LUMPIEST, Demand, store_demands

#: What can become of a store. Each note takes the stores' names and the period of the sales.
_OUTCOMES = (
    _COARSE := Note.warning(
        "totals_too_coarse",
        "Totals by {period} are too coarse to show the spread of demand within the lead time at {stores}. "
        "It is scaled down from theirs, as if days were independent: sales by day would be safer.",
    ),
    _REPLACED := Note.info(
        "demand_replaced",
        "Without --keep-demand, the sales replace the demand that the network file gives for {stores}.",
    ),
    _TYPED := Note.info(
        "demand_kept", "The network file's demand_rate is used in place of the estimate for {stores}."
    ),
    _UNSOLD := Note.info(
        "demand_without_sales", "Stores that sold nothing, so the network file's demand is used: {stores}."
    ),
    _NOT_STOCKED := Note.info(
        "stores_without_sales", "The item is not planned for the stores that did not sell it: {stores}."
    ),
    _LEFT_OUT := Note.warning(
        "stores_left_out",
        "Stores that sold nothing and have no demand_rate are left out, and get no reorder point: {stores}.",
    ),
)


def use_sales(
    rows: list[Row], sold_as: list[str], sales: Sales, keep_demand: bool
) -> tuple[SalesHistory | None, list[str]]:
    """One item's history and the notes on it. Stores whose demand nothing gives are taken out of `rows`.

    `sold_as` holds the item's names in the sales.
    """
    stores = with_role(rows, "retailer")
    history, notes = match_stores([row.name for row in stores], sold_as, sales)
    demands, named = store_demands(history), {outcome: list[str]() for outcome in _OUTCOMES}
    left_out = _NOT_STOCKED if isinstance(rows[0], MasterRow) else _LEFT_OUT
    for row in with_role(rows, "warehouse"):
        if demands and not (keep_demand and "demand_swing" in row.values):
            row.values["demand_swing"], row.estimated = 0.0, ["demand_swing"]
    for row in stores:
        if row.name not in demands:
            named[_UNSOLD if "demand_rate" in row.values else left_out].append(row.name)
        elif keep_demand and "demand_rate" in row.values:
            named[_TYPED].append(row.name)
            row.estimated = {"variance_to_mean"}.difference(row.values)
            row.values.setdefault("variance_to_mean", min(demands[row.name].variance_to_mean, LUMPIEST))
        else:
            if not row.values.keys().isdisjoint(Demand._fields):
                named[_REPLACED].append(row.name)
            if history.period != "day" and _is_quicker(row, history.lengths.max()):
                named[_COARSE].append(row.name)
            _estimate(row, demands[row.name], sales.source)
    if len(named[_TYPED]) < len(demands):
        for reason in filter(None, map(sales.refused.get, sold_as)):
            stores[0].complain("location", f"no demand can be estimated from {reason}", "refused_sales")
    if stores and len(named[left_out]) == len(stores):
        cause = " ".join(notes) if sold_as else "It has no rows for this item."
        stores[0].complain(
            "location", f"no store of this item sold anything in {sales.source}. {cause}", "no_sales"
        )
    rows[:] = [row for row in rows if row.role != "retailer" or "demand_rate" in row.values]
    for outcome, names in named.items():
        if names:
            notes.append(outcome.reworded(outcome.format(stores=listing(names), period=history.period)))
    return history if demands else None, notes


def _is_quicker(row: Row, days: float) -> bool:
    """Whether the store's lead time and review period together take fewer days than this."""
    times = [row.values.get(column, 0) for column in ("lead_time", "review_period")]
    return UNREADABLE not in times and sum(times) < days


def _estimate(row: Row, demand: Demand, source: str) -> None:
    if row.count > 1:
        row.complain("count", f"must be 1 where {source} has sales: give each store a row")
    row.values |= demand._asdict()
    row.estimated = Demand._fields
    try:
        for column in row.estimated:
            CHECKS[column](column, row.values[column])
    except ValueError as error:
        row.complain("location", f"from the sales of {row.name!r} in {source}, {error}")
