"""The page that lists all items: first those whose service needs attention, and then the others by saving."""

from collections.abc import Sequence

from twoechelon.course.book.html import page
from twoechelon.planner import Item, Network
from twoechelon.planner.io.results import Record
from twoechelon.planner.planning.advice import Advice
from twoechelon.planner.planning.changes import KEEP
from twoechelon.planner.planning.overall_target import demand_of, range_sentence
from twoechelon.planner.planning.summaries import target
from twoechelon.planner.reports.folder import stem_of
from twoechelon.planner.reports.markup import render
from twoechelon.planner.reports.rendering import CSS


def _row(record: Record, item: Item) -> Record:
    """An item's record with what the index shows beside it, and without a saving that the sales deny."""
    targets = sorted({store.target_fill_rate for store in item.retailers if store.target_fill_rate})
    targets = [round(item.overall_fill_rate, 3)] if item.overall_fill_rate else targets
    row = record | {
        "page": f"{stem_of(item.name)}.html",
        "targets": " to ".join(map(target, targets[:1] + targets[1:][-1:])),
        "demand": demand_of(item),
    }
    if units := record["backtest_units"]:
        row["units_short"] = units * (record["backtest_promised_fill_rate"] - record["backtest_fill_rate"])
    return row | {"saving": None} if record["advice"] == Advice.NOT_CONFIRMED else row


def _backtests(rows: Sequence[Record]) -> Record | None:
    """The number of items with a backtest, and the shares of all their units that were promised and served."""
    if not (tested := [row for row in rows if row["backtest_units"]]):
        return None
    promised, served = (
        sum(row["backtest_units"] * row[name] for row in tested)
        / sum(row["backtest_units"] for row in tested)
        for name in ("backtest_promised_fill_rate", "backtest_fill_rate")
    )
    return {"count": len(tested), "promised": promised, "served": served}


def _is_short_today(row: Record) -> bool:
    """Whether the points in use miss a target, and the advice is to change them."""
    is_short = row["previous_stores_under_target"] or row["advice"] == Advice.MEETS_TARGETS
    return is_short and row["advice"] not in KEEP


def _groups(rows: Sequence[Record]) -> dict[str, list[Record]]:
    """The index's tables. In the first three the most units at stake come first, and in the last the saving."""
    missed = [row for row in rows if row["stores_under_target"]]
    missed.sort(key=lambda row: row["demand"] * (row["total_fill_rate"] - 1))
    failed = [row for row in rows if row["advice"] in (Advice.PROMISE_FAILED, Advice.KEEP_PROMISE_FAILED)]
    failed.sort(key=lambda row: -row["units_short"])
    listed = {row["item"] for row in missed + failed}
    short = [row for row in rows if _is_short_today(row) and row["item"] not in listed]
    short.sort(key=lambda row: row["demand"] * (row["previous_total_fill_rate"] - row["total_fill_rate"]))
    listed |= {row["item"] for row in short}
    others = [row for row in rows if row["item"] not in listed]
    others.sort(key=lambda row: (row["saving"] is None, -(row["saving"] or 0), -row["total_cost"]))
    return {"missed": missed, "failed": failed, "short": short, "others": others}


def _whole_range(network: Network, rows: Sequence[Record]) -> dict[str, str] | None:
    """Under one target for the range: what all items serve together, as a sentence and a picture."""
    if not (sentence := range_sentence(network, {row["item"]: row["total_fill_rate"] for row in rows})):
        return None
    from twoechelon.planner.reports.range_figure import range_figure  # matplotlib takes a while to load

    return range_figure(network, rows) | {"sentence": sentence}


def index_page(
    network: Network, records: Sequence[Record], waiting: Sequence[str], tables: Sequence[str]
) -> str:
    """The whole page. `records` are the items that are done or have failed, and `waiting` names the others.

    `tables` are the names of the results files.
    """
    items = {item.name: item for item in network.items}
    rows = [_row(record, items[record["item"]]) for record in records if not record["error"]]
    errors = [record for record in records if record["error"]]
    summary = _groups(rows), _backtests(rows), tables, _whole_range(network, rows)
    body = render("index", "index", network, waiting, errors, rows, *summary)
    return page(body, title="Reorder points by item", css=CSS)
