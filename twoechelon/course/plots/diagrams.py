"""The chapters' diagrams, which hold no computed number."""

import numpy as np
from matplotlib.figure import Figure

from twoechelon.course.plots.style import COLORS, subplots


def network() -> Figure:
    """Draw the supplier, the warehouse, the retailers and their customers, with the paper's symbols.

    Returns
    -------
    matplotlib.figure.Figure
    """
    figure, axes = subplots(figsize=(8, 3.4))
    axes.set(xlim=(0, 10), ylim=(-2.3, 1.7), title="Goods pass through two echelons to the customers")
    axes.axis("off")
    centred = {"ha": "center", "va": "center"}

    def box(x: float, y: float, text: str, color: str) -> None:
        frame = {"boxstyle": "round,pad=0.55", "fc": "white", "ec": COLORS[color], "lw": 2}
        axes.text(x, y, text, bbox=frame, **centred)

    def arrow(start: tuple[float, float], end: tuple[float, float]) -> None:
        axes.annotate("", end, start, arrowprops={"arrowstyle": "-|>", "color": COLORS["black"], "lw": 1.3})

    box(0.6, 0, "Supplier", "grey")
    box(3.7, 0, "Warehouse\nreorders at $R_o$", "orange")
    arrow((1.2, 0), (2.8, 0))
    axes.text(2, 0, "batch $Q_o$\nlead time $L_o$", linespacing=2.2, **centred)
    axes.text(5.75, 0, "batch $Q$\nlead time $L_i$", **centred)
    axes.text(7.3, 0, "⋮", size=16, **centred)
    for y, i in ((1, "1"), (-1, "N")):
        box(7.3, y, f"Retailer ${i}$\nreorders at $R_{i}$", "blue")
        arrow((4.6, 0.2 * y), (6.4, y))
        arrow((8.2, y), (9.9, y))
        axes.text(9, y, f"customers\nat rate $\\lambda_{i}$", linespacing=2.2, **centred)
    for x, text in ((0.6, "Never\nruns out"), (3.7, "If it is empty,\norders wait")):
        axes.text(x, -2, text, color=COLORS["red"], **centred)
    axes.text(7.3, -2, "If it is empty,\nsales are lost", color=COLORS["red"], **centred)
    return figure


def chain() -> Figure:
    """Draw the order in which the paper works out the total cost TC, and the feedback that it leaves out.

    Returns
    -------
    matplotlib.figure.Figure
    """
    boxes = [
        (0, 1, "1. Order rate\n$\\lambda_o$"),
        (1, 1, "2. Backorders\n$B_o$"),
        (2, 1, "3. Mean wait\n$\\bar W$"),
        (3, 1, "4. Lost per cycle\n$n_i$"),
        (1, 0, "Warehouse stock\n$D_o$"),
        (3, 0, "5. Lost sales, stock\n$E_i$, $D_i$"),
        (2, 0, "Total cost\n$TC$"),
    ]
    figure, axes = subplots(figsize=(8, 2.9))
    frames = []
    for x, y, text in boxes:
        color = COLORS["orange" if "TC" in text else "sky"]
        frame = {"boxstyle": "round,pad=0.5", "fc": (color, 0.3), "ec": color}
        frames.append(axes.text(x, y, text, ha="center", va="center", bbox=frame).get_bbox_patch())
    for a, b in [(0, 1), (1, 2), (2, 3), (1, 4), (3, 5), (4, 6), (5, 6)]:
        arrow = {"arrowstyle": "-|>", "color": COLORS["black"], "patchA": frames[a], "patchB": frames[b]}
        axes.annotate("", boxes[b][:2], boxes[a][:2], arrowprops=arrow)
    back = {"arrowstyle": "-|>", "color": COLORS["red"], "ls": "--", "connectionstyle": "bar,fraction=0.04"}
    axes.annotate("", (0, 1.3), (3, 1.3), arrowprops=back)
    cut = "cut: equation 17 finds the order rate as if no order waited"
    axes.text(1.5, 1.68, cut, ha="center", c=COLORS["red"])
    axes.set(xlim=(-0.45, 3.5), ylim=(-0.35, 1.9), title="One cut turns a loop into a chain")
    axes.axis("off")
    return figure


def following_a_batch() -> Figure:
    """Draw which retailer orders one delivery from the supplier fills, and how long each waits.

    Returns
    -------
    matplotlib.figure.Figure
    """
    placed, supply_time = np.array([0.4, 1.5, 2.3, 3.4, 4.6, 6.9]), 4
    arrival = placed[0] + supply_time
    figure, axes = subplots(figsize=(8, 3.1))
    axes.barh(0, supply_time, left=placed[0], height=0.55, color=COLORS["orange"])
    axes.text((placed[0] + arrival) / 2, 0, "3 batches are on their way for $L_o$", ha="center", va="center")
    for k in (2, 3, 4):
        axes.barh(k - 1, max(arrival - placed[k], 0), left=placed[k], height=0.55, color=COLORS["sky"])
        axes.plot(placed[k], k - 1, "o", color=COLORS["black"])
        words = "waits until they arrive" if placed[k] < arrival else "does not wait"
        axes.text(max(arrival, placed[k]) + 0.15, k - 1, words, va="center")
    axes.axvline(arrival, color=COLORS["grey"], lw=1, ls="--")
    axes.set_xticks(placed, ["order $j$", *(f"$j + {k}$" for k in range(1, len(placed)))])
    axes.set_yticks(range(4), ["Order $j$ calls the supplier", *(f"Order $j + {k}$" for k in (2, 3, 4))])
    axes.set(xlabel="Time, marked where retailers order", xlim=(0, 7.3), ylim=(3.5, -0.5))
    axes.set_title("With $r = 1$ and $q = 3$, a supply fills orders 2, 3 and 4 places later")
    return figure
