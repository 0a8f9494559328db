"""An attitude file: SVOM's SVO-ATT-CNV, or a table of angles or quaternions in any format."""

from collections.abc import Mapping
from typing import Any

from astropy.io import fits

from groundtools.data.source import Source
from groundtools.data.time_series import AttitudeFile
from groundtools.errors import InputError
from groundtools.io.attitude import columns as attitude_columns
from groundtools.io.attitude import rows as attitude_rows
from groundtools.io.lenient import suspects
from groundtools.io.lenient.roles import ATTITUDE_ROLES
from groundtools.io.syntax.fits_sky import to_icrs
from groundtools.io.table.input_table import InputTable
from groundtools.io.table.open_table import open_tables
from groundtools.io.table.row_flags import unflagged
from groundtools.io.table.sky import row_frames
from groundtools.optics.attitude import Attitude

EXTENSION = "SVO-ATT-CNV"
ATTITUDE_HEADER = "time (s), ra (deg), dec (deg), roll (deg)"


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


def attitude_hdu(attitude: Attitude) -> Any:
    """The extension in SVOM's layout."""
    time = fits.Column("TIME", "D", "s", array=attitude.time_s)
    pointing = fits.Column("POINTING", "3D", "deg", array=attitude.angles_deg)
    hdu = fits.BinTableHDU.from_columns([time, pointing], name=EXTENSION)
    hdu.header["RADESYS"] = "ICRS"
    return hdu


def _is_attitude(table: InputTable) -> bool:
    directions = attitude_columns.angle_columns(table) or attitude_columns.quaternion_columns(table)
    return bool(directions and table.all("time", "date"))


def _no_attitude(table: InputTable) -> InputError:
    if table.loaded.fits or not table.all("RA", "Dec", "roll"):
        wanted = "TIME, with POINTING, with RA, DEC and ROLL, with QPARAM, or with Q1 to Q4"
        found = ", ".join(column.heading for column in table.columns)
        return InputError(f"{table.path}: looked for an attitude: {wanted}; found {found}")
    return table.missing(next((r for r in ("RA", "Dec", "roll") if not table.all(r)), "time"))


def _from_table(table: InputTable, scalar: str) -> AttitudeFile:
    suspects.check_frames(table)
    table, times = attitude_columns.with_one_time(table)
    table = table.only(unflagged(table)).without_nulls([times])
    time_s, clock = attitude_columns.read_time_s(table, times)

    in_angles = attitude_columns.angle_columns(table)
    if in_quaternions := attitude_columns.quaternion_columns(table):
        quaternions = attitude_columns.read_quaternions(table, in_quaternions, scalar)
        angles = attitude_columns.quaternion_angles_deg(quaternions)
        is_blank = (quaternions == 0).sum(axis=1) == 3
    if in_angles:
        own = attitude_columns.read_angles_deg(table, in_angles)
        if in_quaternions:
            attitude_rows.compare_with_quaternions(table, own, angles)
        angles, is_blank = own, (own[:, :2] == 0).all(axis=1) | (own == own[:, :1]).all(axis=1)

    kept = attitude_rows.flyable(table, time_s, angles, is_blank)
    if in_angles:
        attitude_rows.check_degrees(table, in_angles, angles[kept])
    for frame, rows in row_frames(table, (in_angles or in_quaternions)[:2]):
        angles[rows & kept] = to_icrs(frame, angles[rows & kept])
    return AttitudeFile(table.path, clock, time_s[kept], angles[kept])
