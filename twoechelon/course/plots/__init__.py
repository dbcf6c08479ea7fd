"""The shared look of the figures, and the drawings that chapters, widgets and reports have in common."""

from twoechelon.course.plots.drawings import (
    draw_cost_parts,
    draw_cost_surface,
    draw_simulated,
    draw_stock_path,
    draw_waits,
)
from twoechelon.course.plots.showing import show
from twoechelon.course.plots.style import COLORS, MODEL_COLORS, MODEL_LABELS, subplots

__all__ = [
    "COLORS",
    "MODEL_COLORS",
    "MODEL_LABELS",
    "draw_cost_parts",
    "draw_cost_surface",
    "draw_simulated",
    "draw_stock_path",
    "draw_waits",
    "show",
    "subplots",
]
