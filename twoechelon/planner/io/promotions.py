"""Reads a calendar of promotions, and pairs its names with those of a network."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from os import PathLike
from pathlib import Path

import numpy as np

from twoechelon._internal.phrases import counted, listing
from twoechelon.notes import Note
from twoechelon.planner.history import Promotion
from twoechelon.planner.io.sales.matching import pair_names
from twoechelon.planner.io.sales.rows import ITEM_NAMES, LOCATION_NAMES
from twoechelon.planner.io.tables.columns import Column
from twoechelon.planner.io.tables.dates import read_dates
from twoechelon.planner.io.tables.headers import Layout, plain
from twoechelon.planner.io.tables.numbers import is_blank, read_numbers
from twoechelon.planner.io.tables.table import Table
from twoechelon.planner.io.tables.table_detection import read_table

CALENDAR = Layout(
    columns={
        "item": ITEM_NAMES,
        "location": LOCATION_NAMES,
        "start": ("start_date", "from", "first_day", "begin", "valid_from", "date_from", "promo_start"),
        "end": ("end_date", "to", "last_day", "until", "valid_to", "date_to", "promo_end"),
        "promotion": ("kind", "type", "promo", "promo_type", "promotion_type", "mechanic"),
        "discount": ("price_cut", "percent_off", "reduction"),
    },
    required=("start", "end"),
    flag="--promotions-column",
)
EVERYWHERE = ("", "all", "allstores", "allitems")  # as `plain` has them, so "*" and "-" too


@dataclass(frozen=True)
class Calendar:
    """Past and coming promotions.

    Attributes
    ----------
    source : str
        The file's name, for a message.
    items : dict
        Each item's promotions. Those under "" hold for every item.
    notes : tuple of Note
        What was decided while reading.
    path : Path
    """

    source: str
    items: dict[str, tuple[Promotion, ...]]
    notes: tuple[str, ...]
    path: Path

    def matched(self, stores: Mapping[str, Collection[str]]) -> "Calendar":
        """Put the calendar under a network's names, whose case and spacing may differ.

        Parameters
        ----------
        stores : mapping
            The names of each item's stores.

        Returns
        -------
        Calendar
            With an entry for each of those items, and notes on the names that match nothing.
        """
        named = [name for name in self.items if name and (plain(name) not in EVERYWHERE or name in stores)]
        pairs = {"": named} if "" in stores and len(named) == 1 else pair_names(stores, named)
        shared = [name for name in self.items if name not in named]
        items, unmatched, found = {}, dict[str, None](), set[str]()
        for item, own in stores.items():
            rows = [row for name in [*pairs.get(item, ()), *shared] for row in self.items[name]]
            places = dict.fromkeys(row.location for row in rows)
            ours = {name: "" for name in places if plain(name) in EVERYWHERE}
            ours |= {name: store for store, names in pair_names(own, places).items() for name in names}
            items[item] = tuple(
                dict.fromkeys(r._replace(location=ours[r.location]) for r in rows if r.location in ours)
            )
            unmatched, found = unmatched | places, found | set(ours)
        paired = {name for names in pairs.values() for name in names}
        unknown = {
            "item": [n for n in named if n not in paired],
            "store": [n for n in unmatched if n not in found],
        }
        # A calendar may well list items that are not planned. A name is in doubt if some item has no promotions.
        say = Note.warning if unknown["store"] or not all(items.values()) else Note.info
        notes = [
            say(
                "unknown_in_calendar",
                f"{self.source}: left out promotions that match no {noun}: {listing(names)}.",
            )
            for noun, names in unknown.items()
            if names
        ]
        return replace(self, items=items, notes=(*self.notes, *notes))


def _read_days(table: Table, order: str | None) -> list[tuple[date, date]]:
    """Each row's first and last day. Both columns are read as one, so that either can settle the order of both."""
    titles = {"date": f"{table.headers['start']} or {table.headers['end']}"}
    cells = {"date": Column.joined([table.cells["start"], table.cells["end"]])}
    both = replace(table, headers=titles, rows=np.tile(table.rows, 2), cells=cells, problems=[])
    days, period = read_dates(both, order=order, period=None, origin=None)
    both.raise_problems()
    starts, ends = ([*map(date.fromordinal, half.tolist())] for half in np.split(days.array(int), 2))
    if period == "month":
        ends = [(day + timedelta(31)).replace(day=1) - timedelta(1) for day in ends]
    return [(start, end + timedelta(6 * (period == "week"))) for start, end in zip(starts, ends, strict=True)]


def _read_discounts(table: Table, decimal: str | None) -> list[float | None]:
    """Shares off the price, of either sign. A column with nothing between 0 and 1 holds per cents."""
    if "discount" not in table.cells:
        return [None] * len(table.rows)
    numbers = read_numbers(table, ["discount"], decimal=decimal, shares=["discount"])["discount"]
    table.raise_problems()
    sizes = [abs(each) for each in numbers if each]
    scale = 100 if sizes and min(sizes) >= 1 and 1 < max(sizes) < 100 else 1
    if scale > 1:
        table.note("discount_in_per_cent", "the discounts were read as per cents.")
    shares = [each and abs(each) / scale for each in numbers]
    for index, share in enumerate(shares):
        if share and share >= 1:
            table.complain(
                index, "discount", f"must be a share below 100%, such as 0.25 or 25%, not {share:g}", "share"
            )
    return shares


def read_promotions(
    path: str | PathLike[str],
    *,
    columns: Mapping[str, str] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Calendar:
    """Read a calendar of past and coming promotions.

    Parameters
    ----------
    path : path-like
        A table with the columns `item`, `start` and `end` (the last day), and optionally `location`, `promotion`
        (its kind) and `discount`. A row without an item holds for all items, and one without a location for all stores.
    columns : mapping, optional
        The file's own header for any of those names.
    date_order : {"dmy", "mdy", "ymd"}, optional
        If the dates leave it open.
    decimal, encoding, sheet : str, optional
        As for `read_network`.

    Returns
    -------
    Calendar

    Raises
    ------
    ValueError
        With the problems of the file, and where they are.
    """
    table = read_table(Path(path), CALENDAR, own=columns or {}, encoding=encoding, sheet=sheet)
    names = [table.names(column, required=False) for column in ("item", "location", "promotion")]
    days, discounts = _read_days(table, date_order), _read_discounts(table, decimal)
    if count := int(names[0].where(lambda name: not name).sum()):
        table.note(
            "calendar_without_items", f"no item is named in {counted(count, 'row')}, taken for all items."
        )
    items = dict[str, list[Promotion]]()
    for index, (item, location, kind, (start, end), share) in enumerate(
        zip(*names, days, discounts, strict=True)
    ):
        if end < start:
            table.complain(index, "end", f"is {end}, before the start on {start}", "order")
        kind = "" if is_blank(kind) else " ".join(kind.casefold().split())
        items.setdefault(item, []).append(Promotion(location, str(start), str(end), kind, share))
    table.raise_problems()
    by_item = {item: tuple(rows) for item, rows in items.items()}
    return Calendar(table.label, by_item, tuple(table.notes), Path(path).absolute())
