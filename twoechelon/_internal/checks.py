"""Checks of single values, such as a chapter's parameters. Each returns the value, or says what is allowed."""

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
    """Check that a value is a finite number within a range.

    Parameters
    ----------
    field : str
        The name by which an error calls the value.
    value : object
        What to check.
    least, most : float
        The ends of the range, which are allowed.

    Returns
    -------
    float
        The value.

    Raises
    ------
    ValueError
        If it is not allowed.
    """
    if not least <= _as_float(value) <= most:
        raise ValueError(f"{field} must be a number from {least:g} to {most:g}, not {value!r}")
    return float(value)


def positive(field: str, value: Any) -> float:
    """Check that a value is a number above zero: from 1e-12 to 1e12.

    Parameters
    ----------
    field : str
        The name by which an error calls the value.
    value : object
        What to check.

    Returns
    -------
    float
        The value.

    Raises
    ------
    ValueError
        If it is not allowed.
    """
    if not 1 / LARGEST <= _as_float(value) <= LARGEST:
        raise ValueError(f"{field} must be a number above 0 (from 1e-12 to 1e+12), not {value!r}")
    return float(value)


def fraction(field: str, value: Any) -> float:
    """Check that a value is above 0 and below 1, as a fill rate that a finite stock can reach is.

    Parameters
    ----------
    field : str
        The name by which an error calls the value.
    value : object
        What to check.

    Returns
    -------
    float
        The value.

    Raises
    ------
    ValueError
        If it is not allowed.
    """
    if not 0 < _as_float(value) < 1:
        reason = ": no finite stock meets all random demand" if _as_float(value) == 1 else ""
        raise ValueError(f"{field} must be above 0 and below 1, such as 0.97, not {value!r}{reason}")
    return float(value)


def whole(field: str, value: Any, least: int = 0, most: int = LARGEST) -> int:
    """Check that a value is a whole number within a range. 3.0 counts as 3.

    Parameters
    ----------
    field : str
        The name by which an error calls the value.
    value : object
        What to check.
    least, most : int
        The ends of the range, which are allowed.

    Returns
    -------
    int
        The value.

    Raises
    ------
    ValueError
        If it is not allowed.

    Examples
    --------
    >>> whole("problem", 3.0, 1, 36)
    3
    >>> whole("problem", 37, 1, 36)
    Traceback (most recent call last):
    ValueError: problem must be a whole number from 1 to 36, not 37
    """
    if not (least <= _as_float(value) <= most and float(value).is_integer()):
        raise ValueError(f"{field} must be a whole number from {least:,} to {most:,}, not {value!r}")
    return int(value)


def one_of(field: str, value: Any, allowed: Collection[str]) -> str:
    """Check that a value is one of a few names.

    Parameters
    ----------
    field : str
        The name by which an error calls the value.
    value : object
        What to check.
    allowed : collection of str
        The names.

    Returns
    -------
    str
        The value.

    Raises
    ------
    ValueError
        If it is not allowed.
    """
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{field} must be one of {', '.join(map(repr, allowed))}, not {value!r}")
    return value


def text(field: str, value: Any) -> str:
    """Check that a value is a string.

    Parameters
    ----------
    field : str
        The name by which an error calls the value.
    value : object
        What to check.

    Returns
    -------
    str
        The value.

    Raises
    ------
    ValueError
        If it is not allowed.
    """
    if not isinstance(value, str):
        raise ValueError(f"{field} must be text, not {value!r}")
    return str(value)


def instance(field: str, value: Any, kind: type) -> None:
    """Check that a value is of a given class, or raise a ValueError.

    Parameters
    ----------
    field : str
        The name by which an error calls the value.
    value : object
        What to check.
    kind : type
        The class.
    """
    if not isinstance(value, kind):
        raise ValueError(f"{field} must be a {kind.__name__}, not {value!r:.80}")
