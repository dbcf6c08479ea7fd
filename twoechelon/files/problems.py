"""Gathers what is wrong with a file, so that one message can list it all."""

from collections.abc import Iterable, Sequence

MOST_LISTED = 500


class Caution(str):
    """A note that may mean a wrong answer, and so goes to the top of a report."""


def listing(names: Iterable[object], most: int = 8) -> str:
    """A few values in quotes, and the number of those left out."""
    names = list(names)
    shown = ", ".join(f"{name!r:.80}" for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")


def counted(count: int, noun: str) -> str:
    """Such as "1 row" or "2 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def joined(problems: Sequence[str]) -> str:
    """One message for several problems."""
    if len(problems) == 1:
        return problems[0]
    more = [f"and {len(problems) - MOST_LISTED:,} more"] if len(problems) > MOST_LISTED else []
    return "\n  ".join([f"{len(problems):,} problems:", *problems[:MOST_LISTED], *more])
