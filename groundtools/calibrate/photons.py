"""From an observation to the photons and the photon map that the instrument would have."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

import onboard_model
from groundtools.calibrate.bad_pixels.hot_pixels import (
    Defects,
    Hits,
    find_defects,
    find_image_defects,
)
from groundtools.errors import InputError
from groundtools.files.reading import warn
from groundtools.formats.recording import Events, FullFrames, Observation
from groundtools.tables.encode import with_values
from onboard_model import EventFrames, OnboardError, Photons, Tables
from onboard_model.arrays import Flags, Floats
from onboard_model.clustering import is_bad
from onboard_model.tables import MAP_SIZES
from onboard_model.thresholds import N_PIXELS

_MOST_NAMED = 8


def with_band(tables: Tables, band_kev: tuple[float, float] | None) -> Tables:
    """The tables with another energy band, or as they are for None."""
    if band_kev is None:
        return tables
    low, high = band_kev
    if not 0 <= low < high <= 100:
        raise InputError(f"the band is {low:g} to {high:g} keV; it must rise, within 0 to 100")
    return with_values(tables, camera={"energy_min_kev": low, "energy_max_kev": high})


def photons_of(tables: Tables, observation: Observation) -> Photons | None:
    """The photons on good pixels at any energy, timed from the start. None for a map.

    Frames are clustered as on board (paper, eq. 1 and 2).
    """
    recording = observation.recording
    if isinstance(recording, np.ndarray):
        return None
    if isinstance(recording, Events):
        return _from_events(tables, observation, recording)
    with blaming(observation):
        if isinstance(recording, FullFrames):
            recording = _above_threshold(tables, recording)
        return onboard_model.find_photons(tables, recording)


def photon_map_of(tables: Tables, observation: Observation, photons: Photons | None) -> Floats:
    """D[i, j] in N_D × N_D bins: the `photons_of` the observation in the band, or its own map."""
    if photons is not None:
        return onboard_model.photon_map(tables, photons).astype(float)
    image = _checked_map(tables, observation)
    n_d = tables.n_d
    return np.asarray(image.reshape(n_d, len(image) // n_d, n_d, -1).sum(axis=(1, 3)))


def warn_of_defects(tables: Tables, observation: Observation, photons: Photons | None) -> None:
    """Name the noisy pixels and lines that the bad-pixel table lacks. Nothing is removed."""
    if photons is None:
        image = _checked_map(tables, observation)
        if len(image) > N_PIXELS or not np.allclose(image, np.rint(image), atol=0.01):
            return  # not counts, so there is no noise to judge by
        found = find_image_defects([np.rint(image).astype(int)], _bad_bins(tables, len(image)))
    else:
        camera, energy = tables.camera, photons.energy_kev.astype(np.float32)
        rows = (energy >= camera.energy_min_kev) & (energy <= camera.energy_max_kev)
        i, j = ((x[rows] * N_PIXELS).astype(np.int32) for x in (photons.y, photons.z))
        found = find_defects([Hits(i, j, photons.time_s[rows])], _bad_bins(tables, N_PIXELS))
    names = Defects(found.hot, found.flickering, found.bright_lines, ()).describe()
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED:] = [f"and {len(names) - _MOST_NAMED} more"]
    if names:
        warn(
            observation.path,
            f"not in the bad-pixel table, and so counted as on board: {', '.join(names)}. "
            "A source near one may be false",
        )


@contextmanager
def blaming(observation: Observation) -> Iterator[None]:
    """What the on-board model refuses becomes an `InputError` that names the observation."""
    try:
        yield
    except OnboardError as error:
        raise InputError(f"{observation.label}: {error}") from None


def _from_events(tables: Tables, observation: Observation, events: Events) -> Photons:
    bad = is_bad(tables, events.i, events.j)
    good = ~bad if bad.any() else slice(None)  # a slice copies nothing
    energy = events.energy_kev
    if energy is None:
        hint = "--column ENERGY=NAME names one"
        warn(observation.path, f"has no ENERGY column, so no band applies; {hint}")
        energy = np.broadcast_to(tables.camera.energy_max_kev, bad.shape)
    time = np.zeros(len(bad)) if events.time_s is None else events.time_s
    # The middle of a pixel is exact in 32 bits.
    y, z = ((pixel[good].astype(np.float32) + 0.5) / N_PIXELS for pixel in (events.i, events.j))
    return Photons(time[good], y, z, energy[good])


def _above_threshold(tables: Tables, full: FullFrames) -> EventFrames:
    """What event mode would have sent, with thresholds measured on these very frames."""
    noise = onboard_model.measure_noise(tables, full.energy_kev)
    k, i, j = np.nonzero(full.energy_kev > noise.offset + noise.threshold)
    energy = full.energy_kev[k, i, j] - noise.offset[i, j]
    return EventFrames(full.frame[k], i, j, energy, int(full.frame[-1]) + 1, full.frame_s)


def _bad_bins(tables: Tables, side: int) -> Flags:
    """[i, j]: the bins of a map that hold a bad pixel."""
    bad = np.zeros((side, side), bool)
    bad[tuple(tables.bad_pixels.pixels.T.astype(int) * side // N_PIXELS)] = True
    return bad


def _checked_map(tables: Tables, observation: Observation) -> Floats:
    """The observation's map at its own size, with the bins that hold a bad pixel emptied."""
    image = observation.recording
    assert isinstance(image, np.ndarray)
    side, sizes = len(image), [size for size in MAP_SIZES if size >= tables.n_d]
    if image.shape != (side, side) or side not in sizes:
        allowed = " or ".join(f"{size} × {size}" for size in sizes)
        raise InputError(
            f"{observation.path}: the map has the shape {image.shape}; it must be {allowed}"
        )
    image = np.where(_bad_bins(tables, side), 0, image)
    if not (valid := np.isfinite(image) & (image >= 0)).all():
        i, j = np.argwhere(~valid)[0]
        raise InputError(
            f"{observation.path}: bin [{i}, {j}] holds {image[i, j]}; counts must be finite, "
            "not BLANK and not negative"
        )
    return image
