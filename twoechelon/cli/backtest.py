"""The command `backtest`."""

from contextlib import closing, nullcontext
from functools import partial
from typing import Any

import click

from twoechelon._internal.interrupts import reraise_interrupt
from twoechelon.cli.planner import fail_for, with_bar
from twoechelon.cli.planner_options import FILE, load_network, print_notes, shared_options

COVER_HELP = "What days of cover adds to the lead time and the wait for an order day.  [default: 3]"


@click.command()
@click.option("--out", type=FILE, help="Write each date's figures to a .csv, .tsv, .xlsx or .json file.")
@click.option(
    "--dates",
    type=click.IntRange(1, 200),
    default=8,
    metavar="N",
    help="Dates to plan from.  [default: 8]",
)
@click.option("--cover", type=click.FloatRange(0, 366), default=3, metavar="DAYS", help=COVER_HELP)
@shared_options
@reraise_interrupt()
def backtest(**options: Any) -> None:
    """Plan from past dates with only the sales known then, and play the sales that followed.

    FILE is as for optimize, and --sales is needed. Shows the service that was promised and delivered, and stock
    and cost, for our reorder points, those in FILE, days of cover and the textbook safety stock.
    """
    if not options["sales"]:
        raise click.UsageError("backtest needs --sales")
    if options["keep_demand"]:
        raise click.UsageError("a backtest forecasts from the sales, so it does not go with --keep-demand")

    from twoechelon._internal import checks
    from twoechelon._internal.checkpoints import checkpoints_for
    from twoechelon.planner.io.results import check_target

    checks.number("--cover", options["cover"])
    if out := options["out"]:
        check_target(out, [options["file"], *options["sales"]])
    with checkpoints_for(out) if out else nullcontext():  # for its lock alone
        _run(options)


def _run(options: dict[str, Any]) -> None:
    from twoechelon._internal.parallel import run_each, threads_per_job
    from twoechelon.planner.io.results import Record, write_table
    from twoechelon.planner.planning import backtest_tables as tables
    from twoechelon.planner.planning.overall_target import with_past_targets
    from twoechelon.planner.planning.plans import Failure, attempt, backtest_item, check_search

    network, out = load_network(options), options["out"]
    where = {name: options[name] for name in ("jobs", "scheduler")}
    check_search(options["model"], False, None, overall_fill_rate=network.overall_fill_rate)
    items = with_past_targets(network, options["dates"], **where).items
    settings = {name: options[name] for name in ("model", "seed", "dates", "cover")}
    step = partial(backtest_item, workers=threads_per_job(len(items), **where), **settings)
    errors, records, totals = {}, list[Record](), []
    with closing(with_bar(run_each(partial(attempt, step=step), items, **where), len(items))) as steps:
        for (tested, bar), item in zip(steps, items, strict=True):
            if isinstance(tested, Failure):
                errors[item.name] = tested.error
                continue
            totals.append((tested.promised, tested.all_outcomes))
            records += tables.backtest_records(item.name, tested) if out else []
            with bar.external_write_mode():
                if not out or len(items) == 1:
                    click.echo(tables.backtest_text(item.name, tested) + "\n")
                print_notes([*item.notes, *filter(None, [tested.failure, tested.doubt])], item.name)
    if len(totals) > 1:
        click.echo(tables.catalogue_text(totals) + "\n")
    if totals:
        click.echo(f"{tables.rules_sentence(options['cover'])}\n{tables.HIDDEN_DEMAND}")
    if records:
        write_table("backtest", records, out)
        click.echo(f"Wrote {out}")
    fail_for(errors | network.rejected, len(items) + len(network.rejected))
