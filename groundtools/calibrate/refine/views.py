"""From the pointings of one file to what the ground fit takes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

import onboard_model
from groundtools.calibrate.bad_pixels.hot_pixels import (
    Defects,
    Hits,
    find_defects,
    find_image_defects,
)
from groundtools.calibrate.fitting.templates import (
    HARD_EDGES_KEV,
    BandedCounts,
    BandedPsf,
    Field,
    bad_pixel_mask,
    binned,
)
from groundtools.calibrate.fitting.view import View
from groundtools.calibrate.photons import blaming, photon_map_of, photons_of
from groundtools.formats.recording import Events, Observation
from groundtools.optics.geometry import field_arcmin
from groundtools.optics.psf_model import PsfModel
from groundtools.optics.weighting import CountSpectrum
from onboard_model import Photons, Tables, TelemetryRecord
from onboard_model.arrays import Flags, Floats
from onboard_model.layout import Geometry
from onboard_model.thresholds import N_PIXELS

_BLIND_LINES = 16  # energies that stand for a burst's spectrum, where photons have none


@dataclass(frozen=True, eq=False)
class Recorded:
    """One pointing, as the instrument would have it with these tables."""

    observation: Observation
    tables: Tables

    @cached_property
    def photons(self) -> Photons | None:
        """Those on good pixels and in the band. None for a map."""
        if (found := photons_of(self.tables, self.observation)) is None:
            return None
        camera, energy = self.tables.camera, found.energy_kev.astype(np.float32)
        return _rows(found, (energy >= camera.energy_min_kev) & (energy <= camera.energy_max_kev))

    @cached_property
    def photon_map(self) -> Floats:
        """D[i, j] of the whole pointing."""
        return photon_map_of(self.tables, self.observation, self.photons)

    @property
    def has_times(self) -> bool:
        """Whether the map of an earlier update can be made."""
        return self.photons is not None and self.observation.duration_s is not None

    def record_at(self, time_s: float = np.inf) -> TelemetryRecord:
        """What the on-board model reports after so long. Without times, it is the last report."""
        counts, duration_s = self.photon_map, self.observation.duration_s or 0
        if self.photons is not None and self.has_times and time_s < duration_s:
            earlier = _rows(self.photons, self.photons.time_s < time_s)
            counts = photon_map_of(self.tables, self.observation, earlier)
        with blaming(self.observation):
            found = onboard_model.localize(self.tables, counts)
        return TelemetryRecord(time_s, round(counts.sum()), found.background, found.sources)


def views_of(
    pointings: Sequence[Recorded], model: PsfModel, geometry: Geometry, spectrum: CountSpectrum
) -> tuple[list[View], Defects]:
    """The views, and the defects that they leave out beside the release's bad pixels.

    `geometry` is the true one. `spectrum` weights the PSF of photons without energies.
    """
    bad, defects = _unusable(pointings)
    field = Field(bad, field_arcmin(geometry))
    views = []
    for one in pointings:
        data, observation = _banded(one, field, spectrum), one.observation
        psf = BandedPsf.of(model, data.energies_kev)
        live_time_s, number = observation.live_time_s or 1.0, observation.number or 1
        below = np.interp(data.edges_kev, spectrum.edges_kev[1:], np.cumsum(spectrum.share))
        shares = np.diff([0, *below, 1])
        views.append(
            View(
                data.counts, psf, field, geometry, observation.pointing, live_time_s, number, shares
            )
        )
    return views, defects


def _unusable(pointings: Sequence[Recorded]) -> tuple[Flags, Defects]:
    """In a map, a bad pixel spoils its whole bin."""
    known, image = bad_pixel_mask(pointings[0].tables), pointings[0].observation.recording
    if not isinstance(image, np.ndarray):
        hits = [_hits(one.photons, one.has_times) for one in pointings if one.photons is not None]
        defects = find_defects(hits, known)
        return known | defects.unusable, defects
    known = binned(known, len(image)) > 0
    image = np.where(known, 0, image)
    has_noise = np.allclose(image, np.rint(image), atol=0.01)  # or else there is none to judge by
    defects = find_image_defects([np.rint(image * has_noise).astype(int)], known)
    return np.kron(known | defects.unusable, np.ones((N_PIXELS // len(image),) * 2)) > 0, defects


def _banded(one: Recorded, field: Field, spectrum: CountSpectrum) -> BandedCounts:
    recording = one.observation.recording
    quantiles = (np.arange(_BLIND_LINES) + 0.5) / _BLIND_LINES
    of_burst = np.interp(quantiles, np.cumsum(spectrum.share), spectrum.edges_kev[1:])[None]
    if one.photons is None:
        assert isinstance(recording, np.ndarray)
        is_bad = binned(field.bad, len(recording)) > 0
        return BandedCounts(binned(np.where(is_bad, 0, recording))[None], of_burst)
    i, j, _ = _hits(one.photons, False)
    if isinstance(recording, Events) and recording.energy_kev is None:
        return BandedCounts(field.banded(i, j, one.photons.energy_kev).counts, of_burst)
    return field.banded(i, j, one.photons.energy_kev, HARD_EDGES_KEV)


def _hits(photons: Photons, has_times: bool) -> Hits:
    i, j = ((x * N_PIXELS).astype(np.int32) for x in (photons.y, photons.z))
    return Hits(i, j, photons.time_s if has_times else None)


def _rows(photons: Photons, rows: Flags) -> Photons:
    return Photons(*(column[rows] for column in vars(photons).values()))
