"""Turn the pointings of one file into the datasets of the ground fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

import onboard_model
from groundtools.calibrate.fitting.dataset import (
    BINS,
    HARD_EDGES_KEV,
    BandedCounts,
    Dataset,
    DetectorGrid,
)
from groundtools.calibrate.fitting.templates import BandedPsf
from groundtools.camera import photons
from groundtools.camera.bad_pixels.defects import Defects
from groundtools.data.recording import Events, Observation
from groundtools.optics.geometry import field_arcmin
from groundtools.optics.psf_model import PsfModel
from groundtools.optics.weighting import CountSpectrum
from onboard_model import Photons, Tables, TelemetryRecord
from onboard_model.arrays import Flags, Floats
from onboard_model.layout import Geometry
from onboard_model.pixels import bad_pixel_mask, block_sums
from onboard_model.thresholds import N_PIXELS

# This many energies stand for a burst's spectrum, where the photons have no energies.
_BLIND_LINES = 16


@dataclass(frozen=True, eq=False)
class Recorded:
    """One pointing, as the instrument would have it with these tables."""

    observation: Observation
    tables: Tables

    @cached_property
    def photons(self) -> Photons | None:
        """Return the photons on good pixels and in the band, or None for a map."""
        found = photons.photons_of(self.tables, self.observation)
        return None if found is None else _rows(found, photons.are_in_band(self.tables, found))

    @cached_property
    def photon_map(self) -> Floats:
        """Return the photon map D[i, j] of the whole pointing."""
        return photons.photon_map_of(self.tables, self.observation, self.photons)

    @property
    def has_times(self) -> bool:
        """Return whether the photons have times, so that an earlier update's map can be made."""
        return self.photons is not None and self.observation.duration_s is not None

    def record_at(self, time_s: float = np.inf) -> TelemetryRecord:
        """Return what the on-board model reports this long after the start.

        If the photons have no times, it is the report on the whole pointing.
        """
        counts, duration_s = self.photon_map, self.observation.duration_s or 0
        if self.photons is not None and self.has_times and time_s < duration_s:
            earlier = _rows(self.photons, self.photons.time_s < time_s)
            counts = photons.photon_map_of(self.tables, self.observation, earlier)
        with photons.blaming(self.observation):
            found = onboard_model.localize(self.tables, counts)
        return TelemetryRecord(time_s, round(counts.sum()), found.background, found.sources)


def datasets_of(
    pointings: Sequence[Recorded], model: PsfModel, geometry: Geometry, spectrum: CountSpectrum
) -> tuple[list[Dataset], Defects]:
    """Return the datasets, and the defects that they mask beside the release's bad pixels.

    `geometry` is the true one. `spectrum` weights the PSF of photons without energies.
    """
    tables = pointings[0].tables
    defects = photons.new_defects(tables, [(one.observation, one.photons) for one in pointings])
    side = len(defects.unusable)  # In a map, a bad pixel spoils its whole bin.
    bad_bins = bad_pixel_mask(tables.bad_pixels.pixels, side) | defects.unusable
    bad = np.kron(bad_bins, np.ones((N_PIXELS // side,) * 2)) > 0
    grid, datasets = DetectorGrid(bad, field_arcmin(geometry)), []
    for one in pointings:
        data, observation = _banded(one, grid, bad_bins, spectrum), one.observation
        psf, pointing = BandedPsf.of(model, data.energies_kev), observation.pointing
        time_s, number = observation.live_time_s or 1.0, observation.number or 1
        below = np.interp(data.edges_kev, spectrum.edges_kev[1:], np.cumsum(spectrum.share))
        shares = np.diff([0, *below, 1])
        datasets.append(Dataset(data.counts, psf, grid, geometry, pointing, time_s, number, shares))
    return datasets, defects


def _banded(one: Recorded, grid: DetectorGrid, bad: Flags, spectrum: CountSpectrum) -> BandedCounts:
    recording = one.observation.recording
    quantiles = (np.arange(_BLIND_LINES) + 0.5) / _BLIND_LINES
    of_burst = np.interp(quantiles, np.cumsum(spectrum.share), spectrum.edges_kev[1:])[None]
    if one.photons is None:
        assert isinstance(recording, np.ndarray)
        counts = block_sums(np.where(bad, 0, recording), len(recording) // BINS)
        return BandedCounts(counts[None], of_burst)
    i, j = photons.pixels_of(one.photons)
    if isinstance(recording, Events) and recording.energy_kev is None:
        return BandedCounts(grid.banded(i, j, one.photons.energy_kev).counts, of_burst)
    return grid.banded(i, j, one.photons.energy_kev, HARD_EDGES_KEV)


def _rows(found: Photons, rows: Flags) -> Photons:
    return Photons(*(column[rows] for column in vars(found).values()))
