"""What a reader points to in a page: its figures, equations and numbered tables, each with an anchor."""

import re
from collections.abc import Mapping
from itertools import count

EQUATION_NUMBER = re.compile(r'<span class="number">\((.*?)\)</span>')
TABLE_CAPTION = re.compile(r'<p class="caption">(?=Table (\d+):)')
NUMBER = r"(?:[\dA]+\.\d+|\d+[ab]?)\b"
MENTION = re.compile(rf"[Ee]quation\s+{NUMBER}|[Ee]quations\s+{NUMBER}(?:(?:,|\s+and|\s+to)\s+{NUMBER})*")
NOT_PROSE = re.compile(r"(<(?:pre|code|a|svg|h\d)\b.*?</(?:pre|code|a|svg|h\d)>|<[^>]*>)", re.DOTALL)


def with_anchors(body: str, chapter: str) -> str:
    """A page with its figures numbered, and anchors at each equation's first display and each caption "Table 2: …"."""
    figures, seen = count(1), set()

    def figure(_: re.Match[str]) -> str:
        number = f"{chapter}.{next(figures)}"
        return f'<figcaption id="figure-{number}">Figure {number}</figcaption></figure>'

    def equation(found: re.Match[str]) -> str:
        new = [number for number in re.findall(NUMBER, found[1]) if number not in seen]
        seen.update(new)
        return "".join(f'<span id="equation-{number}"></span>' for number in new) + found[0]

    body = TABLE_CAPTION.sub(r'<p class="caption" id="table-\1">', body)
    return EQUATION_NUMBER.sub(equation, re.sub("</figure>", figure, body))


def equations_in(body: str) -> list[str]:
    """The numbers of the equations that have an anchor in a page."""
    return re.findall('<span id="equation-(.*?)">', body)


def with_equation_links(body: str, files: Mapping[str, str]) -> str:
    """A page in which "equation 6" is a link. `files` maps a number to the page that displays it."""

    def link(number: re.Match[str]) -> str:
        known = number[0] in files
        return f'<a href="{files[number[0]]}#equation-{number[0]}">{number[0]}</a>' if known else number[0]

    parts = NOT_PROSE.split(body)
    parts[::2] = [MENTION.sub(lambda words: re.sub(NUMBER, link, words[0]), text) for text in parts[::2]]
    return "".join(parts)
