import os
from collections import Counter

import pytest
from hypothesis import HealthCheck, settings

# The tests fill the cores by themselves, and idle BLAS threads would spin on them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

SLOW_FIXTURES = {"book", "browser", "first_run", "repository", "scheduler"}
SLOW_FILES = {"models.test_accuracy", "simulated.test_search"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file's tests share a process, and so do all that need the book, so that no fixture is built twice."""
    for item in items:
        file = f"{item.path.parent.name}.{item.path.stem}"
        if file in SLOW_FILES or SLOW_FIXTURES.intersection(item.fixturenames):
            item.add_marker("slow")
        group = "book" if "book" in item.fixturenames else file
        item.add_marker(pytest.mark.xdist_group(group))
    # The files with slow tests go first, which leaves the quick ones to fill the gaps at the end.
    slow = Counter(item.path for item in items if item.get_closest_marker("slow"))
    items.sort(key=lambda item: ("book" not in item.fixturenames, -slow[item.path]))
