"""What passes between `write_reports` and the notebook: an item on the way in, its results on the way out."""

import json
from dataclasses import replace
from typing import Any, NamedTuple

from twoechelon.course.book.locate import examples_dir
from twoechelon.planner import Item, read_network, read_sales
from twoechelon.planner.items import item_from_plain, item_to_plain, notes_from_plain, notes_to_plain
from twoechelon.planner.planning import Plan
from twoechelon.planner.planning.result_rows import item_record, result_records
from twoechelon.results import SimulatedPerformance

RESULTS = "twoechelon"  # the key of the records in the metadata of one of the notebook's outputs


def results_metadata(plan: Plan, result: SimulatedPerformance) -> dict[str, str]:
    """Give the plan's records as the metadata of an output, from which `write_reports` takes them.

    Parameters
    ----------
    plan : Plan
    result : SimulatedPerformance
        Its simulation, whose figures the records have also where a model was asked.

    Returns
    -------
    dict
    """
    results = result_records(replace(plan, performance=result), changes=True, workers=1)
    own = item_record(plan)
    results["items"][0] |= {name: own[name] for name in ("warnings", "stores_under_target")}
    return {RESULTS: json.dumps(results)}


class ReportInput(NamedTuple):
    """All that a report is made from.

    Attributes
    ----------
    item : Item
    notes : tuple of Note
        On the item's files.
    command : str
        Repeats the report.
    """

    item: Item
    notes: tuple[str, ...]
    command: str = ""

    def packed(self) -> str:
        """The input as text, so that the notebook needs no file and can run on any machine."""
        return json.dumps([item_to_plain(self.item), notes_to_plain(self.notes), self.command])

    @classmethod
    def unpack(cls, packed: str) -> "ReportInput":
        """Open a packed input, also one from an earlier release.

        Parameters
        ----------
        packed : str
            From the method `packed`.
        """
        item, notes, command = json.loads(packed)
        return cls(item_from_plain(item), notes_from_plain(notes), command)

    @classmethod
    def read(
        cls,
        network: str,
        sales: str | list[str],
        item: str | float,
        options: dict[str, Any],
        sales_options: dict[str, Any],
        promotions: str = "",
    ) -> "ReportInput":
        """Read the files that the notebook's parameters name.

        Parameters
        ----------
        network : str
            The network file, or "" for the made-up example.
        sales : str or list of str
            The sales files, if any.
        item : str or float
            The item's name, or "" for the only one.
        options, sales_options : dict
            Keywords for `read_network` and for `read_sales`.
        promotions : str
            The calendar of promotions, if any.
        """
        if not network:
            network, options = str(examples_dir() / "network.csv"), {"time_unit": "day", **options}
        history = (
            read_sales(sales if isinstance(sales, list) else str(sales), **sales_options) if sales else None
        )
        if promotions:
            options = {"promotions": str(promotions), **options}
        read = read_network(str(network), sales=history, strict=False, **options)
        return cls(read.item(None if item == "" else item), read.notes)
