"""The command line. Commands import what they need when they run, so that `--help` is quick."""

import io
import sys
from typing import Any

import click

from twoechelon import __version__
from twoechelon._internal.interrupts import terminating_like_ctrl_c
from twoechelon.cli import backtest, book, check, explore, planner

INTERRUPTED, TERMINATED = 130, 143  # the shell's statuses for Ctrl-C and SIGTERM


class _Commands(click.Group):
    """Reports what the user can put right as a message, with no traceback."""

    def main(self, *arguments: Any, **options: Any) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")  # for a name outside the terminal's code page
        return super().main(*arguments, **options)

    def invoke(self, context: click.Context) -> Any:
        with terminating_like_ctrl_c() as terminated:
            try:
                return self._explaining(context)
            except KeyboardInterrupt:
                click.echo("\nInterrupted.", err=True)
                context.exit(TERMINATED if terminated.requested else INTERRUPTED)

    def _explaining(self, context: click.Context) -> Any:
        try:
            return super().invoke(context)
        except BrokenPipeError:
            raise  # click ends quietly when the reader of a pipe has seen enough
        except OSError as error:
            named = error.filename and error.strerror
            raise click.ClickException(
                f"{error.filename}: {error.strerror}" if named else str(error)
            ) from None
        except ValueError as error:
            raise click.ClickException(str(error)) from None


@click.group(
    cls=_Commands,
    commands=[*book.COMMANDS, check.check, *planner.COMMANDS, backtest.backtest, explore.explore],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="twoechelon")
def main() -> None:
    """Reorder points for one warehouse and its stores, where unmet demand is lost."""
