"""Read an attitude: SVOM's SVO-ATT-CNV, or a table of angles or quaternions in any format."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from groundtools.data.clock import AttitudeFile, Clock
from groundtools.data.readings import Source, note
from groundtools.errors import InputError
from groundtools.io.lenient import suspects
from groundtools.io.lenient.frame_words import SCALAR_PLACE
from groundtools.io.lenient.groups import check_one_axis
from groundtools.io.lenient.roles import ATTITUDE_ROLES
from groundtools.io.lenient.row_flags import unflagged
from groundtools.io.syntax.fits_sky import LARGEST_DEG, read_position, to_icrs
from groundtools.io.table.columns import Column
from groundtools.io.table.input_table import InputTable
from groundtools.io.table.open_table import open_tables
from groundtools.io.table.sky import column_deg, row_frames
from groundtools.io.table.times import column_times, holds_dates
from groundtools.optics.attitude import TOLERANCE_ARCMIN, Attitude
from groundtools.optics.attitude_faults import jumps_deg, unflyable
from groundtools.optics.sky import angles_of_quaternions
from onboard_model.arrays import Flags, Floats

EXTENSION = "SVO-ATT-CNV"
ATTITUDE_HEADER = "time (s), ra (deg), dec (deg), roll (deg)"
_ANGLES = ("RA", "Dec", "roll")
_ROUNDED_NORM = 0.01  # a quaternion of another length is no rotation, but a fill or a fault
_ROUNDED_S = 2.0  # two columns of times may each be rounded to a second


def read_attitude(
    path: Source, scalar: str = "last", columns: Mapping[str, str] | None = None
) -> list[AttitudeFile]:
    """Read each table of attitude in a file, without the rows that are null, flagged or unflyable.

    `scalar` says whether a quaternion's scalar part is "first" or "last", and `columns` has the
    user's own names for some of the roles. Angles are preferred to quaternions.
    """
    with open_tables(path, ATTITUDE_ROLES, ATTITUDE_HEADER, columns or {}) as tables:
        whole = [table for table in tables if _is_attitude(table)]
        if not whole:
            raise _no_attitude(tables[0])
        named = [table for table in whole if table.header[1].name.upper() == EXTENSION]
        return [_from_table(table, scalar) for table in named or whole]


def _is_attitude(table: InputTable) -> bool:
    directions = _angle_columns(table) or _quaternion_columns(table)
    return bool(directions and table.all("time", "date"))


def _no_attitude(table: InputTable) -> InputError:
    if table.loaded.fits or not table.all("RA", "Dec", "roll"):
        wanted = "TIME, with POINTING, with RA, DEC and ROLL, with QPARAM, or with Q1 to Q4"
        found = ", ".join(column.heading for column in table.columns)
        return InputError(f"{table.path}: looked for an attitude: {wanted}; found {found}")
    return table.missing(next((r for r in ("RA", "Dec", "roll") if not table.all(r)), "time"))


def _from_table(table: InputTable, scalar: str) -> AttitudeFile:
    suspects.check_frames(table)
    table, times = _with_one_time(table)
    table = table.only(unflagged(table)).without_nulls([times])
    time_s, clock = _read_time_s(table, times)

    in_angles = _angle_columns(table)
    if in_quaternions := _quaternion_columns(table):
        angles, is_blank = _read_quaternions(table, in_quaternions, scalar)
    if in_angles:
        own = _read_angles_deg(table, in_angles)
        if in_quaternions:
            _compare_with_quaternions(table, own, angles)
        angles, is_blank = own, (own[:, :2] == 0).all(axis=1) | (own == own[:, :1]).all(axis=1)

    kept = _flyable(table, time_s, angles, is_blank)
    if in_angles:
        suspects.check_degrees(table, in_angles, angles[kept], read_position(*table.header, "PNT"))
    for frame, rows in row_frames(table, (in_angles or in_quaternions)[:2]):
        angles[rows & kept] = to_icrs(frame, angles[rows & kept])
    return AttitudeFile(table.path, clock, time_s[kept], angles[kept])


def _flyable(table: InputTable, time_s: Floats, angles_deg: Floats, is_blank: Flags) -> Flags:
    """Return the rows that are neither null, nor fillers such as -999, nor impossible to fly.

    `is_blank` marks the rows whose values are those of a fill. It warns of the rows left out.
    """
    valid = np.isfinite(time_s) & (np.abs(angles_deg) <= LARGEST_DEG).all(axis=1)
    if not valid.any():
        raise InputError(
            f"{table.path}: no row holds a time and a valid RA, Dec and roll, or a unit quaternion"
        )
    table.without(~valid, "with null or impossible values")
    rows = np.flatnonzero(valid)[np.argsort(time_s[valid], kind="stable")]
    check_one_axis(table, rows, Attitude(time_s[rows], angles_deg[rows]), is_blank[rows])
    bad = unflyable(time_s[rows], angles_deg[rows], is_blank[rows])
    if bad.any():
        ra, dec, _ = angles_deg[rows[bad][0]]
        table.warn(
            f"{bad.sum()} rows are a gap, since no spacecraft could jump to them: the first is "
            f"{table.place(rows[bad][0])}, at RA {ra:g}°, Dec {dec:g}°",
        )
    valid[rows[bad]], rows = False, rows[~bad]
    if (jumps := jumps_deg(time_s[rows], angles_deg[rows])).any():
        where = table.place(rows[jumps.argmax() + 1])
        table.warn(f"{where} is {jumps.max():.1f}° on, faster than a spacecraft can slew")
    return valid


def _compare_with_quaternions(table: InputTable, angles_deg: Floats, other_deg: Floats) -> None:
    """Warn if angles and quaternions differ in the median. In a slew, Swift's part by up to 9′."""
    rows = np.isfinite(angles_deg + other_deg).all(axis=1)
    if rows.any():
        first, second = (Attitude(one[rows, 0], one[rows]).track for one in (angles_deg, other_deg))
        if (apart := np.median(np.linalg.norm(first - second, axis=1))) > TOLERANCE_ARCMIN:
            table.warn(
                f"its angles and its quaternions differ by {apart:.1f}′, and the angles are used; "
                "they may be of two frames, or attitude.scalar may be wrong",
            )


def _with_one_time(table: InputTable) -> tuple[InputTable, Column]:
    """Return the table and its column of times, joining a day and a time of day if need be."""
    time, date = table.get("time"), next(iter(table.all("date")), None)
    if time is None:
        return table, date or table.one("time")
    if date and date.is_text and time.is_text:
        hours = table.texts(time)
        if any(re.match(r"\d\d?:\d\d", cell) for cell in hours):
            cells = [
                f"{day} {hour}" * bool(day and hour)
                for day, hour in zip(table.texts(date), hours, strict=True)
            ]
            remarks = f"{date.remarks} {time.remarks}".strip()
            time = replace(time, data=np.array(cells, dtype=object), remarks=remarks)
            others = (one for one in table.columns if one.role not in ("time", "date"))
            table = replace(table, columns=(time, *others))
    return table, time


def _read_time_s(table: InputTable, column: Column) -> tuple[Floats, Clock]:
    """Return the times and their clock. Bare seconds take an epoch from the dates beside them."""
    time, clock = column_times(table, column)
    dates = [one for one in table.all("date") if one is not column and holds_dates(table, one)]
    if clock.epoch_mjd is not None or not dates or table.nulls(dates[0]).any():
        return time, clock
    dated, own = column_times(table, dates[0])
    offsets = dated - time
    if np.ptp(offsets) <= _ROUNDED_S and own.epoch_mjd is not None:
        return time, replace(own, epoch_mjd=(own.epoch_mjd[0], float(np.median(offsets)) / 86400))
    if len(np.unique(dated)) > len(dated) / 2:  # or else they are only the day
        raise InputError(
            f"{table.path}: column {column.heading!r} spans {np.ptp(time):g} s, but "
            f"{dates[0].heading!r} spans {np.ptp(dated):g} s; they must keep step"
        )
    return time, clock


def _angle_columns(table: InputTable) -> list[Column]:
    """Return the column POINTING, or RA, Dec and roll, or [] if any is missing."""
    if vectors := [one for one in table.all("pointing") if one.data.ndim > 1]:
        return vectors[:1]
    return list(map(table.one, _ANGLES)) if all(map(table.all, _ANGLES)) else []


def _read_angles_deg(table: InputTable, columns: list[Column]) -> Floats:
    """Return [row, (RA, Dec, roll)] in the table's own frame, with NaN in its null rows."""
    if len(columns) == 1:
        return table.vectors(columns[0], 3) * table.scale(columns[0], "deg", "deg")
    return np.transpose([column_deg(table, one, one.role == "RA") for one in columns])


def _quaternion_columns(table: InputTable) -> list[Column]:
    """Return one column of four numbers, or four columns, or [] if any is missing."""
    if vectors := [one for one in table.all("QPARAM") if one.data.shape[1:] == (4,)]:
        return vectors[:1]
    for roles in ("QX QY QZ QW", "Q1 Q2 Q3 QW", "Q1 Q2 Q3 Q4", "Q1 Q2 Q3 Q0"):
        if all(map(table.all, roles.split())):
            return list(map(table.one, roles.split()))
    return []


def _read_quaternions(
    table: InputTable, columns: list[Column], scalar: str
) -> tuple[Floats, Flags]:
    """Return [row, (RA, Dec, roll)], with NaN for no rotation, and the rows that look like a fill.

    `scalar` is "first" or "last". A column called QW or Q0 is the scalar part, whatever that says.
    """
    if len(columns) == 1:
        parts = table.vectors(columns[0], 4)
    else:
        parts = np.transpose([table.numbers_or_nan(one, largest=2) for one in columns])
    stated = re.search(SCALAR_PLACE, table.comments.stated)
    if columns[-1].role == "Q0" and not columns[-1].heading.upper().startswith("QPARAM"):
        if scalar == "last":
            name = columns[-1].heading
            table.warn(f"{name} is taken as the scalar part, though attitude.scalar is last")
    elif columns[-1].role != "QW":
        if stated and stated[1].lower() != scalar:
            raise InputError(
                f"{table.path}: it says {stated[0]!r}, but the release's attitude.scalar is "
                f"{scalar}; change that, or call the scalar part's column QW"
            )
        table.doubt(
            lambda words: (named := re.search(SCALAR_PLACE, words)) and named[1].lower() != scalar,
            f"the scalar part is taken to come {scalar}, as attitude.scalar says",
        )
        note(table.path, "scalar part", f"{scalar}, as attitude.scalar says")
        # pandas numbers the parts of QPARAM from 0, so there the last column comes first.
        parts = np.roll(parts, (columns[-1].role == "Q0") - (scalar == "first"), axis=1)
    is_unit = np.abs(np.linalg.norm(parts.clip(-2, 2), axis=1) - 1) < _ROUNDED_NORM
    angles = np.full((len(parts), 3), np.nan)
    if is_unit.any():
        angles[is_unit] = angles_of_quaternions(parts[is_unit])
    return angles, is_unit & ((parts == 0).sum(axis=1) == 3)
