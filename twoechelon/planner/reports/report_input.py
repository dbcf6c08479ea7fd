"""What passes between `write_reports` and the notebook: an item on the way in, its results on the way out."""

import json
from dataclasses import replace
from typing import Any, NamedTuple

from twoechelon.course.book.locate import examples_dir
from twoechelon.planner import Item, read_network, read_sales
from twoechelon.planner.items import item_from_plain, item_to_plain
from twoechelon.planner.planning import Plan
from twoechelon.planner.planning.result_rows import collect, item_record
from twoechelon.results import SimulatedPerformance

RESULTS = "twoechelon"  # the key of the records in the metadata of one of the notebook's outputs


def results_metadata(plan: Plan, result: SimulatedPerformance) -> dict[str, str]:
    """The plan's records, with the simulated figures that the report shows also where a model was asked."""
    results = collect([replace(plan, performance=result)])
    results["items"][0]["warnings"] = item_record(plan)["warnings"]
    return {RESULTS: json.dumps(results)}


class ReportInput(NamedTuple):
    """An item, the notes on its files, and the command that repeats its report."""

    item: Item
    notes: tuple[str, ...]
    command: str = ""

    def packed(self) -> str:
        """As text, so that the notebook needs no file and can run on any machine."""
        return json.dumps([item_to_plain(self.item), self.notes, self.command])

    @classmethod
    def unpack(cls, packed: str) -> "ReportInput":
        item, notes, command = json.loads(packed)
        return cls(item_from_plain(item), tuple(notes), command)

    @classmethod
    def read(
        cls,
        network: str,
        sales: str | list[str],
        item: str | float,
        options: dict[str, Any],
        sales_options: dict[str, Any],
    ) -> "ReportInput":
        """From the notebook's parameters. Without a `network` it is the made-up example."""
        if not network:
            network, options = str(examples_dir() / "network.csv"), {"time_unit": "day", **options}
        history = (
            read_sales(sales if isinstance(sales, list) else str(sales), **sales_options) if sales else None
        )
        read = read_network(str(network), sales=history, strict=False, **options)
        return cls(read.item(None if item == "" else item), read.notes)
