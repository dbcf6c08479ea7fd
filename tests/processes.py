"""Start the project's commands as a user would, and leave nothing running."""

import signal
import subprocess
import sys
from contextlib import contextmanager

TWOECHELON = [sys.executable, "-m", "twoechelon"]


def _allow_interrupt():
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a test run in the background would pass on "ignore"


@contextmanager
def running(command, **options):
    """A process whose output and errors can be read from `stdout`. It is stopped on the way out."""
    options |= {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "preexec_fn": _allow_interrupt}
    with subprocess.Popen(list(map(str, command)), text=True, **options) as process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(60)
            finally:
                process.kill()


def interrupt(process):
    """Press Ctrl-C, and return the rest of the output."""
    process.send_signal(signal.SIGINT)
    return process.communicate(timeout=120)[0]
