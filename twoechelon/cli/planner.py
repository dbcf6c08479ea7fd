"""The planner's commands: `optimize`, `evaluate` and `report`."""

from collections.abc import Callable, Generator, Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from twoechelon._internal.interrupts import reraise_interrupt
from twoechelon.cli.planner_options import FILE, load_network, print_notes, shared_options
from twoechelon.cli.repeating import repeating_command, values_of
from twoechelon.notes import Note, Severity

if TYPE_CHECKING:
    from twoechelon.planner import Item, Network

OUT = click.option(
    "--out",
    type=FILE,
    help="Write a .csv, .tsv, .xlsx or .json file, and print no table. If the run is cut short, the same "
    "command resumes it.",
)
SEARCH_OPTIONS = ("batch_sizes", "precision")
WROTE_CHANGES = (
    "Wrote the changes to {}. If your system orders only below its minimum, not at it, add 1 to each minimum."
)


def _search_options(command: Callable[..., None]) -> Callable[..., None]:
    margin = (
        "The 95% margin to aim for in cost and fill rates. Half takes four times as long.  [default: 0.002]"
    )
    command = click.option("--precision", type=float, metavar="SHARE", help=margin)(command)
    sizes = (
        "Choose the batches too, from the order costs: multiples of the file's sizes, which are the packs."
    )
    command = click.option("--batch-sizes", is_flag=True, help=sizes)(command)
    changes = (
        "Also write the old and new minimum and maximum, only where a change is advised and worth the work."
    )
    return click.option("--changes", type=FILE, help=changes)(command)


def fail_for(errors: Mapping[str, str], total: int) -> None:
    """Ends with the status 1 if any item has failed."""
    lines = [f"item {name!r}: {error}" if name else error for name, error in errors.items()]
    if lines:
        count = [f"{len(lines):,} of {total:,} items failed"] if total > 1 else []
        raise ValueError("\n".join(count + lines))


def with_bar(steps: Iterable[Any], total: int) -> Generator[tuple[Any, Any], None, None]:
    """Each step, and the bar that must make way for what is printed."""
    from twoechelon._internal.progress import progress_bar

    with progress_bar(total) as bar:
        for step in steps:
            bar.update()
            yield step, bar


def _print_warnings(warnings: Iterable[str], item: str = "") -> None:
    print_notes([Note(text, severity=Severity.WARNING) for text in warnings], item)


def _print_doubts(item: "Item", warnings: Iterable[str]) -> None:
    print_notes(item.notes, item.name)
    _print_warnings(warnings, item.name)


def _print_range(network: "Network", fill_rates: Mapping[str, float | None]) -> None:
    from twoechelon.planner.planning.overall_target import range_sentence

    if sentence := range_sentence(network, fill_rates):
        click.echo(sentence)


def _print_plans(
    network: "Network", changes: Path | None, choices: dict[str, Any], **where: Any
) -> dict[str, str]:
    """Prints each item's plan, and returns the errors by item."""
    from twoechelon.planner.io.results import save_changes
    from twoechelon.planner.planning import Failure, plan_network
    from twoechelon.planner.planning.result_rows import concatenate, result_records
    from twoechelon.planner.planning.summaries import ENTRY_NOTE, plan_text

    total, errors, parts, fill_rates = len(network.items) + len(network.rejected), {}, [], {}
    with closing(with_bar(plan_network(network, **choices, **where), total)) as plans:
        for plan, bar in plans:
            if isinstance(plan, Failure):
                errors[plan.name] = plan.error
                continue
            fill_rates[plan.item.name] = plan.performance.fill_rate
            with bar.external_write_mode():
                click.echo(plan_text(plan) + "\n" * (total > 1))
                _print_doubts(plan.item, plan.warnings)
            if changes:
                parts.append(result_records(plan, changes=True))
    _print_range(network, fill_rates)
    if parts:
        save_changes(concatenate(parts), changes)
    if choices["search"] and len(errors) < total:
        click.echo(ENTRY_NOTE)
    return errors


def _write_plans(
    network: "Network", out: Path, changes: Path | None, choices: dict[str, Any], **where: Any
) -> dict[str, str]:
    """Writes the plans to `out`, and returns the errors by item."""
    from twoechelon._internal.phrases import counted
    from twoechelon.planner.io.results import promotions_file
    from twoechelon.planner.planning.resuming import plan_to_file

    errors, kept, also, fill_rates = {}, 0, list[Path](), {}
    outcomes = plan_to_file(
        network, out, choices, changes=changes, warn=lambda text: _print_warnings([text]), **where
    )
    with closing(outcomes), closing(with_bar(outcomes, len(network.items))) as steps:
        for outcome, bar in steps:
            kept += outcome.kept
            fill_rates[outcome.item.name] = outcome.results["items"][0]["total_fill_rate"]
            also = promotions_file(out) if "promotions" in outcome.results else also
            if error := outcome.results["items"][0]["error"]:
                errors[outcome.item.name] = error
            elif outcome.item.notes or outcome.warnings:
                with bar.external_write_mode():
                    _print_doubts(outcome.item, outcome.warnings)
    _print_range(network, fill_rates)
    if kept:
        click.echo(f"Kept {counted(kept, 'item')} from an unfinished run on the same input", err=True)
    if written := len(network.items) - len(errors):
        click.echo(f"Wrote {counted(written, 'item')} to {' and '.join(map(str, [out, *also]))}")
    return {item.name: errors[item.name] for item in network.items if item.name in errors} | network.rejected


def _input_files(options: dict[str, Any]) -> list[Path]:
    given = (value for name, value in options.items() if name not in ("out", "changes"))
    return [each for value in given for each in values_of(value) if isinstance(each, Path)]


def _run(options: dict[str, Any], *, search: bool) -> None:
    from twoechelon._internal.checkpoints import Checkpoints
    from twoechelon._internal.locks import require_free
    from twoechelon.planner.io.results import check_targets

    out, changes = options["out"], options.get("changes")
    check_targets(out, changes, _input_files(options))
    if out:
        require_free(Checkpoints.beside(out).lock, out)
    network = load_network(options)
    choices = {"search": search, "model": options["model"], "seed": options["seed"]}
    choices |= {name: options[name] for name in (*SEARCH_OPTIONS, "backtest") if search}
    where = {name: options[name] for name in ("jobs", "scheduler")}
    if out:
        errors = _write_plans(network, out, changes, choices, **where)
    else:
        errors = _print_plans(network, changes, choices, **where)
    if changes and len(errors) < len(network.items) + len(network.rejected):
        click.echo(WROTE_CHANGES.format(changes))
    if search and options["sales"] and not options["backtest"]:
        print_notes(["To see whether the promised fill rates held on your past sales, add --backtest."])
    fail_for(errors, len(network.items) + len(network.rejected))


@click.command()
@OUT
@click.option("--backtest", is_flag=True, help="Rest the advice on a backtest too, as a report does.")
@_search_options
@shared_options
@reraise_interrupt()
def optimize(**options: Any) -> None:
    """Recommend reorder points for each item of a network FILE.

    FILE is CSV, TSV or xlsx, with one row per location and the columns location, role (warehouse or
    retailer), demand_rate, lead_time, batch_size, holding_cost and lost_sale_cost. Optional: item, count,
    reorder_point (the one in use), variance_to_mean, target_fill_rate, order_cost, order_days (or
    review_period), lead_time_deviation, backorder_cost and max_stock.
    """
    _run(options, search=True)


@click.command()
@OUT
@shared_options
@reraise_interrupt()
def evaluate(**options: Any) -> None:
    """Give the cost and fill rate of the reorder points in a network FILE.

    FILE is as for optimize, with a reorder_point for every location.
    """
    _run(options, search=False)


@click.command()
@click.option(
    "--out", type=click.Path(file_okay=False, path_type=Path), required=True, help="The folder to write to."
)
@click.option("--pdf", is_flag=True, help="Write each report as PDF too. Needs the pdf extra.")
@_search_options
@shared_options
@reraise_interrupt()
def report(**options: Any) -> None:
    """Write a report on each item of a network FILE, an index and tables of the results.

    FILE is as for optimize. Run the same command again to finish an interrupted run: items whose input has
    not changed are kept.
    """
    from twoechelon._internal.checkpoints import Checkpoints
    from twoechelon._internal.locks import require_free
    from twoechelon.planner.io.results import check_targets
    from twoechelon.planner.reports.folder import LEDGER

    check_targets(None, options["changes"], _input_files(options))
    require_free(Checkpoints(options["out"] / LEDGER).lock, options["out"])

    from twoechelon.planner.reports import write_reports

    network = load_network(options)
    for item in network.items:
        print_notes(item.notes, item.name)
    settings = {
        name: options[name]
        for name in ("out", "model", "seed", "pdf", "jobs", "scheduler", "changes", *SEARCH_OPTIONS)
    }
    reports = write_reports(network, command=repeating_command(options), progress=True, **settings)
    if pages := [each.page for each in reports if each.page]:
        if options["changes"]:
            click.echo(WROTE_CHANGES.format(options["changes"]))
        click.echo(f"Open {pages[0] if len(reports) == 1 else options['out'] / 'index.html'}")
    fail_for({each.name: each.error for each in reports if each.error}, len(reports))


COMMANDS = [optimize, evaluate, report]
