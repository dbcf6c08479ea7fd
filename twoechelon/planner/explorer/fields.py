"""A location's fields as the page names and shows them, and the package's messages in the same words."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, TypeVar

from twoechelon.planner.io.order_days import order_days_text, parse_order_days, parse_review_times
from twoechelon.system import Retailer, Warehouse

Place = TypeVar("Place", Retailer, Warehouse)

LABELS = {
    "demand_rate": "Demand per unit time",
    "variance_to_mean": "Variance ÷ mean",
    "batch_size": "Batch size",
    "order_days": "Order days",
    "lead_time": "Lead time",
    "lead_time_deviation": "Lead time's deviation",
    "holding_cost": "Holding cost",
    "lost_sale_cost": "Lost-sale cost",
    "backorder_cost": "Waiting cost",
    "order_cost": "Order cost",
    "target_fill_rate": "Target fill rate",
    "max_stock": "Stock limit",
}
WAREHOUSE_FIELDS = [name for name in LABELS if name == "order_days" or name in Warehouse.__dataclass_fields__]
OPTIONAL = ("target_fill_rate", "max_stock")  # 0 on the page stands for none
SHORTAGE_COSTS = ("lost_sale_cost", "backorder_cost")
WORDS = {name: label.lower() for name, label in LABELS.items()} | {
    "demand_rate": "demand",
    "review_period": "time between orders",
    "review_times": "order times",
    "retailer": "store",
    "retailers": "stores",
    "optimize": "the search",
}


def shown(place: Retailer | Warehouse, name: str) -> Any:
    """What the field's box holds."""
    if name != "order_days":
        return getattr(place, name) or 0
    period, times = place.review_period, tuple(place.review_times)
    offsets = "" if times == (0,) else " at " + " ".join(f"{time:g}" for time in times)
    return (order_days_text(period, times) or f"every {period:g}{offsets}") if period else ""


def _calendar(text: str) -> dict[str, Any]:
    """From days of the week, from "every 14" or "every 14 at 0 3", or from nothing."""
    if text.strip().casefold() in ("", "any time"):
        return {"review_period": 0, "review_times": (0,)}
    try:
        if found := re.fullmatch(r"(?:every )?(\d*\.?\d+)(?: days?)?(?: at (.+))?", text.strip().casefold()):
            period, times = float(found[1]), parse_review_times(found[2] or "0", decimal=".")
        else:
            period, times = parse_order_days(text)
    except ValueError:
        raise ValueError(
            f"order days must be like “daily”, “Mon Thu”, “every 14” or “every 14 at 0 3”, not “{text:.60}”. "
            "Leave the box empty to order at any time"
        ) from None
    return {"review_period": period, "review_times": times}


def edited(place: Place, name: str, value: Any) -> Place:
    """A copy with what was typed into one box. Customers wait or leave, so one such cost clears the other."""
    if name == "order_days":
        return replace(place, **_calendar(value))
    changes: dict[str, Any] = dict.fromkeys(SHORTAGE_COSTS, 0) if name in SHORTAGE_COSTS and value else {}
    changes[name] = value or None if name in OPTIONAL else value
    return replace(place, **changes)


def in_words(message: str, names: Iterable[str] = ()) -> str:
    """One of the package's messages, with the page's words for its fields. The stores' `names` stay as they are."""
    kept = [re.escape(name) for name in sorted({*names} - {"", *WORDS}, key=len, reverse=True)]
    words = re.compile(rf"(?<!\w)({'|'.join([*kept, '“.*?”', *WORDS])})(?!\w)")
    message = message.replace(" (from 1e-12 to 1e+12)", "").replace(" to 1e+12,", " up,")
    message = re.sub(r"(?<=, not )(-?\d+)\.0\b", r"\1", message)
    start = words.match(message)
    text = words.sub(lambda found: WORDS.get(found[0], found[0]), message).removesuffix(".") + "."
    return text if start and start[0] not in WORDS else text[0].upper() + text[1:]
