"""The manual's table of earlier import paths holds just those that a release's manual or notebooks used."""

import json
import re
from pathlib import Path

from tests.release.record import SAMPLES
from twoechelon._internal.earlier_paths import moves, path_today

MANUAL = Path(__file__).parents[1] / "docs" / "python.md"


def rows_for(module, name):
    """The rows that lead a reader from a released name to its place today."""
    path = f"{module}.{name}".removeprefix("twoechelon.")
    module = path.rpartition(".")[0]
    if renamed := moves()["names"].get(f"{path_today(module) or module}:{name}"):
        yield path, renamed.replace(":", ".")
        return
    while path and path not in moves()["modules"]:
        path = path.rpartition(".")[0]
    if path:
        yield path, moves()["modules"][path].replace("_internal.checks", "course.checks")


def test_the_table_agrees_with_the_package():
    released = (json.loads(path.read_bytes())["names"] for path in SAMPLES.glob("*/interface.json"))
    names = {re.match(r"(.*):(\w+)", name).groups() for each in released for name in each}
    table = MANUAL.read_text(encoding="utf-8").partition("## Earlier import paths")[2]
    assert re.findall(r"^\| `(.*?)` \| `(.*?)` \|$", table, re.MULTILINE) == sorted(
        {row for name in names for row in rows_for(*name)}
    )
