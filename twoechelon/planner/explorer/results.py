"""The explorer's figures for one network and its reorder points, as text and tables."""

from collections.abc import Iterable
from html import escape

import pandas as pd

from twoechelon.course.plots import MODEL_LABELS
from twoechelon.course.tables import table_html
from twoechelon.models import MODELS, evaluate, unmet_assumption
from twoechelon.planner.explorer.fields import with_labels
from twoechelon.results import Performance, SimulatedPerformance
from twoechelon.simulation import simulate
from twoechelon.simulation.run_length import time_scale, work_rate
from twoechelon.system import ReorderPoints, System

SEED = 1  # one seed throughout, so that a change on the page comes from the change that was made
RUNS, CYCLES = 8, 40
USUAL_UNITS, MOST_UNITS = 3e5, 2e7  # demanded in one run
FORMATS = {"Error": "+.2%", "Fill rate": ".2%", "Target": ".2%", "Mean wait": ".3f", "Mean stock": ",.1f"}


def is_quick(system: System) -> bool:
    """Whether a network's shortest useful simulation can follow a slider."""
    return CYCLES * time_scale(system) * work_rate(system) <= MOST_UNITS


def quick_simulation(system: System, points: ReorderPoints) -> SimulatedPerformance:
    """A simulation that is short enough to follow a slider."""
    if not is_quick(system):
        raise ValueError(
            "This network's cycles are too long, for its demand and its order days, to simulate while you wait. "
            "Check that demand, lead times and order days use one unit of time."
        )
    horizon = max(CYCLES * time_scale(system), USUAL_UNITS / work_rate(system))
    return simulate(system, points, runs=RUNS, horizon=horizon, seed=SEED)


def money(simulated: SimulatedPerformance) -> str:
    """The format for costs of this size."""
    return ",.2f" if simulated.total_cost >= 10 else ".4f"


def paragraphs(texts: Iterable[str]) -> str:
    """Plain texts as HTML."""
    return "".join(f"<p>{escape(text)}</p>" for text in texts)


def headline_html(simulated: SimulatedPerformance) -> str:
    """The cost and the fill rate in one line, and the parts of the cost in another."""
    style, spread = money(simulated), simulated.confidence_interval().half_width
    parts = {
        "stock at the warehouse": simulated.warehouse_holding_cost,
        "stock at the stores": simulated.retailer_holding_cost,
        "lost sales": simulated.lost_sale_cost,
        "waiting customers": simulated.backorder_cost,
        "orders": simulated.order_cost,
    }
    listed = ", ".join(f"{name} {cost:{style}}" for name, cost in parts.items() if cost)
    return (
        f'<h2 class="headline">Cost {simulated.total_cost:{style}} ± {spread:{style}} per unit time, '
        f"fill rate {simulated.fill_rate:.2%}</h2>"
    ) + paragraphs([f"Of which {listed}. " * bool(listed) + "The ± is a 95% interval."])


def comparison_html(simulated: SimulatedPerformance) -> str:
    """Each model's cost and fill rate beside the simulated ones, or why the models do not apply."""
    system, points, cost = simulated.system, simulated.reorder_points, simulated.total_cost
    notes = [with_labels(warning) for warning in simulated.warnings]
    if reason := unmet_assumption(system, points):
        return paragraphs(
            [f"The book's formulas do not apply here. For them, {with_labels(reason)}.", *notes]
        )
    models = {model: evaluate(system, points, model=model) for model in MODELS}
    results: dict[str, Performance] = {"simulation": simulated, **models}
    table = pd.DataFrame(
        {
            "Method": MODEL_LABELS[method],
            "Cost": result.total_cost,
            "Error": result.total_cost / cost - 1 if cost and result is not simulated else None,
            "Fill rate": result.fill_rate,
            "Mean wait": result.mean_wait,
        }
        for method, result in results.items()
    )
    if rough := [MODEL_LABELS[model] for model, result in models.items() if result.warnings]:
        notes.append(f"Waits at the warehouse matter much here. Do not rely on: {', '.join(rough)}.")
    formats = {"Cost": money(simulated)} | {name: style for name, style in FORMATS.items() if name in table}
    return table_html(table, formats=formats) + paragraphs(notes)


def stores_html(simulated: SimulatedPerformance, labels: list[str]) -> str:
    """The simulated means of the stores that share a label."""
    stores = simulated.by_retailer().assign(target=simulated.system.column("target_fill_rate").astype(float))
    columns = {
        "reorder_point": "Reorder point",
        "fill_rate": "Fill rate",
        "target": "Target",
        "stock": "Mean stock",
    }
    table = stores.groupby(pd.Index(labels, name="Store"), sort=False).mean()[list(columns)]
    table = table.rename(columns=columns).dropna(axis="columns", how="all").reset_index()
    return table_html(table, formats={column: FORMATS.get(column, ".0f") for column in table.columns[1:]})
