"""Find pixels that are noisy only for a while. A source's flare lights the neighbours too."""

import numpy as np
from scipy.special import bdtrc, pdtrc

from groundtools.camera.bad_pixels.neighbours import CHANCE, CONTRAST, REACH, around
from onboard_model.arrays import Flags, Floats, Integers
from onboard_model.thresholds import N_PIXELS

# A burst is this many successive events of one pixel. Seven could come by chance.
_BURSTS = (8, 16, 32, 64, 256, 1024)
# A quick first sieve uses this chance, which is looser than the test that follows it.
_SUSPECT_CHANCE = 10 * CHANCE


def flickering_pixels(i: Integers, j: Integers, time_s: Floats | None, masked: Flags) -> Flags:
    """Flag the pixels [i, j] that have a burst of events which their neighbours do not share.

    Parameters
    ----------
    i, j, time_s : ndarray
        The pixel and the time of each event. Without times, nothing is found.
    masked : ndarray of bool
        [i, j]: pixels to leave out.
    """
    found = np.zeros_like(masked)
    if time_s is None:
        return found
    rows = np.flatnonzero(~masked[i, j])
    rows = rows[np.argsort(time_s[rows], kind="stable")]
    time, pixel = time_s[rows], (i[rows] * N_PIXELS + j[rows]).astype(np.uint16)
    del rows
    neighbours = around(~masked)
    for (y, z), first, last in _densest_bursts(pixel, neighbours):
        start = np.searchsorted(time, time[first], side="left")
        image = _image(pixel[start : np.searchsorted(time, time[last], side="right")])
        near = image[max(y - REACH, 0) : y + REACH + 1, max(z - REACH, 0) : z + REACH + 1]
        # The first event only opens the burst, so it is not counted.
        own, others = image[y, z] - 1, near.sum() - image[y, z]
        # Any event could have opened a burst, so the chance is scaled up where there are more
        # events than pixels.
        tries = max(len(time) / N_PIXELS**2, 1)
        chance = bdtrc(own - 1, own + others, 1 / (neighbours[y, z] + 1)) * tries
        found[y, z] |= chance < CHANCE and own * neighbours[y, z] > CONTRAST * others
    return found


def _densest_bursts(
    pixel: Integers, neighbours: Integers
) -> list[tuple[tuple[int, int], int, int]]:
    """Return the pixel, first event and last event of each burst that is worth testing.

    Time is counted in events of the whole camera, which takes out gaps and most of any flare.
    """
    image = _image(pixel)
    share = ((around(image) + 1) / np.maximum(neighbours, 1) / max(len(pixel), 1)).ravel()
    order = np.argsort(pixel, kind="stable").astype(np.int32)
    ends = np.cumsum(image.ravel())
    bursts = []
    for size in _BURSTS:
        busy = np.flatnonzero(image.ravel() >= size)
        if len(busy) == 0:
            break
        spans = order[size - 1 :] - order[: len(order) - size + 1]
        # The runs of `size` events that lie within one pixel start in [begin, end).
        begin, end = ends[busy] - image.ravel()[busy], ends[busy] - size + 1
        bounds = np.column_stack([begin, end]).ravel()
        shortest = np.minimum.reduceat(np.pad(spans, (0, 1)), bounds)[::2]
        is_suspect = pdtrc(size - 2, shortest * share[busy]) < _SUSPECT_CHANCE
        for k in np.flatnonzero(is_suspect):
            start = begin[k] + spans[begin[k] : end[k]].argmin()
            place = divmod(int(busy[k]), N_PIXELS)
            bursts.append((place, int(order[start]), int(order[start + size - 1])))
    return bursts


def _image(pixel: Integers) -> Integers:
    return np.bincount(pixel, minlength=N_PIXELS**2).reshape(N_PIXELS, N_PIXELS)
