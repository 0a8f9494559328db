"""Prepare a test image for its fit: bin it, crop it, and make first guesses."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

from groundtools.calibrate.psf.image_checks import on_the_scale_of_counts
from groundtools.data.psf_image import PsfImage
from groundtools.errors import InputError
from onboard_model.arrays import Flags, Floats
from onboard_model.pixels import block_sums

_FINEST_PIXEL_ARCMIN = 0.25  # Finer pixels than this cost time and add nothing.
# An image is cropped this far from its source, which is beyond the ends of the arms.
_REACH_ARCMIN = 120.0
_SMOOTHING_ARCMIN = 1.5  # This smoothing is well inside the narrowest core.
_HIGHEST_FLOOR = 0.7  # An image whose floor is above this share of its peak shows no core.
# This is G over the side of a square that has the area of the core above half its peak.
_WIDTH_PER_SIDE = 1.2
_WIDTH_RANGE_ARCMIN = (3, 40)


class Start(NamedTuple):
    """An image that is ready to fit, and first guesses of its source's y + iz and G, in arcmin."""

    image: PsfImage
    centre: complex
    width: float


def prepared(image: PsfImage) -> Start:
    """Bin, scale and crop an image, and guess where its source is and how wide.

    Raises
    ------
    InputError
        If it shows no source.
    """
    pixel = float(np.sqrt(abs(np.linalg.det(image.steps_arcmin))))
    if (factor := int(_FINEST_PIXEL_ARCMIN / pixel) + 1) > 1:
        image, pixel = _coarser(image, factor), pixel * factor
    if not image.values.any():
        raise InputError(f"{image.label}: too many pixels are masked")
    image = on_the_scale_of_counts(image)

    coverage = gaussian_filter(image.valid.astype(float), _SMOOTHING_ARCMIN / pixel)
    smooth = gaussian_filter(image.values, _SMOOTHING_ARCMIN / pixel) / np.maximum(coverage, 0.2)
    is_covered = coverage > 0.2
    smooth = np.where(is_covered, smooth - _tilt(smooth, image.valid), 0)
    peak = np.array(np.unravel_index(smooth.argmax(), smooth.shape))
    floor = np.percentile(smooth[image.valid], 10)
    if floor > _HIGHEST_FLOOR * smooth.max():
        raise InputError(f"{image.label}: shows no source, or is too small to hold its core")
    core_area = (smooth > (smooth.max() + floor) / 2).sum() * pixel**2
    width = float(np.clip(_WIDTH_PER_SIDE * np.sqrt(core_area), *_WIDTH_RANGE_ARCMIN))
    centre = complex(*(image.origin_arcmin + image.steps_arcmin @ peak))

    low = np.maximum(peak - int(_REACH_ARCMIN / pixel), 0)
    part = tuple(map(slice, low, peak + int(_REACH_ARCMIN / pixel) + 1))
    origin = image.origin_arcmin + image.steps_arcmin @ low
    image = replace(image, values=image.values[part], valid=image.valid[part], origin_arcmin=origin)
    return Start(image, centre, width)


def _coarser(image: PsfImage, factor: int) -> PsfImage:
    valid = block_sums(image.valid, factor) == factor**2
    return replace(
        image,
        values=block_sums(image.values, factor) * valid,
        valid=valid,
        origin_arcmin=image.origin_arcmin + image.steps_arcmin.sum(axis=1) * (factor - 1) / 2,
        steps_arcmin=image.steps_arcmin * factor,
    )


def _tilt(smooth: Floats, valid: Flags) -> Floats:
    """Fit a plane to the fainter pixels, and return it less its value at the centre."""
    i, j = (index - index.mean() for index in np.indices(smooth.shape))
    terms, used = np.stack([np.ones(smooth.shape), i, j], axis=-1), valid
    for _ in range(4):
        plane = np.linalg.lstsq(terms[used], smooth[used])[0]
        above = smooth - terms @ plane
        used = valid & (above <= np.median(above[valid]))
    return np.asarray(plane[1] * i + plane[2] * j)
