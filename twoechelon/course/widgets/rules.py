"""The widget for rules that the paper does not have: order days and late deliveries."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from twoechelon.course.plots import COLORS, draw_stock_path, subplots
from twoechelon.course.widgets.panel import Panel, Values, slider
from twoechelon.simulation import simulate, simulate_trace
from twoechelon.system import ReorderPoints, System, checked_points

CUSTOMERS = 10_000  # in one run, at all the retailers together
LONGEST_PERIOD = 7
POINTS_ON_CURVE = 9


def order_days(system: System, points: ReorderPoints, *, seed: int = 1) -> Panel:
    """One retailer's stock, and the fill rate against R, as Δ and the lead time's standard deviation move.

    Parameters
    ----------
    system : System
        Where the sliders start. Its retailers must be identical.
    points : ReorderPoints
        R_o and one R for all retailers, in units, at the start.
    seed : int
        Of the short simulation behind each picture.

    Returns
    -------
    Panel
        Displays itself as the last line of a cell.
    """
    retailer_points, store = checked_points(system, points), system.retailers[0]
    if len({*system.kinds}) > 1 or len({*retailer_points}) > 1:
        raise ValueError("a widget needs identical retailers, with one reorder point")
    start = int(retailer_points[0])
    lowest = next(
        R
        for R in range(max(start, 0) + 1)
        if system.lowest_warehouse_point([R] * len(retailer_points)) <= points.warehouse
    )
    highest = max(start, 0) + round(store.demand_rate * (LONGEST_PERIOD + store.lead_time)) + 1
    grid = np.unique(np.linspace(lowest, highest, POINTS_ON_CURVE).round().astype(int)).tolist()
    horizon = CUSTOMERS / system.column("customer_rate").sum()

    def with_rules(period: float, deviation: float) -> System:
        return system.with_retailers(review_period=period, review_times=(0,), lead_time_deviation=deviation)

    def fill_rates(system: System, tried: list[int]) -> np.ndarray:
        """The simulated fill rate at each reorder point, and the half widths of their intervals."""
        runs = (
            simulate(system, ReorderPoints(points.warehouse, R), horizon=horizon, seed=seed, workers=1)
            for R in tried
        )
        return np.transpose(
            [(run.fill_rate, run.confidence_interval("fill_rate").half_width) for run in runs]
        )

    plain = fill_rates(with_rules(0, 0), grid)

    def draw(values: Values) -> Figure:
        changed, point = with_rules(values["review_period"], values["deviation"]), values["reorder_point"]
        duration = max(5 * LONGEST_PERIOD, 4 * store.batch_size / store.demand_rate)
        trace = simulate_trace(changed, ReorderPoints(points.warehouse, point), duration=duration, seed=seed)
        figure, (path, service) = subplots(2, 1, figsize=(8, 5.4))
        draw_stock_path(path, trace, 0, reorder_point=point)
        path.set_title("One store")
        service.errorbar(grid, *plain, fmt="s--", ms=3, color=COLORS["grey"], label="the paper's rules")
        service.errorbar(
            grid, *fill_rates(changed, grid), fmt=".-", color=COLORS["black"], label="these rules"
        )
        served = fill_rates(changed, [point])[0, 0]
        service.plot(point, served, "o", ms=9, color=COLORS["orange"], label="this reorder point")
        service.set(xlabel="Reorder point $R$ (units)", ylabel="Fill rate (95% intervals)")
        service.set_title(f"In the long run, R = {point} serves {served:.0%} of the demand")
        service.yaxis.set_major_formatter(PercentFormatter(1))
        service.locator_params(axis="x", integer=True)
        service.legend(loc="center left", bbox_to_anchor=(1, 0.5))
        return figure

    return Panel(
        draw,
        {
            "review_period": slider("Review period Δ", store.review_period, 0, LONGEST_PERIOD, 0.5),
            "deviation": slider(
                "Standard deviation of L", store.lead_time_deviation, 0, store.lead_time, 0.25
            ),
            "reorder_point": slider("Reorder point R", start, lowest, highest),
        },
        attempt="take the review period from 0 to 7, and raise $R$ until the fill rate is back. Then return to "
        "0, and raise the lead time's standard deviation.",
        notice="between reviews the position sinks below $R$, and nothing is ordered. That moves the curve to "
        "the right and flattens it. A random lead time does its harm at the top, where the last sales are won.",
        alt="One store's stock over time, and the fill rate against the reorder point with and without the rules.",
    )
