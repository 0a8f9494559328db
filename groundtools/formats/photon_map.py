"""A photon map: one image of the detector, in counts or as a rate."""

import re
from typing import Any

import numpy as np

from groundtools.compute import intervals
from groundtools.files.fits_file import FitsFile
from groundtools.files.fits_time import duration_s, keyword_time_s, read_clock
from groundtools.files.units import convert, measures
from groundtools.formats.detector_image import on_detector
from groundtools.formats.good_times import gti_tables, read_good_times
from groundtools.formats.recording import Observation
from onboard_model.arrays import Floats
from onboard_model.layout import Geometry

_EXPOSURE_KEYS = ("EXPOSURE", "XPOSURE", "LIVETIME", "EXPTIME", "ONTIME")
_PER_BIN = re.compile(r"(?i)\s*(/|per)\s*(pix(el)?|bin)\b|[\s.*]+(pix(el)?|bin)[*^(]*-1\)?")


def read_photon_map(file: FitsFile, hdu: Any, geometry: Geometry) -> Observation:
    """A map [i, j] in counts, with the times that it was taken in if the file gives them."""
    image = file.image(hdu).squeeze()
    if image.ndim != 2 or image.shape != hdu.shape[-2:]:
        raise file.error(f"an image of {hdu.shape[::-1]} is not a photon map", hdu)
    times = _times(file, hdu)
    counts = on_detector(file, hdu, image, geometry) * _counts_per_unit(file, hdu, times)
    return Observation(file.path, counts, times, read_clock(file, hdu))


def _times(file: FitsFile, hdu: Any) -> Floats | None:
    """The map's GTI, or else TSTART to TSTOP."""
    ends = [keyword_time_s(file, hdu, key) for key in ("TSTART", "TSTOP")]
    span = np.array([end for end in ends if end is not None])
    good = read_good_times(file, hdu, None, span)
    if good is not None and np.isfinite(good).all():
        return good
    return span[None] if len(span) == 2 and span[0] < span[1] else None


def _counts_per_unit(file: FitsFile, hdu: Any, times: Floats | None) -> float:
    """What brings BUNIT to counts. The error radius needs them, so a rate needs its exposure."""
    stated = str(file.keyword(hdu, "BUNIT") or "count")
    unit = re.sub(r"(?i)\s+per\s+", "/", _PER_BIN.sub("", stated))
    for quantum in ("count", "ph", ""):
        if measures(unit, quantum):
            return convert(unit, quantum)
        if measures(unit, f"{quantum} s-1"):
            return convert(unit, f"{quantum} s-1") * _exposure_s(file, hdu, times, stated)
    raise file.error(f"BUNIT is {stated!r}; a photon map is in count or count/s", hdu)


def _exposure_s(file: FitsFile, hdu: Any, times: Floats | None, unit: str) -> float:
    for key in _EXPOSURE_KEYS:
        # Only XPOSURE is the standard's, and so in TIMEUNIT. OGIP has the others in seconds.
        exposure = duration_s(file, hdu, key) if key == "XPOSURE" else file.quantity(hdu, key, "s")
        if exposure is not None:
            if exposure <= 0:
                raise file.error(f"{key} is {exposure:g} s; it must be above 0", hdu)
            return exposure
    if times is not None and gti_tables(file):
        return intervals.length(times)
    raise file.error(f"BUNIT is {unit!r}, a rate, so it needs EXPOSURE to give counts", hdu)
