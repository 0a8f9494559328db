"""Work out the errors that arise when the tables must hold a geometry other than the real one.

An axis that cannot be uploaded is folded into T, which moves every peak by the same shift. A roll
or a scale cannot be folded in, since its error changes over the field.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from groundtools.optics.geometry import separation_arcmin, to_tangent
from onboard_model.layout import Geometry

#: These are the lowest and the highest (y, z) of a part of the detector, in detector widths.
Bounds = tuple[tuple[float, float], tuple[float, float]]

# This margin, in detector widths, is three times the noise of a peak of 1,000 counts.
_WRAP_MARGIN = 0.025
_PLACES = 41  # The error is sampled at this many places along each side of the field.


@dataclass(frozen=True)
class FixedGeometry:
    """The `real` geometry of a telescope, and the fields of it that are `fixed` in the tables."""

    real: Geometry
    fixed: Mapping[str, float]

    @property
    def shift(self) -> tuple[float, float]:
        """Return the real axis less the fixed one, as (y, z) in detector widths."""
        held = replace(self.real, **self.fixed)
        return self.real.axis_y - held.axis_y, self.real.axis_z - held.axis_z

    @property
    def attainable(self) -> Geometry:
        """Return the nearest geometry that tables can follow: the fixed one, with the real axis."""
        held = replace(self.real, **self.fixed)
        return replace(held, axis_y=self.real.axis_y, axis_z=self.real.axis_z)

    @property
    def left_over(self) -> list[str]:
        """Return the names of the fixed fields that differ from the real ones and stay wrong."""
        attainable = vars(self.attainable)
        return [name for name, value in vars(self.real).items() if attainable[name] != value]

    @property
    def cost_arcmin(self) -> float:
        """Return the sky error that the `left_over` values cause, at most, in 90% of the field."""
        along = (np.arange(_PLACES) + 0.5) / _PLACES
        places = along[:, None] + 1j * along
        errors = separation_arcmin(
            *(to_tangent(one, places) for one in (self.real, self.attainable))
        )
        return float(np.quantile(errors, 0.9))

    @property
    def lost_widths(self) -> tuple[float, float]:
        """Return the width of the strip that the shift takes from an edge, along y and along z.

        A source in that strip would need a position off the map. Noise can also carry the peak of
        a source beside it across the edge, so that it comes out at the opposite one. The width is
        negative for a strip at the high end of an axis.
        """
        y, z = (one + float(np.clip(one, -_WRAP_MARGIN, _WRAP_MARGIN)) for one in self.shift)
        return y, z

    @property
    def usable(self) -> Bounds | None:
        """Return the part of the detector in which sources can be placed, or None for all of it."""
        y, z = self.lost_widths
        return ((max(y, 0), max(z, 0)), (1 + min(y, 0), 1 + min(z, 0))) if y or z else None
