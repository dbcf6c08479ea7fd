"""Jobs on local processes, and on a real Dask cluster on loopback."""

import gc
import os
import signal
import socket
import sys
import time

import pandas as pd
import psutil
import pytest

from tests.processes import alive, running
from twoechelon import optimize
from twoechelon._internal import parallel
from twoechelon._internal.parallel import run_each
from twoechelon.experiments import problem, sweep


def cluster(workers, **options):
    distributed = pytest.importorskip("distributed")
    # The scheduler serves HTTP even with no dashboard, so that too is bound to loopback.
    addresses = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    return distributed.LocalCluster(n_workers=workers, threads_per_worker=1, **addresses, **options)


@pytest.fixture(scope="module")
def scheduler():
    with cluster(2) as running:
        yield running.scheduler_address


def test_a_cluster_gives_the_local_results(scheduler):
    def best(number):
        return optimize(problem(number), seed=1, workers=1)

    local, remote = (sweep(best, scheduler=address, number=[7, 19, 31]) for address in (None, scheduler))
    pd.testing.assert_frame_equal(local, remote, check_exact=True)


def test_a_worker_killed_midway_loses_nothing(scheduler, tmp_path):
    def square(number):
        if number == 5 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return number**2

    assert list(run_each(square, range(12), scheduler=scheduler)) == [number**2 for number in range(12)]
    assert (tmp_path / "killed").exists()


def test_unordered_results_do_not_wait_for_a_slow_one(tmp_path):
    def job(number):
        deadline = time.monotonic() + 60
        while number == 0 and not (tmp_path / "go").exists() and time.monotonic() < deadline:
            time.sleep(0.05)
        return number

    results = run_each(job, range(2), jobs=2, ordered=False)
    assert next(results) == 1
    (tmp_path / "go").touch()
    assert list(results) == [0]


def test_results_may_be_left_unread_without_a_warning(recwarn):
    gc.collect()  # earlier tests' garbage may warn
    recwarn.clear()
    results = run_each(time.sleep, [0, 600], jobs=2)
    assert next(results) is None
    results.close()
    assert not recwarn.list


@pytest.mark.slow
def test_an_unreachable_scheduler_is_a_clear_error(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(parallel, "CONNECT_SECONDS", 1)
    with socket.socket() as closed:  # our own port, on which nothing listens
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(ValueError, match="cannot reach a Dask scheduler"):
            list(run_each(abs, [1], scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}"))


@pytest.mark.slow
def test_a_scheduler_without_workers_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(parallel, "WORKER_SECONDS", 1)
    with cluster(0) as empty, pytest.raises(ValueError, match="has no workers"):
        list(run_each(abs, [1], scheduler=empty.scheduler_address))


def test_a_dead_local_process_is_a_clear_error():
    with pytest.raises(ValueError, match="worker process died"):
        list(run_each(os._exit, [1, 1], jobs=2))


@pytest.mark.slow
def test_a_cluster_that_grows_is_kept_busy(tmp_path):
    def meet(number):
        """Whether six jobs come to run at once."""
        (tmp_path / str(number)).touch()
        deadline = time.monotonic() + 30
        while number and len(list(tmp_path.iterdir())) < 7 and time.monotonic() < deadline:
            time.sleep(0.05)
        return time.monotonic() < deadline

    with cluster(1, processes=False, protocol="tcp") as growing:
        results = run_each(meet, range(12), scheduler=growing.scheduler_address)
        assert next(results)
        growing.scale(8)
        assert all(results)


@pytest.mark.slow
def test_a_cluster_that_closes_midway_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(parallel, "CONNECT_SECONDS", 1)
    with cluster(1, processes=False, protocol="tcp") as closing:
        results = run_each(time.sleep, [0] + [0.2] * 50, scheduler=closing.scheduler_address)
        next(results)
    with pytest.raises(ValueError, match="could not finish the work"):
        list(results)


@pytest.mark.slow
def test_workers_and_what_they_started_end_with_a_killed_parent():
    program = (
        "import subprocess, sys; from twoechelon._internal.parallel import run_each\n"
        "sleep = 'import os, time; os.write(1, b\"begun\\\\n\"); time.sleep(100)'\n"
        "list(run_each(subprocess.call, [[sys.executable, '-c', sleep]] * 2, jobs=2))"
    )
    with running([sys.executable, "-c", program]) as process:
        assert [process.stdout.readline() for _ in range(2)] == ["begun\n"] * 2
        started = psutil.Process(process.pid).children(recursive=True)
        process.kill()
        assert len(started) >= 4 and not alive(started)


@pytest.mark.parametrize("limit, threads", [("1", 1), ("3", 3), ("64", 8), ("0", 1), ("", 8)])
def test_numba_num_threads_caps_a_jobs_threads(monkeypatch, limit, threads):
    monkeypatch.setattr(parallel.joblib, "cpu_count", lambda: 16)
    monkeypatch.setenv("NUMBA_NUM_THREADS", limit)
    assert parallel.threads_per_job(2) == threads


def test_a_jobs_own_error_is_not_blamed_on_the_cluster(scheduler):
    with pytest.raises(ZeroDivisionError):
        list(run_each(lambda number: 1 / number, [1, 0], scheduler=scheduler))
