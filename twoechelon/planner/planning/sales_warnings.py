"""Reasons to doubt a plan that rests on sales: reorder points that last too long, and coming promotions."""

from collections.abc import Iterator, Sequence
from math import sqrt

from twoechelon._internal.phrases import counted, listing
from twoechelon.notes import Note
from twoechelon.planner import Item
from twoechelon.planner.planning.promotions import LONGEST_SURPLUS, ExtraOrder, item_orders
from twoechelon.results import Performance

FAR_MORE = 2  # times the reorder point that steady Poisson demand could call for
LUMPY = 3  # a variance over the mean that is named as the cause
FEW_PROMOTIONS = 3  # of a kind, below which its lift is partly a guess
SHORTFALL = 0.01  # of the promotions' fill rate, below the target


def _cover_warnings(item: Item, result: Performance) -> Iterator[Note]:
    """The last guard: a reorder point far above the demand in its delay, plus three standard deviations."""
    stores, points = result.system.retailers, result.reorder_points
    rate, batches = (result.system.column(field).sum() for field in ("demand_rate", "batch_size"))
    rows = [(item.warehouse.name, points.warehouse, rate, item.warehouse.delay, batches, 1.0)]
    for store, point, wait in zip(stores, points.per_retailer(len(stores)), result.mean_waits, strict=True):
        if store.name not in item.stopped:
            rows.append((store.name, point, store.demand_rate, store.delay + wait, 2, store.variance_to_mean))
    far = [
        (point / rate, name, delay, ratio)
        for name, point, rate, delay, lot, ratio in rows
        if point > FAR_MORE * (rate * (delay + 1) + 3 * sqrt(rate * (delay + 1)) + lot)
    ]
    if far:
        days, name, delay, ratio = max(far)
        cause = "the target or the cost of a lost sale is very high beside the cost of holding"
        if ratio > LUMPY:
            cause = f"its sales have strayed far from their forecast, with a variance of {ratio:,.0f} times the mean"
        elif item.swing and name == item.warehouse.name:
            cause = f"all stores' sales have strayed from their forecast together, by about {item.swing:.0%}"
        others = f" So it is at {counted(len(far) - 1, 'more location')}." * (len(far) > 1)
        yield Note.warning(
            "long_cover",
            f"The reorder point at {name!r:.80} lasts {days:,.0f} days, though a delivery takes about {delay:,.0f}: "
            f"{cause}.{others} Look in the sales for mistakes, bulk orders, and peaks to list with --promotions.",
        )


def promotion_warnings(item: Item, result: Performance, orders: Sequence[ExtraOrder]) -> Iterator[Note]:
    """Says which extra orders are late, rest on too little history, fall short of the target or find no room."""
    system = result.system
    targets = {store.name: store.target_fill_rate or 0 for store in system.retailers}
    room = system.column("highest_point") - result.reorder_points.per_retailer(len(system.names))
    rooms = dict(zip(system.names, room, strict=True))
    needed = [each for each in orders if each.extra_units]
    if item.history and (late := [each for each in needed if each.order_by <= item.history.last_day]):
        yield Note.warning(
            "promotion_late",
            f"The day to order has passed for {sum(each.extra_units for each in late):,} extra units, for promotions "
            f"that run from {late[0].start}: it was {min(each.order_by for each in late)}. Unless they are on their "
            "way, hurry them or send what the warehouse has.",
        )
    earlier = {each.promotion: each.earlier_promotions for each in orders}
    if few := {kind: count for kind, count in earlier.items() if count < FEW_PROMOTIONS}:
        kinds = f" of the kind {listing(filter(None, few))}" * any(few)
        yield Note.warning(
            "promotion_history_short",
            f"The sales hold too few earlier promotions{kinds} ({min(few.values())}), so the extra units for them are "
            "partly a guess. Check them against your own judgement.",
        )
    units = sum(each.expected_units for each in orders)
    served = sum(each.expected_units * each.expected_fill_rate for each in orders)
    wanted = sum(each.expected_units * targets[each.location] for each in orders)
    if served < wanted - SHORTFALL * units and any(each.is_capped for each in orders):
        yield Note.warning(
            "promotion_uncertain",
            f"The promotions' lifts are too uncertain for the target: expect to serve about {served / units:.0%} in "
            f"them, not {wanted / units:.0%}. More would leave over {LONGEST_SURPLUS} days of ordinary sales unsold.",
        )
    if full := dict.fromkeys(each.location for each in needed if each.extra_units > rooms[each.location]):
        text = f"The extra units bring in more than max_stock at {listing(full)}."
        yield Note.warning("promotion_overfull", text)


def sales_warnings(item: Item, result: Performance) -> list[Note]:
    """The warnings on an item's reorder points and their `result`. There are none for an item without sales."""
    if not item.history:
        return []
    return [*promotion_warnings(item, result, item_orders(item, result)), *_cover_warnings(item, result)]
