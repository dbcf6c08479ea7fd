"""Small pieces of the messages that users read."""

from collections.abc import Iterable

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


def listing(names: Iterable[object], most: int = 8) -> str:
    """A few values in quotes, and the number of those left out."""
    names = list(names)
    shown = ", ".join(f"{name!r:.80}" for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")


def counted(count: int, noun: str) -> str:
    """Such as "1 row" or "2 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
