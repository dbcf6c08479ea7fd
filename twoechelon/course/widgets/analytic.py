"""The widgets that need only formulas."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from matplotlib.figure import Figure
from scipy.special import ndtr

from twoechelon import models
from twoechelon._internal import checks
from twoechelon.course.plots import COLORS, draw_cost_surface, subplots
from twoechelon.course.widgets.panel import Panel, Values, slider
from twoechelon.course.widgets.setting import AdjustableSystem
from twoechelon.formulas import normal_loss, normal_second_loss
from twoechelon.optimization import optimize
from twoechelon.results import Optimum
from twoechelon.system import IntArray, System

MOST_ROWS = 16


def loss_functions(*, mean: float, deviation: float) -> Panel:
    """Normal demand beyond a stock level, and the loss functions G and H there.

    Parameters
    ----------
    mean : float
        μ, the mean demand in a lead time, in units.
    deviation : float
        σ, its standard deviation, at the start.

    Returns
    -------
    Panel
        Displays itself as the last line of a cell.
    """
    mean, deviation = checks.number("mean", mean), checks.positive("deviation", deviation)
    demand = mean + deviation * np.linspace(-4, 4, 201)
    z = np.linspace(-3, 3, 121)

    def draw(values: Values) -> Figure:
        level, spread = values["level"], values["deviation"]
        x = (level - mean) / spread
        density = np.exp(-0.5 * ((demand - mean) / spread) ** 2) / (spread * np.sqrt(2 * np.pi))
        figure, (tail, losses) = subplots(1, 2, figsize=(8, 3.4))
        tail.plot(demand, density, color=COLORS["black"])
        tail.fill_between(demand, density, where=demand >= level - 1e-9, color=COLORS["red"], alpha=0.5, lw=0)
        tail.axvline(level, color=COLORS["black"], ls="--", lw=1)
        tail.set(xlabel="Demand in the lead time (units)", ylabel="Density", ylim=(0, None))
        tail.set_title(f"Demand exceeds {level:.3g} with probability {ndtr(-x):.1%}")
        for name, function, color in (("G", normal_loss, "blue"), ("H", normal_second_loss, "green")):
            losses.plot(z, function(z), color=COLORS[color], label=f"{name}(x) = {function(x):.3f}")
            losses.plot(x, function(x), "o", color=COLORS[color], ms=8)
        losses.set(xlabel="x (standard deviations above the mean)", ylabel="Loss function")
        losses.set_title(f"Mean shortage σ G(x) = {spread * normal_loss(x):.3f} units")
        losses.legend(loc="upper right")
        return figure

    step, reach = deviation / 10, 1.5 * deviation
    return Panel(
        draw,
        {
            "level": slider("Stock level, units", mean + deviation, mean - reach, mean + reach, step),
            "deviation": slider("Standard deviation σ", deviation, deviation / 2, reach, step),
        },
        attempt="raise the stock level in equal steps. Then hold it above the mean, and raise $\\sigma$.",
        notice="each step removes less shortage than the one before. A larger $\\sigma$ hurts twice: it lowers "
        "$x$, and it multiplies $G(x)$.",
        alt="A normal density with its tail beyond the stock level shaded, beside the losses G and H.",
    )


def _retailer_points(system: System, best: int) -> IntArray:
    """The reorder points below Q, or the nearest to `best` where those are many."""
    size = system.retailers[0].batch_size
    first = max(0, min(best - MOST_ROWS // 2, size - MOST_ROWS))
    return np.arange(first, min(size, first + MOST_ROWS))


def _warehouse_points(system: System, around: Sequence[int], margin: int) -> IntArray:
    """Multiples of Q from `margin` below the lowest of `around` to as many above the highest."""
    size = system.retailers[0].batch_size
    lowest = max(min(around) - margin * size, system.lowest_warehouse_point())
    return np.arange(lowest, max(around) + margin * size + 1, size)


def cost_surface(system: System) -> Panel:
    """The paper's cost over (R_o, R), as π, L_o and h_o move.

    Parameters
    ----------
    system : System
        Where the sliders start. Its retailers must be identical, and meet the paper's assumptions.

    Returns
    -------
    Panel
        Displays itself as the last line of a cell.
    """
    adjustable = AdjustableSystem(system)

    def draw(values: Values) -> Figure:
        system, _ = adjustable.at(values)
        best = optimize(system, model="paper")
        across = _warehouse_points(system, [0, best.reorder_points.warehouse], margin=6)
        up = _retailer_points(system, best.reorder_points.per_retailer(len(system.retailers))[0])
        figure, axes = subplots(figsize=(8, 3.9))
        draw_cost_surface(axes, across, up, models.cost_surface(system, across, up, model="paper"))
        axes.set_title("The paper's cost with π = {:g}, Lₒ = {:g}, hₒ = {:g}".format(*values.values()))
        return figure

    return Panel(
        draw,
        adjustable.sliders("lost_sale_cost", "warehouse_lead_time", "warehouse_holding_cost"),
        attempt="move one slider at a time, and guess first which way the star will go.",
        notice="a higher lost-sale cost pushes it up or to the right, a slower supplier to the right. The pale "
        "valley slopes, because stock at the retailers can stand in for stock at the warehouse.",
        alt="The cost for each pair of reorder points as a shaded grid, with the cheapest pair starred.",
    )


def search_steps(system: System) -> Panel:
    """The paper's step search on the cost surface, one step at a time.

    Parameters
    ----------
    system : System
        Where the sliders start. Its retailers must be identical, and meet the paper's assumptions.

    Returns
    -------
    Panel
        Displays itself as the last line of a cell.
    """
    adjustable = AdjustableSystem(system)

    @lru_cache(maxsize=64)
    def searched(lost_sale_cost: float) -> tuple[System, Optimum, Optimum]:
        system, _ = adjustable.at({"lost_sale_cost": lost_sale_cost})
        stepped = optimize(system, model="paper", search="step")
        return system, stepped, optimize(system, model="paper")

    def draw(values: Values) -> Figure:
        system, stepped, best = searched(values["lost_sale_cost"])
        visited = [step.reorder_points.warehouse for step in stepped.path]
        across = _warehouse_points(system, [*visited, best.reorder_points.warehouse], margin=3)
        up = np.arange(system.retailers[0].batch_size)
        path = stepped.path[: values["step"]]
        figure, axes = subplots(figsize=(8, 3.9))
        costs = models.cost_surface(system, across, up, model="paper")
        draw_cost_surface(axes, across, up, costs, paths={"step search": path}, ceiling=1)
        title = f"Step {len(path)} of {len(stepped.path)}: cost {path[-1].total_cost:,.2f}"
        if len(path) == len(stepped.path):
            is_best = stepped.reorder_points == best.reorder_points
            found = "the cheapest" if is_best else "only a local minimum"
            title += f". The search settles for {stepped.performance.total_cost:,.2f}, {found}"
        axes.set_title(title)
        return figure

    steps = len(searched(system.retailers[0].lost_sale_cost)[1].path)
    return Panel(
        draw,
        {"step": slider("Step", steps, 1, steps), **adjustable.sliders("lost_sale_cost")},
        limits=lambda values: {"step": (1, len(searched(values["lost_sale_cost"])[1].path))},
        attempt="go back to step 1 and walk forward. Then change $\\pi$, and walk to the end again.",
        notice="each step raises $R_o$ by one batch and takes the best $R$ for it. The search stops at the "
        "first rise in cost, whether or not it has reached the star.",
        alt="The path of the step search over the cost surface, with the cheapest pair starred.",
    )
