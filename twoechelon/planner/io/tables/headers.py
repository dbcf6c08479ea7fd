"""Recognizes the columns of a header row, however they are spelt."""

import difflib
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from twoechelon._internal import checks
from twoechelon.planner.io.tables.grids import Limits

_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]")


@dataclass(frozen=True)
class Layout:
    """The columns of one kind of file, each with the other names that it commonly has.

    `flag` is the option that maps a user's own names. `ignored` columns are passed over without a note.
    `last_resorts` are names that count only where a column has none of the others, the first one found.
    No header is taken for a misspelling of a `rare` column. `simplify` is as for `DictionaryEncoder`. Headers that pass
    `is_period` may stand for the two columns `across`: they for the first, and their cells for the second.
    A column whose first cells fail `fits(header, cell)` gives way to an unused one whose cells pass.
    Unless `filtered` is None, the unused columns of few values are read too, and the ones that it names.
    """

    columns: Mapping[str, tuple[str, ...]]
    required: tuple[str, ...]
    flag: str
    ignored: tuple[str, ...] = ()
    last_resorts: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    rare: tuple[str, ...] = ()
    simplify: Mapping[str, Callable[[Any], Any]] = field(default_factory=dict)
    fits: Mapping[str, Callable[[str, Any], bool]] = field(default_factory=dict)
    filtered: Collection[str] | None = None
    across: tuple[str, ...] = ()
    is_period: Callable[[Any], bool] = bool
    limits: Limits = Limits()


def plain(text: Any) -> str:
    """Only the letters and digits of a header or a keyword, in lower case."""
    return re.sub(r"[\W_]", "", str(text).casefold())


def words(text: Any) -> str:
    """The words of a header in lower case, with spaces between them: "WeekEnd_date" gives "week end date"."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(text)).casefold()))


@lru_cache(maxsize=2**15, typed=True)
def _stem(header: Any) -> str:
    """A header without the unit that may follow it in brackets."""
    return plain(_BRACKETS.sub("", str(header)[:200])) or plain(header)


def match(header: Sequence[Any], layout: Layout, own: Mapping[str, str]) -> dict[str, list[int]]:
    """The positions of each known column. The user's mapping comes first, then our name, then other names."""
    for name in own:
        checks.one_of("a mapped column", name, layout.columns)
    free = {at: cell for at, cell in enumerate(header) if cell is not None}
    others = {name: spellings for name, spellings in layout.columns.items() if name not in own}
    searches: list[tuple[str, Callable[[Any], str], Sequence[str]]] = [
        *((name, spelling, [theirs]) for spelling in (plain, _stem) for name, theirs in own.items()),
        *((name, _stem, [name]) for name in others),
        *((name, _stem, spellings) for name, spellings in others.items()),
        *((name, _stem, [each]) for name in others for each in layout.last_resorts.get(name, ())),
    ]
    found: dict[str, list[int]] = {}
    present = {*map(_stem, free.values()), *map(plain, free.values() if own else ())}
    for name, spelling, spellings in searches:
        wanted = set(map(plain, spellings))
        if name in found or present.isdisjoint(wanted):
            continue
        if positions := [at for at, cell in free.items() if spelling(cell) in wanted]:
            found[name] = positions
            free = {at: cell for at, cell in free.items() if at not in positions}
    return found


def is_spelling_of(header: str, name: str) -> bool:
    """Whether a header is our own name for the column, but for case, spacing and a unit."""
    return _stem(header) == plain(name)


def closest_name(header: str, names: Sequence[str]) -> str | None:
    """The name of which the header may be a misspelling."""
    spellings = {plain(name): name for name in names}
    stem = _stem(header)
    close = difflib.get_close_matches(stem, spellings, n=1, cutoff=0.75)
    close += [each for each in spellings if sorted(each) == sorted(stem)]
    is_opposite = close and stem.replace("min", "max") == close[0]
    return spellings[close[0]] if close and not is_opposite else None
