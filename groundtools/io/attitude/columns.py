"""The times and the directions in a table of attitude: angles, quaternions, or both."""

import re
from dataclasses import replace

import numpy as np

from groundtools.data.clock import Clock
from groundtools.data.readings import note, warn
from groundtools.errors import InputError
from groundtools.io.lenient.frame_words import SCALAR_PLACE
from groundtools.io.table.columns import Column
from groundtools.io.table.input_table import InputTable
from groundtools.io.table.sky import column_deg
from groundtools.io.table.times import column_times, holds_dates
from groundtools.optics.sky import angles_of_quaternions
from onboard_model.arrays import Floats

_ANGLES = ("RA", "Dec", "roll")
_ROUNDED_NORM = 0.01  # a quaternion of another length is no rotation, but a fill or a fault
_ROUNDED_S = 2.0  # two columns of times may each be rounded to a second


def with_one_time(table: InputTable) -> tuple[InputTable, Column]:
    """The table and its column of times, into which a day and a time of day are joined."""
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


def read_time_s(table: InputTable, column: Column) -> tuple[Floats, Clock]:
    """Seconds without an epoch take one from a column of dates beside them."""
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


def angle_columns(table: InputTable) -> list[Column]:
    """POINTING, or RA, Dec and roll. The list is empty unless all are there."""
    if vectors := [one for one in table.all("pointing") if one.data.ndim > 1]:
        return vectors[:1]
    return list(map(table.one, _ANGLES)) if all(map(table.all, _ANGLES)) else []


def read_angles_deg(table: InputTable, columns: list[Column]) -> Floats:
    """[row, (RA, Dec, roll)] in the table's own frame, with NaN in its null rows."""
    if len(columns) == 1:
        return table.vectors(columns[0], 3) * table.scale(columns[0], "deg", "deg")
    return np.transpose([column_deg(table, one, one.role == "RA") for one in columns])


def quaternion_columns(table: InputTable) -> list[Column]:
    """One column of four numbers, or four columns. The list is empty unless all are there."""
    if vectors := [one for one in table.all("QPARAM") if one.data.shape[1:] == (4,)]:
        return vectors[:1]
    for roles in ("QX QY QZ QW", "Q1 Q2 Q3 QW", "Q1 Q2 Q3 Q4", "Q1 Q2 Q3 Q0"):
        if all(map(table.all, roles.split())):
            return list(map(table.one, roles.split()))
    return []


def read_quaternions(table: InputTable, columns: list[Column], scalar: str) -> Floats:
    """[row, (x, y, z, w)], with NaN in rows that are null or are no rotation.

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
            warn(table.path, f"{name} is taken as the scalar part, though attitude.scalar is last")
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
    return np.where(is_unit[:, None], parts, np.nan)


def quaternion_angles_deg(quaternions: Floats) -> Floats:
    """[row, (RA, Dec, roll)], with NaN where the quaternion has it."""
    angles, rows = np.full((len(quaternions), 3), np.nan), np.isfinite(quaternions).all(axis=1)
    if rows.any():
        angles[rows] = angles_of_quaternions(quaternions[rows])
    return angles
