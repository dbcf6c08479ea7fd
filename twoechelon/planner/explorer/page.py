"""The explorer's controls, and what each does to the plan."""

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
from IPython.display import display

from twoechelon.course.plots.showing import png
from twoechelon.course.widgets.panel import set_range, slider
from twoechelon.optimization import optimize
from twoechelon.planner import Item, read_network
from twoechelon.planner.explorer import fields, results
from twoechelon.planner.explorer.figure import picture
from twoechelon.planner.explorer.state import START, ExplorerState, Group, first_plan, grouped
from twoechelon.planner.explorer.trail import Trail

FIELD: dict[str, Any] = {"style": {"description_width": "158px"}, "layout": {"width": "98%"}}
LIST: dict[str, Any] = {"style": {"description_width": "40px"}, "layout": {"width": "98%"}}
MOST_COPIES = 500


def _box(name: str) -> Any:
    label = fields.LABELS[name] + " (0: none)" * (name in fields.OPTIONAL)
    if name == "order_days":
        return w.Text(description=label, placeholder="any time", continuous_update=False, **FIELD)
    return w.FloatText(description=label, **FIELD)


class Explorer:
    """The page. Each control turns the plan into a new one; a change that is refused leaves it as it was."""

    def __init__(self, file: str | os.PathLike[str] | None = None) -> None:
        self.plan, self.trail, self._busy = START, Trail(), False
        self.upload = w.FileUpload(description="Load a network file", icon="", layout={"width": "98%"})
        self.item = w.Dropdown(description="Item", **LIST)
        self.group = w.Dropdown(description="Store", **LIST)
        self.count = w.BoundedIntText(min=1, max=MOST_COPIES, description="Number of such stores", **FIELD)
        self.warehouse_fields = {name: _box(name) for name in fields.WAREHOUSE_FIELDS}
        self.store_fields = {name: _box(name) for name in fields.LABELS}
        self.warehouse_point = slider("Warehouse", 0, 0, 1)
        # MathJax typesets every description, so the store's name stands beside a slider that has none.
        self.store_name = w.HTML().add_class("store-name")
        self.store_point = slider("", 0, 0, 1)
        self.store_point.layout = {"flex": "1 1 auto", "width": "auto"}
        self.warehouse_point.layout = {"width": "auto"}
        self.add, self.remove = w.Button(description="Add a store"), w.Button(description="Remove")
        self.best = w.Button(description="Find the optimum", button_style="primary")
        self.clear = w.Button(description="Clear the trail")
        self.notes, self.status, self.headline, self.comparison, self.stores = (w.HTML() for _ in range(5))
        self.image = w.Image(format="png", layout={"max_width": "100%", "align_self": "flex-start"})
        self.item.layout.display = "none"

        self._on(self.upload, self._uploaded)
        self._on(self.item, self._opened)
        self._on(self.group, lambda chosen: replace(self.plan, chosen=chosen))
        self._on(self.warehouse_point, lambda point: replace(self.plan, point=point))
        self._on(self.store_point, lambda point: self._edited(point=point))
        self._on(self.count, lambda count: self._edited(count=count))
        for name, control in self.warehouse_fields.items():
            self._on(control, partial(self._warehouse_edited, name))
        for name, control in self.store_fields.items():
            self._on(control, partial(self._store_edited, name))
        self.add.on_click(lambda _: self._apply(self._added))
        self.remove.on_click(lambda _: self._apply(self.plan.with_chosen))
        self.best.on_click(lambda _: self._apply(self._optimized))
        self.clear.on_click(lambda _: self._apply(self._cleared))
        self._apply(lambda: self._loaded(Path(file)) if file else START)
        if not self.image.value:  # the file was refused
            self._show_results(START)

    def _on(self, control: Any, change: Callable[[Any], ExplorerState]) -> None:
        def moved(event: Any) -> None:
            if not self._busy:  # then it was the user who moved it
                self._apply(partial(change, event.new))

        control.observe(moved, names="value")

    def _edited(self, **changes: Any) -> ExplorerState:
        return self.plan.with_chosen(replace(self.plan.groups[self.plan.chosen], **changes))

    def _warehouse_edited(self, name: str, value: Any) -> ExplorerState:
        return replace(self.plan, warehouse=fields.edited(self.plan.warehouse, name, value))

    def _store_edited(self, name: str, value: Any) -> ExplorerState:
        old = self.plan.groups[self.plan.chosen].store
        store = fields.edited(old, name, value)
        if bool(store.backorder_cost) != bool(old.backorder_cost):
            self._tell(
                f"This store's customers now {'wait' if store.backorder_cost else 'leave'} if it is empty."
            )
        return self._edited(store=store)

    def _added(self) -> ExplorerState:
        group = self.plan.groups[self.plan.chosen]
        return self.plan.with_chosen(group, Group(replace(group.store, name="New store"), 1, group.point))

    def _uploaded(self, uploads: tuple[Any, ...]) -> ExplorerState:
        self.upload.value = ()  # so that the same file can be loaded again once it is mended
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, Path(uploads[0].name).name)
            path.write_bytes(uploads[0].content)
            return self._loaded(path)

    def _loaded(self, path: Path) -> ExplorerState:
        network = read_network(path, strict=False)
        plan = self._opened(network.items[0])
        results.require_quick(plan.system)
        self.item.options = [(item.name, item) for item in network.items]
        self.item.index = 0
        self.item.layout.display = None if len(network.items) > 1 else "none"
        self.notes.value = results.paragraphs(
            [f"Loaded {path.name}.", *network.notes, *network.rejected.values()]
        )
        return plan

    def _opened(self, item: Item) -> ExplorerState:
        if item.reorder_points and (over := item.system.overfull(item.reorder_points)):
            self._tell(*over, "It has been lowered to fit.")
        return first_plan(item)

    def _cleared(self) -> ExplorerState:
        self.trail = Trail()
        return self.plan

    def _optimized(self) -> ExplorerState:
        for store in (group.store for group in self.plan.groups):
            if not (store.lost_sale_cost or store.backorder_cost or store.target_fill_rate):
                raise ValueError(
                    "The search needs a lost-sale cost above 0 or a target fill rate at every store whose "
                    f"customers do not wait. There is neither at {store.name or 'some stores'}."
                )
        self._tell("Searching. This takes from seconds to a minute.")
        best = optimize(self.plan.system, seed=results.SEED)
        plan = grouped(self.plan.system, best.reorder_points)
        optimum = results.quick_simulation(plan.system, plan.points)
        self.trail = replace(self.trail, optimum=optimum)
        self._tell(f"These are the best reorder points found. {self.trail.verdict(optimum)}", *best.warnings)
        return replace(plan, chosen=min(self.plan.chosen, len(plan.groups) - 1))

    def _tell(self, *messages: str) -> None:
        self.status.value = results.paragraphs([" ".join(map(fields.with_labels, messages))])

    def _apply(self, change: Callable[[], ExplorerState]) -> None:
        self._busy = self.best.disabled = True
        self.status.value = ""
        try:
            plan = change().within_limits()
            self._show_results(plan)
            self.plan = plan
        except (ValueError, OSError) as error:
            self.status.value = f'<div class="refusal">{results.paragraphs([f"Not changed. {error}"])}</div>'
        finally:
            self._show_controls(self.plan)
            self._busy = self.best.disabled = False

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
        self.count.max = max(MOST_COPIES, group.count)
        self.count.value = group.count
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
        style = files(__package__).joinpath("page.css").read_text(encoding="utf-8")
        title = w.HTML(f"<style>{style}</style><h1>When should the warehouse and its stores reorder?</h1>")
        network = [title, self.upload, self.item, tabs, self.notes.add_class("notes")]
        sliders = [self.warehouse_point, w.HBox([self.store_name, self.store_point])]
        controls = [
            w.HTML("<b>Reorder points,<br>in units</b>", layout={"align_self": "center"}),
            w.VBox(sliders, layout={"flex": "1 1 340px"}),
            w.VBox([self.best, self.clear]),
        ]
        self.comparison.add_class("scrolls").layout.flex = "0 1 425px"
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
