"""Draw a photon map beside its correlation map, with the sources marked."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.patches import Circle

from groundtools.optics.geometry import field_arcmin
from groundtools.optics.kernel import NO_SHIFT, Shift
from groundtools.report.canvas import Canvas, canvas
from groundtools.report.page import Picture
from onboard_model import Tables, localize
from onboard_model.arrays import Floats

_DETECTOR = (0, 1, 0, 1)


def localization_picture(
    tables: Tables, maps: Sequence[tuple[str, Floats]], shift: Shift = NO_SHIFT
) -> Picture:
    """Draw one row for each named photon map: the map, and its correlation map.

    Where a `shift` is folded into T, the photons of a source lie that far from its peak.
    """
    with canvas(len(maps), 2, 4.4) as plot:
        for (name, one), left, right in zip(maps, plot.axes[::2], plot.axes[1::2], strict=True):
            top = max(1, np.percentile(one, 99.9))
            _panel(plot, left, one, f"Photon map: {name}", "Counts", vmax=top)
            correlation = tables.correlator.correlate(one[None])[0]
            _panel(plot, right, correlation, "Correlation map", "C")
            _mark_sources(left, tables, one, shift)
            _mark_sources(right, tables, one, NO_SHIFT)
        return plot.picture("Detected sources have their error circle; a cross is not detected.")


def _panel(plot: Canvas, axes: Any, values: Floats, title: str, unit: str, **options: Any) -> None:
    plot.figure.colorbar(plot.image(axes, values, _DETECTOR, **options), ax=axes, label=unit)
    axes.set(title=title.encode(errors="replace").decode(), xlabel="y", ylabel="z")
    axes.set(xlim=(0, 1), ylim=(0, 1))


def _mark_sources(axes: Any, tables: Tables, photon_map: Floats, shift: Shift) -> None:
    for number, source in enumerate(localize(tables, photon_map).sources, start=1):
        place = source.y + shift[0], source.z + shift[1]
        colour = "#00c2d6" if source.detected else "0.65"
        if source.detected:
            radius = source.r90_arcmin / field_arcmin(tables.geometry)
            axes.add_patch(Circle(place, radius, fill=False, color=colour, linewidth=1.5))
        else:
            axes.plot(*place, "x", color=colour)
        axes.annotate(
            number, place, (8, 8), textcoords="offset points", color=colour, weight="bold"
        )
