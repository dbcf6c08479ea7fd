"""The explorer's one picture: stock over time at a store and at the warehouse, and the trail."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from twoechelon.course.plots import COLORS, draw_stock_path, subplots
from twoechelon.planner.explorer.results import SEED
from twoechelon.planner.explorer.trail import Trail
from twoechelon.results import SimulatedPerformance
from twoechelon.simulation import simulate_trace
from twoechelon.simulation.run_length import work_rate
from twoechelon.simulation.traces import WAREHOUSE
from twoechelon.system import System

CYCLES = 4  # in a path
MOST_TEETH = 10  # of the warehouse's position, beyond which they run together
TRACE_UNITS = 2e4  # demanded in a path


def path_length(system: System, location: int) -> float:
    """A few of the location's own cycles. A warehouse with many stores goes round far faster than they do."""
    depot = system.warehouse
    if location == WAREHOUSE:
        calendar = max(depot.review_gap, system.column("review_gap").min())
        batch = max(depot.batch_size, system.column("batch_size").min())
        cycle = max(batch / system.column("demand_rate").sum(), calendar)
        length = min(CYCLES * (cycle + depot.lead_time), MOST_TEETH * cycle)
    else:
        store = system.retailers[location]
        length = CYCLES * (store.batch_size / store.demand_rate + store.delay)
    return min(length, TRACE_UNITS / work_rate(system))


def _draw_path(axes: Axes, result: SimulatedPerformance, location: int) -> None:
    system, points = result.system, result.reorder_points
    trace = simulate_trace(system, points, duration=path_length(system, location), seed=SEED)
    point = (
        points.warehouse if location == WAREHOUSE else points.per_retailer(len(system.retailers))[location]
    )
    draw_stock_path(axes, trace, location, reorder_point=point, legend=False)
    if location != WAREHOUSE and system.retailers[location].backorder_cost:
        rows = trace[trace["location"] == location]
        axes.fill_between(rows["time"], -rows["backorders"], step="post", color=COLORS["red"], lw=0)
    axes.locator_params(axis="y", nbins=4)


def picture(result: SimulatedPerformance, store: int, trail: Trail) -> Figure:
    figure, _ = subplots(figsize=(9.2, 3.7))
    figure.clear()
    axes = figure.subplot_mosaic([["store", "trail"], ["warehouse", "trail"]], width_ratios=[3, 2])
    _draw_path(axes["store"], result, store)
    _draw_path(axes["warehouse"], result, WAREHOUSE)
    trail.draw(axes["trail"], result)
    axes["store"].set(title="Stock at the chosen store", xlabel="")
    axes["warehouse"].set(title="Stock at the warehouse", xlabel="Time (each path has its own scale)")
    keys = {
        label: handle
        for each in axes.values()
        for handle, label in zip(*each.get_legend_handles_labels(), strict=True)
    }
    figure.legend(
        keys.values(), keys, loc="outside lower center", ncols=len(keys), columnspacing=1, handletextpad=0.4
    )
    return figure
