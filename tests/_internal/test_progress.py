import sys
import threading

from twoechelon._internal import progress


def test_a_log_hears_of_a_slow_item_and_no_thread_is_left(monkeypatch):
    heard, lines = threading.Event(), []

    class Log:
        def write(self, text):
            lines.append(text)
            heard.set()

        def isatty(self):
            return False

        def flush(self):
            pass

    monkeypatch.setattr(progress, "TICK_SECONDS", 0.001)
    monkeypatch.setattr(sys, "stderr", Log())
    before = set(threading.enumerate())
    with progress.progress_bar(1):
        assert heard.wait(60)
    assert lines[0].startswith("Still working")
    assert not [thread for thread in set(threading.enumerate()) - before if "tick" in thread.name]
