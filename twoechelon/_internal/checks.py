"""Checks of single values. Each returns the value in its plain Python type, or says what is allowed."""

import math
from collections.abc import Collection
from decimal import Decimal
from numbers import Real
from typing import Any

LARGEST = 10**12  # keeps every product of two quantities far inside a float, and every sum inside an int64


def _as_float(value: Any) -> float:
    """The value as a float, or NaN, which fails every comparison, if it is no number."""
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        return math.nan
    try:
        return float(value)
    except (OverflowError, ValueError):
        return math.nan


def number(field: str, value: Any, least: float = 0, most: float = LARGEST) -> float:
    """A finite number from `least` to `most`."""
    if not least <= _as_float(value) <= most:
        raise ValueError(f"{field} must be a number from {least:g} to {most:g}, not {value!r}")
    return float(value)


def positive(field: str, value: Any) -> float:
    """A finite number above zero."""
    if not 1 / LARGEST <= _as_float(value) <= LARGEST:
        raise ValueError(f"{field} must be a number above 0 (from 1e-12 to 1e+12), not {value!r}")
    return float(value)


def fraction(field: str, value: Any) -> float:
    """A fill rate that a finite stock can reach."""
    if not 0 < _as_float(value) < 1:
        reason = ": no finite stock meets all random demand" if _as_float(value) == 1 else ""
        raise ValueError(f"{field} must be above 0 and below 1, such as 0.97, not {value!r}{reason}")
    return float(value)


def whole(field: str, value: Any, least: int = 0, most: int = LARGEST) -> int:
    """A whole number from `least` to `most`. 3.0 counts as 3."""
    if not (least <= _as_float(value) <= most and float(value).is_integer()):
        raise ValueError(f"{field} must be a whole number from {least:,} to {most:,}, not {value!r}")
    return int(value)


def one_of(field: str, value: Any, allowed: Collection[str]) -> str:
    """One of a few names."""
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{field} must be one of {', '.join(map(repr, allowed))}, not {value!r}")
    return value


def text(field: str, value: Any) -> str:
    """Any string."""
    if not isinstance(value, str):
        raise ValueError(f"{field} must be text, not {value!r}")
    return str(value)


def instance(field: str, value: Any, kind: type) -> None:
    """An object of one of the package's data types."""
    if not isinstance(value, kind):
        raise ValueError(f"{field} must be a {kind.__name__}, not {value!r:.80}")
