"""The command `check`, which shows how the files were read."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from twoechelon._internal.interrupts import reraise_interrupt
from twoechelon._internal.phrases import counted, listing
from twoechelon.cli.planner import fail_for
from twoechelon.cli.planner_options import FILE, print_notes, read_files, reading_options

if TYPE_CHECKING:
    from twoechelon.planner import Item
    from twoechelon.planner.io.tables.table import Table


def _table_lines(table: "Table") -> Iterator[str]:
    """Which column was taken for what, and which rows were left out."""
    left_out = table.left_out | {"outside the days in use": table.rows_outside}
    yield f"{table.label}: {counted(table.count() - table.rows_outside, 'row')} kept"
    yield from (f"  left out {counted(count, 'row')}: {why}" for why, count in left_out.items() if count)
    yield from (f"  {name} <- {title!r}" for name, title in table.headers.items() if name not in table.extras)
    if table.titles:
        yield f"  a period each <- '{table.titles[0]}' to '{table.titles[-1]}'"
    if table.unused:
        yield f"  not used: {listing(table.unused, 40)}"


def _item_lines(item: "Item") -> Iterator[str]:
    """Each store's rate: the file's, or that of the periods whose sales say something of the demand."""
    yield item.name or "Stores"
    history, width = item.history, max(len(store.name) for store in item.retailers)
    unit = item.time_unit or "unit of time"
    rates = {store.name: f"{store.demand_rate:.4g} per {unit}" for store in item.retailers}
    if history:
        yield f"  sales by {history.period}, from {history.first_day} to {history.last_day}"
        in_stock = history.sold >= 0 if (flags := history.in_stock) is None else flags
        for name, units, known in zip(history.stores, history.sold, in_stock, strict=True):
            total, days = units[known].sum(), history.lengths[known].sum()
            found = f"{total / max(1, days):.4g} per day: {total:,.12g} units in {counted(days, 'day')}"
            if not known.all():
                found += f", besides {counted((~known).sum(), history.period)} out of stock or not reported"
            rates[name] = f"{rates[name]} as typed; sold {found}" if name in item.typed_demand else found
    yield from (f"  {name:{width}}  {rate}" for name, rate in rates.items())


@click.command()
@click.argument("file", type=FILE)
@reading_options
@reraise_interrupt()
def check(**options: Any) -> None:
    """Show how a network FILE and its sales are read, and compute nothing.

    Lists which column was taken for what, the rows that were kept and left out, the period and the span of
    the sales, and each store's mean rate. The options are those of optimize.
    """
    from twoechelon.planner.io.tables.table_detection import TABLES_READ

    token = TABLES_READ.set(tables := list["Table"]())
    try:
        # Only a forecast can take promotions. Without them, none is made.
        network = read_files(options | {"plain_mean": bool(options["sales"]) and not options["promotions"]})
    finally:
        TABLES_READ.reset(token)
        for table in tables:
            click.echo("\n".join(_table_lines(table)) + "\n")
    for item in network.items:
        click.echo("\n".join(_item_lines(item)))
        print_notes(item.notes, item.name)
    shown_above = ("column_read_as", "unused_columns")
    print_notes(note for note in network.notes if getattr(note, "code", "") not in shown_above)
    fail_for(network.rejected, len(network.items) + len(network.rejected))
