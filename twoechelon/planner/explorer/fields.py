"""A location's fields as the page names and shows them, and the package's messages in the same words."""

import re
from dataclasses import replace
from typing import Any, TypeVar

from twoechelon.planner.io.order_days import order_days_text, parse_order_days, parse_review_times
from twoechelon.system import LOCATION_FIELDS, Contradiction, Retailer, Warehouse

Place = TypeVar("Place", Retailer, Warehouse)

#: The page's boxes, in their order. Order days stand for the review period and its times.
LABELS = {"demand_rate": "Demand per unit time", "order_days": "Order days"} | {
    name: each.label
    for name, each in LOCATION_FIELDS.items()
    if name not in ("name", "demand_rate", "review_period", "review_times")
}
WAREHOUSE_FIELDS = [
    name for name in LABELS if name == "order_days" or not LOCATION_FIELDS[name].is_stores_only
]
OPTIONAL = ("target_fill_rate", "max_stock")  # 0 on the page stands for none
SHORTAGE_COSTS = ("lost_sale_cost", "backorder_cost")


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
            f"Order days must be like “daily”, “Mon Thu”, “every 14” or “every 14 at 0 3”, not “{text:.60}”. "
            "Leave the box empty to order at any time"
        ) from None
    return {"review_period": period, "review_times": times}


def edited(place: Place, name: str, value: Any) -> Place:
    """A copy with what was typed into one box. Customers wait or leave, so one such cost clears the other."""
    changes: dict[str, Any] = dict.fromkeys(SHORTAGE_COSTS, 0) if name in SHORTAGE_COSTS and value else {}
    if name == "order_days":
        changes = _calendar(value)
    elif value < 0:
        raise ValueError(f"{LABELS[name]} cannot be negative")
    else:
        changes[name] = LOCATION_FIELDS[name].check(
            LABELS[name], value or None if name in OPTIONAL else value
        )
    try:
        return replace(place, **changes)
    except Contradiction as error:
        raise ValueError(f"{LOCATION_FIELDS[error.field].label} {with_labels(error.reason)}") from None


def with_labels(message: str) -> str:
    """One of the package's messages, with each field called by its label and not by its name in Python."""
    for name in sorted(LOCATION_FIELDS.keys() - {"name"}, key=len, reverse=True):
        message = message.replace(name, LOCATION_FIELDS[name].label.lower())
    return message
