"""Pairs the items and stores of a network file with those of a sales file."""

import difflib
import unicodedata
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from twoechelon._internal.phrases import counted, listing
from twoechelon.notes import Note
from twoechelon.planner.history import Sales, SalesHistory


def _normalized(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


def pair_names(ours: Collection[str], theirs: Collection[str]) -> dict[str, list[str]]:
    """Their names for each of ours. Case and spacing may differ, as long as that leaves only one of ours."""
    alike = defaultdict(list)
    for name in ours:
        alike[_normalized(name)].append(name)
    pairs = defaultdict(list)
    for name in theirs:
        options = alike.get(_normalized(name), [])
        if name in options or len(options) == 1:
            pairs[name if name in options else options[0]].append(name)
    return dict(pairs)


def _left_over(theirs: Collection[str], pairs: dict[str, list[str]]) -> list[str]:
    paired = {name for names in pairs.values() for name in names}
    return [name for name in theirs if name not in paired]


def _hint(name: str, stores: list[str]) -> str:
    close = [store for store in stores if store.lstrip("0") == name.lstrip("0")]
    close += difflib.get_close_matches(name, stores, cutoff=0.75)
    return f" Is {name!r} the store {close[0]!r}?" if close else ""


def match_items(items: Collection[str], sales: Sales) -> tuple[dict[str, list[str]], list[str]]:
    """The names that the sales have for each item in the network, and notes on the others."""
    if "" in items or "" in sales.items:
        if len(items) > 1 or len(sales.items) > 1:
            lacking, count = ("the network file", sales.items) if "" in items else (sales.source, items)
            raise ValueError(
                f"{lacking} has no item column, but the other file has {len(count):,} items "
                f"({listing(count, 3)}): add the column, or map it with --column or --sales-column"
            )
        return {name: list(sales.items) for name in items}, []
    pairs = pair_names(items, sales.items)
    unknown = _left_over(sales.items, pairs)
    note = f"{sales.source}: left out {counted(len(unknown), 'item')} not in the network: {listing(unknown)}."
    return pairs, [Note.info("unmatched_items", note)] if unknown else []


def match_stores(stores: Collection[str], sold_as: list[str], sales: Sales) -> tuple[SalesHistory, list[str]]:
    """One item's history under the network's names, without stores that sold nothing, and notes on it."""
    first = next(iter(sales.items.values()))
    rows = {name: row for row, name in enumerate(dict.fromkeys(stores))}  # the caller refuses a repeated name
    sold = np.zeros((len(rows), len(first.starts)))
    in_stock = np.ones_like(sold, dtype=bool)
    unknown, respelt, taken_back, returns = [], [], [], dict[str, float]()
    for history in (sales.items[name] for name in sold_as):
        pairs, own_sold, own_stock = pair_names(rows, history.units), history.sold, history.in_stock
        unknown += _left_over(history.units, pairs)
        ours = {name: store for store, names in pairs.items() for name in names}
        respelt += [name for name, store in ours.items() if name != store]
        taken_back += [
            sale._replace(store=ours[sale.store]) for sale in history.taken_back if sale.store in ours
        ]
        for at, name in enumerate(history.units):
            if (store := ours.get(name)) is not None:
                sold[rows[store]] += own_sold[at]
                in_stock[rows[store]] &= True if own_stock is None else own_stock[at]
                if name in history.returns:
                    returns[store] = returns.get(store, 0) + history.returns[name]
    sells = sold.sum(axis=1) > 0
    names = [name for name, row in rows.items() if sells[row]]
    flags = None if all(sales.items[name].out_of_stock is None for name in sold_as) else in_stock[sells]
    selling = SalesHistory.from_arrays(
        first.first_day, names, sold[sells], lengths=first.lengths, in_stock=flags
    )
    notes = [note for name in sold_as for note in sales.item_notes.get(name, ())]
    if respelt:
        note = f"matched {listing(respelt)} to stores regardless of case and spacing."
        notes.append(Note.info("stores_respelt", f"{sales.source}: {note}"))
    if unknown:
        unsold = [name for name in stores if name not in selling.units]
        hints = "".join(_hint(name, unsold) for name in unknown[:3])
        note = f"left out sales that match no store: {listing(unknown)}.{hints}"
        notes.append(Note.info("unmatched_stores", f"{sales.source}: {note}"))
    if returns:
        note = f"{sales.source}: left out returns (negative rows) of {sum(returns.values()):g} units"
        notes.append(Note.info("returns", f"{note}, since a return does not undo the demand on the shelf."))
    late = tuple(each for each in taken_back if each.store in selling.units)
    return replace(selling, returns=returns, taken_back=late), notes
