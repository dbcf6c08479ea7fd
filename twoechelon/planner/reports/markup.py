"""Fills the report's Jinja templates. They escape every value, so no name in a user's file can become markup."""

import re
from typing import Any

import jinja2
from markupsafe import Markup, escape

from twoechelon._internal.phrases import counted, listing
from twoechelon.planner.planning.summaries import amount, margin, per, share, target, units


class Html(Markup):
    """Text that is markup already, and that a notebook shows as such."""

    def _repr_html_(self) -> str:
        return str(self)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text("A part of the report")  # or a notebook would store the markup twice


def _without_formulas(value: Any) -> Markup:
    """Escapes a value. Jupyter looks for `$…$` and `\\(…\\)` in one element, so each sign gets its own."""
    if isinstance(value, Markup):
        return value
    return Markup(re.sub(r"[$\\]", r"<span>\g<0></span>", str(escape(value))))


def signed(value: float, like: float) -> str:
    """An `amount` with a true minus sign."""
    return amount(value, like).replace("-", "−")


def title(item: str) -> str:
    """The heading of an item's report."""
    return f"Reorder points for {item}" if item else "Reorder points"


TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("twoechelon.planner.reports"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    finalize=_without_formulas,
)
TEMPLATES.globals |= {
    each.__name__: each
    for each in (amount, counted, listing, margin, per, share, signed, target, title, units)
}


def render(template: str, macro: str, *arguments: Any, **keywords: Any) -> Html:
    """Calls a macro of templates/`template`.html, and puts the result on one line."""
    markup = getattr(TEMPLATES.get_template(f"{template}.html").module, macro)(*arguments, **keywords)
    return Html(re.sub(r"\s*\n\s*", " ", str(markup)).strip())
