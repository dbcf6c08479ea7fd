"""Run independent jobs through joblib: on this machine's cores, or on a Dask cluster."""

import os
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sized
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager, suppress
from itertools import chain, islice
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

import joblib
import psutil

from twoechelon._internal import checks
from twoechelon._internal.interrupts import kept_from_children, reraise_interrupt

Item = TypeVar("Item")
Result = TypeVar("Result")

CONNECT_SECONDS, WORKER_SECONDS = 5, 30
POLL_SECONDS = 0.5  # between looks at a worker's parent, or at a cluster's size


def _processes(jobs: int | None, item_count: int | None) -> int:
    wanted = joblib.cpu_count() if jobs is None else checks.whole("jobs", jobs, 1, 1024)
    return wanted if item_count is None else max(min(wanted, item_count), 1)


def threads_per_job(item_count: int, jobs: int | None = None, scheduler: str | None = None) -> int:
    """The `workers=` for a simulation inside a job, so that jobs and threads together just fill the cores."""
    share = 1 if scheduler is not None else joblib.cpu_count() // _processes(jobs, item_count)
    limit = os.environ.get("NUMBA_NUM_THREADS", "").strip()
    return max(min(share, int(limit)) if limit.isdecimal() else share, 1)


def run_each(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    ordered: bool = True,
) -> Iterator[Result]:
    """Yield `function(item)` for each item: in order, or with `ordered=False` each as soon as it is done.

    `jobs` is the number of processes: by default one per core, and with 1 none is started. `scheduler` is the
    address of a Dask cluster to use instead. If one of its workers dies, the others redo what it had begun.
    """
    processes = _processes(jobs, len(items) if isinstance(items, Sized) else None)
    if scheduler is not None:
        numbered = _on_cluster(function, items, checks.text("scheduler", scheduler))
        return _in_order(numbered) if ordered else (result for _, result in numbered)
    return_as = "generator" if ordered else "generator_unordered"
    return _in_turn(function, items) if processes == 1 else _on_cores(function, items, processes, return_as)


def _in_turn(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    for item in items:
        with reraise_interrupt():  # a job that survives its errors must not take Ctrl-C for one of them
            result = function(item)
        yield result


@contextmanager
def _closing_quietly(results: Generator[Result, None, None]) -> Iterator[Iterator[Result]]:
    """joblib warns of wasted work when its results are left unread, as they are after Ctrl-C."""
    try:
        yield chain(results)  # which has no `close` for a `yield from` to call
    finally:
        with warnings.catch_warnings(action="ignore"):
            results.close()


def _end_with(parent_id: int) -> None:
    """Ends this worker, and all that it started, once its parent is gone. A killed parent cannot see to that."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(parent_id)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(POLL_SECONDS)
        for child in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                child.kill()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _on_cores(
    function: Callable[[Item], Result], items: Iterable[Item], processes: int, return_as: str
) -> Iterator[Result]:
    pool = joblib.Parallel(processes, return_as=return_as, initializer=_end_with, initargs=(os.getpid(),))
    try:
        with pool, ExitStack() as stack:
            with kept_from_children():  # joblib ends them when this process is interrupted
                results = stack.enter_context(_closing_quietly(pool(map(joblib.delayed(function), items))))
            yield from results
    except BrokenExecutor as error:
        raise ValueError("a worker process died, perhaps for lack of memory: try fewer jobs") from error


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(
            'a scheduler needs Dask: in the project\'s folder, run pip install ".[dask]"'
        ) from None
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"cannot reach a Dask scheduler at {scheduler!r} ({error}). Start one with `dask scheduler`, and "
            "give the address that it prints"
        ) from None
    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError:
        client.close()
        raise ValueError(
            f"the Dask scheduler at {scheduler!r} has no workers. Start some with `dask worker {scheduler}`"
        ) from None
    return client


def _on_cluster(
    function: Callable[[Item], Result], items: Iterable[Item], scheduler: str
) -> Iterator[tuple[int, Result]]:
    """Each result as it comes, with its item's number. The cluster gets two jobs for each thread that it has now."""
    with _connect(scheduler) as client:
        from distributed import KilledWorker
        from distributed.client import FutureCancelledError
        from distributed.comm import CommClosedError

        def submit(item: Item) -> Any:
            # Inside a closure, the item is not mistaken for one of Dask's own tasks or keys.
            future = client.submit(lambda: function(item), pure=False)
            future.add_done_callback(finished.put)
            return future

        finished: SimpleQueue[Any] = SimpleQueue()
        running: dict[Any, int] = {}
        numbered, next_look, room = enumerate(items), 0.0, 0
        try:
            while True:
                if time.monotonic() >= next_look:
                    room, next_look = 2 * max(_threads(client), 1), time.monotonic() + POLL_SECONDS
                running |= {submit(item): i for i, item in islice(numbered, max(room - len(running), 0))}
                if not running:
                    return
                try:
                    future = finished.get(timeout=POLL_SECONDS)
                except Empty:
                    continue
                yield running.pop(future), future.result()
        except Exception as error:
            is_the_clusters = isinstance(error, KilledWorker | FutureCancelledError | CommClosedError)
            if client.status == "running" and not is_the_clusters:
                raise
            raise ValueError(
                f"the Dask cluster at {scheduler!r} could not finish the work: {error}"
            ) from error


def _threads(client: Any) -> int:
    """None are counted while the scheduler is out of reach. If it stays so, Dask cancels the jobs."""
    with suppress(Exception):  # its type differs between versions of Dask
        return sum(client.nthreads().values())
    return 0


def _in_order(numbered: Iterable[tuple[int, Result]]) -> Iterator[Result]:
    early: dict[int, Result] = {}
    due = 0
    for number, result in numbered:
        early[number] = result
        while due in early:
            yield early.pop(due)
            due += 1
