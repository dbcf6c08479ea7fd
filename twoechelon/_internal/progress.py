"""Shows that a slow step is still at work."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from twoechelon._internal.interrupts import Stop, defer_interrupt

TICK_SECONDS, TICKS_TO_A_LINE = 1, 15


@contextmanager
def progress_bar(total: int, *, done: int = 0, shown: bool = True) -> Iterator[Any]:
    """A bar of items whose clock runs on between them. A log file gets a line instead, at growing intervals."""
    from tqdm import tqdm

    ended = threading.Event()

    def tick() -> None:
        last, ticks, patience = done, 0, TICKS_TO_A_LINE
        while not ended.wait(TICK_SECONDS):
            last, ticks = bar.n, ticks + 1 if bar.n == last else 1
            if not bar.disable:
                bar.refresh()
            elif ticks == patience:
                print(f"Still working, {ticks * TICK_SECONDS:g} s into this item", file=sys.stderr)
                patience *= 2

    class Bar(tqdm):
        def update(self, n: float | None = 1) -> Any:
            self.n += n if self.disable else 0  # a hidden bar would not count
            return super().update(n)

    with Bar(total=total, initial=done, unit="item", leave=False, disable=not shown or None) as bar:
        ticker = threading.Thread(target=tick, daemon=True)
        try:
            with defer_interrupt(Stop()):
                if shown:
                    ticker.start()
            yield bar
        finally:
            ended.set()
            if ticker.is_alive():
                ticker.join()
