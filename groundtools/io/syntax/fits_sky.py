"""Read directions on the sky from a FITS header into ICRS (FITS standard, section 8.3)."""

import re
from collections.abc import Sequence
from typing import Any

import astropy.units as u
import numpy as np
from astropy.coordinates import FK4, FK5, FK4NoETerms, SkyCoord
from astropy.time import Time

from groundtools.data.readings import warn
from groundtools.errors import InputError
from groundtools.io.lenient.angles import angle_deg, degrees_per
from groundtools.io.lenient.units import unit_in_comment
from groundtools.io.syntax.fits_file import FitsFile, has_value
from groundtools.optics.sky import Pointing
from onboard_model.arrays import Floats

FRAME_KEYS = ("RADESYS", "RADECSYS", "EQUINOX", "EPOCH")

_BESSELIAN = {"FK4": FK4, "FK4-NO-E": FK4NoETerms}
FIRST_FK5_YEAR = 1984  # an earlier equinox, without RADESYS, means FK4
POINTING_KEYS = ("RA_PNT", "DEC_PNT", "PA_PNT")
#: The most that RA, Dec and PA can be. A larger value is a filler, such as -999.
LARGEST_DEG = (720, 90, 720)


def read_frame(
    file: FitsFile, hdu: Any, keyword: str | None = None, keys: Sequence[str] = FRAME_KEYS
) -> Any:
    """Return the astropy frame of an HDU's directions, or None for ICRS.

    With `keyword`, the header that holds that keyword has the first say. `keys` may leave out the
    last of `FRAME_KEYS`, where EPOCH is not an equinox.
    """
    holder = file.holder(hdu, keyword) if keyword else None
    headers = [one for one in (holder, hdu, file.hdus[0]) if one is not None]
    system, year = None, None
    for one in headers:
        its_system, its_year = _stated_frame(file, one, keys)
        if system is None and year is None:
            system, year = its_system, its_year
        elif system is None and its_system != "ICRS" and its_year in (None, year):
            system = its_system
        elif year is None and system != "ICRS" and its_system == system:
            year = its_year

    if system == "ICRS" and year not in (None, 2000):
        warn(file.path, f"EQUINOX is {year:g}, but it has no meaning in ICRS and is not used")
    if system not in (None, "ICRS", "FK5", *_BESSELIAN):
        raise file.error(f"RADESYS or RADECSYS is {system!r}; it must be ICRS, FK5 or FK4", hdu)
    return equatorial_frame(system, year)


def equatorial_frame(system: str | None, year: float | None) -> Any:
    """Return the astropy frame of a RADESYS and an EQUINOX, of which either may be missing."""
    if system is None and year is not None:
        system = "FK4" if year < FIRST_FK5_YEAR else "FK5"
    if system == "FK5":
        return FK5(equinox=Time(year or 2000, format="jyear"))
    if system in _BESSELIAN:
        return _BESSELIAN[system](equinox=Time(year or 1950, format="byear"))
    return None


def to_icrs(frame: Any, angles_deg: Floats) -> Floats:
    """Convert [..., (RA, Dec, position angle)] to ICRS. The angle changes too, since north does."""
    if frame is None:
        return angles_deg
    ra, dec, angle = np.moveaxis(angles_deg, -1, 0) * u.deg
    place = SkyCoord(ra, dec, frame=frame)
    ahead = place.directional_offset_by(angle, 1 * u.deg).icrs
    place = place.icrs
    return np.stack([place.ra.deg, place.dec.deg, place.position_angle(ahead).deg], axis=-1)


def keyword_deg(file: FitsFile, hdu: Any, name: str) -> float | None:
    """Read an angle into degrees, from the unit of its comment or from sexagesimal text."""
    value = file.keyword(hdu, name)
    if value is None:
        return None
    comment = file.comment(hdu, name)
    unit = unit_in_comment(comment, "deg") or unit_in_comment(comment, "h") or ""
    if re.fullmatch(r"(?i)J2000(\.0)?|B1950(\.0)?|ICRS|FK[45]", unit):
        unit = ""
    try:
        if (angle := angle_deg(str(value), "", is_ra=name.startswith("RA"))) is not None:
            return angle
        return (file.number(hdu, name) or 0) * degrees_per(unit or "deg")
    except ValueError as error:
        raise file.error(f"{name} is {value!r}; {error}", hdu) from None


def _stated_frame(
    file: FitsFile, hdu: Any, all_keys: Sequence[str]
) -> tuple[str | None, float | None]:
    """Return RADESYS and EQUINOX from this header alone, by those names or their older ones."""
    system, equinox = (
        next((str(hdu.header[key]).strip().upper() for key in keys if has_value(hdu, key)), None)
        for keys in (all_keys[:2], all_keys[2:])
    )
    if equinox is None:
        return system, None
    year = re.fullmatch(r"([BJ]?) ?([12]\d{3}(\.\d*)?)", equinox)
    if year is None:
        raise file.error(f"EQUINOX or EPOCH is {equinox!r}; it must be a year, as 2000.0", hdu)
    if float(year[2]) > 2000 and not has_value(hdu, "EQUINOX") and system != "ICRS":
        warn(file.path, f"EPOCH = {equinox} is taken as the equinox; add EQUINOX if it is a date")
    return system or {"B": "FK4", "J": "FK5"}.get(year[1]), float(year[2])


def read_pointing(file: FitsFile, hdu: Any) -> Pointing | None:
    """Return RA_PNT, DEC_PNT and PA_PNT in ICRS, or None unless all three are there."""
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


def read_position(file: FitsFile, hdu: Any, ending: str) -> tuple[float, float] | None:
    """Return RA_OBJ and DEC_OBJ, or another `ending`, in ICRS. An invalid position gives None."""
    try:
        ra, dec = (keyword_deg(file, hdu, f"{axis}_{ending}") for axis in ("RA", "DEC"))
    except InputError:
        return None
    if ra is None or dec is None or abs(ra) > 360 or abs(dec) > 90:
        return None
    ra, dec, _ = to_icrs(read_frame(file, hdu, f"RA_{ending}"), np.array([ra, dec, 0])).tolist()
    return ra, dec
