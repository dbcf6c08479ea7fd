"""The page that lists all items: those whose promise failed, the worst first, and the others by saving."""

from collections.abc import Sequence

from twoechelon._internal.phrases import counted
from twoechelon.course.book.html import page
from twoechelon.planner import Network
from twoechelon.planner.io.results import Record
from twoechelon.planner.planning.summaries import amount, margin, per
from twoechelon.planner.reports.folder import stem_of
from twoechelon.planner.reports.markup import render
from twoechelon.planner.reports.rendering import CSS

PROMISE_FAILED = ("promise_failed", "keep_promise_failed")


def _row(record: Record) -> Record:
    """An item's record with its page, the units promised and not served, and no saving that the sales deny."""
    row = record | {"page": f"{stem_of(record['item'])}.html"}
    if units := record["backtest_units"]:
        row["units_short"] = units * (record["backtest_promised_fill_rate"] - record["backtest_fill_rate"])
    return row | {"saving": None} if record["advice"] == "not_confirmed" else row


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


def _totals(rows: Sequence[Record], unit: str) -> str:
    """The summed savings in words. The items share their seed, so their errors may add up: so do the margins."""
    sentences = []
    for advice, sign, words in [
        ("saves", 1, "saves {}"),
        ("saves_with_less_service", 1, "lowers the service, and the cost by {}"),
        ("meets_targets", -1, "meets fill-rate targets, and costs {} more"),
    ]:
        if chosen := [row for row in rows if row["advice"] == advice]:
            total = sign * sum(row["saving"] for row in chosen)
            half_width = sum(row["saving_high"] - row["saving"] for row in chosen)
            figure = words.format(f"{amount(total)} {margin(half_width, total)}")
            sentences.append(
                f"Changing the reorder points of {counted(len(chosen), 'item')} {figure} {unit}."
            )
    return " ".join(sentences)


def index_page(
    network: Network, records: Sequence[Record], waiting: Sequence[str], tables: Sequence[str]
) -> str:
    """The whole page. `records` are the items that are done or have failed, and `waiting` names the others.

    `tables` are the names of the results files.
    """
    rows = [_row(record) for record in records if not record["error"]]
    failed = [row for row in rows if row["advice"] in PROMISE_FAILED]
    others = [row for row in rows if row["advice"] not in PROMISE_FAILED]
    failed.sort(key=lambda row: -row["units_short"])
    others.sort(key=lambda row: (row["saving"] is None, -(row["saving"] or 0), -row["total_cost"]))
    errors = [record for record in records if record["error"]]
    totals = _totals(others, per(network.items[0].time_unit))
    body = render(
        "index", "index", network, waiting, errors, _backtests(rows), failed, others, totals, tables
    )
    return page(body, title="Reorder points by item", css=CSS)
