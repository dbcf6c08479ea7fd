"""The command line. Commands import what they need when they run, so that `--help` is quick."""

from typing import Any

import click

from twoechelon.cli import book, planner

INTERRUPTED = 130  # the shell's status for Ctrl-C


class _Commands(click.Group):
    """Reports what the user can put right as a message, with no traceback."""

    def invoke(self, context: click.Context) -> Any:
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
        except KeyboardInterrupt:
            click.echo("\nInterrupted.", err=True)
            context.exit(INTERRUPTED)


@click.group(
    cls=_Commands,
    commands=[*book.COMMANDS, *planner.COMMANDS],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="twoechelon")
def main() -> None:
    """Reorder points for one warehouse and its stores, where unmet demand is lost."""
