"""Keeps each finished piece of a long run beside the file that the run will write, until it is written."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from twoechelon._internal.fingerprints import digest
from twoechelon._internal.locks import exclusive_lock


def lock_of(target: Path) -> Path:
    real = target.resolve()
    return real.with_name(f".twoechelon-unfinished-{digest(real.name)[:10]}") / "lock"


class Journal:
    """Values by key, one line of JSON each. A line that was cut short is passed over."""

    def __init__(self, path: Path) -> None:
        self.path, self.is_spent = path, False
        self.earlier: dict[str, Any] = {}
        with suppress(FileNotFoundError), path.open("rb") as lines:
            for line in lines:
                with suppress(ValueError, TypeError):
                    key, value = json.loads(line)
                    self.earlier[key] = value

    def add(self, key: str, value: Any) -> None:
        with self.path.open("a", encoding="ascii") as file:
            file.write("\n" + json.dumps([key, value]))


@contextmanager
def journal_for(target: Path) -> Iterator[Journal]:
    """The journal of the runs that write `target`, one at a time. It is removed if it `is_spent`, or empty."""
    lock = lock_of(target)
    with exclusive_lock(lock, target):
        journal = Journal(lock.with_name("items.jsonl"))
        try:
            yield journal
        finally:
            if is_spent := journal.is_spent or not journal.path.exists():
                shutil.rmtree(lock.parent, ignore_errors=True)
    if is_spent:
        with suppress(OSError):  # Windows removes the lock's file only on release
            lock.parent.rmdir()
