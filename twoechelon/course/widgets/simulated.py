"""The widgets that run a short simulation for each picture."""

import numpy as np
from matplotlib.figure import Figure

from twoechelon.course.plots import COLORS, MODEL_COLORS, MODEL_LABELS, draw_stock_path, draw_waits, subplots
from twoechelon.course.widgets.panel import Panel, Values
from twoechelon.course.widgets.setting import AdjustableSystem
from twoechelon.models import MODELS, evaluate, wait_distribution
from twoechelon.simulation import simulate, simulate_orders, simulate_trace
from twoechelon.simulation.traces import WAREHOUSE
from twoechelon.system import ReorderPoints, System

ORDERS = 20_000


def _named(points: ReorderPoints) -> str:
    return f"Rₒ = {points.warehouse}, R = {points.retailers}".replace("-", "−")


def stock_path(system: System, points: ReorderPoints, *, seed: int = 1) -> Panel:
    """Stock at one retailer and at the warehouse, as R, Q and R_o move.

    Parameters
    ----------
    system : System
        Where the sliders start. Its retailers must be identical, and meet the paper's assumptions.
    points : ReorderPoints
        R_o and one R for all retailers, in units, at the start.
    seed : int
        Of the short simulation behind each picture.

    Returns
    -------
    Panel
        Displays itself as the last line of a cell.
    """
    adjustable = AdjustableSystem(system, points)
    duration = 60 / system.retailers[0].demand_rate

    def draw(values: Values) -> Figure:
        system, points = adjustable.at(values)
        trace = simulate_trace(system, points, duration=duration, warm_up=duration, seed=seed)
        lost = trace["lost"][trace["location"] == 0].iloc[-1]
        figure, (store, warehouse) = subplots(2, 1, figsize=(8, 4.6), sharex=True)
        draw_stock_path(store, trace, 0, reorder_point=values["reorder_point"])
        draw_stock_path(warehouse, trace, WAREHOUSE, reorder_point=points.warehouse)
        title = f"With Q = {values['batch_size']}, {_named(points)}, this retailer loses {lost} sale"
        store.set(title=title + "s" * int(lost != 1), xlabel="")
        warehouse.set_title("The warehouse")
        return figure

    return Panel(
        draw,
        adjustable.sliders("reorder_point", "batch_size", "warehouse_point"),
        limits=adjustable.limits,
        attempt="lower $R$ to 0, then raise $Q$. Put both back, and take $R_o$ far below zero.",
        notice="a sale is lost only while a delivery is on its way. A larger $Q$ makes those spells rarer, "
        "at the price of more stock. Backorders at the warehouse make them longer.",
        alt="Stock on hand and inventory position over time, at one retailer and at the warehouse.",
    )


def merging_orders(system: System, points: ReorderPoints, *, seed: int = 1) -> Panel:
    """The retailers' orders as they reach a warehouse that never runs out, as N and Q move.

    Parameters
    ----------
    system : System
        Where the sliders start. Its retailers must be identical, and meet the paper's assumptions.
    points : ReorderPoints
        R_o and one R for all retailers, in units, at the start.
    seed : int
        Of the short simulation behind each picture.

    Returns
    -------
    Panel
        Displays itself as the last line of a cell.
    """
    adjustable = AdjustableSystem(system, points)

    def draw(values: Values) -> Figure:
        system, points = adjustable.at({**values, "warehouse_lead_time": 0, "warehouse_point": 0})
        orders = simulate_orders(system, points, orders=ORDERS, seed=seed)
        gaps = np.diff(orders["time"])
        gaps /= gaps.mean()
        count = values["retailers"]
        first = orders[: max(4 * count, 12)]
        figure, (times, spread) = subplots(1, 2, figsize=(8, 3.6))
        merged = -max(count / 8, 0.1)
        times.plot(first["time"], first["retailer"] + 1, "o", ms=3, color=COLORS["blue"])
        times.plot(first["time"], np.full(len(first), merged), "|", ms=14, color=COLORS["black"])
        rows = sorted({1, count})
        times.set_yticks([merged, *rows], ["All", *map(str, rows)])
        times.set(
            title=f"Orders with N = {count}, Q = {values['batch_size']}", xlabel="Time", ylabel="Retailer"
        )
        times.set_ylim(2 * merged - 0.2, 1.03 * count + 0.3)
        edges = np.linspace(0, 4, 33)
        density = np.histogram(gaps, edges)[0] / len(gaps) / edges[1]
        spread.stairs(
            density, edges, fill=True, color=MODEL_COLORS["simulation"], alpha=0.25, label="simulated"
        )
        spread.plot(edges, np.exp(-edges), color=MODEL_COLORS["poisson"], label="Poisson process")
        spread.set(xlabel="Gap between orders (mean gaps)", ylabel="Density", xlim=(0, 4))
        spread.set_title(f"Standard deviation {gaps.std():.2f} (Poisson: 1)")
        spread.legend(loc="upper right")
        return figure

    return Panel(
        draw,
        adjustable.sliders("retailers", "batch_size"),
        attempt="start at $N = 1$ and add retailers one at a time. Then change $Q$.",
        notice="one retailer orders almost like a clock, the more so the larger $Q$ is. Merged, the orders "
        "of many fall anywhere, and the gaps between them come close to the exponential curve.",
        alt="Each retailer's orders above the merged stream, and the gaps against an exponential density.",
    )


def waiting_time(system: System, points: ReorderPoints, *, seed: int = 1) -> Panel:
    """Simulated waits at the warehouse against the paper's constant, as R_o and Q_o move.

    Parameters
    ----------
    system : System
        Where the sliders start. Its retailers must be identical, and meet the paper's assumptions.
    points : ReorderPoints
        R_o and one R for all retailers, in units, at the start.
    seed : int
        Of the short simulation behind each picture.

    Returns
    -------
    Panel
        Displays itself as the last line of a cell.
    """
    adjustable = AdjustableSystem(system, points)

    def draw(values: Values) -> Figure:
        system, points = adjustable.at(values)
        waits = simulate_orders(system, points, orders=ORDERS, seed=seed)["wait"]
        paper = wait_distribution(system, points, model="paper")
        figure, axes = subplots(figsize=(8, 3.6))
        draw_waits(axes, {"paper": (paper.times, paper.probabilities)}, simulated=waits)
        axes.set_xlim(0, max(axes.get_xlim()[1], system.warehouse.lead_time))
        waiting = f"{(waits > 0).mean():.0%} of orders wait"
        axes.set_title(f"With {_named(points)} and Qₒ = {system.warehouse.batch_size}, {waiting}")
        return figure

    return Panel(
        draw,
        adjustable.sliders("warehouse_point", "warehouse_batches"),
        limits=adjustable.limits,
        attempt="lower $R_o$ one batch at a time, to below zero. Then raise $Q_o$.",
        notice="the paper gives every order the same wait, a rectangle. While stock is ample, most orders do "
        "not wait at all and a few wait much longer. Below $-1$ batch, a wait can outlast $L_o$.",
        alt="The share of orders that wait longer than each time, simulated and as the paper assumes.",
    )


def models_side_by_side(system: System, points: ReorderPoints, *, seed: int = 1) -> Panel:
    """Each model's cost and fill rate beside the simulation's, as N, L_o, R_o and R move.

    Parameters
    ----------
    system : System
        Where the sliders start. Its retailers must be identical, and meet the paper's assumptions.
    points : ReorderPoints
        R_o and one R for all retailers, in units, at the start.
    seed : int
        Of the short simulation behind each picture.

    Returns
    -------
    Panel
        Displays itself as the last line of a cell.
    """
    adjustable = AdjustableSystem(system, points)

    def draw(values: Values) -> Figure:
        system, points = adjustable.at(values)
        horizon = ORDERS * system.retailers[0].batch_size / system.column("demand_rate").sum()
        simulated = simulate(system, points, horizon=horizon, seed=seed, workers=1)
        results = {model: evaluate(system, points, model=model) for model in MODELS}
        figure, panels = subplots(1, 2, figsize=(8, 3), sharey=True)
        rows = range(len(results))
        for axes, quantity, scale in zip(panels, ("total_cost", "fill_rate"), (1, 100), strict=True):
            low, high = (scale * end for end in simulated.confidence_interval(quantity))
            axes.axvspan(low, high, color=MODEL_COLORS["simulation"], alpha=0.15, lw=0)
            axes.axvline((low + high) / 2, color=MODEL_COLORS["simulation"], lw=1)
            estimates = [scale * getattr(result, quantity) for result in results.values()]
            axes.scatter(estimates, rows, s=70, c=[MODEL_COLORS[model] for model in results], zorder=3)
            axes.margins(0.15)
            axes.locator_params(axis="x", nbins=4)
            axes.ticklabel_format(axis="x", useOffset=False)
        errors = {model: result.total_cost / simulated.total_cost - 1 for model, result in results.items()}
        labels = [
            f"{MODEL_LABELS[model]}\ncost {error:+z.1%}".replace("-", "−") for model, error in errors.items()
        ]
        panels[0].set_yticks(rows, labels)
        panels[0].invert_yaxis()
        panels[0].set(xlabel="Total cost per unit time", title=f"N = {values['retailers']}, {_named(points)}")
        panels[1].set(xlabel="Fill rate (%)", title="Band: simulation, 95% interval")
        return figure

    return Panel(
        draw,
        adjustable.sliders("retailers", "warehouse_lead_time", "warehouse_point", "reorder_point"),
        limits=adjustable.limits,
        attempt="raise $R_o$ until no order waits, then lower it. Last, take 2 retailers and a long $L_o$.",
        notice="with no waiting only the paper's cost is off, by half a batch of warehouse stock. Once "
        "orders wait, the models part. With few retailers and long waits, even the renewal model can miss.",
        alt="The four models' cost and fill rate as dots, against the simulation's confidence interval.",
    )
