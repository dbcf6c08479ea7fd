"""An item master: a row for each item, which joins every row of a network file that holds the locations alone."""

from dataclasses import dataclass

from twoechelon._internal.phrases import counted, listing
from twoechelon.planner.history import Sales
from twoechelon.planner.io.location_rows import EVERYWHERE, FIELDS, STORES_ONLY, Row, fill_row, with_role
from twoechelon.planner.io.sales.rows import ITEM_NAMES
from twoechelon.planner.io.tables.headers import Layout
from twoechelon.planner.io.tables.numbers import read_numbers
from twoechelon.planner.io.tables.table import Table

WAREHOUSE = (
    "warehouse_"  # starts the name of a column that is for the warehouse. The others are for the stores
)
MAX_ROWS = 2_000_000  # items times locations
_SUPPLY = ("lead_time", "lead_time_deviation")  # of an item, these can only mean its supplier's
_VALUES = (*FIELDS, "order_days")
_COLUMNS = {
    "retailer": {each: each for each in _VALUES if each not in _SUPPLY} | {"unit_cost": "unit_cost"},
    "warehouse": {each: WAREHOUSE + each for each in _VALUES if each not in STORES_ONLY}
    | {"unit_cost": "unit_cost"},
}
LAYOUT = Layout(
    columns={
        **dict.fromkeys(["item", *_COLUMNS["retailer"]], ()),
        **{column: (f"supplier_{each}",) for each, column in _COLUMNS["warehouse"].items()},
    },
    required=("item",),
    flag="--items-column",
    last_resorts={
        "item": tuple(sorted(ITEM_NAMES, key=lambda name: name == "product")),  # a code before a description
        "batch_size": ("store_batch_size", "store_pack", "pack_size", "case_pack", "case_size", "pack"),
        "unit_cost": ("cost_price", "purchase_price", "cost"),
        "target_fill_rate": ("target", "fill_rate"),
        "warehouse_batch_size": ("supplier_pack", "warehouse_pack", "order_quantity"),
        "warehouse_lead_time": ("supplier_lead_time_days", "lead_time", "lead_time_days"),
        "warehouse_lead_time_deviation": ("lead_time_deviation",),
    },
    rare=tuple(column for each, column in _COLUMNS["warehouse"].items() if each not in EVERYWHERE),
)


@dataclass(kw_only=True)
class MasterRow(Row):
    """What an item's row says of the warehouse or of the stores, alone or joined to a `location`.

    All of an item's rows share `blamed`, so that a fault is told once and not for every store.
    """

    blamed: set[str]
    location: Row | None = None

    def column(self, name: str) -> str:
        """The master's column for one of a network file's, or nothing."""
        return _COLUMNS[self.role or ""].get(name, "")

    def complain(self, column: str, message: str, kind: str = "") -> None:
        """Record a problem in the item's row, and name the location's cell if the master has no such column."""
        own = self.column(column)
        if (own or column) not in self.blamed:
            self.blamed.add(own or column)
            if self.location and own not in self.table.cells:
                own, message = "", f"with {self.location.table.place(self.location.index, column)}: {message}"
            self.table.complain(self.index, own, message, f"{column} {kind}")


def lacking_columns(locations: list[Row]) -> list[str]:
    """The columns that a master needs because some location leaves them empty."""
    needs = {
        "warehouse": ["lead_time", "batch_size"],
        "retailer": ["batch_size", "holding_cost", "demand_rate"],
    }
    lacking = (
        _COLUMNS[role][name]
        for role in needs
        for row in with_role(locations, role)
        for name in needs[role]
        if name not in row.values
    )
    return list(dict.fromkeys(lacking))


def master_rows(table: Table, decimal: str | None) -> dict[str, list[Row]]:
    """For each item, what its row says of the warehouse and of the stores."""
    columns = [name for name in table.cells if name != "item" and not name.endswith("order_days")]
    numbers = read_numbers(table, columns, decimal=decimal, shares=["target_fill_rate"])
    groups: dict[str, list[Row]] = {}
    for index, name in enumerate(table.names("item")):
        blamed = set[str]()
        depot, stores = (
            MasterRow(table, index, name, role, blamed=blamed) for role in ("warehouse", "retailer")
        )
        for row in (depot, stores):
            fill_row(row, numbers, decimal)
        if "holding_cost" in stores.values:
            depot.values.setdefault("holding_cost", stores.values["holding_cost"])
        if (first := groups.setdefault(name, [depot, stores])[0]) is not depot and name:
            table.complain(
                first.index, "item", f"{name!r} is also in row {table.rows[index]}: keep one", "repeated"
            )
    if "" in groups:
        table.raise_problems()
    return groups


def join_locations(
    groups: dict[str, list[Row]], locations: list[Row], sales: Sales | None, sold_as: dict[str, list[str]]
) -> dict[str, list[Row]]:
    """Each item's rows at all the locations. With sales, an item that nothing gives a demand is left out."""
    table, network = next(iter(groups.values()))[0].table, locations[0].table
    if sales and not any("demand_rate" in row.values for row in locations):
        sold = {
            name for name, names in sold_as.items() if any(sales.items[each].sold.any() for each in names)
        }
        unsold = {
            name: rows
            for name, rows in groups.items()
            if name not in sold and "demand_rate" not in rows[1].values
        }
        if 0 < len(unsold) < len(groups):
            text = (
                f"left out {counted(len(unsold), 'item')} without sales in {sales.source}: {listing(unsold)}."
            )
            table.note("items_without_sales", text)
            groups = {name: rows for name, rows in groups.items() if name not in unsold}
    if len(groups) * len(locations) > MAX_ROWS:
        sizes = f"{len(groups):,} items at {len(locations):,} locations"
        raise ValueError(f"{sizes} make more than {MAX_ROWS:,} rows: split {table.label}")
    joined, overruled = {}, set[str]()
    for name, (depot, stores) in groups.items():
        blamed, joined[name] = set[str](), list[Row]()
        for place in locations:
            own = (depot if place.role == "warehouse" else stores).values
            overruled.update(each for each in own if place.values.get(each, own[each]) != own[each])
            values = place.values | ({"review_times": (0,)} if "review_period" in own else {}) | own
            joined[name].append(
                MasterRow(table, depot.index, place.name, place.role, values, blamed=blamed, location=place)
            )
    if overruled:
        table.note("item_wins", f"its {listing(sorted(overruled))} replaces that of {network.label}.")
    return joined
