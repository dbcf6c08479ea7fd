"""The package, installed outside the checkout. It borrows this environment's dependencies."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from twoechelon.course.book.chapters import choose_chapters

CHECKOUT = Path(__file__).parents[1]
CHAPTER = "02_backorders"  # compiles no simulator, so it is the quickest


def call(*command, **options):
    run = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=600, **options)
    assert run.returncode == 0, run.stdout + run.stderr
    return run.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A repository of the checkout's files as they are now, with the litter of a working day beside them."""
    if not (shutil.which("git") and (CHECKOUT / ".git").exists()):
        pytest.skip("needs git, and a clone of the project")
    folder = tmp_path_factory.mktemp("repository")
    for name in call("git", "ls-files", "-co", "--exclude-standard", cwd=CHECKOUT).splitlines():
        if (CHECKOUT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(CHECKOUT / name, folder / name)
    settings = ("-c", "user.name=Test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false")
    for command in (["init"], ["add", "."], ["commit", "-m", "All"]):
        call("git", *settings, *command, cwd=folder)
    (folder / "notebooks" / ".ipynb_checkpoints").mkdir()
    (folder / "notebooks" / ".ipynb_checkpoints" / "litter.ipynb").touch()
    return folder


def built_wheel(repository, folder):
    call(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, repository)  # through the sdist
    (wheel,) = folder.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert not [name for name in archive.namelist() if "litter" in name or name.startswith("tests/")]
    return wheel


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_package_copies_and_reproduces_the_book(origin, repository, tmp_path):
    source = built_wheel(repository, tmp_path / "dist") if origin == "wheel" else f"git+{repository.as_uri()}"
    site = tmp_path / "site"
    offline = ("--no-deps", "--no-index", "--no-build-isolation", "--no-compile", "--no-cache-dir")
    call(sys.executable, "-m", "pip", "install", *offline, "--target", site, source)
    for path in (repository / "twoechelon").rglob("*"):
        assert (site / path.relative_to(repository)).exists()

    there = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    where = "from twoechelon.course.book import locate; print(locate.notebooks_dir(), end='')"
    assert call(sys.executable, "-c", where, **there) == str(site / "twoechelon" / "notebooks")
    call(site / "bin" / "twoechelon", "notebooks", "mine", **there)
    copied = sorted(path.name for path in (tmp_path / "mine").glob("*.ipynb"))
    assert copied == [path.name for path in choose_chapters(report=True)]
    assert (tmp_path / "mine" / "examples" / "network.csv").is_file()

    call(site / "bin" / "twoechelon", "reproduce", CHAPTER, "--quick", **there)
    assert 'role="math"' in (tmp_path / "out" / f"{CHAPTER}.html").read_text(encoding="utf-8")
    assert list((tmp_path / "out" / "figures").glob("02_*.png"))
