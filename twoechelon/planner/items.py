"""A planner's network: its items, each with its locations, its demand and its notes."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from typing import Any

from twoechelon._internal.phrases import counted, listing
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
    notes : tuple of Note
        What was decided while reading and forecasting this item.
    cautions : tuple of Note
        Those notes, on the item or on its files, that may mean a wrong answer.

    See Also
    --------
    twoechelon.planner.io.item_rows.ItemRows : The fields that come from the files.
    """

    outlook: ForecastSettings | None = None
    stopped: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()

    @property
    def system(self) -> System:
        """As it is simulated, with any `swing` in the supplier's lead time."""
        return System(with_swing(self.warehouse, self.swing), self.per_store(self.retailers))

    @property
    def is_forecast(self) -> bool:
        return bool(self.history and self.outlook and not self.outlook.plain_mean)

    def forecast(self) -> Forecast | None:
        """What the sales foretell, if there are any. It is computed anew on each call."""
        outlook = self.outlook or ForecastSettings(plain_mean=True)
        return outlook.forecast(self.history, self.warehouse, self.retailers) if self.history else None

    def __repr__(self) -> str:
        return f"<Item {self.name!r} with {counted(sum(self.counts), 'store')}>"


def item_to_plain(item: Item) -> dict[str, Any]:
    """An item in types that JSON can hold, for a notebook that runs where the files are not."""
    fields = asdict(replace(item, history=None))
    del fields["paths"]
    if item.history:
        fields["history"] = item.history.to_plain()
    return fields


def item_from_plain(plain: dict[str, Any]) -> Item:
    """The inverse of `item_to_plain`, also after a passage through JSON."""
    fields: dict[str, Any] = {
        key: tuple(each) if isinstance(each, list) else each for key, each in plain.items()
    }
    fields["warehouse"] = Warehouse(**fields["warehouse"])
    fields["retailers"] = tuple(Retailer(**store) for store in fields["retailers"])
    if fields["history"]:
        fields["history"] = SalesHistory.from_plain(fields["history"])
    if fields.get("outlook"):
        fields["outlook"] = ForecastSettings(**fields["outlook"])
    return Item(**fields)


@dataclass(frozen=True)
class Network:
    """A network file: its good items, the error of each `rejected` one, and notes on how it was read."""

    source: str
    items: tuple[Item, ...]
    rejected: dict[str, str]
    notes: tuple[str, ...]

    def item(self, name: str | float | None = None) -> Item:
        """The item of this name, or the only one. A number finds the one name that reads so: 7 finds 007."""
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
        """The network with just the items of these names."""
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
