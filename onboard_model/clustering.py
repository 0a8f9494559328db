"""Event mode: from pixels above threshold to photons (paper, section 2.1)."""

from dataclasses import dataclass

import numpy as np

from onboard_model.arrays import Floats, Integers
from onboard_model.errors import MapError
from onboard_model.pixels import bad_pixel_mask
from onboard_model.tables import Tables
from onboard_model.thresholds import N_PIXELS

#: (di, dj) of a pixel's neighbours, in the order of the bits of a pattern's mask.
NEIGHBOURS = ((-1, -1), (-1, 0), (-1, 1), (0, -1), (0, 1), (1, -1), (1, 0), (1, 1))

_STRIDE = N_PIXELS + 2  # a margin, so that no neighbour falls in another row or frame


@dataclass(frozen=True)
class EventFrames:
    """What the camera sends in event mode: one row for each pixel above its threshold.

    Attributes
    ----------
    frame, i, j : array of int
        The frame and the pixel, each counted from 0, with i along y.
    energy_kev : array
        The pixel's charge above its offset.
    n_frames : int
        The number of frames, empty ones included.
    frame_s : float
        The length of a frame.
    """

    frame: Integers  # counted from 0
    i: Integers
    j: Integers
    energy_kev: Floats
    n_frames: int
    frame_s: float = 0.1


@dataclass(frozen=True)
class Photons:
    """A list of photons, with y and z in detector widths, and times from the first frame.

    Attributes
    ----------
    time_s : array
        The middle of the photon's frame.
    y, z : array
        The energy-weighted position of equations 1 and 2.
    energy_kev : array
        The sum over the photon's pixels.
    """

    time_s: Floats
    y: Floats
    z: Floats
    energy_kev: Floats


def find_photons(tables: Tables, frames: EventFrames) -> Photons:
    """Cluster adjacent pixels, and keep the clusters that have an allowed pattern.

    Pixels that touch at a corner are adjacent too, so that a slanted track stays one cluster.

    Parameters
    ----------
    tables : Tables
        The set in use.
    frames : EventFrames
        The pixels above threshold. Bad ones are dropped first.

    Returns
    -------
    Photons
        Their positions follow equations 1 and 2. The energy band is not yet applied.

    Raises
    ------
    MapError
        If a pixel is off the camera, comes twice in a frame, or has no positive energy.
    """
    _check(frames)
    good = np.flatnonzero(~bad_pixel_mask(tables.bad_pixels.pixels)[frames.i, frames.j])
    keys = ((frames.frame.astype(np.int64) * _STRIDE + frames.i) * _STRIDE + frames.j)[good]
    order = np.argsort(keys)
    keys, rows = keys[order], good[order]
    if (np.diff(keys) == 0).any():
        twice = rows[np.argmin(np.diff(keys))]
        pixel = f"[{frames.i[twice]}, {frames.j[twice]}]"
        raise MapError(f"frame {frames.frame[twice]} lists pixel {pixel} twice")
    energy = frames.energy_kev[rows].astype(float)

    masks, cluster = _cluster(keys)
    size = np.bincount(cluster)
    brightest = np.lexsort((energy, cluster))[np.cumsum(size) - 1]
    # A pattern is drawn around the brightest pixel, and must account for the whole cluster.
    mask = masks[brightest]
    is_photon = np.isin(mask, tables.patterns.masks) & (np.bitwise_count(mask) + 1 == size)

    total = np.bincount(cluster, energy)
    y = np.bincount(cluster, energy * (frames.i[rows] + 0.5)) / (N_PIXELS * total)
    z = np.bincount(cluster, energy * (frames.j[rows] + 0.5)) / (N_PIXELS * total)
    time_s = (frames.frame[rows[brightest]] + 0.5) * frames.frame_s
    return Photons(time_s[is_photon], y[is_photon], z[is_photon], total[is_photon])


def _cluster(keys: Integers) -> tuple[Integers, Integers]:
    """Return each lit pixel's mask of lit neighbours, and the number of its cluster.

    The `keys` of the pixels must be sorted.
    """
    masks = np.zeros(len(keys), np.uint8)
    links = []
    for bit, (di, dj) in enumerate(NEIGHBOURS):
        wanted = keys + di * _STRIDE + dj
        other = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
        lit = np.flatnonzero(keys[other] == wanted)
        masks[lit] |= 1 << bit
        links.append((lit, other[lit]))
    pixel, neighbour = np.concatenate(links, axis=1)

    # Each group takes the lowest label that it touches, until neighbours all agree.
    label = np.arange(len(keys))
    while (label[pixel] != label[neighbour]).any():
        np.minimum.at(label, label[pixel], label[neighbour])
        while (label != label[label]).any():
            label = label[label]
    return masks, np.unique(label, return_inverse=True)[1]


def _check(frames: EventFrames) -> None:
    if not len(frames.frame) == len(frames.i) == len(frames.j) == len(frames.energy_kev):
        raise MapError("frame, i, j and energy_kev must have one length")
    for name, limit in (("frame", frames.n_frames), ("i", N_PIXELS), ("j", N_PIXELS)):
        values = getattr(frames, name)
        if values.dtype.kind not in "iu" or ((values < 0) | (values >= limit)).any():
            raise MapError(f"each pixel's {name} must be a whole number from 0 to {limit - 1}")
    if not (np.isfinite(frames.energy_kev) & (frames.energy_kev > 0)).all():
        raise MapError("each pixel's energy must be finite and above 0")
