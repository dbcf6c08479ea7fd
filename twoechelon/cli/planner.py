"""The planner's commands: `optimize`, `evaluate` and `report`."""

import click

COMMANDS: list[click.Command] = []
