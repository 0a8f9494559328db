"""The energy that an image of a PSF was taken at."""

import math
import re
from typing import Any

from groundtools.config.fields import to_number
from groundtools.data.readings import warn
from groundtools.errors import InputError
from groundtools.io.syntax.fits_file import FitsFile, has_value

_ENERGY_KEYS = ("ENERGY", "ENERG_LO", "ENERG_HI")
_OGIP_UNKNOWN = -99
# Most photons of a band with a higher ratio of its ends are soft, so it takes their geometric mean.
_WIDEST_BAND = 3
_SOFTEST_KEV = 0.1  # for a band that is said to start at 0


def read_energy_kev(file: FitsFile, hdu: Any, excused: bool) -> float | None:
    """ENERGY, or else the middle of ENERG_LO and ENERG_HI, as in an OGIP file (CAL/GEN/92-027).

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
    """It is in keV unless its text, its comment or EUNIT names another unit."""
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
        if energy > 30 and not (named or has_unit):
            raise ValueError("it has no unit, and is too high for keV")
    except ValueError as error:
        raise file.error(f"{key} is {value!r}; {error}. --energy gives it in keV", hdu) from None
    return energy
