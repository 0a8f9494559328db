"""The cumulated photon map, and the records that report on it (paper, sections 2.1 and 3)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from onboard_model.arrays import Flags, Integers
from onboard_model.clustering import EventFrames, Photons, find_photons
from onboard_model.errors import MapError
from onboard_model.localization import Source, localize
from onboard_model.pixels import in_band
from onboard_model.tables import Tables


@dataclass(frozen=True)
class TelemetryRecord:
    """The localization of all `photons` cumulated in the first `time_s` of an observation.

    Attributes
    ----------
    time_s : float
        From the start of the observation.
    photons : int
        N, the counts in the map.
    background : float
        B, in counts.
    sources : tuple of Source
        Always three.
    """

    time_s: float
    photons: int
    background: float
    sources: tuple[Source, ...]


def photon_map(tables: Tables, photons: Photons) -> Integers:
    """Count the photons inside the energy band in N_D × N_D bins, which gives the map D[i, j].

    Parameters
    ----------
    tables : Tables
        The set in use.
    photons : Photons
        With y and z in detector widths, and energies in keV.

    Returns
    -------
    array of int, shape (N_D, N_D)
        With i along y.

    Raises
    ------
    MapError
        If a photon lies off the detector.
    """
    return _count(tables, _bins(tables, photons)[_in_band(tables, photons)])


def telemetry(tables: Tables, photons: Photons, duration_s: float) -> Iterator[TelemetryRecord]:
    """Yield a record after each update period, and a last one when the observation ends."""
    period = tables.camera.update_period_s
    # The period is a 32-bit float, so a whole number of them is only nearly the duration.
    n_updates = max(1, int(np.ceil(duration_s / period * (1 - 1e-6))))
    times = [*(period * np.arange(1, n_updates)), duration_s]

    kept = np.flatnonzero(_in_band(tables, photons))
    kept = kept[np.argsort(photons.time_s[kept], kind="stable")]
    arrivals = np.split(
        _bins(tables, photons)[kept], np.searchsorted(photons.time_s[kept], times[:-1])
    )
    cumulated = np.zeros((tables.n_d, tables.n_d), int)
    for time_s, bins in zip(times, arrivals, strict=True):
        cumulated += _count(tables, bins)
        found = localize(tables, cumulated)
        yield TelemetryRecord(float(time_s), int(cumulated.sum()), found.background, found.sources)


def process_frames(tables: Tables, frames: EventFrames) -> list[TelemetryRecord]:
    """Run the whole chain, from event-mode frames to telemetry.

    Parameters
    ----------
    tables : Tables
        The set in use.
    frames : EventFrames
        One observation.

    Returns
    -------
    list of TelemetryRecord
        One after each update period, and one at the end.

    Raises
    ------
    MapError
        If the frames hold what no camera can give.
    """
    return list(telemetry(tables, find_photons(tables, frames), frames.n_frames * frames.frame_s))


def _in_band(tables: Tables, photons: Photons) -> Flags:
    return in_band(photons.energy_kev, tables.camera.energy_min_kev, tables.camera.energy_max_kev)


def _bins(tables: Tables, photons: Photons) -> Integers:
    positions = np.array([photons.y, photons.z], dtype=float)
    if not ((positions >= 0) & (positions < 1)).all():
        raise MapError("each photon's y and z must lie on the detector, from 0 up to 1")
    i, j = (positions * tables.n_d).astype(int)
    return np.asarray(i * tables.n_d + j)


def _count(tables: Tables, bins: Integers) -> Integers:
    return np.bincount(bins, minlength=tables.n_d**2).reshape(tables.n_d, tables.n_d)
