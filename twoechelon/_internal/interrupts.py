"""Ctrl-C that always ends in `KeyboardInterrupt`, wherever it lands.

Python raises it between any two steps. Inside a lock or a thread's start it turns into another error or a
hang, and inside a finalizer or a callback from C it is dropped. The guards leave alone a program's own
handler of the signal, and set none off the main thread, which alone gets it.
"""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from multiprocessing import resource_tracker


@dataclass
class Stop:
    """Asks threads to give up. It is no `threading.Event`, because a signal handler must not take a lock."""

    requested: bool = False

    def check(self) -> None:
        if self.requested:
            raise KeyboardInterrupt


@dataclass
class _Handler:
    stop: Stop | None
    pressed: bool = False

    def __call__(self, *_: object) -> None:
        self.pressed = True
        if self.stop is None:
            raise KeyboardInterrupt
        self.stop.requested = True


def _handling(handler: _Handler) -> Iterator[None]:
    outer, complain = signal.getsignal(signal.SIGINT), sys.unraisablehook
    replaceable = outer is signal.default_int_handler or isinstance(outer, _Handler)
    if not (callable(outer) and replaceable and threading.current_thread() is threading.main_thread()):
        yield
        return
    try:
        signal.signal(signal.SIGINT, handler)
        sys.unraisablehook = lambda error: error.exc_type is KeyboardInterrupt or complain(error)
        yield
    finally:
        sys.unraisablehook = complain
        signal.signal(signal.SIGINT, outer)
        if handler.pressed:
            outer(signal.SIGINT, None)


@contextmanager
def defer_interrupt(stop: Stop) -> Iterator[None]:
    """For a block that starts threads and waits: Ctrl-C only sets `stop`, and is raised after the block."""
    yield from _handling(_Handler(stop))


@contextmanager
def reraise_interrupt() -> Iterator[None]:
    """Ctrl-C is raised at once, and again after the block, in case something in it caught or replaced it."""
    yield from _handling(_Handler(None))


@contextmanager
def terminating_like_ctrl_c() -> Iterator[Stop]:
    """SIGTERM ends the block in the same orderly way as Ctrl-C. What it gives says whether SIGTERM came."""
    terminated = Stop()

    def handle(*_: object) -> None:
        terminated.requested = True
        signal.signal(signal.SIGTERM, signal.SIG_DFL)  # so that a second one ends the process outright
        signal.raise_signal(signal.SIGINT if callable(signal.getsignal(signal.SIGINT)) else signal.SIGTERM)

    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield terminated
        return
    signal.signal(signal.SIGTERM, handle)
    try:
        yield terminated
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


@contextmanager
def kept_from_children() -> Iterator[None]:
    """Processes started in the block never get Ctrl-C, at which each would print a traceback of its own."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    resource_tracker.ensure_running()  # or the first child would start it, which unblocks the signal
    with defer_interrupt(Stop()):
        before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)
