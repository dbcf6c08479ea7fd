import subprocess

import pytest

from tests.browser import browser, page  # noqa: F401
from tests.processes import TWOECHELON
from twoechelon.book import locate


def checkout_files():
    """When each of the checkout's notebooks and figures was last written."""
    folders = (locate.notebooks_dir(), locate.notebooks_dir().parent / "figures")
    return {path: path.stat().st_mtime_ns for folder in folders for path in folder.glob("*")}


@pytest.fixture(scope="session")
def book(tmp_path_factory):
    """The folder of one full `twoechelon reproduce`, which runs every chapter with its solutions."""
    folder, before = tmp_path_factory.mktemp("book"), checkout_files()
    run = subprocess.run([*TWOECHELON, "reproduce"], cwd=folder, capture_output=True, text=True, timeout=3000)
    assert run.returncode == 0, run.stderr
    assert [path.name for path in folder.iterdir()] == ["out"]
    assert checkout_files() == before
    return folder / "out"
