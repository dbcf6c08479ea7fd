"""Holding costs from what a unit costs to buy, at a yearly carrying rate."""

from dataclasses import replace

from twoechelon._internal.checks import LARGEST
from twoechelon.notes import Note
from twoechelon.planner.io.location_rows import Row
from twoechelon.planner.io.tables.numbers import UNREADABLE, parse_share, read_numbers
from twoechelon.planner.io.tables.table import Table

#: The time units, and how many of each make a year.
PER_YEAR = {"hour": 365 * 24, "day": 365, "week": 365 / 7, "month": 12, "year": 1}


def parse_carrying_rate(given: float | str) -> float:
    """The yearly share in "25%", "0.25" or 0.25. From 100% up it needs the per cent sign, so that 25 is not misread."""
    if (rate := parse_share(given, most=10)) is None:
        raise ValueError(
            f"the carrying rate must be a yearly share above 0, such as 25% or 0.25, not {given!r:.60}"
        )
    return rate


def rate_per(time_unit: str | None, yearly: float, label: str) -> float:
    """A yearly rate as one per time unit. `label` names the file whose unit that is."""
    if time_unit is None:
        raise ValueError(f"the carrying rate is yearly: name the time unit of {label} with --time-unit")
    return yearly / PER_YEAR[time_unit]


def drop_bad_unit_costs(table: Table, decimal: str | None) -> None:
    """Leave out a column of unit costs that cannot be read. Without a carrying rate, a plan does not need it."""
    trial = replace(table, notes=[], problems=[])
    for costs in read_numbers(trial, ["unit_cost"], decimal=decimal).values():
        if trial.problems or any(cost < 0 for cost in costs if cost):
            del table.cells["unit_cost"]
            text = (
                f"the column {table.headers['unit_cost']!r} is not used, since not all its cells are costs."
            )
            table.note("unit_cost_unused", text)


def use_unit_costs(rows: list[Row], rate: float | None) -> tuple[float | None, list[str]]:
    """One item's unit cost, and notes. With a `rate` per unit of time, it sets the rows' holding costs."""
    costs = [cost for row in rows if (cost := row.values.get("unit_cost")) and cost is not UNREADABLE]
    first, notes, is_replaced = next(iter(costs), None), list[str](), False
    if len(set(costs)) > 1:
        notes.append(
            Note.info(
                "unit_costs_differ", f"The rows' unit costs differ. Stock is valued at the first, {first:g}."
            )
        )
    if rate is None:
        return first, notes
    for row in rows:
        if (cost := row.values.get("unit_cost") or first) is None and "holding_cost" not in row.values:
            row.complain("unit_cost", "must be above 0 for --carrying-rate, unless there is a holding_cost")
            row.values["holding_cost"] = UNREADABLE
        elif cost is not None:
            holding = UNREADABLE if cost is UNREADABLE else float(f"{min(cost * rate, LARGEST):.6g}")
            is_replaced |= row.values.get("holding_cost", holding) != holding
            row.values["holding_cost"] = holding
    if is_replaced:
        notes.append(
            Note.info(
                "holding_cost_replaced", "The unit_cost at the carrying rate replaces the holding_cost."
            )
        )
    return first, notes
