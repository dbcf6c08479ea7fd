"""Ctrl-C at the moments when Python would lose it or turn it into something else."""

import itertools
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import nbformat
import papermill
import pytest
from click.testing import CliRunner

import twoechelon
from twoechelon import ReorderPoints, simulate
from twoechelon._internal.interrupts import Stop, defer_interrupt, reraise_interrupt
from twoechelon._internal.parallel import run_each
from twoechelon.cli import main, planner
from twoechelon.course.book.building import run_chapters
from twoechelon.course.book.runner import run_notebook
from twoechelon.experiments import problem


@pytest.fixture(autouse=True)
def usual_handler():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # in the background it is "ignore"
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


def press():
    signal.raise_signal(signal.SIGINT)


def caught(*_, **__):
    with suppress(KeyboardInterrupt):
        press()


def replaced(*_, **__):
    try:
        press()
    except KeyboardInterrupt:
        raise OSError("the clean-up failed") from None


def dropped(*_, **__):
    type("Garbage", (), {"__del__": lambda self: press()})()


def is_interrupted_at(step, work):
    """Press Ctrl-C at this step of the main thread within `threading`. False if there are fewer steps."""
    steps = itertools.count()

    def watch(frame, event, _):
        is_step = event in ("call", "c_return") and frame.f_code.co_filename == threading.__file__
        if is_step and isinstance(frame.f_locals.get("self"), threading.Condition) and next(steps) == step:
            press()

    sys.setprofile(watch)
    try:
        work()
    except KeyboardInterrupt:
        return True
    finally:
        sys.setprofile(None)
    assert next(steps) <= step, "Ctrl-C was lost"
    return False


@pytest.mark.parametrize("name", ["simulate", "run_notebook", "run_chapters"])
def test_ctrl_c_at_each_step_of_starting_and_awaiting_threads(name, tmp_path, monkeypatch):
    monkeypatch.setattr(papermill, "execute_notebook", lambda *_, **__: None)
    nbformat.write(nbformat.v4.new_notebook(), source := tmp_path / "01_empty.ipynb")
    out = tmp_path / "out"
    work = {
        "simulate": lambda: simulate(problem(1), ReorderPoints(0, 1), runs=2, horizon=500, workers=2),
        "run_notebook": lambda: run_notebook(source, out / "done.ipynb"),
        "run_chapters": lambda: [*run_chapters({source: {}}, out, failed=out, jobs=1, on_cell=int)],
    }[name]
    work()
    threads = set(threading.enumerate())
    step = 0
    while is_interrupted_at(step, work):
        assert set(threading.enumerate()) <= threads
        step += 1
    assert step > 10


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("mishap", [caught, replaced, dropped])
def test_no_job_follows_a_mishandled_ctrl_c(mishap):
    begun = []
    with pytest.raises(KeyboardInterrupt):
        list(run_each(lambda item: mishap(begun.append(item)), "ab", jobs=1))
    assert begun == ["a"]


@pytest.mark.parametrize("mishap", [caught, replaced, dropped])
def test_a_command_ends_as_interrupted_after_a_mishandled_ctrl_c(mishap, monkeypatch):
    monkeypatch.setattr(planner, "_run", mishap)
    result = CliRunner().invoke(main, "optimize network.csv")
    assert (result.exit_code, result.output) == (130, "\nInterrupted.\n")


def test_a_held_ctrl_c_asks_to_stop_and_reaches_the_outer_guard():
    stop, reached = Stop(), []
    with (
        pytest.raises(KeyboardInterrupt),
        reraise_interrupt(),
        suppress(KeyboardInterrupt),
        defer_interrupt(stop),
    ):
        press()
        reached.append(stop.requested)
    assert reached == [True]


def test_a_program_keeps_its_own_handler_and_may_call_from_any_thread():
    stop, calls = Stop(), []
    signal.signal(signal.SIGINT, lambda *_: calls.append("own"))
    with defer_interrupt(stop), reraise_interrupt():
        press()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    assert calls == ["own"] and not stop.requested
    with ThreadPoolExecutor(1) as thread:
        assert thread.submit(list, run_each(abs, [-1], jobs=1)).result() == [1]


def test_only_the_parent_of_the_workers_gets_ctrl_c():
    program = (
        "import os, signal; from twoechelon._internal.parallel import run_each\n"
        "print(*run_each(lambda _: os.kill(os.getpid(), signal.SIGINT), 'ab', jobs=2))\n"
        "try: signal.raise_signal(signal.SIGINT)\n"
        "except KeyboardInterrupt: print('parent')"
    )
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=120)
    assert (run.stdout, run.stderr) == ("None None\nparent\n", "")


def test_the_command_line_is_guarded_before_the_slow_imports():
    program = "import sys, twoechelon.cli; print({'numpy', 'scipy', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"
    assert all(getattr(twoechelon, name).__name__ == name in dir(twoechelon) for name in twoechelon.__all__)
    assert not hasattr(twoechelon, "optimise")
