"""Sliders above a figure that follows them."""

from collections.abc import Callable, Mapping
from typing import Any

import ipywidgets
from IPython.display import display
from matplotlib.figure import Figure

from twoechelon.course.outputs import WIDGET_VIEW
from twoechelon.course.plots.showing import bundle, png
from twoechelon.course.tables import say

Values = Mapping[str, Any]
Limits = Callable[[Values], Mapping[str, tuple[float, float]]]
ADVICE = "> **Try** (in a running notebook, where this figure has sliders): {}\n>\n> **Notice:** {}"


def slider(label: str, value: float, low: float, high: float, step: float = 1) -> Any:
    """A slider for a `Panel`.

    Parameters
    ----------
    label : str
        What it sets, in words.
    value : float
        Where it starts.
    low, high : float
        Its range, which stretches to hold `value`.
    step : int or float
        The distance between its values. With an int, they are whole numbers.

    Returns
    -------
    ipywidgets.IntSlider or ipywidgets.FloatSlider
    """
    kind = ipywidgets.IntSlider if isinstance(step, int) else ipywidgets.FloatSlider
    return kind(
        value=value,
        min=min(low, value),
        max=max(high, value),
        step=step,
        description=label,
        continuous_update=False,
        style={"description_width": "170px"},
        layout={"width": "400px", "max_width": "100%"},
    )


def set_range(control: Any, low: float, high: float) -> None:
    """Give a slider a new range, which pushes its value along if need be."""
    control.min = min(low, control.min)  # the ends may not cross on the way
    control.max = high
    control.min = low


class Panel:
    """Sliders above a figure that follows them.

    Parameters
    ----------
    draw : callable
        Makes the figure from the sliders' values, which it gets by name.
    sliders : mapping
        The sliders, by name.
    attempt, notice : str
        Markdown that tells the reader what to try, and what to notice.
    alt : str
        What the figure shows, for a reader who cannot see it.
    limits : callable
        From the sliders' values to the (lowest, highest) of those whose range depends on others.
    """

    def __init__(
        self,
        draw: Callable[[Values], Figure],
        sliders: Mapping[str, Any],
        *,
        attempt: str,
        notice: str,
        alt: str,
        limits: Limits = lambda values: {},
    ) -> None:
        self.sliders = sliders
        self.image = ipywidgets.Image(format="png", layout={"max_width": "100%", "align_self": "flex-start"})
        self._draw, self._limits, self._alt = draw, limits, alt
        self._advice = ADVICE.format(attempt, notice)
        self._busy = False
        self._first = self._redraw()
        for control in sliders.values():
            control.observe(lambda _: self._busy or self._redraw(), names="value")

    def _values(self) -> Values:
        return {name: control.value for name, control in self.sliders.items()}

    def _redraw(self) -> Figure:
        self._busy = True  # a slider that is pushed along must not start a redraw of its own
        try:
            for name, (low, high) in self._limits(self._values()).items():
                if name in self.sliders:
                    set_range(self.sliders[name], low, high)
        finally:
            self._busy = False
        figure = self._draw(self._values())
        self.image.value = png(figure, live=True)
        return figure

    def _ipython_display_(self) -> None:
        """One output holds both the widget and a still picture. Each viewer shows the best that it can."""
        controls = ipywidgets.HBox(list(self.sliders.values()), layout={"flex_flow": "row wrap"})
        # Colab's ipywidgets 7 has no method that gives a widget's view.
        view = {
            "version_major": 2,
            "version_minor": 0,
            "model_id": ipywidgets.VBox([controls, self.image]).model_id,
        }
        data, metadata = bundle(self._first, self._alt)
        say(self._advice)
        display({WIDGET_VIEW: view, **data}, metadata=metadata, raw=True)
