"""Run one notebook through papermill, on this interpreter."""

import json
import logging
import os
import re
import tempfile
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

import papermill
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_core.utils import run_sync
from nbformat import NotebookNode
from papermill.parameterize import parameterize_notebook

from twoechelon._internal.atomic_write import write_file
from twoechelon._internal.interrupts import Stop, defer_interrupt
from twoechelon.course.book.cells import KERNEL, read_notebook, tidy, write_notebook
from twoechelon.course.book.parameters import check_names, defaults, injectable

COLOR_CODES = re.compile(r"\x1b\[[0-9;]*m")
FATAL = re.compile(r"^(?!.*WARNING).*(?:Error|Fatal|No module named).*", re.MULTILINE)  # in a kernel's log
LOG = "kernel.log"
POLL_SECONDS = 0.2
LONGEST_SOCKET_FOLDER = 32  # a socket's path may have about 100 bytes, and voila's file names take 70

logging.getLogger("papermill").addHandler(logging.NullHandler())  # it would print what we raise


class NotebookError(ValueError):
    """A notebook stopped early. `cause` is the reason alone, and `partial` the notebook as far as it got."""

    def __init__(self, message: str, cause: str = "", partial: Path | None = None) -> None:
        super().__init__(message)
        self.cause = cause
        self.partial = partial


class OwnKernel(KernelSpecManager):
    """Knows only the running Python, whatever other kernels are installed under the name python3."""

    def __init__(self, **options: Any) -> None:
        os.environ.setdefault("PYDEVD_DISABLE_FILE_VALIDATION", "1")  # or an older ipykernel's debugger warns
        super().__init__(kernel_dirs=[], **options)


def kernel_transport(folder: Path) -> str:
    """Sockets in a private folder where the platform has them, since other users can reach a TCP port."""
    return "ipc" if os.name == "posix" and len(bytes(folder)) < LONGEST_SOCKET_FOLDER else "tcp"


def _kernel_manager(scratch: Path, cwd: Path, env: Mapping[str, str], started: list[Any]) -> type:
    """A manager of kernels that run this Python in `cwd`. Each kernel's process is added to `started`."""

    class Manager(AsyncKernelManager):
        def __init__(self, **options: Any) -> None:
            if kernel_transport(scratch) == "ipc":
                options |= {"transport": "ipc", "ip": str(scratch / "kernel")}
            super().__init__(kernel_spec_manager=OwnKernel(), **options)

        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            options |= {"cwd": str(cwd), "env": {**os.environ, **env}}
            with (scratch / LOG).open("wb") as log:  # a kernel complains even of an orderly shutdown
                await super().start_kernel(**options, stdout=log, stderr=log)
            started.append(self.provisioner)

    return Manager


def _execute(notebook: NotebookNode, scratch: Path, **options: Any) -> tuple[NotebookNode, str]:
    """The notebook as far as it ran, and why it stopped early, if it did."""
    path, cause = scratch / "notebook.ipynb", ""
    write_file(path, json.dumps(notebook))
    try:
        papermill.execute_notebook(path, path, kernel_name=KERNEL["name"], progress_bar=False, **options)
    except papermill.PapermillExecutionError as error:
        cause = COLOR_CODES.sub("", f"{error.ename}: {error.evalue}").removesuffix(": ")
    except RuntimeError as error:
        last_words = FATAL.findall((scratch / LOG).read_text(encoding="utf-8", errors="replace"))[-1:]
        cause = f"{error} ({last_words[0] if last_words else 'it was stopped, or ran out of memory'})"
    except OSError as error:
        error.filename = error.filename or str(path)  # a full disk names no file
        raise
    return read_notebook(path), cause


def _wait(running: Future[Any], kernels: list[Any], stop: Stop) -> None:
    """Wait for papermill. Once `stop` is requested, kill its kernel with all that it started."""
    while not running.done():
        try:
            wait([running], POLL_SECONDS)
            if stop.requested and kernels:
                run_sync(kernels.pop().kill)()
        except KeyboardInterrupt:  # from a program's own handler, which `defer_interrupt` leaves in place
            stop.requested = True
    stop.check()


def run_notebook(
    source: str | os.PathLike[str],
    target: str | os.PathLike[str],
    parameters: Mapping[str, Any] | None = None,
    *,
    partial: str | os.PathLike[str] | None = None,
    cwd: str | os.PathLike[str] | None = None,
    env: Mapping[str, str] | None = None,
    on_cell: Callable[[], object] = lambda: None,
    stop: Stop | None = None,
) -> NotebookNode:
    """Run a notebook with parameters, and save it with tidy metadata.

    Parameters
    ----------
    source, target : path
        The notebook to run, and where to save the result.
    parameters : mapping, optional
        New values for names in its `parameters` cell.
    partial : path, optional
        Where to save what ran if a cell fails. By default, `target`.
    cwd : path, optional
        The kernel's working folder. By default, an empty one.
    env : mapping, optional
        Environment variables to add for the kernel.
    on_cell : callable
        Called after each code cell.
    stop : Stop, optional
        Requesting it from another thread kills the kernel and saves nothing, as Ctrl-C does.

    Returns
    -------
    NotebookNode
        The executed notebook.

    Raises
    ------
    NotebookError
        If a cell fails, or the kernel dies.
    """
    stop = stop or Stop()
    stop.check()
    notebook = tidy(read_notebook(source))
    for cell in notebook.cells:
        cell.metadata.setdefault("tags", [])
        if cell.cell_type == "code":
            cell.update(outputs=[], execution_count=None)
    if parameters:
        check_names(parameters, defaults(notebook))
        notebook.metadata.papermill = {}
        notebook = parameterize_notebook(notebook, injectable(parameters))
    kernels: list[Any] = []
    # papermill gets a thread of its own, because on the main one it takes Ctrl-C for a dead kernel.
    with defer_interrupt(stop), tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(1) as thread:
        scratch = Path(folder)
        running = thread.submit(
            _execute,
            notebook,
            scratch,
            kernel_manager_class=_kernel_manager(scratch, Path(cwd or scratch), env or {}, kernels),
            on_cell_executed=lambda **_: on_cell(),
            store_widget_state=False,
        )
        _wait(running, kernels, stop)
    notebook, cause = running.result()
    saved = Path(partial if cause and partial else target)
    write_notebook(tidy(notebook), saved)
    if cause:
        cell = max((cell.get("execution_count") or 0 for cell in notebook.cells), default=0)
        where = f"{Path(source).name} failed in code cell {cell}"
        raise NotebookError(f"{where}: {cause}\nThe notebook up to there is in {saved}", cause, saved)
    return notebook
