"""Run independent jobs through joblib: on this machine's cores, or on a Dask cluster."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sized
from typing import Any, TypeVar

import joblib

from twoechelon import checks

Item = TypeVar("Item")
Result = TypeVar("Result")

CONNECT_SECONDS, WORKER_SECONDS = 5, 30


def _processes(jobs: int | None, item_count: int | None) -> int:
    wanted = joblib.cpu_count() if jobs is None else checks.whole("jobs", jobs, 1, 1024)
    return wanted if item_count is None else max(min(wanted, item_count), 1)


def threads_per_job(item_count: int, jobs: int | None = None, scheduler: str | None = None) -> int:
    """The `workers=` for a simulation inside a job, so that jobs and threads together just fill the cores."""
    return 1 if scheduler is not None else max(joblib.cpu_count() // _processes(jobs, item_count), 1)


def run_each(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Iterator[Result]:
    """Yield `function(item)` for each item, in order. Only a few items are taken in ahead of their results.

    `jobs` is the number of processes: by default one per core, and with 1 none is started. `scheduler` is the
    address of a Dask cluster to use instead. If one of its workers dies, the others redo what it had begun.
    """
    processes = _processes(jobs, len(items) if isinstance(items, Sized) else None)
    if scheduler is not None:
        return _on_cluster(function, items, checks.text("scheduler", scheduler))
    if processes == 1:
        return map(function, items)
    return joblib.Parallel(processes, return_as="generator")(map(joblib.delayed(function), items))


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
) -> Iterator[Result]:
    with _connect(scheduler) as client:
        # joblib's Dask backend cannot yield results as they come, so it gets a few items per thread at a time.
        remaining = iter(items)
        while part := list(itertools.islice(remaining, 16 * max(sum(client.nthreads().values()), 1))):
            with joblib.parallel_config(backend="dask", client=client):
                results = joblib.Parallel(-1, batch_size=1)(map(joblib.delayed(function), part))
            yield from results
