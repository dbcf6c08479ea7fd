"""The command that serves the explorer."""

from pathlib import Path
from typing import Any

import click

from twoechelon._internal.interrupts import reraise_interrupt
from twoechelon.cli.planner_options import FILE, load_network, reading_options


@click.command()
@click.argument("file", required=False, type=FILE)
@click.option("--port", type=click.IntRange(0, 65535), default=0, help="The port.  [default: any free one]")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@reading_options
def explore(file: Path | None, port: int, no_browser: bool, **options: Any) -> None:
    """Serve the interactive explorer to this computer, starting from a network FILE if given."""
    if not file and any(options.values()):
        raise click.UsageError("the options that say how to read a network need its FILE")
    with reraise_interrupt():  # only until it serves: from then on, Ctrl-C is the normal end
        network = load_network({"file": file, **options}) if file else None

        from twoechelon.planner.explorer.server import serve_explorer

    def announce(address: str) -> None:
        click.echo(f"The explorer is at {address} (Ctrl-C stops it)")

    serve_explorer(network, port=port, browser=not no_browser, announce=announce)
