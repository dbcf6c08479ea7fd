"""An executed notebook as one HTML page that requests nothing from the network."""

import base64
import re
from collections.abc import Iterable, Mapping
from html import escape, unescape
from itertools import groupby
from typing import Any

import jinja2
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from nbformat import NotebookNode
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from twoechelon.course.book import cells
from twoechelon.course.book.mathematics import displayed_formula, inline_formula
from twoechelon.course.book.runner import COLOR_CODES

TEMPLATES = jinja2.Environment(loader=jinja2.PackageLoader("twoechelon.course.book"), autoescape=True)
TABLE_FORMULA = re.compile(r'<span class="tex">\$(.+?)\$</span>')  # how `show_table` marks one
CAPTION = re.compile("(<table[^>]*>)<caption>(.*?)</caption>")
SHOW_CODE = '<details class="code"><summary>Show the code</summary>'
FORMULA_IN_WORD = re.compile(r'\(?<svg role="math".*?</svg>[^\s<]*')


class _Renderer(IPythonRenderer):
    """Jupyter's Markdown, with the formulas drawn."""

    def inline_math(self, body: str) -> str:
        return inline_formula(body)

    def block_math(self, body: str) -> str:
        return displayed_formula(body)

    def latex_environment(self, name: str, body: str) -> str:
        return displayed_formula(rf"\begin{{{name}}}{body}\end{{{name}}}")

    def heading(self, text: str, level: int, **attributes: Any) -> str:
        anchor = unescape(re.sub("<[^>]*>", "", text)).strip().replace(" ", "-")  # as in JupyterLab
        return f'<h{level} id="{escape(anchor)}">{text}</h{level}>\n'


def markdown(text: str, *, escape: bool = False) -> str:
    """Jupyter's Markdown as HTML. With `escape`, HTML within it stays text."""
    return MarkdownWithMath(renderer=_Renderer(escape=escape)).render(text)


def _scrolling_tables(html: str) -> str:
    """Let a wide table scroll by itself, so that the page does not. Its caption keeps the page's width."""
    html = CAPTION.sub(r'<p class="caption">\2</p>\1', html)
    return html.replace("<table", '<div class="wide"><table').replace("</table>", "</table></div>")


def _image(output: NotebookNode, kind: str, encoded: str) -> str:
    facts = output.metadata.get(kind, {})
    width = f' width="{int(facts["width"])}"' if "width" in facts else ""
    alt = escape(facts.get("alt", "A figure"))
    source = f"data:{kind};base64,{encoded.strip()}"
    return f'<figure tabindex="0"><img alt="{alt}"{width} src="{source}"></figure>'


def _printed(text: str, kind: str = "printed") -> str:
    return f'<pre class="{kind}">{escape(COLOR_CODES.sub("", text))}</pre>'


def _output(output: NotebookNode) -> str:
    if output.output_type == "stream":
        return _printed(output.text)
    if output.output_type == "error":
        return _printed("\n".join(output.traceback), "error")
    data = output.data
    if "text/html" in data:
        return TABLE_FORMULA.sub(lambda found: inline_formula(unescape(found[1])), data["text/html"])
    if "text/markdown" in data:
        return markdown(data["text/markdown"])
    if "text/latex" in data:
        return displayed_formula(data["text/latex"].strip().strip("$").removeprefix(r"\displaystyle"))
    if "image/svg+xml" in data:
        return _image(output, "image/svg+xml", base64.b64encode(data["image/svg+xml"].encode()).decode())
    for kind in ("image/png", "image/jpeg"):
        if kind in data:
            return _image(output, kind, data[kind])
    return _printed(data.get("text/plain", ""))


def _folded(summary: str, kind: str, html: str) -> str:
    return f'<details class="{kind}"><summary>{summary}</summary>{html}</details>'


def _cell(cell: NotebookNode, hide_code: bool) -> str:
    if cell.cell_type != "code":
        return markdown(cell.source) if cell.cell_type == "markdown" else ""
    code = ""
    if cell.source.strip() and not hide_code and not cells.is_prose(cell):
        code = highlight(cell.source, PythonLexer(), HtmlFormatter())
        if cells.is_folded(cell):
            summary = "Checks of the parameters" if cells.has_tag(cell, cells.CHECKS) else "Show the code"
            code = _folded(summary, "code", code)
    return code + "".join(_output(output) for output in cell.outputs)


def _joined(parts: Iterable[str]) -> str:
    """Cells one after another. Folded code with no output between shares one fold."""
    joined = [""]
    for part in parts:
        follows_a_fold = joined[-1].startswith(SHOW_CODE) and joined[-1].endswith("</details>")
        if follows_a_fold and part.startswith(SHOW_CODE):
            part = joined.pop().removesuffix("</details>") + part.removeprefix(SHOW_CODE)
        joined.append(part)
    return "\n".join(joined[1:])


def notebook_body(notebook: NotebookNode, *, hide_code: bool = False) -> str:
    """The cells as HTML, with each run of solution cells folded."""
    parts = []
    for solution, group in groupby(notebook.cells, lambda cell: cells.has_tag(cell, cells.SOLUTION)):
        html = _joined(_cell(cell, hide_code) for cell in group)
        if solution:
            html = _folded("Solution", "solution", re.sub(r"^<h\d [^>]*>Solution[^<]*</h\d>", "", html))
        parts.append(html)
    # A line may not break between a formula and its comma.
    return _scrolling_tables(FORMULA_IN_WORD.sub(r'<span class="word">\g<0></span>', "\n".join(parts)))


def page(
    body: str,
    *,
    title: str,
    css: str = "",
    template: str = "page.html",
    context: Mapping[str, Any] | None = None,
) -> str:
    """A whole page in the shared style around `body`, which is HTML. `css` adds rules of the caller's own."""
    css = "\n".join([*HtmlFormatter(style="friendly").get_token_style_defs(".highlight"), css])
    return TEMPLATES.get_template(template).render(context or {}, body=body, title=title, css=css)


def to_html(notebook: NotebookNode, *, title: str, hide_code: bool = False, css: str = "") -> str:
    """An executed notebook as one page. `title` is plain text."""
    return page(notebook_body(notebook, hide_code=hide_code), title=title, css=css)
