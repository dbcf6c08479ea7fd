"""Keeps a spreadsheet program from running a name in a CSV file as a formula."""

import re

# Apostrophes are part of the pattern so that a name which already starts with one comes back unchanged.
_FORMULA_LIKE = re.compile(r"'*[=+\-@＝＋－＠]")


def protect(text: str) -> str:
    """The text, behind an apostrophe if it could be taken for a formula."""
    return "'" + text if _FORMULA_LIKE.match(text) else text


def restore(text: str) -> str:
    """The inverse of `protect`."""
    return text[1:] if text.startswith("'") and _FORMULA_LIKE.match(text) else text
