"""One command at a time in a folder. The system holds the lock, and frees it however the command ends."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

PATIENCE = 0.3  # seconds, which outlast another command's `require_free`


@contextmanager
def exclusive_lock(lock: Path, place: Path) -> Iterator[None]:
    """Keep other commands from writing to `place`. The file `lock` means nothing once the block is left."""
    lock.parent.mkdir(parents=True, exist_ok=True)
    try:
        taken = FileLock(lock).acquire(timeout=PATIENCE)
    except Timeout:
        raise ValueError(
            f"another command is writing to {place}: wait until it ends, or choose another --out"
        ) from None
    with taken:
        yield


def require_free(lock: Path, place: Path) -> None:
    """Refuse a busy place before any time goes into reading the input."""
    if lock.exists():
        with exclusive_lock(lock, place):
            pass
