"""The page that lists all items: those whose promise failed, the worst first, and the others by saving."""

from collections.abc import Sequence

from twoechelon._internal.phrases import counted, listing
from twoechelon.course.book.html import page
from twoechelon.planner import Network
from twoechelon.planner.io.results import Record
from twoechelon.planner.planning.summaries import amount, margin, per, share
from twoechelon.planner.reports.folder import stem_of
from twoechelon.planner.reports.markup import Html, bullets, lead_in, paragraphs, table, tag, with_remark
from twoechelon.planner.reports.rendering import CSS

ADVICE = {
    None: "no current points",
    "saves": "change",
    "meets_targets": "change, to meet targets",
    "fits": "change, to fit max_stock",
    "unchanged": "keep",
    "costs_more": "keep",
    "unclear": "no clear saving",
    "saves_with_less_service": "cheaper, with less service",
    "not_confirmed": "keep: past sales show no gain",
    "promise_failed": "expect less than promised",
    "keep_promise_failed": "keep the current points",
    "stopped": "no longer sells",
}
SAVINGS = ("saves", "saves_with_less_service")
NO_CLAIM = ("not_confirmed", "promise_failed", "keep_promise_failed")


def ranked(records: Sequence[Record]) -> list[Record]:
    """The largest saving first. Items without one follow, the dearest first."""
    return sorted(
        records, key=lambda each: (_saving(each) is None, -(_saving(each) or 0), -each["total_cost"])
    )


def _saving(record: Record) -> float | None:
    return None if record["advice"] in NO_CLAIM else record["saving"]


def _has_failed(record: Record) -> bool:
    return record["advice"] in ("promise_failed", "keep_promise_failed")


def _shortfall(record: Record) -> float:
    """The units that were promised in the backtest, and not served."""
    return record["backtest_units"] * (record["backtest_promised_fill_rate"] - record["backtest_fill_rate"])


def _link(record: Record, *remarks: str) -> Html:
    link = tag("a", record["item"] or "Report", href=f"{stem_of(record['item'])}.html")
    return with_remark(link, "; ".join([ADVICE[record["advice"]], *remarks]))


def _served(record: Record) -> str:
    ours, theirs = record["backtest_fill_rate"], record["backtest_previous_fill_rate"]
    return (
        "" if ours is None else with_remark(share(ours), "" if theirs is None else f"in use {share(theirs)}")
    )


def _evidence(records: Sequence[Record]) -> list[str]:
    """The backtests' sum, and the items whose promise failed."""
    if not (tested := [each for each in records if each["backtest_units"]]):
        return []
    units = sum(each["backtest_units"] for each in tested)
    promised, served = (
        share(sum(each["backtest_units"] * each[name] for each in tested) / units)
        for name in ("backtest_promised_fill_rate", "backtest_fill_rate")
    )
    failed = sorted(filter(_has_failed, tested), key=_shortfall, reverse=True)
    words = (
        f"On the past sales of {counted(len(tested), 'item')}, reorder points set this way promised {promised} and "
        f"served {served}. The promise failed for {len(failed) or 'none'} of them."
    )
    header = ["Item", "Units short", "Promised", "Served"]
    rows = [
        [_link(each), f"{_shortfall(each):,.0f}", share(each["backtest_promised_fill_rate"]), _served(each)]
        for each in failed
    ]
    listed = [
        tag("h2", "Look at these first: the promise failed"),
        tag("div", table([header, *rows], strong=header[1]), kind="wide"),
        *[tag("h2", "The other items")] * (len(failed) < len(records)),
    ]
    return [tag("p", words, kind="verdict"), *(listed if failed else [])]


def _totals(records: Sequence[Record], unit: str) -> str:
    """The items share their seed, so their errors may add up, and the margins are added."""
    sentences = []
    for verdict, words in [
        ("saves", "saves {}"),
        ("saves_with_less_service", "lowers the service, and the cost by {}"),
        ("meets_targets", "meets fill-rate targets, and costs {} more"),
    ]:
        if chosen := [each for each in records if each["advice"] == verdict]:
            total = sum(each["saving"] for each in chosen) * (1 if verdict in SAVINGS else -1)
            half_width = sum(each["saving_high"] - each["saving"] for each in chosen)
            figure = words.format(f"{amount(total)} {margin(half_width, total)}")
            sentences.append(
                f"Changing the reorder points of {counted(len(chosen), 'item')} {figure} {unit}."
            )
    return " ".join(sentences)


def _row(record: Record, size: float) -> list[str]:
    saving = ""
    if _saving(record) is not None:
        error = margin(record["saving_high"] - record["saving"], size)
        saving = with_remark(amount(record["saving"], size).replace("-", "−"), error)
    name, before = (
        _link(record, *["see cautions"] * bool(record["warnings"])),
        record["previous_total_fill_rate"],
    )
    rate = with_remark(share(record["total_fill_rate"]), "" if before is None else f"now {share(before)}")
    return [name, saving, amount(record["total_cost"], size), rate, _served(record)]


def index_page(
    network: Network, records: Sequence[Record], waiting: Sequence[str], tables: Sequence[str]
) -> str:
    """`records` are the items that are done or have failed, `waiting` names the others, `tables` the files."""
    done, failed = (
        ranked([each for each in records if not each["error"]]),
        [each for each in records if each["error"]],
    )
    unit, source = per(network.items[0].time_unit), network.items[0].source
    parts: list[str] = [tag("h1", "Reorder points by item"), tag("p", f"From {source}", kind="source")]
    if waiting:
        unfinished = f"The run stopped before {counted(len(waiting), 'item')}: {listing(waiting)}."
        parts.append(tag("p", f"{unfinished} Run the same command again to finish it.", kind="caution"))
    if failed:
        link = tag("a", "see why", href="#failed")
        parts.append(
            tag(
                "p", f"No report could be made on {counted(len(failed), 'item')}: ", link, ".", kind="caution"
            )
        )
    parts += _evidence(done)
    if done := [each for each in done if not _has_failed(each)]:
        size = min((each["total_cost"] for each in done if each["total_cost"]), default=0)
        header = ["Item", f"Saving {unit}", f"Cost {unit}", "Fill rate"]
        header += ["On past sales"] * any(each["backtest_units"] for each in done)
        rows = (_row(each, size)[: len(header)] for each in done)
        parts += [
            tag("p", _totals(done, unit), kind="" if len(header) > 4 else "verdict"),
            tag("div", table([header, *rows], strong=header[1]), kind="wide"),
            paragraphs(
                "Cost and fill rate are those of the recommendation. A ± is a 95% confidence interval."
            ),
        ]
    if tables:
        links = [tag("a", name, href=name) for name in tables]
        parts.append(tag("p", "All the reorder points: ", Html(", ".join(links)), "."))
    if failed:
        errors = bullets(lead_in(each["item"] or "The item", each["error"]) for each in failed)
        parts += [tag("h2", "Items without a report", id="failed"), tag("div", errors, kind="errors")]
    if network.notes:
        parts += [tag("h2", "Notes on reading the files"), bullets(network.notes)]
    return page("\n".join(parts), title="Reorder points by item", css=CSS)
