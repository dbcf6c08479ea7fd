"""The folder of reports: the files' names, which are up to date, and which are not ours to replace."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from twoechelon._internal.atomic_write import write_file
from twoechelon._internal.checkpoints import Checkpoints
from twoechelon._internal.fingerprints import digest
from twoechelon.planner.io.results import Results, check_folder, protect_inputs

LEDGER = ".twoechelon-reports"  # the checkpoints: one for each stem whose files are ours
ITEM_SUFFIXES = (".html", ".ipynb", ".pdf")
SUMMARIES = {"index": (".html",), "results": (".csv", ".xlsx", ".json"), "results-promotions": (".csv",)}


def stem_of(name: str) -> str:
    """A file name that is safe on any system. The digest keeps apart names such as "A/B" and "a b"."""
    if not name:
        return "report"
    letters = unicodedata.normalize("NFKD", name.casefold()).encode("ascii", "ignore").decode()
    return f"{'-'.join(re.findall('[a-z0-9]+', letters))[:50] or 'item'}-{digest(name)[:10]}"


class ReportFolder:
    """Where the reports on the items of these names go. The file of `changes` must be none of theirs."""

    def __init__(self, path: Path, names: list[str], inputs: Iterable[Path], changes: Path | None) -> None:
        self.path, self.names, self.ledger = path, names, Checkpoints(path / LEDGER)
        check_folder(path)
        stems = {stem_of(name): ITEM_SUFFIXES for name in names} | SUMMARIES
        targets = [path / f"{stem}{suffix}" for stem, suffixes in stems.items() for suffix in suffixes]
        protect_inputs(targets, inputs)
        for target in targets:
            if changes and changes.resolve() == target.resolve():
                raise ValueError(f"the changes need a file of their own, and {changes} is for the results")
            if target.exists() and not self.ledger.path(target.stem).exists():
                raise ValueError(
                    f"{target} is not from an earlier report, and would be lost: choose another --out"
                )

    def file(self, name: str, suffix: str = ".html") -> Path:
        """The path of one of an item's files."""
        return self.path / f"{stem_of(name)}{suffix}"

    def kept(self, name: str, fingerprint: str) -> Results | None:
        """The item's results, if its files were made from just this input and are as they were written."""
        saved = self.ledger.load(stem_of(name), fingerprint)
        with suppress(OSError):
            if saved and saved["files"] == {
                each: digest(self.file(name, each).read_bytes()) for each in saved["files"]
            }:
                return saved["results"]
        return None

    def clear(self, names: Iterable[str]) -> None:
        """Removes these items' files and the summaries, so that nothing stale outlives an interruption."""
        # The summaries go first: one that is open in Excel then stops the run before any report is removed.
        for stem, suffixes in (SUMMARIES | {stem_of(name): ITEM_SUFFIXES for name in names}).items():
            self.ledger.save(stem)
            for suffix in suffixes:
                (self.path / f"{stem}{suffix}").unlink(missing_ok=True)

    def save(self, name: str, fingerprint: str, files: Mapping[str, str], results: Results | None) -> None:
        """Writes an item's files. Its checkpoint comes last: until it is written, the item counts as not done."""
        for suffix, content in files.items():
            write_file(self.file(name, suffix), content)
        digests = {suffix: digest(content) for suffix, content in files.items()}
        self.ledger.save(stem_of(name), fingerprint, {"files": digests, "results": results})
