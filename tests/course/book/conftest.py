import subprocess

import pytest

from tests.browser import browser, page  # noqa: F401
from tests.processes import TWOECHELON


@pytest.fixture(scope="session")
def book(tmp_path_factory):
    """The folder of one full `twoechelon reproduce`, which runs every chapter with its solutions."""
    folder = tmp_path_factory.mktemp("book")
    run = subprocess.run([*TWOECHELON, "reproduce"], cwd=folder, capture_output=True, text=True, timeout=3000)
    assert run.returncode == 0, run.stderr
    assert [path.name for path in folder.iterdir()] == ["out"]
    return folder / "out"
