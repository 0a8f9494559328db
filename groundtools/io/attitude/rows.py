"""Which rows of an attitude can be used, and whether the rest of its table bears them out."""

import numpy as np
from astropy.coordinates import angular_separation

from groundtools.data.readings import warn
from groundtools.errors import InputError
from groundtools.io.attitude.pointing import LARGEST_DEG, read_stated_axis
from groundtools.io.lenient.groups import group_error, groupings, ignore_hint
from groundtools.io.table.columns import Column
from groundtools.io.table.input_table import InputTable
from groundtools.optics.attitude import TOLERANCE_ARCMIN, Attitude
from groundtools.optics.attitude_faults import jumps_deg, unflyable
from onboard_model.arrays import Flags, Floats, Integers


def flyable(table: InputTable, time_s: Floats, angles_deg: Floats, is_blank: Flags) -> Flags:
    """The rows that are neither null, nor fillers such as -999, nor impossible to fly.

    `is_blank` marks the rows whose values are those of a fill. It warns of the rows left out.
    """
    valid = np.isfinite(time_s) & (np.abs(angles_deg) <= LARGEST_DEG).all(axis=1)
    if not valid.any():
        raise InputError(
            f"{table.path}: no row holds a time and a valid RA, Dec and roll, or a unit quaternion"
        )
    table.without(~valid, "with null or impossible values")
    rows = np.flatnonzero(valid)[np.argsort(time_s[valid], kind="stable")]
    _check_groups(table, rows, Attitude(time_s[rows], angles_deg[rows]), is_blank[rows])
    bad = unflyable(time_s[rows], angles_deg[rows], is_blank[rows])
    if bad.any():
        ra, dec, _ = angles_deg[rows[bad][0]]
        warn(
            table.path,
            f"{bad.sum()} rows are a gap, since no spacecraft could jump to them: the first is "
            f"{table.place(rows[bad][0])}, at RA {ra:g}°, Dec {dec:g}°",
        )
    valid[rows[bad]], rows = False, rows[~bad]
    if (jumps := jumps_deg(time_s[rows], angles_deg[rows])).any():
        where = table.place(rows[jumps.argmax() + 1])
        warn(table.path, f"{where} is {jumps.max():.1f}° on, faster than a spacecraft can slew")
    return valid


def _check_groups(table: InputTable, rows: Integers, attitude: Attitude, is_blank: Flags) -> None:
    """The axes of two instruments in turn, say, would pass for one that never holds still."""
    for column, group in groupings(table):
        is_switch = (np.diff(group[rows]) != 0) & ~is_blank[1:] & ~is_blank[:-1]
        if 2 * is_switch.sum() > len(rows) > 2:
            steps = np.linalg.norm(np.diff(attitude.track, axis=0), axis=1)
            second_steps = np.linalg.norm(attitude.track[2:] - attitude.track[:-2], axis=1)
            if np.median(steps[is_switch]) > max(2 * TOLERANCE_ARCMIN, np.median(second_steps)):
                remedy = f"they point apart, so keep one, or {ignore_hint(column)}"
                raise group_error(table, column, remedy)


def check_degrees(table: InputTable, columns: list[Column], angles_deg: Floats) -> None:
    """Angles without a unit are in degrees, but these are all small enough to be radians."""
    is_small = (np.abs(angles_deg) <= (2 * np.pi, np.pi / 2, 2 * np.pi)).all()
    if any(column.unit for column in columns) or not is_small or not angles_deg.any():
        return
    if (axis := read_stated_axis(*table.header)) is not None:
        apart = angular_separation(*np.radians(axis), *np.radians(angles_deg[:, :2].T))
        if np.degrees(apart.min()) > 1:
            raise table.error(
                columns[0],
                f"without a unit it gives RA {angles_deg[0, 0]:.4f}°, Dec {angles_deg[0, 1]:.4f}°, "
                f"but RA_PNT and DEC_PNT are {axis[0]:.4f}° and {axis[1]:.4f}°; is it in radians?",
            )
    warn(table.path, "its angles have no unit, and are taken as degrees; they could be radians")


def compare_with_quaternions(table: InputTable, angles_deg: Floats, other_deg: Floats) -> None:
    """The two may part in a slew, as Swift's do by up to 9′, so the median decides."""
    rows = np.isfinite(angles_deg + other_deg).all(axis=1)
    if rows.any():
        first, second = (Attitude(one[rows, 0], one[rows]).track for one in (angles_deg, other_deg))
        if (apart := np.median(np.linalg.norm(first - second, axis=1))) > TOLERANCE_ARCMIN:
            warn(
                table.path,
                f"its angles and its quaternions differ by {apart:.1f}′, and the angles are used; "
                "they may be of two frames, or attitude.scalar may be wrong",
            )
