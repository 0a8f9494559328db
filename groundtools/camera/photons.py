"""Make of an observation the photons and the photon map that the instrument would have."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

import onboard_model
from groundtools.camera.bad_pixels.defects import Defects, Hits, find_defects, find_image_defects
from groundtools.data.readings import warn
from groundtools.data.recording import Events, FullFrames, Observation
from groundtools.errors import InputError, name_some
from groundtools.tables.encode import with_values
from groundtools.tables.patterns import MASKS
from onboard_model import EventFrames, OnboardError, Photons, Tables
from onboard_model.arrays import Flags, Floats, Integers
from onboard_model.pixels import bad_pixel_mask, block_sums, in_band
from onboard_model.tables import MAP_SIZES
from onboard_model.thresholds import N_PIXELS


def with_band(tables: Tables, band_kev: tuple[float, float] | None) -> Tables:
    """Return the tables with another energy band, or unchanged if `band_kev` is None."""
    if band_kev is None:
        return tables
    low, high = band_kev
    if not 0 <= low < high <= 100:
        raise InputError(f"the band is {low:g} to {high:g} keV; it must rise, within 0 to 100")
    return with_values(tables, camera={"energy_min_kev": low, "energy_max_kev": high})


def photons_of(tables: Tables, observation: Observation) -> Photons | None:
    """Return the photons on good pixels at any energy, timed from the start, or None for a map.

    Frames are clustered as on board (paper, eq. 1 and 2).
    """
    recording = observation.recording
    if isinstance(recording, np.ndarray):
        return None
    if isinstance(recording, Events):
        kept = [number for number, mask in enumerate(MASKS) if mask in tables.patterns.masks]
        return _from_events(tables, observation, with_patterns(observation, recording, kept))
    with blaming(observation):
        if isinstance(recording, FullFrames):
            recording = _above_threshold(tables, recording)
        return onboard_model.find_photons(tables, recording)


def with_patterns(observation: Observation, events: Events, patterns: Sequence[int]) -> Events:
    """Return the events that a camera with these patterns keeps, and warn of the others."""
    if events.pattern is None or (is_kept := np.isin(events.pattern, patterns)).all():
        return events
    others = f"{(~is_kept).sum()} events whose pattern is not in the release's camera.patterns"
    warn(observation.path, f"{others} are left out")
    return events.part(is_kept)


def photon_map_of(tables: Tables, observation: Observation, photons: Photons | None) -> Floats:
    """Return the photon map D[i, j], in N_D × N_D bins.

    It holds those `photons` that lie in the band. Without photons, it is the observation's own map.
    """
    if photons is not None:
        return onboard_model.photon_map(tables, photons).astype(float)
    image = _checked_map(tables, observation)
    return block_sums(image, len(image) // tables.n_d)


def are_in_band(tables: Tables, photons: Photons) -> Flags:
    """Flag the photons that lie in the energy band, which the instrument would count."""
    return in_band(photons.energy_kev, tables.camera.energy_min_kev, tables.camera.energy_max_kev)


def pixels_of(photons: Photons, rows: Flags | slice = slice(None)) -> tuple[Integers, Integers]:
    """Return the pixels (i, j) in which these photons landed."""
    i, j = ((x[rows] * N_PIXELS).astype(np.int32) for x in (photons.y, photons.z))
    return i, j


def new_defects(tables: Tables, pointings: Sequence[tuple[Observation, Photons | None]]) -> Defects:
    """Find the defects that the bad-pixel table lacks, from a file's pointings and photons."""
    hits = []
    for observation, photons in pointings:
        if photons is None:
            image = _checked_map(tables, observation)
            # Only a map of whole counts can be judged.
            has_noise = np.allclose(image, np.rint(image), atol=0.01)
            known = bad_pixel_mask(tables.bad_pixels.pixels, len(image))
            return find_image_defects([np.rint(image * has_noise).astype(int)], known)
        rows = are_in_band(tables, photons)
        times = None if observation.duration_s is None else photons.time_s[rows]
        hits.append(Hits(*pixels_of(photons, rows), times))
    return find_defects(hits, bad_pixel_mask(tables.bad_pixels.pixels))


def warn_of_defects(tables: Tables, observation: Observation, photons: Photons | None) -> None:
    """Warn of the noisy pixels and lines that the bad-pixel table lacks. Nothing is removed."""
    if names := new_defects(tables, [(observation, photons)]).describe(with_dead=False):
        warn(
            observation.path,
            f"not in the bad-pixel table, and so counted as on board: {name_some(names)}. "
            "A source near one may be false",
        )


@contextmanager
def blaming(observation: Observation) -> Iterator[None]:
    """Turn an error of the on-board model into an `InputError` that names the observation."""
    try:
        yield
    except OnboardError as error:
        raise InputError(f"{observation.label}: {error}") from None


def _from_events(tables: Tables, observation: Observation, events: Events) -> Photons:
    bad = bad_pixel_mask(tables.bad_pixels.pixels)[events.i, events.j]
    good = ~bad if bad.any() else slice(None)  # A slice copies nothing.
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
    """Return what event mode would have sent, with thresholds measured on these same frames."""
    noise = onboard_model.measure_noise(tables, full.energy_kev)
    k, i, j = np.nonzero(full.energy_kev > noise.offset + noise.threshold)
    energy = full.energy_kev[k, i, j] - noise.offset[i, j]
    return EventFrames(full.frame[k], i, j, energy, int(full.frame[-1]) + 1, full.frame_s)


def _checked_map(tables: Tables, observation: Observation) -> Floats:
    """Return the observation's map at its own size, with each bin that has a bad pixel emptied."""
    image = observation.recording
    assert isinstance(image, np.ndarray)
    side, sizes = len(image), [size for size in MAP_SIZES if size >= tables.n_d]
    if image.shape != (side, side) or side not in sizes:
        allowed = " or ".join(f"{size} × {size}" for size in sizes)
        raise InputError(
            f"{observation.path}: the map has the shape {image.shape}; it must be {allowed}"
        )
    image = np.where(bad_pixel_mask(tables.bad_pixels.pixels, side), 0, image)
    if not (valid := np.isfinite(image) & (image >= 0)).all():
        i, j = np.argwhere(~valid)[0]
        raise InputError(
            f"{observation.path}: bin [{i}, {j}] holds {image[i, j]}; counts must be finite and "
            "not negative. The on-board model would take a masked or BLANK bin for an empty one, "
            "so only those that hold one of the release's bad pixels may be masked"
        )
    return image
