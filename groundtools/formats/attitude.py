"""An attitude file: SVOM's SVO-ATT-CNV, or columns of RA, Dec and roll in FITS or in text."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits

from groundtools.errors import InputError
from groundtools.files.angles import column_deg
from groundtools.files.clock import Clock
from groundtools.files.fits_file import FitsFile, find_column, open_fits
from groundtools.files.fits_sky import read_frame, to_icrs
from groundtools.files.fits_time import (
    read_clock,
    read_times,
    seconds_of_dates,
    time_offset_s,
    time_unit,
)
from groundtools.files.reading import is_fits, warn
from groundtools.files.text_keywords import stated_keywords
from groundtools.files.text_table import read_text_table
from groundtools.formats.catalogue import POSITION_COLUMNS
from groundtools.formats.pixel_rows import unflagged_rows
from groundtools.formats.pointing import LARGEST_DEG
from groundtools.optics.attitude import TOLERANCE_ARCMIN, Attitude
from onboard_model.arrays import Floats

EXTENSION = "SVO-ATT-CNV"

_ANGLE_COLUMNS = (("RA", "RA_PNT"), ("DEC", "DEC_PNT"), ("ROLL", "PA", "PA_PNT", "ROLL_PNT"))
_TEXT_COLUMNS = {
    "time": {"time", "t", "met", "utc", "date"},
    "RA": POSITION_COLUMNS["RA"] | {"rapnt"},
    "Dec": POSITION_COLUMNS["Dec"] | {"decpnt"},
    "roll": {"roll", "rollangle", "rollpnt", "pa", "papnt", "positionangle"},
}


@dataclass(frozen=True)
class AttitudeFile:
    """The rows of one file: `time_s[n]` on `clock`, and `angles_deg[n, (RA, Dec, PA)]` in ICRS."""

    path: Path
    clock: Clock
    time_s: Floats
    angles_deg: Floats


def read_attitude(path: Path) -> list[AttitudeFile]:
    """Each table of attitude in a file, without its null rows.

    Raises
    ------
    InputError
        If it holds no such table, or no valid row.
    """
    if not is_fits(path):
        return [_from_text(path)]
    with open_fits(path) as file:
        tables = [hdu for hdu in file.tables_with("TIME") if _angle_columns(hdu)]
        if not tables:
            raise file.not_found("an attitude: TIME, with POINTING or with RA, DEC and ROLL")
        named = [hdu for hdu in tables if hdu.name.upper() == EXTENSION]
        return [_from_table(file, hdu) for hdu in named or tables]


def merged_attitude(files: Sequence[AttitudeFile], clock: Clock) -> Attitude:
    """The samples of all the files on an observation's clock, each time once.

    Raises
    ------
    InputError
        If a file's times cannot be put on that clock, or two samples of one time disagree.
    """
    # The standard has times measured on board unless a file says otherwise.
    on_board = Clock(place="TOPOCENTER")
    times = []
    for file in files:
        try:
            times.append(file.clock.or_else(on_board).convert(file.time_s, clock.or_else(on_board)))
        except ValueError as error:
            raise InputError(
                f"{file.path}: its times cannot be compared with the observation's: {error}"
            ) from None
    time = np.concatenate(times)
    order = np.argsort(time, kind="stable")
    whole = Attitude(time[order], np.concatenate([file.angles_deg for file in files])[order])

    again = 1 + np.flatnonzero(np.diff(whole.time_s) < 1e-3)
    if len(again):
        apart = np.linalg.norm(whole.track[again] - whole.track[again - 1], axis=1)
        if apart.max() > 2 * TOLERANCE_ARCMIN:
            row = again[apart.argmax()]
            source = np.repeat(np.arange(len(files)), list(map(len, times)))[order]
            names = " and ".join(sorted({str(files[k].path) for k in source[row - 1 : row + 1]}))
            raise InputError(
                f"{names}: two attitudes at {whole.time_s[row]:.3f} s are {apart.max():.1f}′ apart"
            )
    return Attitude(np.delete(whole.time_s, again), np.delete(whole.angles_deg, again, axis=0))


def attitude_hdu(attitude: Attitude) -> Any:
    """The extension in SVOM's layout."""
    time = fits.Column("TIME", "D", "s", array=attitude.time_s)
    pointing = fits.Column("POINTING", "3D", "deg", array=attitude.angles_deg)
    hdu = fits.BinTableHDU.from_columns([time, pointing], name=EXTENSION)
    hdu.header["RADESYS"] = "ICRS"
    return hdu


def _angle_columns(hdu: Any) -> list[str]:
    if pointing := find_column(hdu, ["POINTING"]):
        return [pointing]
    found = [name for names in _ANGLE_COLUMNS if (name := find_column(hdu, names))]
    return found if len(found) == len(_ANGLE_COLUMNS) else []


def _from_table(file: FitsFile, hdu: Any) -> AttitudeFile:
    names = _angle_columns(hdu)
    width = 3 if len(names) == 1 else 1
    angles = np.column_stack([file.column(hdu, name, "deg", "deg", width) for name in names])
    clock, stamps = read_clock(file, hdu, "TIME"), file.data(hdu, find_column(hdu, ["TIME"]))
    if stamps.dtype.kind in "SU" and len(stamps):
        time, clock = _dated(file.path, list(stamps), clock)
    else:
        time = read_times(file, hdu, "TIME")
    good = unflagged_rows(file, hdu)
    return _cleaned(AttitudeFile(file.path, clock, time[good], angles[good]), read_frame(file, hdu))


def _from_text(path: Path) -> AttitudeFile:
    table = read_text_table(path, _TEXT_COLUMNS, "time (s), ra (deg), dec (deg), roll (deg)")
    table.require(*_TEXT_COLUMNS)
    table = table.without_null_rows()
    header = stated_keywords(table)
    hdu, stamps = header.hdus[0], table.columns["time"]
    clock = read_clock(header, hdu)
    if re.match(r"\d{4}-\d\d-\d\d", stamps.cells[0]):
        time, clock = _dated(path, stamps.cells, clock)
    else:
        unit = stamps.unit or time_unit(header, hdu)
        time = table.numbers("time") * header.scale(None, f"column {stamps.heading!r}", unit, "s")
        time += time_offset_s(header, hdu)
    angles = [column_deg(table, role, is_ra=role == "RA") for role in ("RA", "Dec", "roll")]
    return _cleaned(AttitudeFile(path, clock, time, np.transpose(angles)), read_frame(header, hdu))


def _dated(path: Path, dates: list[str], clock: Clock) -> tuple[Floats, Clock]:
    try:
        time, own = seconds_of_dates(dates, clock.scale)
    except ValueError:
        raise InputError(f"{path}: times must be all numbers or all ISO 8601 dates") from None
    return time, own.or_else(clock)


def _cleaned(rows: AttitudeFile, frame: Any) -> AttitudeFile:
    """Without null rows or fillers such as -999, and in ICRS."""
    valid = np.isfinite(rows.time_s) & (np.abs(rows.angles_deg) <= LARGEST_DEG).all(axis=1)
    if not valid.any():
        raise InputError(f"{rows.path}: no row holds a time and a valid RA, Dec and roll")
    if not valid.all():
        warn(rows.path, f"{(~valid).sum()} rows with null or impossible values are left out")
    angles = to_icrs(frame, rows.angles_deg[valid])
    return replace(rows, time_s=rows.time_s[valid], angles_deg=angles)
