"""The data of one stable pointing, and how positions pass between pointings."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from groundtools.calibrate.fitting.detector import DetectorGrid
from groundtools.calibrate.fitting.templates import BandedPsf
from groundtools.optics.geometry import to_detector, to_tangent
from groundtools.optics.sky import Pointing
from onboard_model.arrays import Complexes, Floats
from onboard_model.layout import Geometry


@dataclass(frozen=True, eq=False)
class Dataset:
    """`counts[band, i, j]` on the good pixels of `grid`, and the PSF in each of those bands.

    `spectrum` has a typical burst's share in each band, and serves only to suggest places.
    Datasets share their sources by the true `geometry` and each one's `pointing`. Without a
    geometry, a position in one says nothing of another, so each has sources of its own.
    """

    counts: Floats
    psf: BandedPsf
    grid: DetectorGrid
    geometry: Geometry | None = None
    pointing: Pointing | None = None
    live_time_s: float = 1.0
    number: int = 1
    spectrum: Floats | None = None

    @cached_property
    def _axes(self) -> Floats:
        return self.pointing.axes if self.pointing else np.eye(3)

    def tangent_at(self, position: complex | Complexes) -> Complexes:
        """The direction that is imaged at y + iz, in this pointing's frame."""
        assert self.geometry
        return to_tangent(self.geometry, np.asarray(position))

    def image_of(self, position: complex | Complexes, other: "Dataset") -> Complexes:
        """Where this pointing images what the `other` images at y + iz."""
        if other is self:
            return np.asarray(position)
        assert self.geometry
        tangent = other.tangent_at(position)
        direction = np.stack([np.ones_like(tangent.real), tangent.real, tangent.imag], axis=-1)
        x, y, z = np.moveaxis(direction @ other._axes @ self._axes.T, -1, 0)
        # A direction behind the telescope lands far outside the detector.
        return to_detector(self.geometry, np.where(x > 0.1, (y + 1j * z) / np.maximum(x, 0.1), 10))
