"""One stable pointing as the ground fit takes it, and how positions pass between pointings."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from groundtools.calibrate.fitting.templates import BandedPsf, Field
from groundtools.optics.geometry import to_detector, to_tangent
from groundtools.optics.sky import Pointing
from onboard_model.arrays import Complexes, Floats
from onboard_model.layout import Geometry


@dataclass(frozen=True, eq=False)
class View:
    """`counts[band, i, j]` on the good pixels of `field`, and the PSF in each of those bands.

    `spectrum` has a typical burst's share in each band, and serves only to suggest places.
    `geometry` is the true one. Views that are fitted together each need their `pointing`.
    """

    counts: Floats
    psf: BandedPsf
    field: Field
    geometry: Geometry
    pointing: Pointing | None = None
    live_time_s: float = 1.0
    number: int = 1
    spectrum: Floats | None = None

    @cached_property
    def _axes(self) -> Floats:
        return self.pointing.axes if self.pointing else np.eye(3)

    def image_of(self, position: Complexes, other: "View") -> Complexes:
        """Where this pointing images what the `other` images at y + iz."""
        if other is self:
            return position
        tangent = to_tangent(other.geometry, position)
        direction = np.stack([np.ones_like(tangent.real), tangent.real, tangent.imag], axis=-1)
        x, y, z = np.moveaxis(direction @ other._axes @ self._axes.T, -1, 0)
        # A direction behind the telescope lands far outside the detector.
        return to_detector(self.geometry, np.where(x > 0.1, (y + 1j * z) / np.maximum(x, 0.1), 10))


def beyond_edge(position: Complexes) -> Floats:
    """How far y + iz lies outside the detector, in detector widths. Inside, it is negative."""
    return np.asarray(np.maximum(np.abs(position.real - 0.5), np.abs(position.imag - 0.5)) - 0.5)
