"""Calendars of ordering as people type them, and back. Time 0 is the start of a Monday."""

import re
from collections.abc import Sequence
from typing import Any

from twoechelon._internal.phrases import WEEKDAYS

_WORDS = {
    r"daily|every ?day|each day|all( days)?": "mon-sun",
    r"(week|work|working|business) ?days?": "mon-fri",
    r"weekends?": "sat-sun",
    r"every|each|on|and|only": " ",
    r"to|through|thru|till|until": "-",
}


def _weekday(word: str) -> int:
    """From 0 for Monday. Two letters are enough, and a plural's s does no harm."""
    for number, name in enumerate(WEEKDAYS):
        if len(word) >= 2 and (f"{name.lower()}s".startswith(word) or word == f"{name[:3].lower()}s"):
            return number
    raise ValueError


def parse_order_days(cell: Any) -> tuple[float, tuple[float, ...]]:
    """The `review_period` and `review_times`, in days, of a text such as "Mon Thu" or "Sat-Mon"."""
    text = re.sub(r"\.{2,}|[–—−]", "-", str(cell)[:200].casefold()).replace(".", " ")
    for words, meaning in _WORDS.items():
        text = re.sub(rf"\b({words})\b", meaning, text)
    days: set[int] = set()
    try:
        for part in re.findall(r"[^\s,;/|&+]+", re.sub(r"\s*-\s*", "-", text)):
            named = [_weekday(word) for word in part.split("-")]
            if len(named) == 2:  # a range, whereas Mon-Wed-Fri is a list
                named = [(named[0] + step) % 7 for step in range((named[1] - named[0]) % 7 + 1)]
            days.update(named)
    except ValueError:
        days.clear()
    if not days:
        raise ValueError(
            f"must name days of the week, such as daily, weekdays, Mon Thu or Mon-Fri, not {cell!r:.60}"
        )
    return (1.0, (0.0,)) if len(days) == 7 else (7.0, tuple(map(float, sorted(days))))


def order_days_text(review_period: float, review_times: Sequence[float]) -> str | None:
    """The text that `parse_order_days` reads as just this calendar in days, or None if there is none."""
    times = tuple(review_times)
    if (review_period, times) == (1, (0,)):
        return "daily"
    if review_period != 7 or not set(times) < set(range(7)):
        return None
    return "weekdays" if times == (0, 1, 2, 3, 4) else " ".join(WEEKDAYS[int(time)][:3] for time in times)


def parse_review_times(cell: Any, decimal: str | None = None) -> tuple[float, ...]:
    """The numbers in a text such as "0 3" or "0.5, 3". Only `decimal` can settle what "0,3" is."""
    text = str(cell).strip("'()[]")
    if decimal is None and re.search(r"\d,\d", text):
        raise ValueError(
            f"{cell!r:.60} may be a list or a decimal: put spaces between times, or give --decimal"
        )
    if decimal == ",":
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    try:
        return tuple(map(float, re.findall(r"[^\s,;|]+", text)))
    except ValueError:
        raise ValueError(f"must list times within the review_period, such as 0 3, not {cell!r:.60}") from None
