"""The parts of an image that are empty because nothing was recorded there, and not by chance.

A lobster-eye optic spreads each source over the whole detector, and its light fades slowly. So
where many photons stop at an edge, the zeros beyond that edge are not data. The limits here were
chosen by trial, and benchmarks/empty_areas.py repeats the trial.
"""

from itertools import product

import numpy as np
from scipy.ndimage import binary_propagation, maximum_filter, median_filter, uniform_filter

from onboard_model.arrays import Flags, Floats

_THICKNESSES_ARCMIN = (4.0, 8.0)
_LENGTHS_ARCMIN = (4.0, 16.0, 64.0)
# In even light, chance leaves a box empty beside this many photons once in 10¹² times.
_FEWEST_PHOTONS = 40
# Light at a real edge fades by at most this factor from one box to the next. The end of an arm
# fades faster.
_STEEPEST_FADE = 1.5

_SLICES = 8  # The part of the detector that holds photons is cut into this many slices.
_FAINTEST_SHARE = 0.15  # A source at one edge gives the opposite edge this share of the mean level.
_BRIGHT_EDGE = 0.3  # The end of a short arm is fainter than this share of the mean level.
_NARROWEST_MARGIN = 1 / 32  # A bad-pixel table can empty a margin of this share of the detector.
# Photons that all lie in a square narrower than this share of the detector come from a defect.
_NARROWEST_WINDOW = 1 / 8


def empty_areas(photons: Floats, valid: Flags, pixel_arcmin: float, certain: bool) -> Flags:
    """Find the areas of exact zeros that lie beside many photons.

    Parameters
    ----------
    photons, valid : ndarray
        [i, j]: an image in counts, and its pixels that are not masked. Masked pixels hold 0.
    pixel_arcmin : float
        The side of a pixel.
    certain : bool
        Whether to find only wide areas, towards which the light does not fade. Otherwise the
        result includes dead columns, and may include the darkness beyond the end of an arm.

    Returns
    -------
    ndarray of bool
        [i, j]: the pixels in such areas.
    """
    if not (valid & (photons == 0)).any():
        return np.zeros(photons.shape, bool)
    thicknesses, lengths = (
        # An odd size gives a box a centre.
        [2 * int(size / pixel_arcmin / 2) + 1 for size in sizes]
        for sizes in (_THICKNESSES_ARCMIN, _LENGTHS_ARCMIN)
    )
    # Boxes may hang over the image's edge, so that a narrow border of zeros is found too.
    border = 2 * thicknesses[-1]
    image, live = np.pad(photons, border), np.pad(valid, border).astype(float)
    found = np.zeros(image.shape, bool)
    for axes in ((0, 1), (1, 0)):
        turned, seeds = image.transpose(axes), np.zeros(image.shape, bool).transpose(axes)
        for box in product(thicknesses if certain else [1, *thicknesses], lengths):
            seeds |= _lit_boxes(turned, live.transpose(axes), box, thicknesses[0], certain)
        if seeds.any():
            # An area goes on into fainter light, along empty lines and wherever a large box fits.
            seeds |= seeds.any(axis=1, keepdims=True) & ~turned.any(axis=1, keepdims=True)
            is_empty = ~maximum_filter(turned > 0, box)
            seeds |= maximum_filter(binary_propagation(seeds & is_empty, mask=is_empty), box)
        found |= seeds.transpose(axes)
    return found[border:-border, border:-border] & valid


def _lit_boxes(image: Floats, live: Floats, box: tuple[int, ...], step: int, sharp: bool) -> Flags:
    """Mark the empty boxes whose neighbours along the first axis hold many photons."""
    area, step = box[0] * box[1], max(step, box[0])
    counts = uniform_filter(image, box, mode="constant") * area
    if counts.max() < _FEWEST_PHOTONS:
        return np.zeros(image.shape, bool)
    pixels = uniform_filter(live, box, mode="constant") * area
    is_empty = ~maximum_filter(image > 0, box)
    level = counts / np.maximum(pixels, area / 4)
    # Two neighbours must be bright, so that a hot pixel or a bright column is not enough. They lie
    # on either side of a line, and one behind the other beside a wide box.
    is_lit = np.zeros(image.shape, bool)
    for shifts in [(-step, step)] if box[0] < step else [(step, 2 * step), (-step, -2 * step)]:
        near, far = (np.roll(level, shift, axis=0) for shift in shifts)
        seen = np.minimum(*(np.roll(counts, shift, axis=0) for shift in shifts))
        expected = np.minimum(np.minimum(near, far) * pixels, seen)
        is_bright = is_empty & (expected >= _FEWEST_PHOTONS)
        if sharp and is_bright.any():
            # A box that is shifted by a third of a step holds just the light at the very edge.
            third = round(shifts[0] / 3)
            at_edge = np.roll(level, third, axis=0) * step / max(abs(third), 1)
            is_bright &= np.maximum(near, far) < _STEEPEST_FADE * at_edge
        is_lit |= is_bright
    return np.asarray(maximum_filter(is_lit, box)) if is_lit.any() else is_lit


def missing_at_margins(photons: Floats) -> float:
    """Return the fewest photons that the empty margins of a detector's image [i, j] should hold.

    This finds a readout window from far fewer photons than `empty_areas` needs. A margin counts
    only if the photons do not fade towards it.
    """
    rim = int(_NARROWEST_MARGIN * len(photons)) + 1
    if all(side[:rim].any() and side[-rim:].any() for side in (photons, photons.T)):
        return 0.0
    # This keeps a hot pixel from counting.
    photons = np.minimum(photons, 2 + 2 * median_filter(photons, 3))
    profiles = [photons.sum(axis=1), photons.sum(axis=0)]
    spans = [np.trim_zeros(profile) for profile in profiles]
    if max(map(len, spans)) < _NARROWEST_WINDOW * len(photons):
        return 0.0
    covered = 1.0
    for profile, span in zip(profiles, spans, strict=True):
        width, empty = -(-len(span) // _SLICES), 0
        for inwards in (profile, profile[::-1]):
            margin = int(np.argmax(inwards > 0))
            outer, inner = (inwards[margin + k * width :][:width].sum() for k in (0, 1))
            is_bright = outer > max(inner / 2, _BRIGHT_EDGE * photons.sum() / _SLICES)
            if is_bright and margin >= rim:
                empty += margin
        covered *= 1 - empty / len(profile)
    return float(_FAINTEST_SHARE * photons.sum() * (1 - covered))


def extent_text(area: Flags, side: int) -> str:
    """Name the rectangle that holds an area [i, j], in the pixels of a detector with this side."""
    width = side // len(area)
    spans = (f"{width * k.min()}–{width * (k.max() + 1) - 1}" for k in np.nonzero(area))
    return "pixels ({}, {})".format(*spans)
