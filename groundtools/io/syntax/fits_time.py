"""Read times in a FITS file, by chapter 9 of the FITS standard and by OGIP's spellings."""

import re
from typing import Any

import numpy as np
from astropy.time import Time

from groundtools.data.clock import Clock
from groundtools.io.lenient.units import convert, measures
from groundtools.io.syntax.fits_file import FitsFile, column_number, find_column, has_value
from onboard_model.arrays import Floats

EPOCH_KEYS = ("MJDREF", "MJDREFI", "MJDREFF", "JDREF", "JDREFI", "JDREFF", "DATEREF")
OFFSET_KEYS = ("TIMEZERO", "TIMEZERI", "TIMEZERF", "TIMEOFFS")

_JD_OF_MJD_0 = 2400000.5
#: The MJD from which each kind of day number counts.
DAY_COUNTS = {"MJD": 0.0, "JD": -_JD_OF_MJD_0}
_OLD_SCALES = {"TDT": "TT", "ET": "TT", "IAT": "TAI", "GMT": "UTC"}
# Some writers put the format of their times where the scale belongs.
_NO_SCALES = ("MJD", "JD", "MET")
# The standard lets the first three letters stand for a place. LOC and SOL are OGIP's.
_PLACES = {"TOP": "TOPOCENTER", "LOC": "TOPOCENTER", "BAR": "BARYCENTER", "SOL": "BARYCENTER"}
_PLACES |= {"GEO": "GEOCENTER", "HEL": "HELIOCENTER"}


def read_clock(file: FitsFile, hdu: Any, column: str | None = None) -> Clock:
    """Return the time frame of an HDU, or of one of its columns, which may override it."""
    scale = file.keyword(hdu, "TIMESYS")
    holder = file.holder(hdu, "TREFPOS", "TIMEREF")
    place = None if holder is None else holder.header.get("TREFPOS") or holder.header["TIMEREF"]
    if column is not None:
        number = column_number(hdu, column)
        own_scale = str(hdu.header.get(f"TCTYP{number}") or "TIME")
        scale = scale if own_scale.upper() == "TIME" else own_scale
        place = hdu.header.get(f"TRPOS{number}") or place
    if scale is not None:
        scale = re.sub(r"\(.*", "", str(scale)).strip().upper()  # as in TT(TAI)
        scale = _OLD_SCALES.get(scale, scale)
    # astropy writes a Time as two parts of a JD, beside whatever MJDREF its table had before.
    is_jd = hdu.header.get("JDREF") == 0 and column and hdu.columns[number - 1].format == "2D"
    epoch_mjd = (DAY_COUNTS["JD"], 0.0) if is_jd else _epoch_mjd(file, hdu)
    in_days = is_in_days(time_unit(file, hdu, column))
    if scale in DAY_COUNTS and epoch_mjd is None and in_days:
        epoch_mjd = DAY_COUNTS[scale], 0.0
    if place is not None:
        place = _PLACES.get(str(place).upper()[:3], str(place).upper())
    return Clock(
        epoch_mjd, None if scale in _NO_SCALES else scale, place, in_days and bool(epoch_mjd)
    )


def is_in_days(unit: str, at_least: float = 1) -> bool:
    """Return whether a unit is a time of at least so many days."""
    return measures(unit, "d") and convert(unit, "d") >= at_least


def time_offset_s(file: FitsFile, hdu: Any) -> float:
    """Return what to add to an HDU's times: TIMEOFFS, which OGIP calls TIMEZERO."""
    holder = file.holder(hdu, *OFFSET_KEYS)
    if holder is None:
        return 0.0
    unit = time_unit(file, hdu)
    given = {
        key: file.quantity(holder, key, "s", unit) or 0.0
        for key in OFFSET_KEYS
        if has_value(holder, key)
    }
    zero = sum(_in_two_parts(given, "TIMEZERO", "TIMEZERI", "TIMEZERF") or ())
    offset = given.get("TIMEOFFS", 0.0)
    if zero and offset and abs(zero - offset) > 1e-6:
        raise file.error(f"TIMEZERO is {zero:g} s but TIMEOFFS is {offset:g} s; keep one", hdu)
    return zero or offset


def time_unit(file: FitsFile, hdu: Any, column: str | None = None, otherwise: str = "s") -> str:
    """Return the unit of a column of times, or of the HDU's keywords that are times."""
    own = None
    if column is not None:
        own = file.column_unit(hdu, column, "s")
        own = own or hdu.header.get(f"TCUNI{column_number(hdu, column)}")
    return str(own or file.keyword(hdu, "TIMEUNIT") or otherwise)


def column_seconds(file: FitsFile, hdu: Any, column: str, otherwise: str = "s") -> Floats:
    """Return a column of times in seconds, before the HDU's offset is added.

    A row may hold a whole and a fractional part, and the column may have a linear WCS.
    """
    number, unit = column_number(hdu, column), time_unit(file, hdu, column, otherwise)
    if file.data(hdu, find_column(hdu, [column])).shape[1:] == (2,):
        values = file.column(hdu, column, width=2).sum(axis=1)
    else:
        values = file.column(hdu, column)
    if any(has_value(hdu, f"{key}{number}") for key in ("TCRPX", "TCDLT", "TCRVL")):
        values -= file.own_number(hdu, f"TCRPX{number}", 0)
        values *= file.own_number(hdu, f"TCDLT{number}", 1)
        values += file.own_number(hdu, f"TCRVL{number}", 0)
        unit = hdu.header.get(f"TCUNI{number}") or unit
    values *= file.scale(hdu, f"column {column}", unit, "s")
    return np.asarray(values)


def read_times(file: FitsFile, hdu: Any, column: str) -> Floats:
    """Return a column of times on its own clock, each at the middle of its frame (TIMEPIXR)."""
    offset_s = time_offset_s(file, hdu)
    if (stamped_at := file.number(hdu, "TIMEPIXR")) is not None:
        if not 0 <= stamped_at <= 1:
            raise file.error(f"TIMEPIXR is {stamped_at:g}; it must lie between 0 and 1", hdu)
        offset_s += (0.5 - stamped_at) * (duration_s(file, hdu, "TIMEDEL") or 0)
    times = column_seconds(file, hdu, column)
    times += offset_s
    return times


def duration_s(file: FitsFile, hdu: Any, name: str) -> float | None:
    """Return in seconds a keyword that is in TIMEUNIT, unless its comment names another unit."""
    return file.quantity(hdu, name, "s", time_unit(file, hdu))


def keyword_time_s(file: FitsFile, hdu: Any, name: str) -> float | None:
    """Return TSTART or TSTOP on the HDU's clock."""
    holder = file.holder(hdu, name)
    if holder is None:
        return None
    time_s = (duration_s(file, holder, name) or 0) + time_offset_s(file, holder)
    times = on_clock(
        file, holder, np.array([time_s]), read_clock(file, holder), read_clock(file, hdu)
    )
    return float(times[0])


def on_clock(file: FitsFile, hdu: Any, times: Floats, own: Clock, wanted: Clock) -> Floats:
    """Convert times as `Clock.convert` does, with an error that names their HDU."""
    return own.convert(times, wanted, f"{file.path}: {file.label(hdu)}")


def stated_start(file: FitsFile, hdu: Any) -> Clock | None:
    """Return a clock that reads 0 at the header's date of the start, or None without one."""
    scale = read_clock(file, hdu).scale
    for key in ("MJD-BEG", "DATE-BEG", "MJD-OBS", "DATE-OBS"):
        value = file.keyword(hdu, key)
        if key.startswith("MJD") and isinstance(value, int | float):
            return Clock((float(value), 0.0), scale)
        if key.startswith("DATE") and value is not None:
            hour = None if "T" in str(value) else file.keyword(hdu, "TIME-OBS")
            try:
                return Clock(mjd_of_date(f"{value}T{hour}" if hour else str(value)), scale)
            except ValueError:
                continue  # the date only labels the observation, so a bad one is as none
    return None


def mjd_of_date(text: str) -> tuple[float, float]:
    """Return an ISO 8601 date as an MJD in two parts, on its own scale, or raise `ValueError`."""
    plain = re.sub(r"(Z|\+00:?00)$", "", text.strip()).replace(" ", "T")
    time = Time(plain, format="isot", scale="tai")
    return float(time.jd1 - _JD_OF_MJD_0), float(time.jd2)


def _epoch_mjd(file: FitsFile, hdu: Any) -> tuple[float, float] | None:
    """Return the epoch from MJDREF, JDREF or DATEREF, in the standard's order of precedence."""
    holder = file.holder(hdu, *EPOCH_KEYS)
    if holder is None:
        return None
    given = {k: file.own_number(holder, k, 0) for k in EPOCH_KEYS[:-1] if has_value(holder, k)}
    if mjd := _in_two_parts(given, "MJDREF", "MJDREFI", "MJDREFF"):
        return mjd
    if jd := _in_two_parts(given, "JDREF", "JDREFI", "JDREFF"):
        return jd[0] - _JD_OF_MJD_0, jd[1]
    try:
        return mjd_of_date(str(holder.header["DATEREF"]))
    except ValueError:
        date = holder.header["DATEREF"]
        raise file.error(f"DATEREF is {date!r}; it must be as 2017-01-01T00:00:00", hdu) from None


def _in_two_parts(
    given: dict[str, float], single: str, whole: str, fraction: str
) -> tuple[float, float] | None:
    """Return a value from its two parts, or else from its single keyword, or else from one part."""
    if single in given and not (whole in given and fraction in given):
        return given[single], 0.0
    if whole in given or fraction in given:
        return given.get(whole, 0.0), given.get(fraction, 0.0)
    return None
