"""Keeps a spreadsheet program from running a name as a formula, or from reading it as another name."""

import re

# A spreadsheet may split a line at another delimiter than the file's, and then pays no heed to the quotes. So a
# cell may start after any of them. Apostrophes are part of the pattern so that a name's own come back unchanged.
_SIGN = r"[=+\-@＝＋－＠]"
_CELL_START = re.compile(rf"""^(?='*{_SIGN})|(?<=[,;\t\r\n])(?=['"]*{_SIGN})""")
_PROTECTION = re.compile(rf"(?:{_CELL_START.pattern})'")

_NOT_IN_XML = r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]"
_NEEDS_ESCAPE = re.compile(rf"{_NOT_IN_XML}|_(?=x[0-9A-Fa-f]{{4}}(?:_|{_NOT_IN_XML}))")


def protect(text: str) -> str:
    """The text, with an apostrophe before each part that could be taken for a formula."""
    return _CELL_START.sub("'", text)


def restore(text: str) -> str:
    """The inverse of `protect`."""
    return _PROTECTION.sub("", text) if "'" in text else text


def text_field(text: str) -> str:
    """A field of a CSV or TSV file: protected, and in quotes if it holds any delimiter that is in use."""
    safe = protect(text)
    return '"' + safe.replace('"', '""') + '"' if re.search(r'[,;|\t\r\n"]', safe) else safe


def workbook_text(text: str) -> str:
    """Text for an xlsx cell, where _x0041_ stands for A (ECMA-376, the type ST_Xstring)."""
    return _NEEDS_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)
