"""Keep the executed notebooks and figures/ of a checkout up to date, and notice when they are not."""

import base64
import re
from collections.abc import Iterator
from decimal import Decimal
from itertools import zip_longest
from pathlib import Path

from nbformat import NotebookNode, reads

from twoechelon._internal.atomic_write import write_file
from twoechelon.course.book.building import chapter_files, replace_files
from twoechelon.course.book.cells import read_notebook
from twoechelon.course.book.copying import relinked

NUMBER = re.compile(r"((?:(?<![\w.])-)?\d+(?:,\d{3}(?!\d))*(?:\.\d+)?(?:e[-+]?\d+)?)")
TEXT_KINDS = ("text/html", "text/markdown", "text/latex", "text/plain")  # the richest first
ROUNDING = Decimal("1e-9")  # what floating point may add, to zero or relative to a number


def figures_dir(chapter: Path) -> Path:
    """The committed figures of the checkout that holds a chapter."""
    checkout = chapter.parents[1]
    if not (checkout / "pyproject.toml").exists():
        raise ValueError("--refresh and --check work on a checkout, installed with pip install -e")
    return checkout / "figures"


def refresh(chapter: Path, fresh: Path) -> None:
    """Replace a chapter and its figures with those in the folder of a fresh run."""
    executed = fresh / "notebooks" / chapter.name
    before, after = ([cell.source for cell in read_notebook(path).cells] for path in (chapter, executed))
    if before != after:
        raise ValueError(f"{chapter.name} was edited while it ran, and is left as it is: refresh it again")
    write_file(chapter, executed.read_bytes())
    replace_files(chapter, chapter_files(chapter, fresh / "figures"), figures_dir(chapter))


def _same_number(first: str, second: str) -> bool:
    """Whole numbers must be equal. Decimals may differ by one in the last digit, as platforms round."""
    old, new = (Decimal(text.replace(",", "")) for text in (first, second))
    digits = [Decimal(1).scaleb(int(number.as_tuple().exponent)) for number in (old, new)]
    if not re.search("[.e]", first + second):
        return old == new
    return abs(old - new) <= max(min(digits), ROUNDING, ROUNDING * abs(old))


def text_difference(committed: str, fresh: str) -> str | None:
    """The first place where two texts differ by more than rounding, if there is one."""
    old, new = (NUMBER.split(" ".join(text.replace("−", "-").split())) for text in (committed, fresh))
    for i, (was, now) in enumerate(zip_longest(old, new, fillvalue="")):
        if was != now and not (i % 2 and was and now and _same_number(was, now)):
            return f"after {''.join(old[:i])[-40:]!r}, {was[:80]!r} is now {now[:80]!r}"
    return None


def _shown(cell: NotebookNode) -> str:
    """All the words and numbers in a cell's outputs. A picture counts by its alt text."""
    texts = []
    for output in cell.get("outputs", ()):
        data = output.get("data", {"text/plain": output.get("text", "")})
        kind = next(kind for kind in TEXT_KINDS if kind in data)
        texts.append(re.sub("<[^>]*>", " ", data[kind]) if kind == "text/html" else data[kind])
    return "\n".join(texts)


def stale_parts(chapter: Path, fresh: Path) -> Iterator[str]:
    """What a refresh would change in a chapter and its figures, given the folder of a fresh run."""
    both = (chapter, fresh / "notebooks" / chapter.name)
    committed, executed = (reads(relinked(path), as_version=4) for path in both)  # a book has other links
    for old, new in zip(committed.cells, executed.cells, strict=True):
        if difference := text_difference(_shown(old), _shown(new)):
            yield f"code cell {new.execution_count}: {difference}"
    # Pixels differ between platforms, so a figure is held against the committed notebook's copy of it.
    outputs = [output for cell in committed.cells for output in cell.get("outputs", ())]
    pictures = {base64.b64decode(output.get("data", {}).get("image/png", "")) for output in outputs}
    kept = {path.name: path for path in chapter_files(chapter, figures_dir(chapter))}
    made = {path.name for path in chapter_files(chapter, fresh / "figures")}
    for name in sorted(made | set(kept)):
        if name not in made or name not in kept or kept[name].read_bytes() not in pictures:
            yield f"figures/{name} is missing, left over or not the notebook's"
