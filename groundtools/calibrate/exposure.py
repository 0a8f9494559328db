"""One pointing at a known source, binned for fitting."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from groundtools.calibrate.formula import pixel_profile
from groundtools.optics.leicester import Shape
from groundtools.optics.psf_model import ResidualMap
from onboard_model import Photons, Tables, photon_map
from onboard_model.arrays import Flags, Floats, Integers
from onboard_model.clustering import is_bad
from onboard_model.thresholds import N_PIXELS

BINS = 64  # of 0.9′: ample for a core of 5′ or more, since the model is averaged over each
BAND_EDGES_KEV = (0.7, 1.3, 2.0, 3.5)

_PER_BIN = N_PIXELS // BINS


@dataclass(frozen=True)
class Exposure:
    """The photons of one observation, and the tangent of its target's direction."""

    name: str
    target: complex
    i: Integers
    j: Integers
    energy_kev: Floats

    def selected(self, rows: Flags) -> "Exposure":
        return replace(self, i=self.i[rows], j=self.j[rows], energy_kev=self.energy_kev[rows])

    def pixel_counts(self) -> Integers:
        counts = np.bincount(self.i * N_PIXELS + self.j, minlength=N_PIXELS**2)
        return counts.reshape(N_PIXELS, N_PIXELS)

    def photon_map(self, tables: Tables) -> Integers:
        """As it would be on board with these tables."""
        good = self.selected(~is_bad(tables, self.i, self.j))
        y, z = (good.i + 0.5) / N_PIXELS, (good.j + 0.5) / N_PIXELS
        return photon_map(tables, Photons(np.zeros(len(y)), y, z, good.energy_kev))

    def bands(self) -> list["Exposure"]:
        """The photons in each band of energy that has enough of them to fit."""
        band = np.searchsorted(BAND_EDGES_KEV, self.energy_kev)
        return [self.selected(band == k) for k in np.flatnonzero(np.bincount(band) >= 20)]


@dataclass(frozen=True)
class Field:
    """The detector in BINS × BINS bins, less its `bad` pixels."""

    bad: Flags
    field_arcmin: float

    @cached_property
    def live(self) -> Floats:
        """The share of each bin that is in use."""
        return _binned(~self.bad) / _PER_BIN**2

    def counts(self, exposure: Exposure) -> Floats:
        return _binned(exposure.pixel_counts() * ~self.bad)

    def offsets_arcmin(self, position: complex) -> tuple[Floats, Floats]:
        """From y + iz to each bin, as a column and a row."""
        centres = (np.arange(BINS) + 0.5) / BINS
        dy, dz = (self.field_arcmin * (centres - x) for x in (position.real, position.imag))
        return dy[:, None], dz

    def weights(self, peaks: Sequence[complex], residual: ResidualMap | None) -> list[Floats]:
        """What multiplies the formula of each source, at any energy."""
        return [self.live * (residual(*self.offsets_arcmin(p)) if residual else 1) for p in peaks]

    def templates(
        self,
        shape: Shape,
        peaks: Sequence[complex],
        weights: Sequence[Floats],
        offset_arcmin: complex = 0,
    ) -> Floats:
        """[component, i, j]: each source, and then the background."""
        width, sources = self.field_arcmin / BINS, []
        for peak, weight in zip(peaks, weights, strict=True):
            dy, dz = self.offsets_arcmin(peak + offset_arcmin / self.field_arcmin)
            along_y, along_z = pixel_profile(shape, np.array([dy[:, 0], dz]), width)
            sources.append(along_y[:, None] * along_z * weight)
        return np.array([*sources, self.live])


def _binned(pixels: Integers | Flags) -> Floats:
    return np.asarray(pixels.reshape(BINS, _PER_BIN, BINS, _PER_BIN).sum(axis=(1, 3)), dtype=float)
