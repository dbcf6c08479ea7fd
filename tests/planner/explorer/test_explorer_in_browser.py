"""The explorer as `twoechelon explore` serves it, in a real browser."""

import re

import psutil

from tests.course.widgets.test_in_browser import assert_redraws
from tests.processes import TWOECHELON, interrupt, running
from twoechelon.course.book.locate import examples_dir
from twoechelon.planner import read_network


def assert_fits(page):
    """The whole explorer is in view, with its picture at full size, and no message hides in a box that scrolls."""
    page.wait_for_function("document.querySelector('img.widget-image').clientWidth >= 900")
    box, view = page.locator(".explorer").bounding_box(), page.viewport_size
    assert box["x"] + box["width"] <= view["width"]
    assert box["y"] + box["height"] <= view["height"]
    assert not page.locator(".scrolls p").count()


def enter(page, label, text):
    page.get_by_label(label).first.fill(text)
    page.keyboard.press("Enter")


def test_the_explorer_works_from_start_to_ctrl_c(page, tmp_path):
    mine = tmp_path / "mine.csv"
    mine.write_text(
        "location,role,demand_rate,lead_time,batch_size,holding_cost,lost_sale_cost,count,reorder_point\n"
        "Depot,warehouse,,1,16,1,,,-64\n"
        "<i>$5 or $6</i>,retailer,1,1,8,1,100,20,1\n"
    )
    inputs = [examples_dir() / "catalogue.csv", "--sales", examples_dir() / "sales.csv"]
    with running([*TWOECHELON, "explore", *inputs, "--no-browser"]) as server:
        page.set_viewport_size({"width": 1280, "height": 720})
        page.goto(next(found[0] for line in server.stdout if (found := re.search(r"http://127\S+/", line))))
        page.get_by_role("cell", name="Old Town").wait_for()
        assert_fits(page)
        process = psutil.Process(server.pid)
        listening = {each.laddr.ip for each in process.net_connections() if each.status == "LISTEN"}
        assert listening == {"127.0.0.1"}
        first = page.locator(".headline").inner_text()
        assert_redraws(page, page.locator(".widget-slider").first, page.locator("img.widget-image"))
        page.locator(".headline", has_not_text=first).wait_for()
        for control in page.locator(".explorer :is(label, input, select):visible").all():
            control.hover()
            assert control.evaluate("control => control.closest('[title]')?.title") != "null"

        page.get_by_role("button", name="Remove").dblclick()
        enter(page, "Name", "Quay")
        page.get_by_role("cell", name="1. Quay").wait_for()
        enter(page, "Demand per unit time", "2,5")
        with page.expect_download() as download:
            page.get_by_role("button", name="Download").click()
        download.value.save_as(tmp_path / "saved.csv")
        tea, _, _ = read_network(tmp_path / "saved.csv").items
        assert (tea.system.names, tea.retailers[0].demand_rate) == (("Quay", "Station"), 2.5)

        with page.expect_file_chooser() as chooser:
            page.locator(".widget-upload").click()
        chooser.value.set_files(mine)
        page.get_by_role("cell", name="<i>$5 or $6</i> × 20").wait_for()
        page.get_by_text("Do not rely on").wait_for()
        assert_fits(page)
        page.get_by_role("button", name="Find the optimum").click()
        page.locator(".headline", has_text=re.compile(r"Cost 14[45]\.")).wait_for()
        page.get_by_role("cell", name="Renewal").wait_for()
        page.locator(".status", has_text="Your best try").wait_for()
        assert_fits(page)
        assert page.inner_text(".store-name") == "1. <i>$5 or $6</i> × 20"
        assert not page.locator("mjx-container, .MathJax, .explorer a").count()
        assert page.locator(".point input").last.input_value() == "3"

        enter(page, "Demand per unit time", "many")
        page.locator(".refusal", has_text="needs a number, not “many”").wait_for()
        enter(page, "Order days", "monday, thursday")
        page.get_by_text("stock must be watched all the time").wait_for()
        assert page.get_by_label("Order days").first.input_value() == "Mon Thu"

        kernels = process.children(recursive=True)
        assert kernels and not page.get_by_role("alert").count()
        assert interrupt(server) == ""
        assert server.returncode == 0
        assert not psutil.wait_procs(kernels, timeout=30)[1]
        page.get_by_role("alert").get_by_text("The explorer has stopped").wait_for()
