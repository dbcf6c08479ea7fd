"""The report's figures, narrow enough to read on a phone."""

import math
import re
import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator, PercentFormatter

from twoechelon._internal.phrases import counted
from twoechelon.course.plots import COLORS, subplots
from twoechelon.course.plots.drawings import COST_COLORS
from twoechelon.planner.forecast.forecasts import Forecast
from twoechelon.planner.history import SalesHistory
from twoechelon.planner.planning import Plan
from twoechelon.planner.planning.backtest_results import Backtest
from twoechelon.planner.planning.summaries import amount, per, share

WIDTH = 4.7  # inches
SHOWN = 728  # days of sales
NAMED = 12  # stores in the picture of the days left out
DRAWABLE = re.compile("[ -~\u00a1-\u024f\u0386-\u04ff]+")  # the font has Latin, Greek and Cyrillic
CEILING = 0.3  # the extra cost at which the shade stops deepening
STAR = {"marker": "*", "ms": 15, "color": COLORS["orange"], "mec": COLORS["black"], "mew": 0.7, "ls": ""}


def costs(parts: pd.DataFrame, time_unit: str | None) -> Figure:
    """Bars for each row of `parts`: its last column is the recommendation, after any current costs."""
    figure, axes = subplots(figsize=(WIDTH, 1.3 + 0.28 * parts.size))
    height = 0.8 / parts.shape[1]
    colors = [COLORS["grey"], COLORS["blue"]][-parts.shape[1] :]
    for offset, ((label, values), color) in enumerate(zip(parts.items(), colors, strict=True)):
        bars = axes.barh(np.arange(len(parts)) + offset * height, values, height, color=color, label=label)
        axes.bar_label(bars, [amount(each, parts.max(axis=None)) for each in values], padding=3, fontsize=9)
    axes.set_yticks(
        np.arange(len(parts)) + 0.4 - height / 2, [textwrap.fill(name, 13) for name in parts.index]
    )
    axes.set(xlabel=f"Cost {per(time_unit)}", xlim=(0, 1.22 * parts.max(axis=None) or 1))
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    axes.locator_params(axis="x", nbins=4)
    axes.ticklabel_format(axis="x", style="plain")
    now, new = (parts.iloc[:, column].idxmax().lower() for column in (0, -1))
    change = "" if new == now else f" now,\nand {new} after the change"
    figure.suptitle(f"The largest cost is {now}{change}", fontsize=11)
    if parts.shape[1] > 1:
        figure.legend(loc="outside lower center", ncols=2)
    return figure


def _extra(share: float) -> str:
    if share >= 9.995:
        return ">999"
    return f"{100 * share:+z.{1 if abs(share) < 0.0995 else 0}f}".replace("-", "−")


def surface(nearby: pd.DataFrame, plan: Plan) -> Figure:
    """`nearby_costs` as a grid of cells, each with its extra cost in per cent."""
    figure, axes = subplots(figsize=(WIDTH, 3.5))
    chosen = (nearby["store_steps"] == 0) & (nearby["warehouse_point"] == plan.row_points[0])
    cells = nearby.assign(extra=nearby["extra_cost"] / (nearby["total_cost"][chosen].item() or 1), own=chosen)
    across, up = (sorted(set(cells[name])) for name in ("warehouse_point", "mean_store_point"))
    for cell in cells.itertuples():
        x, y = across.index(cell.warehouse_point), up.index(cell.mean_store_point)
        depth = float(np.clip(cell.extra / CEILING, 0, 1))
        misses = cell.missed_targets and not cell.own
        color = "#F6DCCB" if misses else COST_COLORS(depth)
        axes.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, facecolor=color, edgecolor="white"))
        if cell.own:
            axes.plot(x, y, **STAR)
        else:
            ink = "white" if depth > 0.7 and not misses else COLORS["black"]
            label = f"({_extra(cell.extra)})" if misses else _extra(cell.extra)
            axes.text(x, y, label, ha="center", va="center", color=ink, fontsize=9)
    axes.set_xticks(range(len(across)), [f"{each:,}".replace("-", "−") for each in across])
    axes.set_yticks(range(len(up)), [f"{each:,.1f}" for each in up])
    axes.tick_params(axis="x", rotation=30 * (max(map(abs, across)) >= 10_000))
    axes.set(xlim=(-0.5, len(across) - 0.5), ylim=(-0.5, len(up) - 0.5))
    axes.set(xlabel="Warehouse reorder point (units)", ylabel="Stores' mean reorder point (units)")
    axes.grid(False)
    figure.suptitle("What other reorder points add to the cost (%)", fontsize=11)
    return figure


def service(curve: pd.DataFrame, plan: Plan) -> Figure:
    """`service_curve` near the recommendation, with the current reorder points if there are any."""
    figure, axes = subplots(figsize=(WIDTH, 3.8))
    own = curve[curve["store_steps"] == 0].iloc[0]
    shown = curve[(curve["total_cost"] <= 2 * own["total_cost"]) | (curve["store_steps"].abs() <= 1)]
    rates, total = shown["fill_rate"], shown["total_cost"]
    axes.errorbar(
        rates, total, shown["extra_cost_half_width"], fmt="o-", color=COLORS["blue"], label="Total cost"
    )
    if (shortages := shown["lost_sale_cost"] + shown["backorder_cost"]).any():
        stock = total - shortages
        axes.plot(rates, stock, "s--", color=COLORS["green"], ms=4, lw=1.3, label="Stock and ordering alone")
    axes.plot(own["fill_rate"], own["total_cost"], label="Recommended", zorder=4, **STAR)
    if plan.comparison and plan.comparison.verdict != "unchanged":
        now = plan.comparison.current
        axes.plot(now.fill_rate, now.total_cost, "D", color=COLORS["grey"], ms=7, label="Current", zorder=3)
    left, right = axes.get_xlim()
    axes.set_xlim(left, min(right, 1 + 0.05 * (1 - left)))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.ticklabel_format(axis="y", style="plain", useOffset=False)
    axes.locator_params(axis="x", nbins=5)
    axes.set(xlabel="Fill rate (share of demand served)", ylabel=f"Cost {per(plan.item.time_unit)}")
    figure.suptitle("Each step towards 100% takes more stock", fontsize=11)
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def _date_axis(axes: Axes) -> None:
    axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=7))
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))


def _store_label(name: str, number: int) -> str:
    """A store's name, or its number in the list of the days left out if the font lacks its letters."""
    if not DRAWABLE.fullmatch(name):
        return f"No. {number}"
    return name if len(name) <= 14 else f"{name[:7]}…{name[-6:]}"


def sales(history: SalesHistory, plan: Plan | None = None, forecast: Forecast | None = None) -> Figure:
    """The last two years' sales of all stores, what was planned for them, and the days that were left out.

    A promotion's shade is as high as the share of the stores that take part.
    """
    gaps = forecast.left_out if forecast else np.zeros(history.sold.shape, dtype=bool)
    first, day = max(0, history.days - SHOWN), np.datetime64(history.first_day)
    stores = [history.stores[row] for row in np.flatnonzero(gaps.any(axis=1))]
    gaps = np.repeat(gaps[gaps.any(axis=1)], history.lengths, axis=1)[:, first:]
    heights = [3, 0.3 + 0.25 * min(len(stores), NAMED)] if gaps.any() else [3]
    figure, _ = subplots(
        len(heights), figsize=(WIDTH, 1.2 + 0.6 * sum(heights)), sharex=True, height_ratios=heights
    )
    top, bottom = figure.axes[0], figure.axes[-1]

    daily = np.repeat(history.sold.sum(axis=0) / history.lengths, history.lengths)
    by_day = history.period == "day"
    edges = np.arange(history.days, -1, -7)[::-1] if by_day else np.append(history.starts, history.days)
    edges = edges[edges >= first] if (edges >= first).sum() > 1 else np.array([first, history.days])
    means = np.diff(np.append(0, daily.cumsum())[edges]) / np.diff(edges)
    top.stairs(means, date2num(day + edges), fill=True, color=COLORS["sky"], label="Sold")
    if plan and plan.backtest:
        starts = np.array([trial.day for trial in plan.backtest.trials], dtype="datetime64[D]")
        rates = [trial.forecast / plan.backtest.horizon for trial in plan.backtest.trials]
        top.hlines(
            rates, starts, starts + plan.backtest.horizon, COLORS["black"], lw=1.5, label="Planned then"
        )
    if plan and forecast:
        rate = sum(store.demand_rate for store in plan.item.retailers if store.name in history.units)
        ends = day + history.days + np.array([0, len(forecast.profile)])
        top.hlines(rate, ends[0], ends[1], COLORS["orange"], lw=3.5, label="Planned now")
    last = history.days + (len(forecast.profile) if forecast else 0)
    if forecast and forecast.calendar:
        promoted = np.zeros(last + 1)
        for each in forecast.calendar:
            promoted[max(0, each.first) : max(0, each.end)] += 1 / len(history.stores)
        shade = top.stairs(promoted[:-1], date2num(day + np.arange(last + 1)), fill=True, label="Promotion")
        shade.set(color=COLORS["purple"], alpha=0.25, zorder=0, transform=top.get_xaxis_transform())
    top.set(ylabel="Units a day", ylim=(0, None))
    if gaps.any():
        extent = (date2num(day + first), date2num(day + history.days), len(gaps) + 0.5, 0.5)
        shades = ListedColormap(["white", COLORS["grey"]])
        bottom.imshow(
            gaps, cmap=shades, vmin=0, vmax=1, aspect="auto", extent=extent, interpolation="nearest"
        )
        numbers = range(1, len(stores) + 1, math.ceil(len(stores) / NAMED))
        labels = [_store_label(stores[number - 1], number) for number in numbers]
        bottom.set_yticks(numbers, labels, fontsize=8, parse_math=False)
        bottom.set_title("Days left out, one row a store", fontsize=9, pad=3)
        bottom.grid(False)
    bottom.set_xlim(*date2num(day + np.array([first, last])))
    _date_axis(bottom)
    figure.suptitle("All stores' sales, and the demand planned for", fontsize=11)
    figure.legend(loc="outside lower center", ncols=2 if forecast and forecast.calendar else 3)
    return figure


def backtest(tested: Backtest) -> Figure:
    """The share that was promised and served after each date. A date with next to no sales has no mark."""
    figure, axes = subplots(figsize=(WIDTH, 2.9))
    days = np.array([trial.day for trial in tested.trials], dtype="datetime64[D]")
    promised = [trial.promised_fill_rate for trial in tested.trials]
    has_sold = [trial.promised.demanded > trial.forecast / 10 for trial in tested.trials]
    axes.plot(days, promised, "_--", color=COLORS["black"], lw=1, ms=9, label="Promised")
    for name, label, style, color in [
        ("current", "Points in use", "D:", "grey"),
        ("recommended", "Ours", "o-", "blue"),
    ]:
        if name in tested.outcomes:
            served = [trial.outcomes[name].fill_rate for trial in tested.trials]
            shown = np.where(has_sold, served, np.nan)
            axes.plot(days, shown, style, color=COLORS[color], ms=5, lw=1.3, label=label)
    low = min(axes.get_ylim()[0], 0.95)
    axes.set(ylabel="Share of sales served", ylim=(low, 1 + 0.05 * (1 - low)))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.set_xticks(
        date2num(days), [f"{trial.day.day}\n{trial.day:%b}" for trial in tested.trials], fontsize=9
    )
    axes.set_xlabel(f"The {counted(tested.horizon, 'day')} from")
    outcome = "failed" if tested.failed else f"was {share(tested.promised.fill_rate)}"
    served_in_all = share(tested.outcomes["recommended"].fill_rate)
    figure.suptitle(f"The promise {outcome}: ours served {served_in_all}", fontsize=11)
    figure.legend(loc="outside lower center", ncols=3)
    return figure
