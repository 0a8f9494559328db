"""What a header says of where the telescope pointed, and at what."""

from typing import Any

import numpy as np

from groundtools.data.readings import warn
from groundtools.errors import InputError
from groundtools.io.syntax.fits_file import FitsFile
from groundtools.io.syntax.fits_sky import keyword_deg, read_frame, to_icrs
from groundtools.optics.sky import Pointing

POINTING_KEYS = ("RA_PNT", "DEC_PNT", "PA_PNT")
#: The most that RA, Dec and PA can be. A larger value is a filler, such as -999.
LARGEST_DEG = (720, 90, 720)


def read_pointing(file: FitsFile, hdu: Any) -> Pointing | None:
    """RA_PNT, DEC_PNT and PA_PNT in ICRS, or None unless all three are there."""
    given = [keyword_deg(file, hdu, key) for key in POINTING_KEYS]
    angles = [angle for angle in given if angle is not None]
    if len(angles) < len(given):
        if angles:
            needed = ", ".join(POINTING_KEYS)
            warn(file.path, f"the pointing needs all of {needed}, so it is not used")
        return None
    for key, value, largest in zip(POINTING_KEYS, angles, LARGEST_DEG, strict=True):
        if abs(value) > largest:
            raise file.error(f"{key} is {value:g}; it must be within ±{largest} degrees", hdu)
    return Pointing(*to_icrs(read_frame(file, hdu, "RA_PNT"), np.array(angles)).tolist())


def read_object_position(file: FitsFile, hdu: Any) -> tuple[float, float] | None:
    """RA_OBJ and DEC_OBJ in ICRS degrees. Anything that is not a position counts as absent."""
    return _position(file, hdu, "RA_OBJ", "DEC_OBJ")


def read_stated_axis(file: FitsFile, hdu: Any) -> tuple[float, float] | None:
    """The same of RA_PNT and DEC_PNT, which need no PA_PNT to be compared with an attitude."""
    return _position(file, hdu, "RA_PNT", "DEC_PNT")


def _position(file: FitsFile, hdu: Any, ra_key: str, dec_key: str) -> tuple[float, float] | None:
    try:
        ra, dec = keyword_deg(file, hdu, ra_key), keyword_deg(file, hdu, dec_key)
    except InputError:
        return None
    if ra is None or dec is None or abs(ra) > 360 or abs(dec) > 90:
        return None
    ra, dec, _ = to_icrs(read_frame(file, hdu, ra_key), np.array([ra, dec, 0])).tolist()
    return ra, dec
