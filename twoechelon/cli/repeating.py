"""The command that a report shows as the way to repeat it."""

import os
import re
import shlex
from collections.abc import Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

import click

NOT_IN_THE_ANSWER = ("out", "changes", "jobs", "scheduler", "pdf", "item")


def quoted(word: str, *, windows: bool = os.name == "nt") -> str:
    """A word as sh, cmd.exe and PowerShell all read it, or, where they cannot agree, for sh or cmd.exe."""
    if re.fullmatch(r"[\w./:=+-]+", word):
        return word
    if not re.search(r'["$`\\!%]', word):
        return f'"{word}"'
    if not windows:
        return shlex.quote(word)
    # Backslashes double before a quote, a quote doubles, and % can be escaped only outside the quotes.
    parts = (re.sub(r'(\\+)(?="|$)', r"\1\1", part).replace('"', '""') for part in word.split("%"))
    return "^%".join(f'"{part}"' for part in parts)


def values_of(value: Any) -> list[Any]:
    """What was given for an option, which may have been left out or repeated."""
    if isinstance(value, Mapping):
        return list(map("=".join, value.items()))
    return [] if value is None else list(value) if isinstance(value, tuple | list) else [value]


def _typed(value: Any) -> str:
    if isinstance(value, Path):
        return "./" * value.name.startswith("-") + value.name
    return str(value).removesuffix(" 00:00:00") if isinstance(value, datetime) else str(value)


def _folder(out: Path) -> str:
    """The folder as it was typed, or from the working folder if it lies within. Its name alone may be another's."""
    path = (out.relative_to(Path.cwd()) if out.is_relative_to(Path.cwd()) else out).as_posix()
    return "./" * path.startswith("-") + path


def _words(option: click.Option, value: Any) -> Iterator[str]:
    flag = max(option.opts, key=len)
    if option.is_flag:
        yield from [flag] if value else option.secondary_opts[:1]
    else:
        yield from (word for each in values_of(value) for word in (flag, _typed(each)))


def repeating_command(options: dict[str, Any]) -> str:
    """The running command, as it makes a report again. It names the inputs without their folders."""
    command = click.get_current_context().command
    words = ["twoechelon", str(command.name), _typed(options["file"]), "--out", _folder(options["out"])]
    for option in command.params:
        if isinstance(option, click.Option) and option.name not in NOT_IN_THE_ANSWER:
            words += _words(option, options.get(str(option.name)))
    return " ".join(map(quoted, words))
