"""The folder of reports: the files' names, which are up to date, and which are not ours to replace."""

import json
import re
import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path

from twoechelon._internal.atomic_write import write_file
from twoechelon._internal.fingerprints import digest
from twoechelon.planner.io.results import Results, check_folder, protect_inputs

LEDGER = ".twoechelon-reports"  # one file for each stem that is ours, with what its files were made from
LOCK = Path(LEDGER, "lock")
ITEM_SUFFIXES = (".html", ".ipynb", ".pdf")
SUMMARIES = {"index": (".html",), "results": (".csv", ".xlsx", ".json")}


def stem_of(name: str) -> str:
    """A file name that is safe on any system. The digest keeps apart names such as "A/B" and "a b"."""
    if not name:
        return "report"
    letters = unicodedata.normalize("NFKD", name.casefold()).encode("ascii", "ignore").decode()
    return f"{'-'.join(re.findall('[a-z0-9]+', letters))[:50] or 'item'}-{digest(name)[:10]}"


class Folder:
    """Where the reports on the items of these names go."""

    def __init__(self, path: Path, names: list[str], inputs: Iterable[Path]) -> None:
        self.path, self.names = path, names
        check_folder(path)
        stems = {stem_of(name): ITEM_SUFFIXES for name in names} | SUMMARIES
        targets = [path / f"{stem}{suffix}" for stem, suffixes in stems.items() for suffix in suffixes]
        protect_inputs(targets, inputs)
        for target in targets:
            if target.exists() and not self._entry(target.stem).exists():
                raise ValueError(
                    f"{target} is not from an earlier report, and would be lost: choose another --out"
                )

    def _entry(self, stem: str) -> Path:
        return self.path / LEDGER / f"{stem}.json"

    def file(self, name: str, suffix: str = ".html") -> Path:
        return self.path / f"{stem_of(name)}{suffix}"

    def kept(self, name: str, fingerprint: str) -> Results | None:
        """The item's results, if its files were made from just this input and are as they were written."""
        try:
            entry = json.loads(self._entry(stem_of(name)).read_bytes())
            files = {suffix: digest(self.file(name, suffix).read_bytes()) for suffix in (".html", ".ipynb")}
            return entry["results"] if (entry["input"], entry["files"]) == (fingerprint, files) else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def clear(self, names: Iterable[str]) -> None:
        """Removes these items' files and the summaries, so that nothing stale outlives an interruption."""
        # The summaries go first: one that is open in Excel then stops the run before any report is removed.
        for stem, suffixes in (SUMMARIES | {stem_of(name): ITEM_SUFFIXES for name in names}).items():
            write_file(self._entry(stem), "{}")
            for suffix in suffixes:
                (self.path / f"{stem}{suffix}").unlink(missing_ok=True)

    def save(self, name: str, fingerprint: str, files: Mapping[str, str], results: Results | None) -> None:
        """The entry comes last: until it is written, the item counts as not done."""
        for suffix, content in files.items():
            write_file(self.file(name, suffix), content)
        digests = {suffix: digest(content) for suffix, content in files.items()}
        entry = {"input": fingerprint, "files": digests, "results": results}
        write_file(self._entry(stem_of(name)), json.dumps(entry))
