"""Laying a photon map or a cube of frames on the detector, as its WCS says."""

from typing import Any

import numpy as np

from groundtools.io.lenient.units import convert, measures
from groundtools.io.syntax.fits_file import FitsFile
from groundtools.io.syntax.wcs import ImageAxes, read_axes
from groundtools.optics.geometry import ARCMIN_PER_RADIAN
from onboard_model.arrays import Floats
from onboard_model.layout import Geometry
from onboard_model.thresholds import N_PIXELS

_SCALE_TOLERANCE = 0.002  # of rounded keywords: at the edge it is 0.06′
_ANGLE_TOLERANCE = 0.02  # an angle also depends on which focal length the writer had
_OFFSET_TOLERANCE_BINS = 0.1
_WCS_KEYS = "CRPIX, CRVAL and CDELT"


def on_detector(file: FitsFile, hdu: Any, values: Floats, geometry: Geometry) -> Floats:
    """Turn `values`, as astropy gives them, into [..., i, j] that covers the detector exactly.

    i runs along +y, which is axis 1 if there is no WCS. An image that is turned, or that leaves
    out part of the detector, raises `InputError`.
    """
    axes = read_axes(file, hdu)
    _check_direction(file, hdu, axes)
    is_swapped = axes.steps[0, 0] == 0
    values = values if is_swapped else values.swapaxes(-1, -2)

    cuts = []
    for world in (0, 1):
        size, pixel_axis = values.shape[world - 2], 1 - world if is_swapped else world
        step = axes.steps[world, pixel_axis]
        end_pixels = np.array([0.5, size + 0.5]) - axes.reference_pixel[pixel_axis]
        low = float(np.min(axes.reference_value[world] + step * end_pixels))
        if step < 0:
            values = np.flip(values, world - 2)
        widths = _detector_widths(file, hdu, axes, world, size, geometry)
        cuts.append(_detector_bins(file, hdu, axes, world, low, abs(step), size, widths))
    return values[..., cuts[0], cuts[1]]


def _check_direction(file: FitsFile, hdu: Any, axes: ImageAxes) -> None:
    signs = np.sign(axes.steps)
    is_aligned = np.count_nonzero(signs) == 2
    if not (axes.is_detector and is_aligned) and (signs != np.eye(2)).any():
        raise file.error(
            "its WCS (CDELT, CD, PC or CROTA2) is flipped or rotated; the image must lie along the "
            "detector's axes, and name them DETY and DETZ in CTYPE if they run backwards",
            hdu,
        )
    if axes.is_celestial or "TIME" in axes.types:
        kinds = " and ".join(axes.types)
        raise file.error(f"CTYPE is {kinds}; axes 1 and 2 must be the detector's, DETY, DETZ", hdu)
    # IRAF and ds9 record a cut-out in these, and leave the WCS alone if there was none.
    for axis in (1, 2) if not axes.has_reference else ():
        scale = file.own_number(hdu, f"LTM{axis}_{axis}", 1)
        first_edge = 0.5 - file.own_number(hdu, f"LTV{axis}", 0)
        if scale <= 0 or abs(first_edge - 0.5 * scale) > 0.5:
            raise file.error(
                f"LTV{axis} and LTM{axis}_{axis} make it a cut-out; it must cover the detector", hdu
            )


def _detector_widths(
    file: FitsFile, hdu: Any, axes: ImageAxes, world: int, size: int, geometry: Geometry
) -> list[float]:
    """Return the detector's width in the unit of a world axis, or in each that it could have."""
    unit, size_mm = axes.units[world], geometry.detector_size_mm
    if measures(unit, "mm"):
        return [size_mm / convert(unit, "mm")]
    if measures(unit, "arcmin"):
        focal_length_mm = file.quantity(hdu, "FOCALLEN", "mm") or geometry.focal_length_mm
        return [size_mm / focal_length_mm * ARCMIN_PER_RADIAN / convert(unit, "arcmin")]
    is_pixels = unit.lower() in ("pix", "pixel", "pixels")
    if unit and not is_pixels and unit.lower() not in ("bin", "bins"):
        raise file.error(f"CUNIT is {unit!r}; it must be a length, an angle or pixels", hdu)
    if axes.types[world].startswith("RAW") or (is_pixels and axes.is_detector):
        return [N_PIXELS]
    return [N_PIXELS, size, size_mm, 1]


def _detector_bins(
    file: FitsFile,
    hdu: Any,
    axes: ImageAxes,
    world: int,
    low: float,
    step: float,
    size: int,
    widths: list[float],
) -> slice:
    """Find the bins of one world axis that make up the detector. The image begins at `low`."""
    is_unscaled = not axes.has_scale or (step == 1 and not axes.units[world])
    if is_unscaled and not axes.has_reference:
        return slice(None)
    width = min(widths, key=lambda one: abs(np.log(one / (size * step))))
    tolerance = _ANGLE_TOLERANCE if measures(axes.units[world], "arcmin") else _SCALE_TOLERANCE
    is_whole = abs(size * step / width - 1) <= tolerance
    if is_whole and not axes.has_reference:
        return slice(None)
    bins = size if is_whole else round(width / step)

    # The coordinate is 0 at the detector's centre, or counts from its corner. Pixels and bins may
    # also be numbered by their middles, from 0 or from 1.
    corners = [-bins * step / 2, 0]
    if not measures(axes.units[world], "mm") and width in (N_PIXELS, size):
        corners += [-0.5, 0.5, 1]
    for corner in corners if abs(bins * step / width - 1) <= tolerance else ():
        skipped = (corner - low) / step
        first = round(skipped)
        if abs(skipped - first) <= _OFFSET_TOLERANCE_BINS and 0 <= first <= size - bins:
            return slice(first, first + bins)
    unit = axes.units[world] or "units"
    raise file.error(
        f"by its WCS ({_WCS_KEYS}) it covers {low:.5g} to {low + size * step:.5g} {unit} in "
        f"{'yz'[world]}; it must cover the whole detector, ±{width / 2:.5g} {unit} about its "
        "centre, in whole bins",
        hdu,
    )
