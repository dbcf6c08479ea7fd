"""The command that serves the explorer."""

from pathlib import Path

import click

from twoechelon._internal.interrupts import reraise_interrupt


@click.command()
@click.argument("file", required=False, type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--port", type=click.IntRange(0, 65535), default=0, help="The port.  [default: any free one]")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def explore(file: Path | None, port: int, no_browser: bool) -> None:
    """Serve the interactive explorer to this computer, starting from a network FILE if given."""
    with reraise_interrupt():  # only until it serves: from then on, Ctrl-C is the normal end
        from twoechelon.planner import read_network
        from twoechelon.planner.explorer.server import serve_explorer

        if file:
            read_network(file, strict=False)  # a bad file is reported here, before anything is served

    def announce(address: str) -> None:
        click.echo(f"The explorer is at {address} (Ctrl-C stops it)")

    serve_explorer(file, port=port, browser=not no_browser, announce=announce)
