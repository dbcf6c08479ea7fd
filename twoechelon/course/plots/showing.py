"""Put a figure into a notebook as a small PNG with alt text."""

import base64
import io
from typing import Any

from IPython.display import display
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from twoechelon._internal.atomic_write import write_file
from twoechelon.course.outputs import output_path

DPI = 150
SCREEN_DPI = 100  # shown smaller than drawn, so that it is sharp on a dense screen


def png(figure: Figure, *, live: bool = False) -> bytes:
    """The figure as a PNG: of 256 colours and small, or, if `live`, as quickly as possible."""
    figure.set_dpi(SCREEN_DPI if live else DPI)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    image = Image.frombytes("RGBA", canvas.get_width_height(), bytes(canvas.buffer_rgba())).convert("RGB")
    if not live:
        image = image.quantize(method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    buffer = io.BytesIO()
    image.save(buffer, "png", compress_level=1 if live else 9)
    return buffer.getvalue()


def bundle(figure: Figure, alt: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """The data and metadata that Jupyter displays for a figure."""
    data = {"image/png": base64.b64encode(png(figure)).decode(), "text/plain": alt}
    return data, {"image/png": {"alt": alt, "width": round(figure.get_figwidth() * SCREEN_DPI)}}


def show(figure: Figure, name: str | None = None, *, alt: str) -> None:
    """Display a figure, and save it if it has a name.

    Parameters
    ----------
    figure : matplotlib.figure.Figure
        From `subplots`.
    name : str, optional
        Under `twoechelon reproduce`, the figure is saved as figures/NAME.png.
    alt : str
        What the figure shows, for a reader who cannot see it.
    """
    path = output_path("figures", name)
    data, metadata = bundle(figure, alt)
    if path:
        write_file(path.with_suffix(".png"), base64.b64decode(data["image/png"]))
    display(data, metadata=metadata, raw=True)
