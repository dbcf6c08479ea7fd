"""The options that the planner's commands share, and the network that they describe."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from twoechelon.notes import is_warning

if TYPE_CHECKING:
    from twoechelon.planner import Network

FILE = click.Path(dir_okay=False, path_type=Path)
_FILE_OR_FOLDER = click.Path(path_type=Path)
SEE_CHECK = "To see how the files were read, run twoechelon check on them."


def _mapping(context: click.Context, option: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    mapping = {}
    for pair in pairs:
        name, _, header = (part.strip() for part in pair.partition("="))
        if not header or name in mapping:
            raise click.BadParameter(f"give each NAME once, as in location=Branch, not {pair!r}")
        mapping[name] = header
    return mapping


def _option(flag: str, metavar: str, help: str, **settings: Any) -> Any:
    return click.option(flag, metavar=metavar, help=help, **settings)


def _repeatable(flag: str, metavar: str, help: str, **settings: Any) -> Any:
    return _option(flag, metavar, f"{help} May be repeated.", multiple=True, **settings)


_date = partial(click.option, metavar="YYYY-MM-DD", type=click.DateTime(["%Y-%m-%d"]))
_flag = partial(click.option, is_flag=True)


def _unit_sizes(given: Iterable[str]) -> dict[str, float]:
    """Each item's size of a pack, and under "" that of all others."""
    pairs = (each.rpartition("=") for each in given)
    try:
        return {item: float(size.replace(",", ".")) for item, _, size in pairs}
    except ValueError:
        raise click.UsageError("--sales-unit takes a size such as 0.25, or Cheese=0.25 for an item") from None


def _filters(given: Iterable[str]) -> dict[str, list[str]]:
    """The values to keep in each column."""
    filters: dict[str, list[str]] = {}
    for pair in given:
        column, is_pair, value = pair.partition("=")
        if not is_pair or column.endswith("!"):
            raise click.UsageError(f"--sales-filter takes what to keep, as in status=completed, not {pair!r}")
        filters.setdefault(column, []).append(value)
    return filters


#: The options for the sales, and their names in `read_sales`.
_SALES_OPTIONS = {
    **{name: name for name in ("date_order", "start", "end", "period", "first_date", "in_stock")},
    **{"sales_column": "columns", "sales_sheet": "sheet", "sales_sign": "sign", "sales_unit": "unit"},
    **{"sales_filter": "filters", "sales_decimal": "decimal", "time_zone": "time_zone"},
}
_NEEDS = {
    **dict.fromkeys([*_SALES_OPTIONS, "keep_demand", "horizon", "plain_mean", "backtest"], "sales"),
    **{"promotions": "sales", "promotions_column": "promotions", "promotions_sheet": "promotions"},
}
#: Those that `read_network` takes as they are.
_NETWORK_OPTIONS: tuple[str, ...] = ("sheet", "time_unit", "keep_demand", "plain_mean", "decimal", "encoding")
_NETWORK_OPTIONS += ("items", "carrying_rate", "items_sheet", "overall_fill_rate")
_READING = [
    _repeatable("--sales", "FILE", "Forecast each store's demand from these sales.", type=_FILE_OR_FOLDER),
    _option("--horizon", "DAYS", "The days to plan for.  [default: 28]", type=click.IntRange(1, 366)),
    _flag("--plain-mean", help="Take the mean of all recorded days, and forecast nothing."),
    _date("--from", "start", help="Take only the sales from this day on."),
    _date("--to", "end", help="Take only the sales up to and including this day."),
    _option("--period", "UNIT", "day, week or month: what a row's sales cover, if the dates leave it open."),
    _date("--first-date", help="The day on which the first of numbered periods begins."),
    _option("--in-stock", "FILE", "A table like the sales that says when the shelves had stock.", type=FILE),
    _option("--promotions", "FILE", "Past and coming promotions, with item, start and end.", type=FILE),
    _option("--sales-sign", "SIGN", "negative if the sales are the rows below zero, or positive."),
    _repeatable("--sales-unit", "[ITEM=]SIZE", "Count the sales in packs of this size, such as 0.25."),
    _repeatable("--sales-filter", "COLUMN=VALUE", "Keep only the sales that have this value."),
    _flag("--keep-demand", help="Let a demand_rate in FILE win over the sales."),
    _option("--items", "FILE", "An item master, a row an item. FILE then holds the locations.", type=FILE),
    _option("--carrying-rate", "RATE", "The yearly cost of holding stock, as a share of its unit_cost: 25%."),
    _option(
        "--overall-fill-rate", "SHARE", "One target for the units of all items and stores together: 97%."
    ),
    _repeatable("--item", "NAME", "Take only this item."),
    _option("--time-unit", "UNIT", "The file's unit: hour, day, week, month or year."),
    _repeatable("--column", "NAME=HEADER", "Read a column of FILE under your own header.", callback=_mapping),
    _repeatable("--sales-column", "NAME=HEADER", "The same for the sales.", callback=_mapping),
    _repeatable("--items-column", "NAME=HEADER", "The same for the item master.", callback=_mapping),
    _repeatable("--promotions-column", "NAME=HEADER", "The same for the promotions.", callback=_mapping),
    _option("--sheet", "NAME", "The sheet of FILE, if several hold a network."),
    _option("--sales-sheet", "NAME", "The same for the sales."),
    _option("--items-sheet", "NAME", "The same for the item master."),
    _option("--promotions-sheet", "NAME", "The same for the promotions."),
    _option("--decimal", "MARK", "The decimal mark, . or , if the file leaves it open."),
    _option("--sales-decimal", "MARK", "The same for the sales alone."),
    _option("--time-zone", "NAME", "The stores' zone, if the sales' times are in another: Asia/Tokyo, say."),
    _option("--date-order", "ORDER", "dmy, mdy or ymd, if the sales leave it open."),
    _option("--encoding", "NAME", "The code page of text that is not Unicode: cp1250, say."),
]
_COMPUTING = [
    _option("--model", "M", "Use formulas in place of simulation: renewal, poisson_wait, poisson or paper."),
    _option("--seed", "N", "Seeds the simulation.", type=int, default=1, show_default=True),
    _option("--jobs", "N", "Items at once.  [default: cores]", type=click.IntRange(1, 1024)),
    _option("--scheduler", "ADDRESS", "Run the items on this Dask cluster."),
]


def _with(options: list[Any], command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(options):
        command = option(command)
    return command


#: Gives a command the options that say how to read the files, which `load_network` takes beside a "file".
reading_options = partial(_with, _READING)
#: Gives a command the network file, the reading options, and those that say how to compute.
shared_options = partial(_with, [click.argument("file", type=FILE), *_READING, *_COMPUTING])


def print_notes(notes: Iterable[str], item: str = "") -> None:
    """Prints each note or warning on standard error."""
    for note in notes:
        kind = "Warning" if is_warning(note) else "Note"
        click.echo(f"{kind}{f' on {item!r}' if item else ''}: {note}", err=True)


def load_network(options: dict[str, Any]) -> "Network":
    """Reads the files for a command that computes, and prints what was decided about them."""
    if options.get("jobs") and options["scheduler"]:
        raise click.UsageError("--jobs counts local processes, so it does not go with --scheduler")

    from twoechelon.planner.io.results import protect_inputs
    from twoechelon.planner.planning.plans import check_choices

    outputs = [options[name] for name in ("out", "changes") if options.get(name)]
    protect_inputs(outputs, [options[name] for name in ("in_stock", "promotions") if options[name]])
    check_choices(options.get("model"), options.get("seed", 1))
    try:
        network = read_files(options)
    except ValueError as error:
        raise ValueError(f"{error}\n{SEE_CHECK}") from None
    print_notes([*network.notes, *[SEE_CHECK] * bool(network.rejected)])
    return network


def read_files(options: dict[str, Any]) -> "Network":
    """The network that the "file" and the reading options describe."""
    for name, needed in _NEEDS.items():
        if options.get(name) and not options[needed]:
            flag = {"start": "from", "end": "to"}.get(name, name.replace("_", "-"))
            raise click.UsageError(f"--{flag} needs --{needed}")
    settings = {theirs: options[ours] for ours, theirs in _SALES_OPTIONS.items()}
    settings["unit"], settings["filters"] = _unit_sizes(settings["unit"]), _filters(settings["filters"])
    settings |= {"decimal": settings["decimal"] or options["decimal"], "encoding": options["encoding"]}

    from twoechelon.planner import read_network, read_sales
    from twoechelon.planner.forecast.forecasts import HORIZON
    from twoechelon.planner.io.promotions import read_promotions

    sales = read_sales(options["sales"], **settings) if options["sales"] else None
    settings = {name: options[name] for name in ("date_order", "decimal", "encoding")}
    settings |= {"columns": options["promotions_column"], "sheet": options["promotions_sheet"]}
    return read_network(
        options["file"],
        sales=sales,
        promotions=options["promotions"] and read_promotions(options["promotions"], **settings),
        columns=options["column"],
        items_columns=options["items_column"],
        strict=False,
        horizon=options["horizon"] or HORIZON,
        only=options["item"],
        **{name: options[name] for name in _NETWORK_OPTIONS},
    )
