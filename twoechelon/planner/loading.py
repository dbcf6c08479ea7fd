"""`read_network`, the front door: it reads the files, and then gives each item the demand to plan for."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path

from twoechelon._internal.phrases import counted
from twoechelon.notes import Note, is_warning
from twoechelon.optimization.overall_target import price_response, share_target
from twoechelon.planner.forecast.forecasts import HORIZON
from twoechelon.planner.forecast.messages import forecast_notes
from twoechelon.planner.forecast.settings import ForecastSettings
from twoechelon.planner.history import Sales
from twoechelon.planner.io.network import Source, read_network_file
from twoechelon.planner.io.promotions import Calendar, read_promotions
from twoechelon.planner.io.sales.reading import Paths, read_sales
from twoechelon.planner.io.tables.numbers import parse_share
from twoechelon.planner.io.unit_costs import parse_carrying_rate
from twoechelon.planner.items import Item, Network


def read_network(
    path: str | PathLike[str],
    *,
    sales: Sales | Paths | None = None,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    time_unit: str | None = None,
    strict: bool = True,
    keep_demand: bool = False,
    horizon: int = HORIZON,
    plain_mean: bool = False,
    only: str | Iterable[str] = (),
    items: str | PathLike[str] | None = None,
    carrying_rate: float | str | None = None,
    items_columns: Mapping[str, str] | None = None,
    items_sheet: str | None = None,
    promotions: Calendar | str | PathLike[str] | None = None,
    overall_fill_rate: float | str | None = None,
) -> Network:
    """Read a network file and, with sales, forecast each store's demand.

    Parameters
    ----------
    path : path-like
        A CSV, TSV, workbook or JSON file with a row for each location.
    sales : Sales, path-like or list of path-like, optional
        The stores' past sales, from which their demand per day is forecast.
    columns : mapping, optional
        The file's own header for any of our column names.
    decimal : {".", ","}, optional
        The decimal mark, if the file leaves it open.
    encoding, sheet : str, optional
        The code page of text that is not Unicode, and the sheet of a workbook that has several networks.
    time_unit : {"hour", "day", "week", "month", "year"}, optional
        Labels the results. Nothing is converted.
    strict : bool
        If False, an item that has problems goes to `Network.rejected`, and the others are read.
    keep_demand : bool
        Let a `demand_rate` in the file win over the sales.
    horizon : int
        The days to plan for.
    plain_mean : bool
        Take the mean of all recorded days, and forecast nothing.
    only : str or iterable of str
        The item, or the items, to keep. By default, all.
    items : path-like, optional
        An item master, with a row for each item. `path` then holds the locations alone.
    carrying_rate : float or str, optional
        The yearly cost of holding a unit, as a share of its `unit_cost`: 0.25 or "25%". It sets the holding costs.
    items_columns, items_sheet : optional
        As `columns` and `sheet`, for the item master.
    promotions : Calendar or path-like, optional
        Past and coming promotions. Reorder points then cover ordinary demand, and each promotion gets extra units.
    overall_fill_rate : float or str, optional
        One target for the units of all the file's items and stores together: 0.97 or "97%". Each item gets its part.

    Returns
    -------
    Network

    Raises
    ------
    ValueError
        With all the problems of the file, and where they are.

    Examples
    --------
    >>> from twoechelon.course.book.locate import examples_dir
    >>> network = read_network(examples_dir() / "catalogue.csv", sales=examples_dir() / "sales.csv")
    >>> network
    <Network of 3 items from catalogue.csv>
    >>> network.item("Olive oil").system.names
    ('Old Town', 'Harbour', 'Station')
    """
    settings = ForecastSettings(horizon, plain_mean)
    rate = None if carrying_rate is None else parse_carrying_rate(carrying_rate)
    target = None if overall_fill_rate is None else parse_share(overall_fill_rate)
    if overall_fill_rate is not None and target is None:
        raise ValueError(
            f"the overall fill rate must be a share below 100%, such as 97% or 0.97, not {overall_fill_rate!r:.60}"
        )
    if items is None and (items_columns or items_sheet):
        raise ValueError("--items-column and --items-sheet need --items")
    if promotions is not None and sales is None:
        raise ValueError("promotions need sales, from which their lifts are estimated")
    if promotions is not None and not isinstance(promotions, Calendar):
        promotions = read_promotions(promotions, decimal=decimal, encoding=encoding)
    if sales is not None and not isinstance(sales, Sales):
        sales = read_sales(sales, decimal=decimal, encoding=encoding)
    file = read_network_file(
        Source(Path(path), columns or {}, sheet, encoding),
        None if items is None else Source(Path(items), items_columns or {}, items_sheet, encoding),
        sales,
        decimal=decimal,
        time_unit=time_unit,
        carrying_rate=rate,
        overall_fill_rate=target,
        strict=strict,
        keep_demand=keep_demand,
    )
    settings = settings.with_all_items(sales) if sales else settings
    read = tuple(Item(**vars(rows), outlook=settings if rows.history else None) for rows in file.items)
    network = Network(file.label, read, file.rejected, file.notes)
    network = _with_promotions(network, promotions) if promotions else network
    chosen = network.only(only) if only else network
    planned = network if target else chosen  # an item's part of a target depends on all the others
    planned = replace(
        planned, items=tuple(_with_cautions(with_forecast(item), network.notes) for item in planned.items)
    )
    planned = _with_shared_target(planned, target) if target else planned
    return planned.only([*(item.name for item in chosen.items), *chosen.rejected])


def _with_shared_target(network: Network, target: float) -> Network:
    """The network with each item's part of one fill rate for them all."""
    responses = {item.name: price_response(item.system) for item in network.items}
    parts = share_target([*responses.values()], target)
    items = tuple(
        replace(item, overall_fill_rate=part) for item, part in zip(network.items, parts, strict=True)
    )
    text = f"The target of {100 * target:g}% is for all stores' units together."
    if len(items) > 1:
        text += (
            f" The {len(items):,} items share it, and must serve from {min(parts):.1%} to {max(parts):.1%}."
        )
    if network.rejected:
        text += f" It leaves out {counted(len(network.rejected), 'item')} that could not be read."
    notes = (*network.notes, Note.info("overall_target", text))
    return replace(
        network,
        items=items,
        notes=notes,
        overall_fill_rate=target,
        whole_range=items,
        price_responses=responses,
    )


def _with_promotions(network: Network, calendar: Calendar) -> Network:
    """The network with each item's promotions in its forecast's settings, and with the calendar as an input."""
    calendar = calendar.matched(
        {item.name: [store.name for store in item.retailers] for item in network.items}
    )
    items = []
    for item in network.items:
        outlook = item.outlook and replace(item.outlook, promotions=calendar.items[item.name])
        items.append(replace(item, outlook=outlook, paths=(*item.paths, calendar.path)))
    return replace(network, items=tuple(items), notes=(*network.notes, *calendar.notes))


def _with_cautions(item: Item, file_notes: tuple[str, ...]) -> Item:
    return replace(item, cautions=tuple(filter(is_warning, (*file_notes, *item.notes))))


def with_forecast(item: Item) -> Item:
    """The item with its forecast in place of the plain mean, and notes on what that leaves out."""
    if not (item.history and item.is_forecast and (forecast := item.forecast())):
        return item
    demands, estimated = forecast.demands, item.estimated
    stores = tuple(
        replace(store, **{name: getattr(demands[store.name], name) for name in estimated.get(store.name, ())})
        for store in item.retailers
    )
    stopped = tuple(name for name in forecast.stopped if name not in item.typed_demand)
    return replace(
        item,
        retailers=stores,
        swing=float(f"{forecast.swing:.6g}") if item.warehouse.name in estimated else item.swing,
        stopped=stopped,
        notes=(*item.notes, *forecast_notes(item.history, forecast, stopped, len(stores))),
    )
