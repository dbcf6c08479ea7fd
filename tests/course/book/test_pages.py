"""The pages of a full run, in Chromium."""

import re
from html import unescape
from urllib.parse import unquote

import pytest

from twoechelon.course.book.chapters import choose_chapters

STEMS = [path.stem for path in choose_chapters()]
#: The words of a page apart from its code.
PROSE = """() => {
    const copy = document.body.cloneNode(true);
    copy.querySelectorAll("pre, code").forEach(element => element.remove());
    return copy.textContent;
}"""


@pytest.mark.parametrize("stem", ["index", *STEMS])
def test_a_page_reads_on_a_phone_with_no_network(stem, page, book):
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))  # such as of a blocked request
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto((book / f"{stem}.html").as_uri())
    assert not page.locator("details[open], pre.error").count()
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert not re.findall(
        r".{0,30}(?:\$|\\[a-zA-Z]|[_^]\{|\*\*|\bnan\b|Traceback).{0,30}", page.evaluate(PROSE)
    )
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0 && image.alt)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert stem == "index" or page.locator("svg[role=math]").first.bounding_box()["width"] > 0
    assert [url for url in requests if not url.startswith("data:")] == [page.url]
    assert not complaints


def test_a_reader_can_walk_through_the_book(page, book):
    page.goto((book / "index.html").as_uri())
    assert page.locator(".contents > li").count() == len(STEMS)
    page.locator(".contents a").first.click()
    for stem in STEMS[1:]:
        page.locator("a[rel=next]").click()
        page.wait_for_url(f"**/{stem}.html")
    assert not page.locator("a[rel=next]").count()
    page.locator("a[rel=prev]").click()
    page.wait_for_url(f"**/{STEMS[-2]}.html")
    solution = page.locator("details.solution").first
    assert solution.inner_text() == "Solution"
    solution.locator("summary").first.click()
    assert len(solution.inner_text()) > 50
    for name in ("Notation", "Glossary"):
        page.locator("nav.top").get_by_text(name).click()
        assert page.locator("h2:target").inner_text() == name


def test_every_link_inside_the_book_leads_somewhere(book):
    pages = {path.name: path.read_text(encoding="utf-8") for path in book.glob("*.html")}
    anchors = {name: set(map(unescape, re.findall(' id="(.*?)"', html))) for name, html in pages.items()}
    links = [
        (name, link) for name, html in pages.items() for link in re.findall('<a [^>]*href="([^":]*)"', html)
    ]
    assert len(links) > 5 * len(STEMS)
    for name, link in links:
        file, _, anchor = unquote(unescape(link)).partition("#")
        assert (book / (file or name)).is_file(), f"{name} links to {link}"
        assert not anchor or anchor in anchors[file or name], f"{name} links to {link}"


@pytest.mark.parametrize("path", choose_chapters(), ids=STEMS)
def test_every_link_from_a_notebook_leads_to_a_file(path):
    """The pages show a link to a missing chapter as plain text, so it is looked for here."""
    files = re.findall(r"\]\(([\w./-]+\.\w+)[#)]", path.read_text(encoding="utf-8"))
    assert files
    assert not [file for file in files if not (path.parent / file).exists()]
