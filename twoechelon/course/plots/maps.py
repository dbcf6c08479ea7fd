"""Maps of a number over a grid of systems."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import SymLogNorm
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from twoechelon.course.plots.style import MODEL_LABELS, subplots
from twoechelon.models import MODELS


def draw_map(axes: Axes, values: pd.DataFrame, texts: pd.DataFrame, **look: Any) -> AxesImage:
    """Draw a heat map: a coloured cell for each value, with its text.

    Parameters
    ----------
    axes : matplotlib.axes.Axes
        Where to draw.
    values : pandas.DataFrame
        The numbers that set the colours, with numeric labels. The first row is at the bottom.
    texts : pandas.DataFrame
        What to write in each cell.
    **look
        Options of `Axes.imshow`, such as `cmap`.

    Returns
    -------
    matplotlib.image.AxesImage
        The cells, for a colour bar.
    """
    image = axes.imshow(values, origin="lower", aspect="auto", **look)
    dark = image.to_rgba(values.to_numpy())[..., :3] @ [0.3, 0.59, 0.11] < 0.5
    for (i, j), text in np.ndenumerate(texts):
        axes.text(j, i, text, ha="center", va="center", size=9, color="w" if dark[i, j] else "k")
    axes.set_xticks(range(values.shape[1]), map("{:g}".format, values.columns))
    axes.set_yticks(range(len(values)), map("{:g}".format, values.index))
    axes.grid(False)
    return image


def _draw_errors(axes: Axes, grid: pd.DataFrame) -> AxesImage:
    """One model's errors in percent, each with a star if the model warned."""
    errors = 100 * grid["error"]
    texts = errors.map(lambda error: f"{error:z.{0 if abs(error) >= 9.95 else 1}f}".replace("-", "−"))
    texts = texts.mask(grid["warned"].astype(bool), texts + "*")
    return draw_map(axes, errors, texts, cmap="PuOr_r", norm=SymLogNorm(0.5, vmin=-50, vmax=50))


def error_maps(table: pd.DataFrame, rows: str, columns: str, labels: Sequence[str], title: str) -> Figure:
    """Draw a heat map of each model's cost error over a grid of systems.

    Parameters
    ----------
    table : pandas.DataFrame
        A row for each system and `model`, with its `error` and the `margin` of the simulation's 95% interval, both
        as shares of the simulated cost, and whether the model `warned`.
    rows, columns : str
        The two columns of `table` that span the grid.
    labels : (str, str)
        The axis labels of `rows` and of `columns`.
    title : str
        Of the whole figure.

    Returns
    -------
    matplotlib.figure.Figure
    """
    figure, panels = subplots(2, 2, figsize=(8.6, 6.2), sharex=True, sharey=True)
    for axes, model in zip(panels.flat, MODELS, strict=True):
        image = _draw_errors(axes, table[table["model"] == model].pivot(index=rows, columns=columns))
        axes.set(title=MODEL_LABELS[model], ylabel=labels[0], xlabel=labels[1])
        axes.label_outer()
    bar = figure.colorbar(image, ax=panels, ticks=[-50, -10, -1, 0, 1, 10, 50], format="%g", aspect=35)
    bar.set_label("Cost error (%): below zero, the model's cost is too low")
    noise = f"±{100 * table['margin'].median():.2f} in the median cell, ±{100 * table['margin'].max():.2f}"
    figure.supxlabel(f"* The model warned. 95% intervals: {noise} at most.", size=9)
    figure.suptitle(title)
    return figure
