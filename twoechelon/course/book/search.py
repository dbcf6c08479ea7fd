"""The text of a page, section by section, for the book's search."""

import re
from collections.abc import Iterator
from html import unescape

#: A function's heading in the reference ends with its signature, in a span.
HEADING = re.compile(r'<h[1-4] [^>]*?id="(.*?)">(.*?)(?:<span>.*?)?</h[1-4]>', re.DOTALL)
#: A solution runs to the next heading, and is left out so that no search gives it away.
SOLUTION = re.compile(r'<details class="solution">.*?(?=<h[1-3] |\Z)', re.DOTALL)
NOT_TEXT = re.compile(r'<(pre|summary|table(?= class="dataframe")).*?</\1>', re.DOTALL)
FORMULA = re.compile(r'<svg role="math" aria-label="(.*?)".*?</svg>', re.DOTALL)
LONGEST_SYMBOL = 12  # characters of LaTeX. A longer formula would not read as text


def _symbol(formula: re.Match[str]) -> str:
    signed = re.sub(r"\\leq?\b", "≤", re.sub(r"\\geq?\b", "≥", formula[1]))
    return re.sub(r"[\\{}]", "", signed) if len(formula[1]) <= LONGEST_SYMBOL else "…"


def plain_text(html: str) -> str:
    """The words of some HTML, with a line for each paragraph, item or cell."""
    blocks = re.split(r"<(?:p|li|td|th|dt|dd)\b[^>]*>", FORMULA.sub(_symbol, html))
    lines = (" ".join(unescape(re.sub("<[^>]*>", "", block)).split()) for block in blocks)
    return "\n".join(filter(None, lines))


def passages(body: str) -> Iterator[tuple[str, str, str]]:
    """The anchor, the heading and the prose of each section of a page."""
    _, *parts = HEADING.split(NOT_TEXT.sub("", SOLUTION.sub("", body)))
    for anchor, heading, text in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        yield unescape(anchor), plain_text(heading), plain_text(text)
