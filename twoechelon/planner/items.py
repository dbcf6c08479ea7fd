"""A planner's network: its items, each with its locations, its demand and its notes."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from twoechelon._internal.phrases import counted, listing
from twoechelon.notes import Note
from twoechelon.optimization.overall_target import PriceResponse
from twoechelon.planner.forecast.forecasts import Forecast
from twoechelon.planner.forecast.settings import ForecastSettings, with_swing
from twoechelon.planner.history import SalesHistory
from twoechelon.planner.io.item_rows import ItemRows
from twoechelon.system import Retailer, System, Warehouse


@dataclass(frozen=True, kw_only=True)
class Item(ItemRows):
    """One item, ready to be planned: its rows, with the forecast's demand in them and notes on both.

    Attributes
    ----------
    outlook : ForecastSettings or None
        How the `history` became the demand.
    stopped : tuple of str
        The stores that no longer sell.
    past_targets : mapping
        Under one target for a range, the item's `overall_fill_rate` on each date of a backtest, by ISO date.
    cautions : tuple of Note
        Those of the notes, on the item or on its files, that may mean a wrong answer.

    See Also
    --------
    twoechelon.planner.io.item_rows.ItemRows : The fields that come from the files.
    """

    outlook: ForecastSettings | None = None
    stopped: tuple[str, ...] = ()
    past_targets: Mapping[str, float] = field(default_factory=dict, hash=False)
    cautions: tuple[str, ...] = ()

    @property
    def system(self) -> System:
        """The item's system as it is simulated, with any `swing` in the supplier's lead time."""
        return System(with_swing(self.warehouse, self.swing), self.per_store(self.retailers))

    @property
    def is_forecast(self) -> bool:
        """Whether the demand comes from a forecast, and not from the file or the plain mean of the sales."""
        return bool(self.history and self.outlook and not self.outlook.plain_mean)

    def forecast(self) -> Forecast | None:
        """Forecast the stores' demand from the `history`, anew on each call.

        Returns
        -------
        Forecast or None
            None if the item has no sales.
        """
        outlook = self.outlook or ForecastSettings(plain_mean=True)
        return outlook.forecast(self.history, self.warehouse, self.retailers) if self.history else None

    def __repr__(self) -> str:
        return f"<Item {self.name!r} with {counted(sum(self.counts), 'store')}>"


def notes_to_plain(notes: Iterable[str]) -> list[Any]:
    """Notes in types that JSON can hold: each as its text, code and severity. Plain text stays as it is."""
    return [[str(each), each.code, each.severity.value] if isinstance(each, Note) else each for each in notes]


def notes_from_plain(plain: Iterable[Any], severity: str = "info") -> tuple[Note, ...]:
    """The inverse of `notes_to_plain`. Plain text, which is all that earlier releases packed, gets `severity`."""
    return tuple(Note(each, "", severity) if isinstance(each, str) else Note(*each) for each in plain)


def item_to_plain(item: Item) -> dict[str, Any]:
    """An item in types that JSON can hold, for a notebook that runs where the files are not."""
    fields = asdict(replace(item, history=None))
    del fields["paths"], fields["estimated"]
    fields["history"] = item.history and item.history.to_plain()
    return fields | {"notes": notes_to_plain(item.notes), "cautions": notes_to_plain(item.cautions)}


def item_from_plain(plain: dict[str, Any]) -> Item:
    """The inverse of `item_to_plain`, also after a passage through JSON."""
    fields: dict[str, Any] = {
        key: tuple(each) if isinstance(each, list) else each for key, each in plain.items()
    }
    fields["warehouse"] = Warehouse(**fields["warehouse"])
    fields["retailers"] = tuple(Retailer(**store) for store in fields["retailers"])
    fields["history"] = fields["history"] and SalesHistory.from_plain(fields["history"])
    fields["cautions"] = notes_from_plain(fields["cautions"], "warning")
    warnings = {each: each for each in fields["cautions"]}
    fields["notes"] = tuple(warnings.get(each, each) for each in notes_from_plain(fields["notes"]))
    if fields.get("outlook"):
        fields["outlook"] = ForecastSettings(**fields["outlook"])
    return Item(**fields)


@dataclass(frozen=True)
class Network:
    """A network file, as `read_network` has read it.

    Attributes
    ----------
    source : str
        The file's name, for a message.
    items : tuple of Item
        The items that can be planned, in the file's order.
    rejected : dict
        The error of each other item, by its name.
    notes : tuple of Note
        What was decided about the files as a whole.
    overall_fill_rate : float or None
        One target for all the items together, which each item's own `overall_fill_rate` is a part of.
    whole_range : tuple of Item
        The items that share that target, with those that were left out of `items`.
    price_responses : mapping
        By name, how each of those items trades stock for service, from which the target was shared out.
    """

    source: str
    items: tuple[Item, ...]
    rejected: dict[str, str]
    notes: tuple[str, ...]
    overall_fill_rate: float | None = None
    whole_range: tuple[Item, ...] = field(default=(), compare=False)
    price_responses: Mapping[str, PriceResponse] = field(default_factory=dict, compare=False)

    def item(self, name: str | float | None = None) -> Item:
        """Find one item.

        Parameters
        ----------
        name : str or float, optional
            Not needed if there is one item. A number finds the one name that reads so: 7 finds 007.

        Returns
        -------
        Item

        Raises
        ------
        ValueError
            If there is no such item, or if it was rejected.
        """
        names = [*(item.name for item in self.items), *self.rejected]
        matches = [each for each in names if name is None or each == name or _reads_as(each, name)]
        if len(matches) != 1:
            raise ValueError(
                f"item must name one of the items in {self.source} ({listing(names)}), not {name!r}"
            )
        if matches[0] in self.rejected:
            raise ValueError(self.rejected[matches[0]])
        return self.items[names.index(matches[0])]

    def only(self, names: str | Iterable[str]) -> "Network":
        """Keep some of the items.

        Parameters
        ----------
        names : str or iterable of str
            The item, or the items, to keep.

        Returns
        -------
        Network
        """
        wanted = {names} if isinstance(names, str) else set(names)
        known = [*(item.name for item in self.items), *self.rejected]
        if unknown := sorted(wanted.difference(known)):
            raise ValueError(f"{self.source} has no item {listing(unknown)}, only {listing(known)}")
        items = tuple(item for item in self.items if item.name in wanted)
        rejected = {name: error for name, error in self.rejected.items() if name in wanted}
        if not items:
            raise ValueError("\n".join(rejected.values()) or "names must list at least one item")
        return replace(self, items=items, rejected=rejected)

    def __repr__(self) -> str:
        return f"<Network of {counted(len(self.items), 'item')} from {self.source}>"


def _reads_as(text: str, number: str | float) -> bool:
    try:
        return not isinstance(number, str) and float(text) == number
    except ValueError:
        return False
