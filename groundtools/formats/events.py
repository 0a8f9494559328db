"""An event list, cut to its good times.

The mission's own format is not public, so the lists that we write follow OGIP habits.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from astropy.coordinates import Angle
from astropy.io import fits

from groundtools.errors import InputError
from groundtools.files.fits_file import FitsFile, find_column
from groundtools.files.reading import warn
from groundtools.formats.good_times import gti_tables, is_within, read_good_times, read_times
from groundtools.optics.sky import Pointing
from onboard_model import Photons
from onboard_model.arrays import Floats, Integers
from onboard_model.thresholds import N_PIXELS

#: Other names for the columns, as in {"RAWX": "CHIPX"}.
Columns = Mapping[str, str]

_ROLES = ("RAWX", "RAWY", "TIME", "ENERGY")


@dataclass(frozen=True)
class EventList:
    """Pixels count from 0, with i along y. Times run from the start of the first good time."""

    path: Path
    i: Integers
    j: Integers
    time_s: Floats | None
    energy_kev: Floats | None
    duration_s: float
    pointing: Pointing | None
    object_name: str
    object_ra_dec: tuple[float, float] | None


def read_events(file: FitsFile, columns: Columns | None = None) -> EventList:
    """Null rows are left out. A list without TIME or ENERGY has None for them."""
    names = _column_names(columns or {})
    hdu = _event_table(file, names)
    for role in columns or {}:
        if not find_column(hdu, [names[role.upper()]]):
            raise file.not_found(f"the column {names[role.upper()]}")
    i, j = (read_pixels(file, hdu, names[role]) for role in ("RAWX", "RAWY"))
    time = read_times(file, hdu, names["TIME"]) if find_column(hdu, [names["TIME"]]) else None
    energy = read_kev(file, hdu, names["ENERGY"]) if find_column(hdu, [names["ENERGY"]]) else None

    good = np.logical_and.reduce([np.isfinite(c) for c in (i, j, time, energy) if c is not None])
    if not good.any():
        raise file.error("there are no events", hdu)
    if not good.all():
        warn(file.path, f"{(~good).sum()} rows with null values are left out")

    start, stop = 0.0, 0.0
    if time is None and gti_tables(file):
        raise file.error("good times need a TIME column; --column TIME=NAME names another", hdu)
    if time is not None:
        start, stop = float(time[good].min()), float(time[good].max())
        if (intervals := read_good_times(file, hdu, names["TIME"], time)) is not None:
            good &= is_within(intervals, time)
            if not good.any():
                raise file.error(
                    f"no events in the good times; the events run from {start:.3f} to {stop:.3f} s"
                )
            ends = intervals[0, 0], intervals[-1, 1]
            start, stop = np.where(np.isfinite(ends), ends, (start, stop))

    return EventList(
        path=file.path,
        i=i[good].astype(np.int32),
        j=j[good].astype(np.int32),
        time_s=None if time is None else time[good] - start,
        energy_kev=None if energy is None else energy[good],
        duration_s=float(stop - start),
        pointing=read_pointing(file, hdu),
        object_name=str(file.keyword(hdu, "OBJECT") or ""),
        object_ra_dec=_object_position(file, hdu),
    )


def _object_position(file: FitsFile, hdu: Any) -> tuple[float, float] | None:
    """In degrees, or as sexagesimal text. Anything else counts as absent."""
    values = [str(file.keyword(hdu, key)).strip() for key in ("RA_OBJ", "DEC_OBJ")]
    units = ["hourangle" if re.search("[: h]", values[0]) else "deg", "deg"]
    try:
        ra, dec = (
            float(Angle(v, unit).deg) if ":" in v or " " in v else float(v)
            for v, unit in zip(values, units, strict=True)
        )
    except ValueError:
        return None
    return (ra, dec) if abs(ra) <= 360 and abs(dec) <= 90 else None


def read_pointing(file: FitsFile, hdu: Any) -> Pointing | None:
    keys = ("RA_PNT", "DEC_PNT", "PA_PNT")
    ra, dec, pa = (file.number(hdu, key) for key in keys)
    if ra is None or dec is None or pa is None:
        if (ra, dec, pa) != (None, None, None):
            warn(file.path, f"the pointing needs all of {', '.join(keys)}, so it is not used")
        return None
    for key, value, largest in zip(keys, (ra, dec, pa), (720, 90, 720), strict=True):
        if abs(value) > largest:
            raise file.error(f"{key} is {value:g}; it must be within ±{largest} degrees", hdu)
    return Pointing(ra, dec, pa)


def read_pixels(file: FitsFile, hdu: Any, name: str) -> Floats:
    """A column of pixel numbers, counted from 0 whatever TLMIN says, with NaN in null rows."""
    values = file.column(hdu, name)
    number = hdu.columns.names.index(find_column(hdu, [name])) + 1
    first, last = (file.number(hdu, f"{key}{number}") for key in ("TLMIN", "TLMAX"))
    if first is None and not (values == 0).any():
        warn(file.path, f"column {name} has no TLMIN{number}, so its pixels are taken from 0")
    if first not in (None, 0, 1, -0.5, 0.5):
        raise file.error(f"TLMIN{number} of {name} is {first:g}; pixels must start at 0 or 1", hdu)
    origin = np.ceil(first or 0)
    if last is not None and np.floor(last) - origin + 1 != N_PIXELS:
        span = f"{origin:g} to {last:g}"
        raise file.error(f"{name} spans {span} (TLMIN, TLMAX), not {N_PIXELS} pixels", hdu)

    pixels = np.floor(values + 0.5) if first in (-0.5, 0.5) else values
    wrong = (pixels < origin) | (pixels >= origin + N_PIXELS) | (pixels > np.floor(pixels))
    if wrong.any():
        raise file.error(
            f"row {wrong.argmax() + 1}: {name} is {values[wrong.argmax()]:g}, off the detector, "
            f"whose pixels are the whole numbers from {origin + 0:g} to {origin + N_PIXELS - 1:g}",
            hdu,
        )
    return np.asarray(pixels - origin)


def read_kev(file: FitsFile, hdu: Any, name: str) -> Floats:
    """A column of energies. Without a unit, only values that could not be the other one pass."""
    if hdu.columns[find_column(hdu, [name])].unit:
        return file.column(hdu, name, "keV")
    values = file.column(hdu, name)
    finite = values[np.isfinite(values)]
    if len(finite) and (np.median(finite) > 15 or (finite % 1 == 0).all()):
        raise file.error(f"column {name} has no unit, and is not in keV; give it a TUNIT", hdu)
    warn(file.path, f"column {name} has no unit; its values can only be keV")
    return values


def _column_names(columns: Columns) -> dict[str, str]:
    names = {role.upper(): name for role, name in columns.items()}
    if unknown := names.keys() - _ROLES:
        raise InputError(f"--column {min(unknown)}=...: the columns are {', '.join(_ROLES)}")
    names = {role: role for role in _ROLES} | names
    if len({name.upper() for name in names.values()}) < len(names):
        chosen = ", ".join(f"{role}={name}" for role, name in names.items())
        raise InputError(f"--column gives one column two roles: {chosen}")
    return names


def _event_table(file: FitsFile, names: Columns) -> Any:
    """A list of bad pixels has raw coordinates too, so the name or the times decide."""
    tables = file.tables_with(names["RAWX"], names["RAWY"])
    named = [hdu for hdu in file.tables if hdu.name.upper() == "EVENTS"]
    timed = [hdu for hdu in tables if find_column(hdu, [names["TIME"]])]
    found = [hdu for hdu in named if hdu in tables] if named else timed or tables
    if len(found) > 1:
        raise file.error(f"holds {len(found)} event tables; it must hold one")
    if not found:
        raise file.not_found(
            f"the raw coordinates {names['RAWX']} and {names['RAWY']} "
            "(--column RAWX=NAME names others)"
        )
    return found[0]


def event_hdus(photons: Photons, exposure_s: float) -> list[Any]:
    i, j = (np.array([photons.y, photons.z]) * N_PIXELS).astype(int)
    time = fits.Column("TIME", "D", "s", array=photons.time_s)
    energy = fits.Column("ENERGY", "E", "keV", array=photons.energy_kev)
    events = pixel_table("EVENTS", time, i, j, energy)
    events.header.update(HDUCLASS="OGIP", HDUCLAS1="EVENTS")
    ends = {"START": 0.0, "STOP": exposure_s}
    columns = [fits.Column(name, "D", "s", array=[end]) for name, end in ends.items()]
    return [events, fits.BinTableHDU.from_columns(columns, name="GTI")]


def pixel_table(name: str, first: Any, i: Integers, j: Integers, last: Any) -> Any:
    raw = [fits.Column(key, "I", "pixel", array=v) for key, v in (("RAWX", i), ("RAWY", j))]
    table = fits.BinTableHDU.from_columns([first, *raw, last], name=name)
    table.header.update(TLMIN2=0, TLMAX2=N_PIXELS - 1, TLMIN3=0, TLMAX3=N_PIXELS - 1)
    return table
