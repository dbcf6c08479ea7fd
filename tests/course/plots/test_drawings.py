import numpy as np
import pandas as pd
import pytest
from PIL import Image

from twoechelon.course.outputs import FOLDER_VARIABLE
from twoechelon.course.plots import draw_cost_surface, draw_stock_path, draw_waits, show, subplots


def line(axes, label):
    return next(each for each in axes.lines if each.get_label().startswith(label)).get_xydata()


def test_the_surface_has_a_cell_for_each_pair_and_a_star_on_the_cheapest():
    _, axes = subplots()
    mesh = draw_cost_surface(axes, [-8, 0, 8], [2, 3], [[12, 10], [np.nan, 11], [15, 13]])
    assert line(axes, "cheapest: 10.00 at (−8, 3)").tolist() == [[-8, 3]]
    assert mesh.get_array()[1].tolist() == pytest.approx([0, 0.1, 0.3])
    assert (axes.get_xlim(), axes.get_ylim()) == ((-12, 12), (1.5, 3.5))


def test_the_area_under_the_waits_is_their_mean():
    _, axes = subplots()
    draw_waits(axes, {"renewal": ([0, 1, 3], [0.5, 0.25, 0.25])})
    times, longer = line(axes, "Renewal: mean 1.000").T
    assert np.diff(times) @ longer[:-1] == pytest.approx(1)


def test_a_cross_marks_each_time_that_a_sale_is_lost():
    columns = {"time": [0, 1, 2, 3, 4], "location": [0, 0, 1, 0, 0], "lost": [0, 0, 5, 1, 1]}
    _, axes = subplots()
    draw_stock_path(axes, pd.DataFrame(columns).assign(on_hand=0, position=8), 0)
    assert line(axes, "lost sale").tolist() == [[3, 0]]


def test_a_named_figure_is_saved_on_white(tmp_path, monkeypatch):
    monkeypatch.setenv(FOLDER_VARIABLE, str(tmp_path))
    show(subplots(figsize=(2, 1))[0], "01_empty", alt="Empty axes")
    image = Image.open(tmp_path / "figures" / "01_empty.png").convert("RGB")
    assert (image.size, image.getpixel((299, 0))) == ((300, 150), (255, 255, 255))
