"""Unused columns that say what kind of row a sale is, such as its status, and the filter that chooses by them."""

import re
from collections.abc import Collection, Mapping

import numpy as np

from twoechelon._internal.phrases import counted, listing
from twoechelon.planner.io.tables.columns import Column
from twoechelon.planner.io.tables.extra_columns import FEW_VALUES
from twoechelon.planner.io.tables.headers import plain, words
from twoechelon.planner.io.tables.table import Table, as_text

# These only decide between a warning and a note. Each is looked for in words of lower case.
_NO_SALE = (
    "cancel|void|fail|refund|return|reject|declin|delet|draft|pending|quot[ae]|transfer|adjust|scrap|waste|"
    "damag|shrink|forecast|budget|storn|retour|ann?ul|devol|umlager|gutschrift"
)
_KIND_HEADER = re.compile(
    rf"{_NO_SALE}|stat[uoe]|estado|situa|typ|tipo|(?<![pct])art\b|kind|rodzaj|soort|mo[u]?v[ei]m|mvt|beweg|vorgang|"
    "operation|reason|metric|kennzahl|scenario|version"
)
_KIND_VALUE = re.compile(rf"{_NO_SALE}|qty|quantit|menge|receipt|purchase|sample|revenue|\bplan\b")
_UNIT_HEADER = re.compile(r"uom|\bunit[eé]?\b|einheit|eenheid|unidad|measure|^(u ?m|me)$")
_UNIT_VALUE = re.compile(r"\b(box(es)?|cases?|[ck]artons?|packs?|pallets?|dozen|kg|cs|ctn|bx|cajas?|colis)\b")
_QUANTITY = re.compile(r"qty|quantit|units|menge|cantidad")
_HARMLESS = re.compile(
    rf"{_QUANTITY.pattern}|price|cost|amount|\bdate\b|pay(ment)? (type|kind)|tender|customer|promo"
)


def filtered_columns(table: Table, filters: Mapping[str, Collection[str]]) -> dict[str, Collection[str]]:
    """The filters under the keys that their columns have in `table.cells`."""
    keys = {plain(name): key for key, title in table.headers.items() for name in (key, title)}
    keys |= {plain(table.headers[key]): key for key in table.extras}
    if unknown := [name for name in filters if plain(name) not in keys]:
        titles = listing(dict.fromkeys([*table.headers.values(), *table.unused]), 20)
        raise ValueError(f"{table.label} has no column {listing(unknown)} for --sales-filter, only {titles}")
    chosen: dict[str, Collection[str]] = {}
    for name, values in filters.items():
        chosen[keys[plain(name)]] = [*chosen.get(keys[plain(name)], ()), *values]
    return chosen


def apply_filters(table: Table, filters: Mapping[str, Collection[str]]) -> None:
    """Keeps the rows that have one of the wanted values in each of these columns, whatever its case."""
    for key, values in filters.items():
        title, texts = table.headers[key], table.cells[key].map(as_text)
        folded, wanted = texts.map(str.casefold), {value.strip().casefold() for value in values}
        if absent := sorted(wanted.difference(folded.values)):
            found = f"no row has {listing(absent)} as its {title!r}, only {listing(texts.values, FEW_VALUES)}"
            if len(absent) == len(wanted):
                raise ValueError(f"{table.label}: --sales-filter leaves nothing, since {found}")
            table.warn("filter_unmatched", f"--sales-filter may be mistyped: {found}.")
        if not (is_kept := folded.where(wanted.__contains__)).all():
            reason = f"{title!r} is {listing(texts.take(~is_kept).values)}"
            table.note("filtered", f"left out {counted(table.count(~is_kept), 'row')} whose {reason}.")
            table.keep(is_kept, reason)


def _follows(column: Column, key: Column) -> bool:
    """Whether rows that agree in `key` agree in `column` too, as a store's rows do in its region."""
    of_key = np.zeros(len(key.values), column.codes.dtype)
    of_key[key.codes] = column.codes
    return bool((of_key[key.codes] == column.codes).all())


def note_row_kinds(table: Table, filtered: Collection[str]) -> None:
    """Gives the shares of the units by each unused column of a few values, and warns if it may change their meaning."""
    for key in table.extras:
        is_few = 1 < len(table.cells[key].values) <= FEW_VALUES
        if is_few and key not in filtered and not _follows(table.cells[key], table.cells["item"]):
            _note_shares(table, table.headers[key], table.cells[key])


def _note_shares(table: Table, title: str, column: Column) -> None:
    header, values = words(title), " ".join(words(value) for value in column.values if value)
    is_label = any(_follows(column, table.cells[name]) for name in ("location", "date"))
    is_harmless = _HARMLESS.search(header) or is_label and not re.search(_NO_SALE, header)
    is_unit = not is_harmless and _UNIT_HEADER.search(header) or _UNIT_VALUE.search(values)
    is_kind = not is_harmless and _KIND_HEADER.search(header) or _KIND_VALUE.search(values)
    if not (is_unit or is_kind or not is_harmless and re.search(r"[^\W\d]", values)):
        return
    units = table.cells["units"].map(lambda sold: sold if sold > 0 else 0).array(float)
    sums = np.bincount(column.codes, units, len(column.values))
    if len(ranked := np.argsort(-sums, kind="stable")[: np.count_nonzero(sums)]) < 2:
        return
    shares = ", ".join(f"{as_text(column.values[at])!r:.40} {sums[at] / sums.sum():.1%}" for at in ranked)
    found = f"all rows count as sales, whatever their {title!r}. Its shares of the units are {shares}."
    option = f'--sales-filter "{title}={as_text(column.values[ranked[0]])}"'
    if is_unit and not re.search("base|stock", words(table.headers.get("units", ""))):
        other = next((each for each in table.unused if _QUANTITY.search(words(each))), "HEADER")
        advice = f'read a column that has one unit, with --sales-column units="{other}"'
        table.warn("mixed_units", f"{found} If those are different units, {advice}, or choose with {option}.")
    else:
        say = table.warn if is_kind else table.note
        say("row_kinds", f"{found} If some are no sales, name each value to keep, as in {option}.")
