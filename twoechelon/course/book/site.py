"""The executed chapters in a folder as one book of linked pages."""

import re
from dataclasses import dataclass
from html import escape, unescape
from pathlib import Path

from nbformat.v4 import new_markdown_cell, new_notebook

from twoechelon._internal.atomic_write import write_file
from twoechelon.course.book import locate
from twoechelon.course.book.cells import INJECTED, has_tag, read_notebook
from twoechelon.course.book.chapters import chapters_in, label
from twoechelon.course.book.copying import without_manual_links
from twoechelon.course.book.html import notebook_body, page
from twoechelon.course.book.references import equations_in, with_anchors, with_equation_links

TITLE = "Two-echelon inventory with lost sales"
REFERENCE_SECTIONS = ("Notation", "Glossary")
LOCAL_LINK = re.compile(r'<a href="([^":#]+)(#[^"]*)?"[^>]*>(.*?)</a>', re.DOTALL)


@dataclass(frozen=True)
class Page:
    """A chapter as HTML. `sections` maps its headings to their anchors."""

    stem: str
    title: str
    sections: dict[str, str]
    parameters: str
    body: str


def _text(html: str) -> str:
    return unescape(re.sub("<[^>]*>", "", html))


def render_chapter(path: Path) -> Page:
    """An executed chapter as a page, still without its links to the others."""
    notebook = read_notebook(path)
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = without_manual_links(cell.source)
    try:
        body = with_anchors(notebook_body(notebook), label(path))
    except ValueError as error:
        raise ValueError(f"{path.name}: {error}") from None
    title = re.search("<h1[^>]*>(.*?)</h1>", body)
    sections = {
        _text(text): unescape(anchor) for anchor, text in re.findall('<h2 id="(.*?)">(.*?)</h2>', body)
    }
    injected = [cell.source.splitlines()[1:] for cell in notebook.cells if has_tag(cell, INJECTED)]
    parameters = ", ".join(injected[0]) if injected else ""
    return Page(path.stem, _text(title[1]) if title else path.stem, sections, parameters, body)


def _relinked(body: str, targets: dict[str, str]) -> str:
    """A page whose links to the files in `targets` lead to their pages. A link to any other file becomes text."""

    def relink(link: re.Match[str]) -> str:
        file, anchor, text = link.groups("")
        target = targets.get(file.rpartition("/")[2])
        return f'<a href="{target}{anchor}">{text}</a>' if target else text

    return LOCAL_LINK.sub(relink, body)


def _with_contents(current: Page, body: str) -> str:
    """A chapter's page with a list of its sections under its title."""
    links = " · ".join(
        f'<a href="#{escape(anchor)}">{escape(name)}</a>'
        for name, anchor in current.sections.items()
        if name != "Next"
    )
    return body.replace("</h1>", f'</h1><p class="sections">{links}</p>', 1)


def write_site(out: Path, rendered: dict[str, Page]) -> Path:
    """Write a page for each chapter in out/notebooks, and the contents page, whose path is returned.

    `rendered` holds, by file name, the chapters that need not be rendered again.
    """
    pages = [rendered.get(path.name) or render_chapter(path) for path in chapters_in(out / "notebooks")]
    reference = {
        name: f"{each.stem}.html#{each.sections[name]}"
        for each in reversed(pages)
        for name in REFERENCE_SECTIONS
        if name in each.sections
    }
    targets = {f"{each.stem}.ipynb": f"{each.stem}.html" for each in pages}
    if source := locate.bibliography():
        targets[source.name] = reference["Bibliography"] = "bibliography.html"
        body = notebook_body(new_notebook(cells=[new_markdown_cell(source.read_text(encoding="utf-8"))]))
        context = {"reference": reference}
        html = page(_relinked(body, targets), title="Bibliography", template="chapter.html", context=context)
        write_file(out / "bibliography.html", html)
    equations = {number: f"{each.stem}.html" for each in pages[::-1] for number in equations_in(each.body)}
    for previous, current, following in zip([None, *pages], pages, [*pages[1:], None], strict=False):
        links = {"reference": reference, "previous": previous, "current": current, "following": following}
        own = dict.fromkeys(equations_in(current.body), "")
        body = with_equation_links(_relinked(current.body, targets), equations | own)
        html = page(
            _with_contents(current, body), title=current.title, template="chapter.html", context=links
        )
        write_file(out / f"{current.stem}.html", html)
    files = {kind: sorted(path.name for path in (out / kind).glob("*")) for kind in ("figures", "tables")}
    contents = {"reference": reference, "pages": pages, "files": files}
    write_file(out / "index.html", page("", title=TITLE, template="index.html", context=contents))
    return out / "index.html"
