"""The size of the pixels of a PSF image, from its header or from the user."""

from typing import Any

import numpy as np

from groundtools.config.image_sizes import to_arcmin
from groundtools.errors import InputError
from groundtools.io.lenient.fits_words import SCALE_KEYS
from groundtools.io.lenient.units import unit_in_comment
from groundtools.io.syntax.fits_file import FitsFile, has_value
from groundtools.io.syntax.wcs import read_axes
from onboard_model.arrays import Floats

DEFAULT_FOCAL_LENGTH_MM = 1137.0


def read_scale(
    file: FitsFile, hdu: Any, pixel_size: str | None, focal_length_mm: float | None
) -> tuple[Floats, Floats]:
    """Return the place of the first pixel, and the matrix of steps between pixels, in arcmin."""
    axes = read_axes(file, hdu)
    # The FITS standard makes degrees the unit of a celestial axis.
    units = [unit or "deg" for unit in axes.units] if axes.is_celestial else axes.units
    focal_mm = focal_length_mm or file.quantity(hdu, "FOCALLEN", "mm")
    if focal_mm is None:
        focal_mm = DEFAULT_FOCAL_LENGTH_MM
    if not 100 <= focal_mm <= 20_000:
        raise file.error(
            f"the focal length (FOCALLEN) is {focal_mm:g} mm; give it with --focal-length", hdu
        )
    has_wcs = axes.has_scale and all(units)
    try:
        if size := pixel_size or (not has_wcs and _keyword_size(file, hdu)):
            steps = axes.steps / _side(axes.steps) * _size_arcmin(size, focal_mm)
        elif has_wcs:
            steps = axes.steps * [[_size_arcmin(f"1 {unit}", focal_mm)] for unit in units]
        else:
            raise ValueError("it needs CDELT or a CD matrix, and CUNIT, for both axes")
    except ValueError as error:
        hint = "--pixel-size gives it, as in '0.15 mm' or '27 arcsec'"
        raise file.error(f"no scale: {error}; {hint}", hdu) from None
    return steps @ (1 - axes.reference_pixel), steps


def stated_size(file: FitsFile, hdu: Any, focal_length_mm: float | None) -> str:
    """Return the size of a pixel as the header alone gives it, in words, or "" if it gives none."""
    try:
        return f"{60 * _side(read_scale(file, hdu, None, focal_length_mm)[1]):.3g}″"
    except InputError:
        axes = read_axes(file, hdu)
        return f"{_side(axes.steps):.3g} {axes.units[0] or 'units'}" if axes.has_scale else ""


def _keyword_size(file: FitsFile, hdu: Any) -> str:
    hdu = file.holder(hdu, *SCALE_KEYS) or hdu
    for key in SCALE_KEYS:
        if has_value(hdu, key):
            comment = file.comment(hdu, key).replace("/pixel", "").replace("/pix", "")
            unit = unit_in_comment(comment, "arcsec") or unit_in_comment(comment, "mm")
            return f"{file.number(hdu, key)} {unit or 'arcsec'}"
    return ""


def _side(steps: Floats) -> float:
    return float(np.sqrt(abs(np.linalg.det(steps))))


def _size_arcmin(text: str, focal_length_mm: float) -> float:
    """Read a length on the detector or an angle, as in "0.15 mm"."""
    size = float(to_arcmin(text, focal_length_mm))
    if not 0 < size < np.inf or text.strip()[-1] in "0123456789.":
        raise ValueError(f"{text!r} is not a positive number with a unit")
    return size
