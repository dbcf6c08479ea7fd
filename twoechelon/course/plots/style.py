"""One look for every figure. The colours are Okabe and Ito's, which colour-blind readers can tell apart."""

from typing import Any

import matplotlib
from matplotlib.figure import Figure

COLORS = {
    "blue": "#0072B2",
    "orange": "#E69F00",
    "green": "#009E73",
    "red": "#D55E00",
    "purple": "#CC79A7",
    "sky": "#56B4E9",
    "grey": "#7B858F",
    "black": "#1C2127",
}
MODEL_COLORS = {
    "paper": COLORS["red"],
    "poisson": COLORS["orange"],
    "poisson_wait": COLORS["green"],
    "renewal": COLORS["blue"],
    "simulation": COLORS["black"],
}
MODEL_LABELS = {
    "paper": "Paper",
    "poisson": "Poisson",
    "poisson_wait": "Poisson with waits",
    "renewal": "Renewal",
    "simulation": "Simulation",
}
STYLE: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": COLORS["grey"],
    "axes.grid": True,
    "axes.prop_cycle": f"cycler(color={list(COLORS.values())})",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "errorbar.capsize": 2.5,
    "figure.facecolor": "white",
    "figure.titlesize": 12,
    "figure.titleweight": "bold",
    "font.size": 10,
    "grid.color": "#E9ECEF",
    "legend.fontsize": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.8,
    "lines.markersize": 5,
}


def subplots(
    rows: int = 1, columns: int = 1, *, figsize: tuple[float, float] = (8, 3.8), **options: Any
) -> tuple[Figure, Any]:
    """Make a figure and its axes in the shared style, as pyplot's `subplots` does. Only `show` displays it.

    Parameters
    ----------
    rows, columns : int
        Of the grid of axes.
    figsize : (float, float)
        The width and the height, in inches.
    **options
        Options of `Figure.subplots`, such as `sharex`.

    Returns
    -------
    figure : matplotlib.figure.Figure
    axes : matplotlib.axes.Axes, or an array of them

    Examples
    --------
    >>> figure, (left, right) = subplots(1, 2)
    >>> len(figure.axes)
    2
    """
    matplotlib.rcParams.update(STYLE)
    figure = Figure(figsize=figsize, layout="constrained")
    return figure, figure.subplots(rows, columns, **options)
