"""Keeps each finished piece of a long run on disk, so that the same command can take the run up again."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from twoechelon._internal.atomic_write import write_file
from twoechelon._internal.fingerprints import digest
from twoechelon._internal.locks import exclusive_lock


class Checkpoints:
    """A folder with a JSON file for each piece of work: its value, and a fingerprint of its input."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.lock = folder, folder / "lock"

    @classmethod
    def beside(cls, target: Path) -> "Checkpoints":
        """The checkpoints of the runs that write the file `target`, under any of its names."""
        real = target.resolve()
        return cls(real.with_name(f".twoechelon-unfinished-{digest(real.name)[:10]}"))

    def path(self, key: str) -> Path:
        """The file of one piece of work. The key must be safe as a file's name."""
        return self.folder / f"{key}.json"

    def load(self, key: str, fingerprint: str) -> Any:
        """The value that was saved for just this input, or None. A damaged file counts as missing."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            entry = json.loads(self.path(key).read_bytes())
            if entry["input"] == fingerprint:
                return entry["value"]
        return None

    def save(self, key: str, fingerprint: str = "", value: Any = None) -> None:
        """Replace the key's checkpoint. Without a value, it only records that the key is in use."""
        write_file(self.path(key), json.dumps({"input": fingerprint, "value": value}))

    def clear(self) -> None:
        """Remove every checkpoint."""
        for path in self.folder.glob("*.json"):
            path.unlink()


@contextmanager
def checkpoints_for(target: Path) -> Iterator[Checkpoints]:
    """The checkpoints beside `target`, for one run at a time. Their folder goes if the run leaves none."""
    store = Checkpoints.beside(target)
    with exclusive_lock(store.lock, target):
        try:
            yield store
        finally:
            if not any(store.folder.glob("*.json")):
                shutil.rmtree(store.folder, ignore_errors=True)
    with suppress(OSError):  # Windows removes the lock's file only on release
        store.folder.rmdir()
