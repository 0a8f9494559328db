"""Photons in bins and bands of energy, and what a source puts in each. Every fit to photons
on the camera takes its data and its templates from here."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from groundtools.calibrate.fitting.formula import pixel_profile
from groundtools.optics.leicester import Shape
from groundtools.optics.psf_model import PsfModel, ResidualMap
from onboard_model import Tables
from onboard_model.arrays import Flags, Floats, Integers
from onboard_model.thresholds import N_PIXELS

BINS = 64  # of 0.9′: ample for a core of 5′ or more, since the model is averaged over each
#: The PSF changes little inside each band, and quickly from one to the next above 2 keV.
BAND_EDGES_KEV = (0.7, 1.3, 2.0, 3.5, 5.5)
#: Where the PSF is given, the soft bands only add counts to fit, which costs close pairs 2% in r90.
HARD_EDGES_KEV = BAND_EDGES_KEV[2:]

_LINES_PER_BAND = 2
# With fewer photons than this, a band's own counts of each component are mostly noise. Hard ones
# are kept apart all the same: a hard background would else lend its PSF to a source's soft photons.
_FEWEST_PHOTONS, _HARD_KEV = 40, 2.0


@dataclass(frozen=True)
class BandedCounts:
    """`counts[band, i, j]`, and `energies_kev[band, line]`: each stands for as many photons.

    `edges_kev` lie between the bands.
    """

    counts: Floats
    energies_kev: Floats
    edges_kev: Sequence[float] = ()


@dataclass(frozen=True)
class BandedPsf:
    """P(y, z, E) at energies [band, line]. The fields of `shape` are arrays, which broadcast."""

    shape: Shape
    offsets_arcmin: Floats  # [(y, z), band, line, 1]
    residual: ResidualMap | None

    @classmethod
    def of(cls, model: PsfModel, energies_kev: Floats) -> "BandedPsf":
        """A model at `energies_kev[band, line]`."""
        rows = [list(vars(shape).values()) for shape in model.shapes_at(energies_kev.ravel())]
        offsets = np.array(model.offsets_at(energies_kev.ravel()))
        layout = (-1, *energies_kev.shape, 1)
        shape = Shape(*np.transpose(rows).reshape(layout))
        return cls(shape, np.reshape([offsets.real, offsets.imag], layout), model.residual)

    @classmethod
    def plain(cls, shape: Shape, residual: ResidualMap | None = None) -> "BandedPsf":
        """One shape for all energies, which peaks on its source."""
        return cls(shape, np.zeros((2, 1, 1, 1)), residual)


@dataclass(frozen=True)
class Field:
    """The detector in BINS × BINS bins, less its `bad` pixels [i, j]."""

    bad: Flags
    field_arcmin: float

    @cached_property
    def live(self) -> Floats:
        """[i, j]: the share of each bin that is in use."""
        return binned(~self.bad) / (N_PIXELS // BINS) ** 2

    def banded(
        self, i: Integers, j: Integers, energy_kev: Floats, edges_kev: Sequence[float] = ()
    ) -> BandedCounts:
        """The photons on good pixels, by band. A band with too few joins the one below it."""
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
            np.array([binned(pixel_counts(i[band], j[band])) for band in bands]),
            np.array([_lines(energy_kev[band]) for band in bands]),
            used,
        )

    def offsets_arcmin(self, position: complex) -> tuple[Floats, Floats]:
        """From y + iz to each bin, as a column and a row."""
        centres = (np.arange(BINS) + 0.5) / BINS
        dy, dz = (self.field_arcmin * (centres - x) for x in (position.real, position.imag))
        return dy[:, None], dz

    def source(self, psf: BandedPsf, position: complex) -> Floats:
        """[band, i, j], to any scale: what a source imaged at y + iz puts on the good pixels."""
        return self.unmasked_source(psf, position) * self.live

    def unmasked_source(self, psf: BandedPsf, position: complex) -> Floats:
        """The same as `source`, as if no pixel were bad."""
        dy, dz = self.offsets_arcmin(position)
        from_peak = np.reshape([dy[:, 0], dz], (2, 1, 1, BINS)) - psf.offsets_arcmin
        profiles = pixel_profile(psf.shape, from_peak, self.field_arcmin / BINS)
        along_y, along_z = profiles / np.maximum(profiles.sum(axis=-1, keepdims=True), 1e-30)
        # The formula is separable, so the sum over a band's lines is one matrix product.
        formula = along_y.mT @ along_z
        return np.asarray(formula * psf.residual(dy, dz) if psf.residual else formula)


def bad_pixel_mask(tables: Tables) -> Flags:
    """[i, j]: the pixels that these tables ignore."""
    bad = np.zeros((N_PIXELS, N_PIXELS), bool)
    bad[tuple(tables.bad_pixels.pixels.T)] = True
    return bad


def pixel_counts(i: Integers, j: Integers) -> Integers:
    """[i, j]: the photons in each pixel of the camera."""
    counts = np.bincount(i * N_PIXELS + j, minlength=N_PIXELS**2)
    return counts.reshape(N_PIXELS, N_PIXELS)


def binned(image: Floats | Integers | Flags, bins: int = BINS) -> Floats:
    """A square image whose side is a multiple of `bins`, added up to that size."""
    factor = len(image) // bins
    return np.asarray(image.reshape(bins, factor, bins, factor).sum(axis=(1, 3)), dtype=float)


def _lines(sorted_kev: Floats) -> list[float]:
    """The mean energies of equal shares of the photons."""
    if len(sorted_kev) < _LINES_PER_BAND:
        return [1.0] * _LINES_PER_BAND
    return [float(part.mean()) for part in np.array_split(sorted_kev, _LINES_PER_BAND)]
