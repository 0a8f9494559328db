"""Read an image of the detector: bring it to counts, and lay it on the detector by its WCS."""

import re
from typing import Any

import numpy as np

from groundtools.compute import intervals
from groundtools.compute.scatter import measure_gain
from groundtools.data.readings import note, warn
from groundtools.data.recording import Observation
from groundtools.io.events.good_times import read_good_times
from groundtools.io.events.readout import check_coverage
from groundtools.io.lenient.roles import gti_tables
from groundtools.io.lenient.units import convert, measures
from groundtools.io.syntax.fits_file import FitsFile
from groundtools.io.syntax.fits_time import duration_s, keyword_time_s, read_clock
from groundtools.io.syntax.wcs import ImageAxes, read_axes
from groundtools.optics.geometry import ARCMIN_PER_RADIAN
from onboard_model.arrays import Floats
from onboard_model.layout import Geometry
from onboard_model.tables import MAP_SIZES
from onboard_model.thresholds import N_PIXELS

_EXPOSURE_KEYS = ("EXPOSURE", "XPOSURE", "LIVETIME", "EXPTIME", "ONTIME")
_PER_BIN = re.compile(r"(?i)\s*(/|per)\s*(pix(el)?|bin)\b|[\s.*]+(pix(el)?|bin)[*^(]*-1\)?")
_ROUNDING = 1e-6  # of a rate in 32 bits
_SCALE_TOLERANCE = 0.002  # of rounded keywords: at the edge it is 0.06′
_ANGLE_TOLERANCE = 0.02  # an angle also depends on which focal length the writer had
_OFFSET_TOLERANCE_BINS = 0.1
_WCS_KEYS = "CRPIX, CRVAL and CDELT"


def read_photon_map(file: FitsFile, hdu: Any, geometry: Geometry) -> Observation:
    """Read a map [i, j] in counts, with the times that it was taken in if the file gives them."""
    image = file.image(hdu).squeeze()
    if image.ndim != 2 or image.shape != hdu.shape[-2:]:
        raise file.error(f"an image of {hdu.shape[::-1]} is not a photon map", hdu)
    times = _times(file, hdu)
    unit = str(file.keyword(hdu, "BUNIT") or "count")
    scale = counts_per_unit(file, hdu, times if gti_tables(file) else None)
    if scale is None:
        raise file.error(
            f"BUNIT is {unit!r}; a photon map is in count, or is a rate and needs EXPOSURE", hdu
        )
    counts = on_detector(file, hdu, in_counts(image, scale), geometry)
    note(file.path, "unit", f"{unit}, of which one is {scale:g} counts")
    _check_counts(file, counts)
    return Observation(file.path, counts, times, read_clock(file, hdu))


def _check_counts(file: FitsFile, counts: Floats) -> None:
    """Check a map's noise and coverage. Its size and any masked bins are checked in use."""
    if counts.shape not in [(side, side) for side in MAP_SIZES] or not (counts >= 0).all():
        return
    gain = measure_gain(counts, np.ones(counts.shape, bool))
    # A map without noise has a low gain too, but its faintest bin is then far more than one photon.
    is_too_low = counts[counts > 0].min(initial=np.inf) < 2 * gain.value < 1
    if gain.is_too_high or is_too_low:
        warn(
            file.path,
            f"its bins scatter as if a photon were {gain.value:.2g}, not 1, so the counts and the "
            "SNR are wrong; give the map in counts, or as a rate with BUNIT and EXPOSURE",
        )
    photons = counts / gain.value if gain.is_too_high or is_too_low else counts
    check_coverage(file, photons, has_noise=is_too_low or gain.value > 0.5)


def _times(file: FitsFile, hdu: Any) -> Floats | None:
    """Return the map's GTI, or else TSTART to TSTOP."""
    keys = [key for key in ("TSTART", "TSTOP") if isinstance(file.keyword(hdu, key), int | float)]
    ends = [keyword_time_s(file, hdu, key) for key in keys]
    span = np.array([end for end in ends if end is not None])
    good = read_good_times(file, hdu, None, span)
    if good is not None and len(good) and np.isfinite(good).all():
        return good
    return span[None] if len(span) == 2 and span[0] < span[1] else None


def counts_per_unit(file: FitsFile, hdu: Any, good_times: Floats | None = None) -> float | None:
    """Return the counts in one BUNIT, or None for a rate without an exposure or another unit."""
    stated = str(file.keyword(hdu, "BUNIT") or "count")
    unit = re.sub(r"(?i)\s+per\s+", "/", _PER_BIN.sub("", stated))
    for quantum in ("count", "ph", ""):
        if measures(unit, quantum):
            return convert(unit, quantum)
        if measures(unit, f"{quantum} s-1"):
            exposure_s = _exposure_s(file, hdu, good_times)
            return None if exposure_s is None else convert(unit, f"{quantum} s-1") * exposure_s
    return None


def in_counts(values: Floats, scale: float) -> Floats:
    """Scale an image, and round it to whole numbers if that is what it was made from."""
    counts = values * scale
    whole = np.rint(counts)
    return whole if np.allclose(counts, whole, _ROUNDING, 0, equal_nan=True) else counts


def _exposure_s(file: FitsFile, hdu: Any, good_times: Floats | None) -> float | None:
    holder = file.holder(hdu, *_EXPOSURE_KEYS)
    if holder is None:
        return None if good_times is None else intervals.length(good_times)
    key = next(key for key in _EXPOSURE_KEYS if file.holder(holder, key) is holder)
    # The standard gives XPOSURE in TIMEUNIT. OGIP has the others in seconds.
    exposure = (
        duration_s(file, holder, key) if key == "XPOSURE" else file.quantity(holder, key, "s")
    )
    if not exposure or exposure < 0:
        raise file.error(f"{key} is {exposure:g} s; it must be above 0", hdu)
    return exposure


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
        if axes.steps[world, pixel_axis] < 0:
            values = np.flip(values, world - 2)
        cuts.append(_detector_bins(file, hdu, axes, world, size, geometry))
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
    file: FitsFile, hdu: Any, axes: ImageAxes, world: int, size: int, geometry: Geometry
) -> slice:
    """Find the bins of one world axis, counted from its low end, that make up the detector."""
    pixel_axis = np.flatnonzero(axes.steps[world])[0]
    step = axes.steps[world, pixel_axis]
    end_pixels = np.array([0.5, size + 0.5]) - axes.reference_pixel[pixel_axis]
    low, step = float(np.min(axes.reference_value[world] + step * end_pixels)), abs(step)
    widths = _detector_widths(file, hdu, axes, world, size, geometry)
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
