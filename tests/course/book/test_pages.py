"""The pages of a full run, in Chromium."""

import re
from html import unescape
from urllib.parse import unquote
from zipfile import ZipFile

import pytest

from twoechelon.course.book.chapters import choose_chapters

STEMS = [path.stem for path in choose_chapters()]
#: The words of a page apart from its code.
PROSE = """() => {
    const copy = document.body.cloneNode(true);
    copy.querySelectorAll("pre, code, .name, dt").forEach(element => element.remove());
    return copy.textContent;
}"""


@pytest.mark.parametrize("stem", ["index", "bibliography", "reference", *STEMS])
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
    assert stem not in STEMS or page.locator("svg[role=math]").first.bounding_box()["width"] > 0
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


def test_the_first_page_leads_with_the_findings(page, book):
    page.goto((book / "index.html").as_uri())
    assert page.locator("h2").first.inner_text() == "What we find"
    page.locator("main ul").first.get_by_role("link", name="chapter 9").click()
    page.wait_for_url("**/09_*.html")


def test_the_notebooks_download_from_disk_with_all_that_they_cite(page, book):
    page.goto((book / f"{STEMS[1]}.html").as_uri())
    with page.expect_download() as download:
        page.locator("nav.top").get_by_text("Notebooks").click()
    with ZipFile(download.value.path()) as archive:
        texts = {name: archive.read(name) for name in archive.namelist()}
    assert texts == {path.name: path.read_bytes() for path in (book / "notebooks").iterdir()}
    cited = {
        file for text in texts.values() for file in re.findall(r"\]\(([\w./-]+\.\w+)[#)]", text.decode())
    }
    assert "bibliography.md" in cited
    assert cited - {"report.ipynb"} <= set(texts)


def test_the_search_works_from_disk(page, book):
    page.goto((book / f"{STEMS[1]}.html").as_uri())
    page.get_by_role("searchbox").fill("LITTLE’s law")
    page.keyboard.press("Enter")
    page.wait_for_url("**/search.html?*")
    best = page.locator(".results a").first
    assert "/05_" in best.get_attribute("href")
    for typed, marked in [("axsater", "Axsäter"), ("deadlo", "deadlo"), ("(r, q", "(R, Q")]:
        page.get_by_role("searchbox").fill(typed)
        assert marked in page.locator("mark").all_inner_texts()
    page.get_by_role("searchbox").fill("order-up-to")
    assert {re.sub(r"\W", " ", each.lower()) for each in page.locator("mark").all_inner_texts()} == {
        "order up to"
    }
    page.get_by_role("searchbox").fill("<img src=x> [")
    assert page.inner_text("#status") == "Sections with “<img src=x> [”: none."
    page.get_by_role("searchbox").fill("with_retailers")
    best.click()
    assert page.locator(":target").inner_text().startswith("System.with_retailers")
    page.go_back()
    assert best.inner_text() == "System.with_retailers"


def test_without_scripts_the_search_page_holds_the_prose(browser, book):
    with browser.new_context(java_script_enabled=False) as context:
        page = context.new_page()
        page.goto((book / "search.html").as_uri() + "?q=x")
        assert "use the browser's Find" in page.inner_text("#status")
        assert "One warehouse supplies many stores" in page.locator(".results p").first.inner_text()


def test_on_a_phone_table_2_is_one_tap_away_and_keeps_its_header(page, book):
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto((book / "08_error_tables.html").as_uri())
    page.locator(".sections").get_by_text("Table 2:").click()
    table = page.locator("#table-2 + .wide")
    assert 0 < table.bounding_box()["y"] < 100
    table.evaluate("box => box.scrollTo(10000, 10000)")
    for cell in (table.get_by_text("Problem"), table.get_by_text("Published"), table.get_by_text("Mean")):
        assert 0 < cell.bounding_box()["y"] < 740
    assert table.get_by_text("Mean").bounding_box()["x"] > 0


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
