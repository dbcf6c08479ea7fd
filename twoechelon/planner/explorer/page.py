"""The explorer's controls, and what each does to the plan."""

import base64
import os
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

import ipywidgets as w
from IPython.display import Javascript, display

from twoechelon._internal import checks
from twoechelon.course.plots.showing import png
from twoechelon.course.widgets.panel import set_range
from twoechelon.optimization import optimize
from twoechelon.planner import Item, Network, read_network
from twoechelon.planner.explorer import fields, results
from twoechelon.planner.explorer.download import network_csv
from twoechelon.planner.explorer.figure import picture
from twoechelon.planner.explorer.state import START, ExplorerState, Group, first_plan, grouped, unused_name
from twoechelon.planner.explorer.trail import Trail
from twoechelon.system import MAX_BATCH, MAX_RETAILERS

LIST: dict[str, Any] = {"style": {"description_width": "40px"}, "layout": {"width": "98%"}}
SAVE = "Object.assign(document.createElement('a'), {download: 'explored.csv', href: 'data:text/csv;base64,%s'}).click()"


def require_widgets() -> None:
    """Refuse ipywidgets 7, which is enough for the chapters but has other tabs and uploads."""
    if w.__version__.startswith("7."):
        raise ValueError('the explorer needs a newer ipywidgets: pip install "ipywidgets>=8.1"')


def _box(label: str, empty: str = "") -> Any:
    """A box of text, also for a number: a browser's own box for numbers drops what it cannot read."""
    look = {"style": {"description_width": "158px"}, "layout": {"width": "98%"}}
    return w.Text(description=label, placeholder=empty, continuous_update=False, **look)


def _field_box(name: str) -> Any:
    return _box(fields.LABELS[name], {"order_days": "any time", "name": ""}.get(name, "none"))


def _whole(label: str, text: str, least: int, most: int) -> int:
    return checks.whole(label, fields.typed_number(label, text), least, most)


_point = partial(_whole, "A reorder point", least=-MAX_BATCH, most=MAX_BATCH)


class Explorer:
    """The explorer's page, which a notebook can display.

    Each control turns the network on show into a new one. A change that is refused leaves it as it was.

    Parameters
    ----------
    file : path-like or Network, optional
        The network to start from. By default, problem 3 of the paper.

    Attributes
    ----------
    items : tuple of Item
        The items to choose from, as they were read.
    """

    def __init__(self, file: str | os.PathLike[str] | Network | None = None) -> None:
        require_widgets()
        self.items: tuple[Item, ...] = (START,)
        self.current, self.plan, self.trail, self._busy = START, first_plan(START), Trail(), False
        self._opened: dict[str, tuple[ExplorerState, Trail]] = {}
        self._said: list[str] = []  # of the change that is being made
        self._file_notes: list[str] = []
        self.upload = w.FileUpload(description="Load a file", tooltip="Load a network file", icon="")
        self.download = w.Button(description="Download", tooltip="Save the network and its reorder points")
        self.item = w.Dropdown(description="Item", **LIST)
        self.group = w.Dropdown(description="Store", **LIST)
        self.count = _box("Number of such stores")
        self.warehouse_fields = {name: _field_box(name) for name in fields.WAREHOUSE_FIELDS}
        self.store_fields = {name: _field_box(name) for name in fields.LABELS}
        # MathJax typesets every description, so the store's name stands beside a slider that has none.
        self.store_name = w.HTML().add_class("slider-name").add_class("store-name")
        self.warehouse_point, self.store_point = (
            w.IntSlider(continuous_update=False, readout=False) for _ in range(2)
        )
        self.typed_warehouse_point, self.typed_store_point = (_box("").add_class("point") for _ in range(2))
        self.add, self.remove = w.Button(description="Add a store"), w.Button(description="Remove")
        self.best = w.Button(description="Find the optimum", button_style="primary")
        self.clear = w.Button(description="Clear the trail")
        self.notes, self.status, self.headline, self.comparison, self.stores = (w.HTML() for _ in range(5))
        self.image = w.Image(format="png", layout={"max_width": "100%", "align_self": "flex-start"})
        self._scripts = w.Output(layout={"display": "none"})

        self._on(self.upload, self._uploaded)
        self._on(self.item, lambda index: self._open(self.items[index]))
        self._on(self.group, lambda chosen: replace(self.plan, chosen=chosen))
        self._on(self.warehouse_point, lambda point: replace(self.plan, point=point))
        self._on(self.store_point, lambda point: self._edited(point=point))
        self._on(self.typed_warehouse_point, lambda text: replace(self.plan, point=_point(text)))
        self._on(self.typed_store_point, lambda text: self._edited(point=_point(text)))
        self._on(
            self.count,
            lambda text: self._edited(count=_whole(self.count.description, text, 1, MAX_RETAILERS)),
        )
        for name, control in self.warehouse_fields.items():
            self._on(control, partial(self._warehouse_edited, name))
        for name, control in self.store_fields.items():
            self._on(control, partial(self._store_edited, name))
        self.add.on_click(lambda _: self._apply(self._added))
        self.remove.on_click(lambda _: self._apply(self._removed))
        self.best.on_click(lambda _: self._apply(self._optimized))
        self.clear.on_click(lambda _: self._apply(self._cleared))
        self.download.on_click(lambda _: self._apply(self._downloaded))
        self._apply(lambda: self._loaded(file) if file else self.plan)
        if not self.image.value:  # the file was refused
            self._show_results(self.plan)

    def _on(self, control: Any, change: Callable[[Any], ExplorerState]) -> None:
        def moved(event: Any) -> None:
            if not self._busy:  # then it was the user who moved it
                self._apply(partial(change, event.new))

        control.observe(moved, names="value")

    def _edited(self, **changes: Any) -> ExplorerState:
        return self.plan.with_chosen(replace(self.plan.groups[self.plan.chosen], **changes))

    def _warehouse_edited(self, name: str, text: str) -> ExplorerState:
        return replace(self.plan, warehouse=fields.edited(self.plan.warehouse, name, text))

    def _store_edited(self, name: str, text: str) -> ExplorerState:
        old = self.plan.groups[self.plan.chosen].store
        store = fields.edited(old, name, text)
        if bool(store.backorder_cost) != bool(old.backorder_cost):
            self._said.append(
                f"This store's customers now {'wait' if store.backorder_cost else 'leave'} if it is empty."
            )
        return self._edited(store=store)

    def _added(self) -> ExplorerState:
        group, name = self.plan.groups[self.plan.chosen], unused_name("New store", self.plan.system.names)
        return self.plan.with_chosen(group, Group(replace(group.store, name=name), 1, group.point))

    def _removed(self) -> ExplorerState:
        self._said.append(f"Removed “{self.plan.labels[self.plan.chosen]}”.")
        return self.plan.with_chosen()

    def _uploaded(self, uploads: tuple[Any, ...]) -> ExplorerState:
        self.upload.value = ()  # so that the same file can be loaded again once it is corrected
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, Path(uploads[0].name).name)
            path.write_bytes(uploads[0].content)
            return self._loaded(path)

    def _loaded(self, file: str | os.PathLike[str] | Network) -> ExplorerState:
        network = file if isinstance(file, Network) else read_network(file, strict=False)
        first = next((item for item in network.items if results.is_quick(item.system)), network.items[0])
        self.items, self._opened = network.items, {}
        self._file_notes = [f"Loaded {network.source}.", *network.rejected.values(), *network.notes]
        return self._open(first)

    def _open(self, item: Item) -> ExplorerState:
        self.current = item
        self._said += item.cautions
        if target := item.overall_fill_rate:
            self._said.append(f"The stores together have a target fill rate of {target:.2%}.")
        plan, self.trail = self._opened.get(item.name) or (first_plan(item), Trail(overall_fill_rate=target))
        return plan

    def _downloaded(self) -> ExplorerState:
        content = network_csv(self.items, {name: plan for name, (plan, _) in self._opened.items()})
        self._scripts.outputs = ()
        self._scripts.append_display_data(Javascript(SAVE % base64.b64encode(content).decode()))
        self._said.append("Your browser saves the network, with these reorder points, as explored.csv.")
        return self.plan

    def _cleared(self) -> ExplorerState:
        self.trail = self.trail.cleared(self.plan.points)
        return self.plan

    @fields.labelled_errors()
    def _optimized(self) -> ExplorerState:
        overall = self.current.overall_fill_rate
        for store in (group.store for group in self.plan.groups):
            if not (overall or store.lost_sale_cost or store.backorder_cost or store.target_fill_rate):
                raise ValueError(
                    "The search needs a lost-sale cost above 0 or a target fill rate at every store whose "
                    f"customers do not wait. There is neither at {store.name or 'some stores'}."
                )
        self.status.value = results.paragraphs(["Searching. This takes from seconds to a minute."])
        best = optimize(self.plan.system, overall_fill_rate=overall, seed=results.SEED)
        plan = grouped(self.plan.system, best.reorder_points)
        optimum = results.quick_simulation(plan.system, plan.points)
        self.trail = replace(self.trail, optimum=optimum)
        self._said += ["These are the best reorder points found.", self.trail.verdict(optimum)]
        self._said += map(fields.with_labels, best.warnings)
        return replace(plan, chosen=min(self.plan.chosen, len(plan.groups) - 1))

    def _apply(self, change: Callable[[], ExplorerState]) -> None:
        """Make a change and say what came of it. If it is refused, all goes back to how it was."""
        self._busy = self.best.disabled = True
        self.status.value, self._said, before = "", [], vars(self).copy()
        try:
            asked = change()
            plan = asked.within_limits()
            self._show_results(plan)
            self.plan, self._opened[self.current.name] = plan, (plan, self.trail)
            said = " ".join([*self._said, *asked.moves(plan)])
            self.status.value = results.paragraphs([said]) if said else ""
        except (ValueError, OSError) as error:
            other = self.current is not before["current"] and self.current.name
            refusal = f"“{other}” was not opened. {error}" if other else f"Not changed. {error}"
            self.status.value = f'<div class="refusal">{results.paragraphs([refusal])}</div>'
            vars(self).update(before)
        finally:
            self._show_controls(self.plan)
            self._busy = self.best.disabled = False

    @fields.labelled_errors()
    def _show_results(self, plan: ExplorerState) -> None:
        simulated = results.quick_simulation(plan.system, plan.points)
        trail, first = (
            self.trail.with_try(simulated),
            sum(group.count for group in plan.groups[: plan.chosen]),
        )
        self.trail, self.image.value, self.headline.value, self.comparison.value, self.stores.value = (
            trail,
            png(picture(simulated, first, trail), live=True),
            results.headline_html(simulated),
            results.comparison_html(simulated),
            results.stores_html(simulated, plan.each(plan.labels)),
        )

    def _show_controls(self, plan: ExplorerState) -> None:
        group = plan.groups[plan.chosen]
        self.group.options = [(label, i) for i, label in enumerate(plan.labels)]
        self.group.value = plan.chosen
        self.item.options = [(item.name, i) for i, item in enumerate(self.items)]
        self.item.label = self.current.name
        self.item.layout.display = None if len(self.items) > 1 else "none"
        self.notes.value = results.paragraphs([*self._file_notes, *self.current.notes])
        self.count.value = str(group.count)
        self.typed_warehouse_point.value, self.typed_store_point.value = str(plan.point), str(group.point)
        self.remove.disabled = len(plan.groups) == 1
        for place, controls in ((plan.warehouse, self.warehouse_fields), (group.store, self.store_fields)):
            for name, control in controls.items():
                control.value = fields.shown(place, name)
        set_range(self.warehouse_point, *plan.warehouse_range)
        self.warehouse_point.step, self.warehouse_point.value = plan.system.warehouse_step, plan.point
        set_range(self.store_point, *plan.store_range)
        self.store_point.value, self.store_name.value = group.point, escape(plan.labels[plan.chosen])

    def _ipython_display_(self) -> None:
        wrap = {"flex_flow": "row wrap", "grid_gap": "0 16px"}
        stores = [self.group, self.count, *self.store_fields.values(), w.HBox([self.add, self.remove])]
        tabs = w.Tab(
            [w.VBox(stores), w.VBox([*self.warehouse_fields.values()])], titles=["Stores", "Warehouse"]
        )
        style, script = ((files(__package__) / name).read_text("utf-8") for name in ("page.css", "page.js"))
        title = w.HTML(f"<style>{style}</style><h1>When should the warehouse and its stores reorder?</h1>")
        keeping = w.HBox([self.upload, self.download, self._scripts])
        network = [title, keeping, self.item, tabs, self.notes.add_class("notes")]
        sliders = [
            w.HBox(
                [
                    w.HTML("Warehouse").add_class("slider-name"),
                    self.warehouse_point,
                    self.typed_warehouse_point,
                ]
            ),
            w.HBox([self.store_name, self.store_point, self.typed_store_point]),
        ]
        controls = [
            w.HTML("<b>Reorder points,<br>in units</b>", layout={"align_self": "center"}),
            w.VBox(sliders, layout={"flex": "1 1 340px"}),
            w.VBox([self.best, self.clear]),
        ]
        self.comparison.layout.flex = "0 1 425px"
        self.stores.add_class("scrolls").layout.flex = "1 1 340px"
        outcome = [
            w.HBox(controls, layout=wrap | {"margin": "4px 0 0"}),
            *(self.headline, self.image, self.status.add_class("status")),
            w.HBox([self.comparison, self.stores], layout=wrap),
        ]
        columns = [
            w.VBox(network, layout={"flex": "0 1 300px"}),
            w.VBox(outcome, layout={"flex": "1 1 480px"}),
        ]
        page = w.HBox(columns, layout=wrap)
        display(page.add_class("explorer").add_class("mathjax_ignore").add_class("tex2jax_ignore"))
        display(Javascript(script))
