"""The widgets and folded solutions in JupyterLab."""

import os
import re
import sys
import threading
import uuid

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from tests.processes import running
from twoechelon.course import widgets
from twoechelon.course.book.cells import tidy, write_notebook

SET_UP = """
from twoechelon import ReorderPoints
from twoechelon.course import widgets
from twoechelon.experiments import problem

system, points = problem(3), ReorderPoints(8, 3)
"""
ARGUMENTS = {"loss_functions": "mean=15, deviation=3", "cost_surface": "system", "search_steps": "system"}


@pytest.fixture(scope="module")
def lab(browser, tmp_path_factory):
    """JupyterLab's address for a notebook, given its name and cells."""
    pytest.importorskip("jupyterlab")
    folder, token = tmp_path_factory.mktemp("lab"), uuid.uuid4().hex
    private = {f"JUPYTER_{kind}_DIR": str(folder / ".jupyter" / kind) for kind in ("CONFIG", "DATA")}
    command = [
        *(sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0"),
        *(f"--IdentityProvider.token={token}", "--LabApp.expose_app_in_browser=True"),
        *("--LabApp.news_url=None", "--LabApp.extension_manager=readonly"),
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    with running(command, cwd=folder, env=os.environ | private) as server:
        address = next(found[0] for line in server.stdout if (found := re.search(r"http://[\d.]+:\d+", line)))
        threading.Thread(target=server.stdout.read, daemon=True).start()  # a full pipe would block it

        def address_of(name, cells):
            write_notebook(tidy(new_notebook(cells=cells)), folder / f"{name}.ipynb")
            return f"{address}/doc/workspaces/{name}/tree/{name}.ipynb?token={token}"

        yield address_of


def drag(page, slider):
    """Pull a slider's handle to the end of its track that is further away."""
    handle = slider.locator(".noUi-handle")
    handle.hover()
    track, left = slider.locator(".noUi-base").bounding_box(), handle.bounding_box()["x"]
    end = track["x"] + track["width"] * (left < track["x"] + track["width"] / 2)
    page.mouse.down()
    page.mouse.move(end, track["y"], steps=3)
    page.mouse.up()


def assert_redraws(page, slider, image):
    """After a drag, a whole new picture is shown."""
    image, before = image.element_handle(), image.get_attribute("src")
    drag(page, slider)
    page.wait_for_function(
        "([image, old]) => image.src != old && image.naturalWidth > 0", arg=[image, before]
    )


def test_every_widget_redraws_in_jupyterlab(lab, page):
    calls = [f"widgets.{name}({ARGUMENTS.get(name, 'system, points')})" for name in widgets.__all__]
    page.set_viewport_size({"width": 1280, "height": 5600})  # JupyterLab draws only the cells in view
    page.goto(lab("widgets", [new_code_cell(source) for source in (SET_UP.strip(), *calls)]))
    page.wait_for_function("window.jupyterapp?.shell.currentWidget?.sessionContext?.isReady")
    page.evaluate("void jupyterapp.commands.execute('notebook:run-all-cells')")
    for position in range(1, len(calls) + 1):
        output = page.locator(".jp-CodeCell").nth(position).locator(".jp-OutputArea")
        assert_redraws(page, output.locator(".widget-slider").first, output.locator("img.widget-image"))
        assert output.locator("img").count() == 1  # the still picture has given way
        assert re.search("Try.*Notice", output.inner_text(), re.DOTALL)
    assert not page.locator("[data-mime-type='application/vnd.jupyter.stderr']").count()


def test_a_solution_starts_folded_in_jupyterlab(lab, page):
    solution = {"metadata": {"tags": ["solution"]}}
    cells = [
        new_markdown_cell("### Exercise 1.1"),
        new_markdown_cell("#### Solution", **solution),
        new_markdown_cell("The reasoning", **solution),
        new_code_cell("the_working", **solution),
        new_markdown_cell("## Onward"),
    ]
    page.goto(lab("solution", cells))
    notebook = page.locator(".jp-Notebook")
    notebook.get_by_role("heading", name="Onward").wait_for()
    notebook.locator(".jp-showHiddenCellsButton").wait_for()
    assert not re.search("reasoning|working", notebook.inner_text())
    notebook.locator(".jp-showHiddenCellsButton").click()
    notebook.locator("p", has_text="The reasoning").wait_for()
