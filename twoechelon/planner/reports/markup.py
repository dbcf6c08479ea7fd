"""HTML from plain text. Names from a user's file pass through here, so none can become markup."""

import re
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any


class Html(str):
    """Text that is markup already."""

    def _repr_html_(self) -> str:
        return str(self)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text("A part of the report")  # or a notebook would store the markup twice


def text(plain: str) -> Html:
    """The text itself. Jupyter looks for `$…$` and `\\(…\\)` in one element, so each sign gets its own."""
    return plain if isinstance(plain, Html) else Html(re.sub(r"[$\\]", r"<span>\g<0></span>", escape(plain)))


def tag(name: str, *content: str, **attributes: str) -> Html:
    """An element. The attribute `kind` is its class."""
    listed = "".join(
        f' {key.replace("kind", "class")}="{escape(value)}"' for key, value in attributes.items() if value
    )
    return Html(f"<{name}{listed}>{''.join(map(text, content))}</{name}>")


def paragraphs(*texts: str) -> Html:
    return Html("".join(tag("p", each) for each in texts if each))


def bullets(texts: Iterable[str]) -> Html:
    return tag("ul", *(tag("li", each) for each in texts))


def lead_in(label: str, rest: str, kind: str = "") -> Html:
    """A sentence behind a bold label."""
    return Html(tag("strong", f"{label}.", kind=kind) + " " + text(rest))


def with_remark(main: str, remark: str) -> Html:
    """A table's cell with a second, smaller line."""
    return Html(text(main) + tag("div", remark, kind="remark"))


def table(cells: Sequence[Sequence[str]], *, strong: str = "") -> Html:
    """A header and the rows under it. The column with the title `strong` stands out."""
    header, *rows = cells

    def row(name: str, values: Sequence[str]) -> Html:
        pairs = zip(header, values, strict=True)
        return tag("tr", *(tag(name, tag("b", each) if title == strong else each) for title, each in pairs))

    return tag("table", tag("thead", row("th", header)), tag("tbody", *(row("td", each) for each in rows)))


def title(item: str) -> str:
    return f"Reorder points for {item}" if item else "Reorder points"


def tiles(figures: Iterable[tuple[str, str, str]]) -> Html:
    """A few large figures side by side, each between a label and a remark."""
    boxes = (
        tag("div", tag("small", top), " ", tag("b", big), " ", tag("small", end)) for top, big, end in figures
    )
    return tag("div", *boxes, kind="tiles")


def bar(share: float) -> Html:
    """A bar that fills this share of its cell."""
    style = f"width:{100 * share:.0f}%;height:0.7em;background:#D55E00"
    return tag("div", tag("div", style=style), kind="bar")
