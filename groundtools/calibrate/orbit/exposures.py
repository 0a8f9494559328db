"""The pointings of a recalibration, each matched to the known position of its source."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from groundtools.calibrate.fitting.dataset import BAND_EDGES_KEV, BandedCounts, DetectorGrid
from groundtools.camera.photons import with_patterns
from groundtools.config.settings import Config
from groundtools.data.catalogue import CatalogueEntry
from groundtools.data.readings import Source
from groundtools.data.recording import Events, Observation, span_utc
from groundtools.errors import InputError
from groundtools.optics.geometry import ARCMIN_PER_RADIAN, to_detector
from groundtools.optics.sky import Pointing
from onboard_model.arrays import Flags, Floats, Integers
from onboard_model.layout import Geometry
from onboard_model.pixels import in_band


@dataclass(frozen=True)
class Exposure:
    """The photons of one pointing, and the tangent of its target's direction.

    `time_s` and `good_times[n, (start, stop)]` are on the file's clock. They, the `live_time_s`
    and the start and stop in `span_utc` are None where the file does not give them.
    """

    name: str
    path: Source
    target: complex
    i: Integers
    j: Integers
    energy_kev: Floats
    time_s: Floats | None = None
    good_times: Floats | None = None
    live_time_s: float | None = None
    span_utc: tuple[datetime, datetime] | None = None

    def selected(self, rows: Flags, time_share: float = 1.0) -> "Exposure":
        """Return some of the photons, which stand for `time_share` of the live time."""
        return replace(
            self,
            i=self.i[rows],
            j=self.j[rows],
            energy_kev=self.energy_kev[rows],
            time_s=None if self.time_s is None else self.time_s[rows],
            live_time_s=None if self.live_time_s is None else self.live_time_s * time_share,
        )

    def position(self, geometry: Geometry) -> complex:
        """Return where its target is imaged, as y + iz."""
        return complex(to_detector(geometry, np.array(self.target)))

    def banded(self, grid: DetectorGrid, edges: Sequence[float] = BAND_EDGES_KEV) -> BandedCounts:
        """Return the photons binned by band, ready to fit."""
        return grid.banded(self.i, self.j, self.energy_kev, edges)


def exposure_of(observation: Observation, name: str, target: complex, config: Config) -> Exposure:
    """Return the photons that the camera would keep, of a source in the direction `target`."""
    events, path = observation.recording, observation.path
    if not isinstance(events, Events):
        raise InputError(f"{path}: holds frames or a photon map; a recalibration takes event lists")
    if events.energy_kev is None:
        raise InputError(f"{path}: has no ENERGY column; --column ENERGY=NAME names another")
    events = with_patterns(observation, events, config.camera.patterns)
    energy = np.asarray(events.energy_kev, np.float32)
    rows = np.flatnonzero(in_band(energy, *config.camera.band_kev))
    # Which photons are held out must not depend on the order of the rows.
    rows = rows[np.lexsort((energy[rows], events.j[rows], events.i[rows]))]
    return Exposure(
        name=name,
        path=path,
        target=target,
        i=events.i[rows],
        j=events.j[rows],
        energy_kev=energy[rows],
        time_s=None if events.time_s is None else events.time_s[rows] + (observation.start_s or 0),
        good_times=observation.good_times,
        live_time_s=observation.live_time_s,
        span_utc=span_utc(observation),
    )


def look_up(
    observation: Observation,
    pointing: Pointing,
    entries: Sequence[CatalogueEntry],
    reach_arcmin: float,
) -> tuple[float, float] | None:
    """Return the RA and Dec of an observation's source from the catalogue, or None.

    The entry is the one with the name of the file, or else of its OBJECT, or else the one in the
    field.
    """

    def called(name: str) -> list[CatalogueEntry]:
        """Return the entries with this name.

        An entry may leave out a path's first folders, but those that it gives must match.
        """
        return [
            e for e in entries if any(f"/{_key(name)}".endswith(f"/{_key(n)}") for n in e.names)
        ]

    def in_field(entry: CatalogueEntry) -> bool:
        return abs(pointing.tangent(entry.ra_deg, entry.dec_deg)) * ARCMIN_PER_RADIAN < reach_arcmin

    path = Path(str(observation.path))
    names = [path.absolute().as_posix()]
    for _ in path.suffixes:
        names.append(names[-1].rpartition(".")[0])
    by_name = next(filter(None, map(called, [*names, observation.object_name])), [])
    if observation.number is not None and any(map(in_field, entries)):
        # One file's pointings may be at several sources, of which its name can give only one.
        by_name = list(filter(in_field, by_name))
    matches = by_name or list(filter(in_field, entries))
    positions = {(entry.ra_deg, entry.dec_deg) for entry in matches}
    if len(positions) > 1:
        raise InputError(
            f"{observation.path}: {len(positions)} rows of the catalogue could be its source; "
            "give just one the name of the file, or of its OBJECT"
        )
    return next(iter(positions), None)


def _key(name: str) -> str:
    """Return a name in the form that is compared: no spaces, one case, and forward slashes."""
    return "".join(name.replace("\\", "/").removeprefix("./").lstrip("/").split()).casefold()
