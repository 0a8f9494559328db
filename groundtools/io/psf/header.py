"""Read the size of the pixels and the energy of a PSF image, from its header or from the user."""

import math
import re
from collections.abc import Sequence
from typing import Any

import astropy.units as u
import numpy as np

from groundtools.config.fields import to_number
from groundtools.config.image_sizes import to_arcmin
from groundtools.data.readings import warn
from groundtools.errors import InputError
from groundtools.io.events.frames import third_axis_step
from groundtools.io.lenient.roles import SCALE_KEYS
from groundtools.io.lenient.units import PSF_KEV, unit_in_comment
from groundtools.io.syntax.fits_file import FitsFile, has_value
from groundtools.io.syntax.wcs import read_axes
from onboard_model.arrays import Floats

DEFAULT_FOCAL_LENGTH_MM = 1137.0
_ENERGY_KEYS = ("ENERGY", "ENERG_LO", "ENERG_HI")
_OGIP_UNKNOWN = -99
# Most photons of a band with a higher ratio of its ends are soft, so it takes their geometric mean.
_WIDEST_BAND = 3
_SOFTEST_KEV = 0.1  # for a band that is said to start at 0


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


def read_energies_kev(file: FitsFile, hdu: Any, given: Sequence[float]) -> list[float]:
    """Return the energy of an image, or of each plane of a cube. The list is empty if it has none.

    One `given` energy fills in for an image without its own. Several replace those of all images.
    """
    planes = math.prod(hdu.shape[:-2])
    kind = str(hdu.header.get("CTYPE3") or "").strip().upper()
    is_spectral = kind.startswith(("ENER", "WAVE")) and not kind.endswith("-TAB")
    if len(hdu.shape) > 1 and len(given) > 1 and (planes == 1 or is_spectral or not kind):
        return [given[0]] * planes
    if len(hdu.shape) < 2 or (planes > 1 and not (is_spectral and hdu.shape[-3] == planes)):
        raise file.error(
            f"has the shape {hdu.shape[::-1]}; an image has two axes, and a cube needs CTYPE3 = "
            "ENERGY with a linear or logarithmic scale, or --energy for each plane",
            hdu,
        )
    if planes == 1 and (energy := _image_kev(file, hdu, excused=bool(given))) is not None:
        return [energy]
    if planes > 1 or (is_spectral and not given):
        return _axis_kev(file, hdu, planes, kind)
    return list(given)


def _axis_kev(file: FitsFile, hdu: Any, planes: int, kind: str) -> list[float]:
    """Follow the third axis of the WCS, as in section 8.4 of the FITS standard."""
    if not has_value(hdu, "CRVAL3"):
        raise file.error("its third axis has no CRVAL3; give --energy for each plane", hdu)
    start, step = file.own_number(hdu, "CRVAL3", 0), third_axis_step(file, hdu)
    offsets = step * (np.arange(1, planes + 1) - file.own_number(hdu, "CRPIX3", 0))
    values = start * np.exp(offsets / start) if kind.endswith("-LOG") else start + offsets
    unit = hdu.header.get("CUNIT3") or unit_in_comment(file.comment(hdu, "CRVAL3"), "keV")
    if kind.startswith("WAVE"):
        values = values * file.scale(hdu, "CUNIT3", unit, "nm") * u.nm
        return list(values.to_value("keV", u.spectral()).tolist())
    unit = unit or ("keV" if values.max() <= PSF_KEV else None)
    return [float(f"{kev:.12g}") for kev in values * file.scale(hdu, "CUNIT3", unit, "keV")]


def _image_kev(file: FitsFile, hdu: Any, excused: bool) -> float | None:
    """Read ENERGY, or else the middle of OGIP's ENERG_LO and ENERG_HI (CAL/GEN/92-027).

    An image that is `excused` has its energy from the user if its own cannot be read, or is a
    wide band.
    """
    try:
        energy, low, high = (_keyword_kev(file, hdu, key) for key in _ENERGY_KEYS)
        if low is None or high is None:
            return energy
        if low > high:
            raise file.error(f"ENERG_LO is {low:g} keV, above ENERG_HI, {high:g} keV", hdu)
    except InputError:
        if excused:
            return None
        raise
    # An extension's own statement comes before that of the primary header.
    is_own_energy, is_own_band = (has_value(hdu, key) for key in _ENERGY_KEYS[:2])
    if energy is None or (is_own_band and not is_own_energy):
        if high <= _WIDEST_BAND * low:
            return (low + high) / 2
        if excused:
            return None
        energy = math.sqrt(max(low, _SOFTEST_KEV) * high)
        band = f"{file.label(hdu)} is of {low:g} to {high:g} keV"
        warn(file.path, f"{band}, and is taken at {energy:.3g} keV; --energy gives another energy")
        return energy
    if is_own_band == is_own_energy and not 0.999 * low <= energy <= 1.001 * high and not excused:
        band = f"ENERG_LO and ENERG_HI are {low:g} and {high:g} keV"
        raise file.error(f"ENERGY is {energy:g} keV, but {band}; --energy gives it in keV", hdu)
    return energy


def _keyword_kev(file: FitsFile, hdu: Any, key: str) -> float | None:
    """Read an energy, which is in keV unless its text, its comment or EUNIT names another unit."""
    value = file.keyword(hdu, key)
    if value is None or (key != "ENERGY" and value == _OGIP_UNKNOWN):
        return None
    # A unit that follows a number, as in "FWHM 150 eV", belongs to that number.
    remarks = f"{file.keyword(hdu, 'EUNIT') or ''}; {file.comment(hdu, key)}"
    named = re.search(r"(?i)(?<!\d )\bk?ev\b", remarks)
    text = str(value).strip()
    has_unit = text[-1:].isalpha()
    try:
        energy = float(to_number(text if has_unit or not named else f"{text} {named[0]}", "keV"))
        if energy > PSF_KEV and not (named or has_unit):
            raise ValueError("it has no unit, and is too high for keV")
    except ValueError as error:
        raise file.error(f"{key} is {value!r}; {error}. --energy gives it in keV", hdu) from None
    return energy
