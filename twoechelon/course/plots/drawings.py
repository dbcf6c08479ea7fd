"""Drawings on axes that the caller supplies. The caller adds the title."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import ListedColormap
from matplotlib.ticker import PercentFormatter
from matplotlib.transforms import ScaledTranslation
from numpy.typing import ArrayLike

from twoechelon.course.plots.style import COLORS, MODEL_COLORS, MODEL_LABELS
from twoechelon.results import Step
from twoechelon.simulation.traces import WAREHOUSE
from twoechelon.system import FloatArray

COST_COLORS = ListedColormap(colormaps["Blues"](np.linspace(0.02, 0.8, 64)))
MAX_TICKS = 14


def draw_stock_path(
    axes: Axes, trace: pd.DataFrame, location: int, *, reorder_point: int | None = None, legend: bool = True
) -> None:
    """Draw the stock on hand and the inventory position of one location over time.

    Crosses mark a retailer's lost sales. The warehouse's backorders hang below zero.

    Parameters
    ----------
    axes : matplotlib.axes.Axes
        Where to draw.
    trace : pandas.DataFrame
        From `simulate_trace`.
    location : int
        A retailer's number, from 0, or −1 for the warehouse.
    reorder_point : int, optional
        R or R_o, in units, drawn as a dashed line.
    legend : bool
        Whether to put a legend to the right of the axes.
    """
    rows = trace[trace["location"] == location]
    rows = pd.concat([rows, rows.tail(1).assign(time=trace["time"].max())])  # the last state lasts to the end
    time, on_hand = rows["time"].to_numpy(), rows["on_hand"]
    axes.fill_between(time, on_hand, step="post", color=COLORS["sky"], alpha=0.55, lw=0, label="on hand")
    axes.step(time, rows["position"], where="post", color=COLORS["blue"], lw=1.2, label="inventory position")
    if reorder_point is not None:
        axes.axhline(reorder_point, color=COLORS["black"], lw=1, ls="--", label="reorder point")
    if location == WAREHOUSE:
        backorders = rows["backorders"]
        axes.fill_between(time, -backorders, step="post", color=COLORS["red"], lw=0, label="backorders")
    else:
        lost = time[rows["lost"].diff() > 0]
        axes.plot(lost, np.zeros(len(lost)), "x", color=COLORS["red"], mew=1.6, ms=7, label="lost sale")
    axes.set(xlabel="Time", ylabel="Units", xlim=(time[0], time[-1]))
    axes.locator_params(axis="y", integer=True)
    if legend:
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))


def draw_simulated(axes: Axes, x: ArrayLike, means: ArrayLike, margins: ArrayLike, **look: Any) -> Any:
    """Draw simulated values as black dots, each with its 95% confidence interval.

    Parameters
    ----------
    axes : matplotlib.axes.Axes
        Where to draw.
    x, means : array_like
        The places of the dots.
    margins : array_like
        The half-widths of the intervals, in the units of `means`.
    **look
        Options of `Axes.errorbar`, which override the usual ones.

    Returns
    -------
    matplotlib.container.ErrorbarContainer
    """
    usual = {"fmt": "o", "ms": 4, "lw": 1, "color": MODEL_COLORS["simulation"]}
    return axes.errorbar(x, means, margins, **{**usual, "label": "simulation, 95% interval", **look})


def draw_cost_parts(axes: Axes, points: ArrayLike, parts: Mapping[str, ArrayLike]) -> None:
    """Draw the parts of the cost as stacked bars, with a star over the lowest stack.

    Parameters
    ----------
    axes : matplotlib.axes.Axes
        Where to draw.
    points : array_like
        Two or more evenly spaced reorder points, in units.
    parts : mapping of str to array_like
        A label, and the cost per unit time at each point, for retailer stock, warehouse stock and lost sales, in
        that order.
    """
    x = np.asarray(points)
    total = np.zeros(len(x))
    for (part, height), color in zip(parts.items(), ("sky", "orange", "red"), strict=True):
        axes.bar(x, height, 0.8 * (x[1] - x[0]), bottom=total, color=COLORS[color], label=part)
        total = total + np.asarray(height)
    above = axes.transData + ScaledTranslation(0, 0.15, axes.figure.dpi_scale_trans)
    look: dict[str, Any] = {"ms": 12, "color": COLORS["black"], "transform": above, "clip_on": False}
    axes.plot(x[total.argmin()], total.min(), "*", label="Cheapest shown", **look)
    axes.set_xticks(x[:: -(-len(x) // MAX_TICKS)])


def _cell_edges(points: FloatArray) -> FloatArray:
    """The borders of cells that are centred on the points."""
    if len(points) == 1:
        return points[0] + np.array([-0.5, 0.5])
    middles = (points[1:] + points[:-1]) / 2
    return np.concatenate([[2 * points[0] - middles[0]], middles, [2 * points[-1] - middles[-1]]])


def draw_cost_surface(
    axes: Axes,
    warehouse_points: ArrayLike,
    retailer_points: ArrayLike,
    costs: ArrayLike,
    *,
    paths: Mapping[str, Sequence[Step]] | None = None,
    ceiling: float = 0.3,
    colorbar: bool = True,
    legend: bool = True,
) -> QuadMesh:
    """Draw a cell for each pair (R_o, R), shaded by its cost above the cheapest, which gets a star.

    Parameters
    ----------
    axes : matplotlib.axes.Axes
        Where to draw.
    warehouse_points, retailer_points : array_like
        The rising values of R_o and of R, in units.
    costs : array_like
        TC per unit time, with a row for each R_o and a column for each R. NaN is grey.
    paths : mapping of str to sequence of Step, optional
        A label, and the `path` of an `Optimum`, for each search to draw over the cells.
    ceiling : float
        The share above the cheapest cost at which the shade stops deepening.
    colorbar, legend : bool
        Whether to add each.

    Returns
    -------
    matplotlib.collections.QuadMesh
        The cells, so that several panels can share a colour bar.
    """
    across, up = np.asarray(warehouse_points, dtype=float), np.asarray(retailer_points, dtype=float)
    surface = np.asarray(costs, dtype=float)
    lowest = np.nanmin(surface)
    excess = (surface - lowest) / (lowest or 1)
    colors = COST_COLORS.with_extremes(bad="#D9D9D9")
    mesh = axes.pcolormesh(_cell_edges(across), _cell_edges(up), excess.T, cmap=colors, vmin=0, vmax=ceiling)
    if max(surface.shape) <= 60:
        mesh.set(edgecolor="white", linewidth=0.5)
    axes.grid(False)
    axes.set(xlabel="Warehouse reorder point $R_o$ (units)", ylabel="Retailer reorder point $R$ (units)")
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    for axis, points in ((axes.xaxis, across), (axes.yaxis, up)):
        stride = -(-len(points) // MAX_TICKS)
        axis.set_ticks(points[np.abs(points).argmin() % stride :: stride])
    looks = cycle([("o-", COLORS["red"]), ("s--", COLORS["black"]), ("^:", COLORS["green"])])
    for (label, path), (line, color) in zip((paths or {}).items(), looks, strict=False):
        steps = [(step.reorder_points.warehouse, np.mean(step.reorder_points.retailers)) for step in path]
        axes.plot(*np.array(steps).T, line, color=color, ms=4, lw=1.3, label=label)
    i, j = np.unravel_index(np.nanargmin(surface), surface.shape)
    label = f"cheapest: {lowest:,.2f} at ({across[i]:.0f}, {up[j]:.0f})".replace("-", "−")
    axes.plot(across[i], up[j], "*", ms=15, color=COLORS["orange"], mec=COLORS["black"], mew=0.7, label=label)
    if colorbar:
        percent = PercentFormatter(1, decimals=0 if ceiling >= 0.1 else 1)
        axes.figure.colorbar(mesh, ax=axes, extend="max", format=percent, label="Cost above the cheapest")
    if legend:
        below = axes.transAxes + ScaledTranslation(0, -0.45, axes.figure.dpi_scale_trans)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=below, ncols=2)
    return mesh


def draw_waits(
    axes: Axes,
    distributions: Mapping[str, tuple[ArrayLike, ArrayLike]],
    *,
    simulated: ArrayLike | None = None,
) -> None:
    """Draw Pr(W > w), the chance that an order waits longer than w. The area under a curve is its mean wait.

    Parameters
    ----------
    axes : matplotlib.axes.Axes
        Where to draw.
    distributions : mapping of str to (array_like, array_like)
        For each model, by its name in `MODEL_LABELS`: the rising waits, in time units, and their probabilities.
    simulated : array_like, optional
        Observed waits, drawn as a shaded area.
    """
    curves = {name: np.array(distribution, dtype=float) for name, distribution in distributions.items()}
    if simulated is not None:
        times, counts = np.unique(simulated, return_counts=True)
        curves = {"simulation": np.array([times, counts / counts.sum()])} | curves
    end = 1.08 * max(times[np.searchsorted(chances.cumsum(), 0.999)] for times, chances in curves.values())
    for name, (times, chances) in curves.items():
        x = np.concatenate([[0], times, [max(end, times[-1]) or 1]])
        longer = 1 - np.concatenate([[0], chances.cumsum(), [1]])
        longer[0] = 1 - chances[times <= 0].sum()
        color, label = MODEL_COLORS[name], f"{MODEL_LABELS[name]}: mean {times @ chances:.3f}"
        if name == "simulation":
            axes.fill_between(x, longer, step="post", alpha=0.2, lw=0, color=color, label=label)
        else:
            axes.step(x, longer, where="post", color=color, label=label)
    axes.set(xlabel="Wait at the warehouse $w$ (time units)", ylabel="Orders that wait longer than $w$")
    axes.set(xlim=(0, end or 1), ylim=(0, 1.03))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(loc="best")
