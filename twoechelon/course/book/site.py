"""The executed chapters in a folder as one book of linked pages."""

import re
from html import unescape
from pathlib import Path
from typing import NamedTuple

from twoechelon._internal.atomic_write import write_file
from twoechelon.course.book import locate
from twoechelon.course.book.api_reference import reference_body
from twoechelon.course.book.cells import INJECTED, has_tag, read_notebook
from twoechelon.course.book.chapters import chapters_in, choose_chapters, label
from twoechelon.course.book.copying import pack_notebooks, without_manual_links
from twoechelon.course.book.html import markdown, notebook_body, page
from twoechelon.course.book.references import equations_in, with_anchors, with_equation_links
from twoechelon.course.book.search import passages, plain_text

TITLE = "Two-echelon inventory with lost sales"
MENU_SECTIONS = ("Notation", "Glossary")
SECTION = re.compile('<(?:h2|p class="caption") id="(.*?)">(.*?)</(?:h2|p)>')
FINDINGS = re.compile(r"What we find</strong></p>\s*(<ul>.*?</ul>)", re.DOTALL)
LOCAL_LINK = re.compile(r'<a href="([^":#]+)(#[^"]*)?"[^>]*>(.*?)</a>', re.DOTALL)


class Page(NamedTuple):
    """A chapter as HTML. `sections` maps its headings and numbered tables to their anchors."""

    stem: str
    title: str
    sections: dict[str, str]
    parameters: str
    body: str


def render_chapter(path: Path) -> Page:
    """An executed chapter as a page, still without its links to the others."""
    notebook = read_notebook(path)
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = without_manual_links(cell.source)
        for output in cell.get("outputs", ()):
            if said := output.get("data", {}).get("text/markdown"):
                output.data["text/markdown"] = without_manual_links(said)
    try:
        body = with_anchors(notebook_body(notebook), label(path))
    except ValueError as error:
        raise ValueError(f"{path.name}: {error}") from None
    title = re.search("<h1[^>]*>(.*?)</h1>", body)
    sections = {plain_text(text): unescape(anchor) for anchor, text in SECTION.findall(body)}
    injected = [cell.source.splitlines()[1:] for cell in notebook.cells if has_tag(cell, INJECTED)]
    parameters = ", ".join(injected[0]) if injected else ""
    return Page(path.stem, plain_text(title[1]) if title else path.stem, sections, parameters, body)


def _relinked(body: str, targets: dict[str, str]) -> str:
    """A page whose links to the files in `targets` lead to their pages. A link to any other file becomes text."""

    def relink(link: re.Match[str]) -> str:
        file, anchor, text = link.groups("")
        target = targets.get(file.rpartition("/")[2])
        return f'<a href="{target}{anchor}">{text}</a>' if target else text

    return LOCAL_LINK.sub(relink, body)


def write_site(out: Path, rendered: dict[str, Page]) -> Path:
    """Write a page for each chapter in out/notebooks, and the pages around them.

    `rendered` holds, by file name, the chapters that need not be rendered again. Returns the first page.
    """
    pages = [rendered.get(path.name) or render_chapter(path) for path in chapters_in(out / "notebooks")]
    menu = {
        name: f"{each.stem}.html#{each.sections[name]}"
        for each in reversed(pages)
        for name in MENU_SECTIONS
        if name in each.sections
    }
    targets = {f"{each.stem}.ipynb": f"{each.stem}.html" for each in pages}
    equations = {number: f"{each.stem}.html" for each in pages[::-1] for number in equations_in(each.body)}
    texts = {}

    def write(stem: str, title: str, body: str, template: str = "chapter.html", **context: object) -> None:
        context["menu"] = menu
        texts[f"{stem}.html"] = title, passages(body)
        write_file(out / f"{stem}.html", page(body, title=title, template=template, context=context))

    menu["Python"] = "reference.html"
    if source := locate.bibliography():
        targets[source.name] = menu["Bibliography"] = "bibliography.html"
        write(
            "bibliography", "Bibliography", _relinked(markdown(source.read_text(encoding="utf-8")), targets)
        )
    write("reference", "Python reference", reference_body())
    for previous, current, following in zip([None, *pages], pages, [*pages[1:], None], strict=False):
        own = dict.fromkeys(equations_in(current.body), "")
        body = with_equation_links(_relinked(current.body, targets), equations | own)
        write(current.stem, current.title, body, previous=previous, current=current, following=following)
    files = {kind: sorted(path.name for path in (out / kind).glob("*")) for kind in ("figures", "tables")}
    findings = FINDINGS.search(markdown(read_notebook(choose_chapters()[0]).cells[0].source))
    write(
        "index",
        TITLE,
        _relinked(findings[1] if findings else "", targets),
        "index.html",
        pages=pages,
        files=files,
    )
    write("search", "Search", "", "search.html", texts=dict(sorted(texts.items())))
    pack_notebooks(chapters_in(out / "notebooks"), out / "notebooks.zip")
    return out / "index.html"
