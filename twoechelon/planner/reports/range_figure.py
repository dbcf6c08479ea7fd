"""The index's picture under one target for a range: stock against service, with today's point and the plan's."""

import base64
from collections.abc import Sequence

import numpy as np
from matplotlib.ticker import PercentFormatter

from twoechelon.course.plots import COLORS, subplots
from twoechelon.course.plots.showing import png
from twoechelon.optimization.overall_target import PriceResponse
from twoechelon.planner import Network
from twoechelon.planner.io.results import Record
from twoechelon.planner.reports.figures import STAR, WIDTH
from twoechelon.system import FloatArray


def _point(rows: Sequence[Record], prefix: str = "") -> tuple[float, float]:
    """The share of all units that is unserved, and the stock."""
    fill_rate = np.average(
        [row[f"{prefix}total_fill_rate"] for row in rows], weights=[row["demand"] for row in rows]
    )
    return float(1 - fill_rate), sum(row[f"{prefix}total_stock"] for row in rows)


def _curve(
    responses: Sequence[PriceResponse], unserved: float, stock: float
) -> tuple[FloatArray, FloatArray]:
    """The same at other prices of a lost unit: by the normal approximation, scaled to pass through this point."""
    prices = np.geomspace(
        min(each.prices[0] for each in responses), max(each.prices[-1] for each in responses), 200
    )
    lost, stocks = np.sum([each.at(prices) for each in responses], axis=0)
    shares = lost / sum(each.demand for each in responses)
    return shares, stocks * stock / np.interp(-unserved, -shares, stocks)


def range_figure(network: Network, rows: Sequence[Record]) -> dict[str, str]:
    """The picture's "png" in base 64, and its "alt" text. `rows` are the index's, one for each item that is done."""
    unserved, stock = _point(rows)
    has_today = all(row["previous_total_stock"] is not None for row in rows)
    today = _point(rows, "previous_") if has_today else (unserved, stock)
    shares, stocks = _curve([network.price_responses[row["item"]] for row in rows], unserved, stock)
    shown = (shares >= min(unserved / 10, today[0])) & (shares <= max(3 * unserved, 1.2 * today[0]))

    figure, axes = subplots(figsize=(WIDTH, 3.4))
    axes.plot(1 - shares[shown], stocks[shown], color=COLORS["blue"], label="other targets (estimate)")
    axes.plot(1 - unserved, stock, label="recommended", **STAR)
    title = f"Serving {1 - unserved:.1%} of all units takes {stock:,.0f} in stock"
    if has_today:
        axes.plot(1 - today[0], today[1], "o", color=COLORS["black"], label="today")
        title += f".\nToday: {1 - today[0]:.1%}, with {today[1]:,.0f}"
    axes.set(xlabel="Share of all units served", ylabel="Mean stock, in units", ylim=(0, None))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.locator_params(axis="x", nbins=5)
    axes.legend(loc="lower right")
    figure.suptitle(title, fontsize=11)
    return {
        "png": base64.b64encode(png(figure)).decode(),
        "alt": f"Stock against service. {' '.join(title.split())}.",
    }
