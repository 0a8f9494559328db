"""One pointing's photons by bin and energy band, and the mapping of positions between pointings."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from groundtools.calibrate.fitting.templates import BandedPsf, PixelGrid
from groundtools.optics.geometry import to_detector, to_tangent
from groundtools.optics.sky import Pointing
from onboard_model.arrays import Complexes, Flags, Floats, Integers
from onboard_model.layout import Geometry
from onboard_model.pixels import block_sums, count_image
from onboard_model.thresholds import N_PIXELS

# The fit uses this many bins a side. Each is 0.9′, which is ample for a core of 5′ or more, since
# the model is averaged over each bin.
BINS = 64
#: The PSF changes little inside each band, and quickly from one to the next above 2 keV.
BAND_EDGES_KEV = (0.7, 1.3, 2.0, 3.5, 5.5)
#: Where the PSF is known, only these edges are used. More soft bands would only add counts to fit,
#: which costs close pairs 2% in r90.
HARD_EDGES_KEV = BAND_EDGES_KEV[2:]

_LINES_PER_BAND = 2
# With fewer photons than this, a band's own counts of each component are mostly noise. Hard bands
# are kept apart all the same, since a hard background would otherwise lend its PSF to a source's
# soft photons.
_FEWEST_PHOTONS, _HARD_KEV = 40, 2.0


@dataclass(frozen=True)
class BandedCounts:
    """Photons as `counts[band, i, j]`, with the energies that stand for each band.

    Each of a band's `energies_kev[band, line]` stands for an equal share of its photons.
    `edges_kev` lie between the bands.
    """

    counts: Floats
    energies_kev: Floats
    edges_kev: Sequence[float] = ()


class DetectorGrid(PixelGrid):
    """The detector in BINS × BINS bins, without the `bad` pixels [i, j].

    Positions are in detector widths.
    """

    def __init__(self, bad: Flags, field_arcmin: float) -> None:
        self.bad, per_bin, centres = bad, N_PIXELS // BINS, bin_centres()
        live = block_sums(~bad, per_bin) / per_bin**2
        super().__init__(centres[:, None], centres, [field_arcmin / BINS] * 2, live, field_arcmin)

    def banded(
        self, i: Integers, j: Integers, energy_kev: Floats, edges_kev: Sequence[float] = ()
    ) -> BandedCounts:
        """Bin the photons on good pixels by band. A band with too few joins the one below it."""
        good = np.flatnonzero(~self.bad[i, j])
        rows = good[np.argsort(energy_kev[good], kind="stable")]
        i, j, energy_kev = i[rows], j[rows], energy_kev[rows]
        cuts = [len(i)]
        used: list[float] = []
        for edge_kev in reversed(edges_kev):
            cut = int(np.searchsorted(energy_kev, edge_kev))
            fewest = _LINES_PER_BAND if edge_kev >= _HARD_KEV else _FEWEST_PHOTONS
            if min(cuts[0] - cut, cut) >= fewest:
                cuts.insert(0, cut)
                used.insert(0, edge_kev)
        bands = [slice(*ends) for ends in zip([0, *cuts[:-1]], cuts, strict=True)]
        return BandedCounts(
            np.array([block_sums(count_image(i[b], j[b]), N_PIXELS // BINS) for b in bands]),
            np.array([_lines(energy_kev[band]) for band in bands]),
            used,
        )


@dataclass(frozen=True, eq=False)
class Dataset:
    """One pointing to fit: `counts[band, i, j]` on the good pixels, and the PSF in each band.

    `spectrum` has a typical burst's share in each band, and serves only to suggest where sources
    are.
    Datasets share their sources by the true `geometry` and each one's `pointing`. Without a
    geometry, a position in one says nothing of another, so each has sources of its own.
    """

    counts: Floats
    psf: BandedPsf
    grid: PixelGrid
    geometry: Geometry | None = None
    pointing: Pointing | None = None
    live_time_s: float = 1.0
    number: int = 1
    spectrum: Floats | None = None

    @cached_property
    def _axes(self) -> Floats:
        return self.pointing.axes if self.pointing else np.eye(3)

    def tangent_at(self, position: complex | Complexes) -> Complexes:
        """Return the direction that is imaged at y + iz, in this pointing's frame."""
        assert self.geometry
        return to_tangent(self.geometry, np.asarray(position))

    def image_of(self, position: complex | Complexes, other: "Dataset") -> Complexes:
        """Return where this pointing images the source that the `other` images at y + iz."""
        if other is self:
            return np.asarray(position)
        assert self.geometry
        tangent = other.tangent_at(position)
        direction = np.stack([np.ones_like(tangent.real), tangent.real, tangent.imag], axis=-1)
        x, y, z = np.moveaxis(direction @ other._axes @ self._axes.T, -1, 0)
        # A direction behind the telescope lands far outside the detector.
        return to_detector(self.geometry, np.where(x > 0.1, (y + 1j * z) / np.maximum(x, 0.1), 10))


def bin_centres(margin: int = 0) -> Floats:
    """Return the centres of the bins along one axis, with `margin` more beyond each edge.

    They are in detector widths.
    """
    return (np.arange(-margin, BINS + margin) + 0.5) / BINS


def beyond_edge(position: complex | Complexes) -> Floats:
    """Return how far y + iz lies outside the detector, in detector widths.

    Inside, it is negative.
    """
    return np.asarray(np.maximum(np.abs(position.real - 0.5), np.abs(position.imag - 0.5)) - 0.5)


def _lines(sorted_kev: Floats) -> list[float]:
    """Split the photons into equal shares by energy, and return the mean energy of each."""
    if len(sorted_kev) < _LINES_PER_BAND:
        return [1.0] * _LINES_PER_BAND
    return [float(part.mean()) for part in np.array_split(sorted_kev, _LINES_PER_BAND)]
