"""An image in counts, whatever its BUNIT. The noise of a result follows from the counts."""

import re
from typing import Any

import numpy as np

from groundtools.compute import intervals
from groundtools.io.lenient.units import convert, measures
from groundtools.io.syntax.fits_file import FitsFile
from groundtools.io.syntax.fits_time import duration_s
from onboard_model.arrays import Floats

_EXPOSURE_KEYS = ("EXPOSURE", "XPOSURE", "LIVETIME", "EXPTIME", "ONTIME")
_PER_BIN = re.compile(r"(?i)\s*(/|per)\s*(pix(el)?|bin)\b|[\s.*]+(pix(el)?|bin)[*^(]*-1\)?")
_ROUNDING = 1e-6  # of a rate in 32 bits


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
