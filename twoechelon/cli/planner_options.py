"""The options that the planner's commands share, and the network that they describe."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from twoechelon.planner import Network

FILE = click.Path(dir_okay=False, path_type=Path)


def _mapping(context: click.Context, option: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    mapping = {}
    for pair in pairs:
        name, _, header = (part.strip() for part in pair.partition("="))
        if not header or name in mapping:
            raise click.BadParameter(f"give each NAME once, as in location=Branch, not {pair!r}")
        mapping[name] = header
    return mapping


def _column_option(flag: str, help: str) -> Any:
    return click.option(flag, multiple=True, metavar="NAME=HEADER", callback=_mapping, help=help)


def _date_option(flag: str, name: str, help: str) -> Any:
    return click.option(flag, name, type=click.DateTime(["%Y-%m-%d"]), metavar="YYYY-MM-DD", help=help)


def _unit_sizes(given: Iterable[str]) -> dict[str, float]:
    """Each item's size of a pack, and under "" that of all others."""
    pairs = (each.rpartition("=") for each in given)
    try:
        return {item: float(size.replace(",", ".")) for item, _, size in pairs}
    except ValueError:
        raise click.UsageError(
            "--sales-unit takes a size such as 0.25, or Cheese=0.25 for one item"
        ) from None


#: The options that need --sales, and their names in `read_sales`.
_SALES_OPTIONS = {
    **{name: name for name in ("date_order", "start", "end", "period", "first_date", "in_stock")},
    **{"sales_column": "columns", "sales_sheet": "sheet", "sales_sign": "sign", "sales_unit": "unit"},
}
_OPTIONS = [
    click.argument("file", type=FILE),
    click.option(
        "--sales",
        type=FILE,
        multiple=True,
        help="Forecast each store's demand per day from these sales. May be repeated.",
    ),
    click.option(
        "--horizon", type=click.IntRange(1, 366), metavar="DAYS", help="The days to plan for.  [default: 28]"
    ),
    click.option(
        "--plain-mean", is_flag=True, help="Take the mean of all recorded days, and forecast nothing."
    ),
    _date_option("--from", "start", "Take only the sales from this day on."),
    _date_option("--to", "end", "Take only the sales up to and including this day."),
    click.option(
        "--period",
        metavar="UNIT",
        help="day, week or month: what a row's sales cover, if the dates leave it open.",
    ),
    _date_option("--first-date", "first_date", "The day on which the first of numbered periods begins."),
    click.option(
        "--in-stock", type=FILE, help="A table like the sales that says when the shelves had stock."
    ),
    click.option(
        "--sales-sign", metavar="SIGN", help="negative if the sales are the rows below zero, or positive."
    ),
    click.option(
        "--sales-unit",
        multiple=True,
        metavar="[ITEM=]SIZE",
        help="Count the sales in packs of this size, such as 0.25. May be repeated.",
    ),
    click.option("--keep-demand", is_flag=True, help="Let a demand_rate in FILE win over the sales."),
    click.option("--item", multiple=True, metavar="NAME", help="Take only this item. May be repeated."),
    click.option(
        "--model",
        metavar="M",
        help="Use formulas in place of simulation: renewal, poisson_wait, poisson or paper.",
    ),
    click.option("--seed", type=int, default=1, show_default=True, metavar="N", help="Seeds the simulation."),
    click.option("--time-unit", metavar="UNIT", help="The file's unit: hour, day, week, month or year."),
    _column_option("--column", "Read a column of FILE under your own header. May be repeated."),
    _column_option("--sales-column", "The same for the sales."),
    click.option("--sheet", metavar="NAME", help="The sheet of FILE, if several hold a network."),
    click.option("--sales-sheet", metavar="NAME", help="The same for the sales."),
    click.option("--decimal", metavar="MARK", help="The decimal mark, . or , if the file leaves it open."),
    click.option("--date-order", metavar="ORDER", help="dmy, mdy or ymd, if the sales leave it open."),
    click.option(
        "--encoding", metavar="NAME", help="The code page of text that is not Unicode: cp1250, say."
    ),
    click.option(
        "--jobs", type=click.IntRange(1, 1024), metavar="N", help="Items at once.  [default: cores]"
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run the items on this Dask cluster."),
]


def shared_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def print_notes(notes: Iterable[str], item: str = "") -> None:
    from twoechelon.notes import is_warning

    for note in notes:
        kind = "Warning" if is_warning(note) else "Note"
        click.echo(f"{kind}{f' on {item!r}' if item else ''}: {note}", err=True)


def load_network(options: dict[str, Any]) -> "Network":
    """Reads the files, and prints what was decided about them."""
    if options["jobs"] and options["scheduler"]:
        raise click.UsageError("--jobs counts local processes, so it does not go with --scheduler")
    for name in (*_SALES_OPTIONS, "keep_demand", "horizon", "plain_mean", "backtest"):
        if options.get(name) and not options["sales"]:
            flag = {"start": "from", "end": "to"}.get(name, name.replace("_", "-"))
            raise click.UsageError(f"--{flag} needs --sales")
    settings = {theirs: options[ours] for ours, theirs in _SALES_OPTIONS.items()}
    settings["unit"] = _unit_sizes(settings["unit"])

    from twoechelon.planner import read_network, read_sales
    from twoechelon.planner.forecast.forecasts import HORIZON
    from twoechelon.planner.io.results import protect_inputs
    from twoechelon.planner.planning.plans import check_choices

    if options["in_stock"] and options.get("out"):
        protect_inputs([options["out"]], [options["in_stock"]])
    check_choices(options["model"], options["seed"])
    both = {name: options[name] for name in ("decimal", "encoding")}
    sales = read_sales(options["sales"], **settings, **both) if options["sales"] else None
    network = read_network(
        options["file"],
        sales=sales,
        columns=options["column"],
        sheet=options["sheet"],
        time_unit=options["time_unit"],
        strict=False,
        keep_demand=options["keep_demand"],
        horizon=options["horizon"] or HORIZON,
        plain_mean=options["plain_mean"],
        only=options["item"],
        **both,
    )
    print_notes(network.notes)
    return network
