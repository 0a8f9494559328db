"""Find and cut the times at which the background flares, within the good times.

A flare raises the rate far from the source, and the share of all photons that land there. A
source that brightens raises only the first, so its time is kept.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import label
from scipy.special import bdtrc, pdtrc

from groundtools.calibrate.orbit.exposures import Exposure
from onboard_model.arrays import Flags, Floats
from onboard_model.thresholds import N_PIXELS

# A time bin holds this many photons far from the source when it is quiet, so a doubling is 5σ.
_PHOTONS_PER_BIN = 25
_FEWEST_BINS, _MOST_BINS = 8, 2000
_FAR_SHARE = 0.4  # This share of the detector counts as far from the source.
# One bin is suspect if noise would reach its counts with less than this chance.
_SUSPECT_CHANCE = 0.02
_FLARE_CHANCE = 1e-4  # Noise gives a false flare in a whole observation with this chance.
_CONTRAST = 1.5  # A smaller rise than this is the ordinary change of the background round an orbit.


@dataclass(frozen=True)
class Flare:
    """A flare's times on the file's clock, and its rate far from the source over the quiet rate."""

    start_s: float
    stop_s: float
    contrast: float


def without_flares(exposure: Exposure, source: complex, bad: Flags) -> tuple[Exposure, list[Flare]]:
    """Return the quiet part of a pointing whose source is at y + iz, and the flares cut from it.

    Photons in `bad[i, j]` pixels are not used in the search, since those may flicker.
    """
    if exposure.time_s is None or exposure.good_times is None:
        return exposure, []
    # The bins have equal live time. `elapsed` is the good time up to each start and each stop.
    clock = exposure.good_times.ravel()
    elapsed = np.repeat(np.cumsum([0, *np.diff(exposure.good_times)[:, 0]]), 2)[1:-1]
    if not (elapsed[-1] > 0 and len(exposure.i)):
        return exposure, []
    progress = np.interp(exposure.time_s, clock, elapsed) / elapsed[-1]
    is_good = ~bad[exposure.i, exposure.j]
    is_far = is_good & _far_from(source)[exposure.i, exposure.j]

    coarse = np.histogram(progress[is_far], _FEWEST_BINS, (0, 1))[0]
    quiet_total = np.sort(coarse)[1] * _FEWEST_BINS
    bins = int(np.clip(quiet_total // _PHOTONS_PER_BIN, _FEWEST_BINS, _MOST_BINS))
    index = np.minimum((progress * bins).astype(int), bins - 1)
    far, every = (np.bincount(rows, minlength=bins) for rows in (index[is_far], index[is_good]))

    flares, is_flaring = [], np.zeros(bins, bool)
    for run, contrast in _flaring_runs(far.astype(float), every.astype(float)):
        is_flaring |= run
        first, last = np.flatnonzero(run)[[0, -1]]
        start, stop = np.interp(np.array([first, last + 1]) / bins * elapsed[-1], elapsed, clock)
        flares.append(Flare(float(start), float(stop), contrast))
    return exposure.selected(~is_flaring[index], 1 - is_flaring.mean()), flares


def _far_from(source: complex) -> Flags:
    """Flag the pixels [i, j] that lie furthest from the source and from its two arms."""
    centres = (np.arange(N_PIXELS) + 0.5) / N_PIXELS
    distance = np.outer(np.abs(centres - source.real), np.abs(centres - source.imag))
    return np.asarray(distance > np.quantile(distance, 1 - _FAR_SHARE))


def _flaring_runs(far: Floats, every: Floats) -> list[tuple[Flags, float]]:
    """Return each run of high bins that chance and the source cannot explain, with its contrast."""
    # A flare may last most of the time, so the quiet level is approached from below. Bins
    # without any photon are gaps that the good times missed.
    has_data = every > 0
    if not has_data.any():
        return []
    level = max(float(np.quantile(far[has_data], 0.2)), 1.0)
    for _ in range(5):
        is_high = pdtrc(np.maximum(far - 1, 0), level) < _SUSPECT_CHANCE
        quiet = has_data & ~is_high
        level = max(float(far[quiet].mean()), 1.0)
    quiet_share = far[quiet].sum() / every[quiet].sum()

    runs, count = label(is_high)
    found = []
    for run in (runs == number for number in range(1, count + 1)):
        seen, expected = int(far[run].sum()), level * run.sum()
        chances = pdtrc(seen - 1, expected), bdtrc(seen - 1, int(every[run].sum()), quiet_share)
        if max(chances) < _FLARE_CHANCE / len(far) and seen > _CONTRAST * expected:
            found.append((run, seen / expected))
    return found
