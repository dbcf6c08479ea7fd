"""A location's fields as the page names, shows and reads them."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeVar

from twoechelon._internal.checks import LARGEST, positive
from twoechelon.planner.io.order_days import order_days_text, parse_order_days, parse_review_times
from twoechelon.planner.io.tables.table import MAX_NAME
from twoechelon.system import LOCATION_FIELDS, Contradiction, Retailer, Warehouse

Place = TypeVar("Place", Retailer, Warehouse)

#: The page's boxes, in their order. Order days stand for the review period and its times.
LABELS = {"name": "Name", "demand_rate": "Demand per unit time", "order_days": "Order days"} | {
    name: each.label
    for name, each in LOCATION_FIELDS.items()
    if name not in ("name", "demand_rate", "review_period", "review_times")
}
WAREHOUSE_FIELDS = [
    name for name in LABELS if name == "order_days" or not LOCATION_FIELDS[name].is_stores_only
]
SHORTAGE_COSTS = ("lost_sale_cost", "backorder_cost")
_DEFAULTS = {name: each.default for name, each in Retailer.__dataclass_fields__.items()}


def shown(place: Retailer | Warehouse, name: str) -> str:
    """What the field's box holds. It is empty for a field that is not in use."""
    if name == "name":
        return place.name
    if name != "order_days":
        value = getattr(place, name)
        return f"{value:.12g}" if value or LOCATION_FIELDS[name].is_required else ""
    period, times = place.review_period, tuple(place.review_times)
    offsets = "" if times == (0,) else " at " + " ".join(f"{time:g}" for time in times)
    return (order_days_text(period, times) or f"every {period:g}{offsets}") if period else ""


def typed_number(label: str, text: str, *, is_share: bool = False) -> float:
    """The number in a box, with a point or a comma as its decimal mark. A share may be in per cent."""
    text = text.strip().replace("−", "-")
    if re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", text):
        raise ValueError(
            f"{label}: write “{text}” as {text.replace(',', '')} or as {text.replace(',', '.')}."
        )
    digits = text[:-1].strip() + "e-2" if is_share and text.endswith("%") else text
    try:
        value = float(digits.replace(",", "."))
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise ValueError(
            f"{label} needs a number, " + (f"not “{text:.60}”." if text else "and the box is empty.")
        )
    if value and not 1 / LARGEST <= abs(value) <= LARGEST:
        raise ValueError(f"{label} cannot be so {'far from' if abs(value) > 1 else 'close to'} zero.")
    return int(value) if value.is_integer() else value


def _calendar(text: str) -> dict[str, Any]:
    """The review period and its times, from days of the week, from "every 14" or "every 14 at 0 3", or from nothing."""
    if text.casefold() in ("", "any time"):
        return {"review_period": 0, "review_times": (0,)}
    try:
        if found := re.fullmatch(r"(?:every )?(\d*[.,]?\d+)(?: days?)?(?: at (.+))?", text.casefold()):
            period, times = typed_number("", found[1]), parse_review_times(found[2] or "0", decimal=".")
        else:
            period, times = parse_order_days(text)
    except ValueError:
        raise ValueError(
            f"Order days must be like “daily”, “Mon Thu”, “every 14” or “every 14 at 0 3”, not “{text:.60}”. "
            "Leave the box empty to order at any time."
        ) from None
    changes = {"review_period": period, "review_times": times}
    return {name: LOCATION_FIELDS[name].check("Order days", value) for name, value in changes.items()}


def _changes(name: str, text: str) -> dict[str, Any]:
    if name == "order_days":
        return _calendar(text)
    if name == "name":
        if not (0 < len(text) <= MAX_NAME and text.isprintable()):
            raise ValueError(f"A name needs 1 to {MAX_NAME} printable characters.")
        return {name: text}
    label, declared = LABELS[name], LOCATION_FIELDS[name]
    if not declared.is_required and text.casefold() in ("", "none", *["0"] * (not _DEFAULTS[name])):
        return {name: _DEFAULTS[name]}
    if (value := typed_number(label, text, is_share=name == "target_fill_rate")) < 0:
        raise ValueError(f"{label} cannot be negative.")
    if not value and declared.check is positive:
        raise ValueError(f"{label} must be above 0.")
    # Customers either wait or leave, so one such cost clears the other.
    cleared = dict.fromkeys(SHORTAGE_COSTS, 0) if name in SHORTAGE_COSTS and value else {}
    return cleared | {name: declared.check(label, value)}


def edited(place: Place, name: str, text: str) -> Place:
    """A copy with what was typed into one box, or a ValueError in the page's words."""
    try:
        return replace(place, **_changes(name, text.strip()))
    except Contradiction as error:
        raise ValueError(f"{LOCATION_FIELDS[error.field].label} {with_labels(error.reason)}.") from None


def with_labels(message: str) -> str:
    """One of the package's messages, with each field called by its label and not by its name in Python."""
    for name in sorted(LOCATION_FIELDS.keys() - {"name"}, key=len, reverse=True):
        label = LOCATION_FIELDS[name].label
        message = message.replace(name, label, message.startswith(name)).replace(name, label.lower())
    return message


@contextmanager
def labelled_errors() -> Iterator[None]:
    """Raise a refusal of the simulator or the search again, with the fields' labels."""
    try:
        yield
    except ValueError as error:
        raise ValueError(with_labels(str(error))) from None
