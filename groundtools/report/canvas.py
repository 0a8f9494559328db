"""Draw figures in one style, without a display and without touching matplotlib's own settings."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from groundtools.report.page import Picture
from onboard_model.arrays import Floats

_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": "cycler(color=['#0b5cad', '#d1600a', '#1a7f45', '#8e4a9e', '#5a6573'])",
    "legend.frameon": False,
    "lines.markersize": 4,
    "image.cmap": "magma",
    "image.origin": "lower",
    "text.parse_math": False,  # A $ in a file name must stay text.
}


class _Figure(Figure):
    """A figure that a notebook shows by itself, though pyplot has never been imported."""

    def _repr_png_(self) -> bytes:
        stream = io.BytesIO()
        self.savefig(stream, format="png", dpi=96, metadata={"Software": "mxt-groundtools"})
        return stream.getvalue()


class Canvas:
    """A figure, and its axes row by row."""

    def __init__(self, rows: int, columns: int, row_height: float) -> None:
        self.figure = _Figure((min(11, 5.5 * columns), rows * row_height), layout="constrained")
        self.axes: list[Any] = list(self.figure.subplots(rows, columns, squeeze=False).flat)

    def image(self, axes: Any, values: Floats, extent: tuple[float, ...], **options: Any) -> Any:
        """Show `values[i, j]` as an image, with y across and z up."""
        return axes.imshow(values.T, extent=extent, **options)

    def picture(self, caption: str) -> Picture:
        return Picture(self.figure._repr_png_(), caption)


@contextmanager
def canvas(rows: int = 1, columns: int = 1, row_height: float = 3.4) -> Iterator[Canvas]:
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield Canvas(rows, columns, row_height)


def log_scale(axes: Any, which: str, steps: tuple[float, ...] = (1.0,)) -> None:
    """Make the x or y axis or both logarithmic, labelled in plain numbers at `steps` a decade."""
    for name in which:
        axes.set(**{f"{name}scale": "log"})
        axis = getattr(axes, f"{name}axis")
        axis.set_major_locator(LogLocator(subs=steps))
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(NullFormatter())
