"""The good time intervals (GTI) of an event list, of frames or of a map."""

from dataclasses import replace
from typing import Any

import numpy as np

from groundtools.compute import intervals
from groundtools.data.readings import leave_out, warn
from groundtools.io.syntax.fits_file import FitsFile, has_value
from groundtools.io.syntax.fits_time import (
    OFFSET_KEYS,
    column_seconds,
    on_clock,
    read_clock,
    time_offset_s,
    time_unit,
)
from groundtools.io.table.row_flags import unflagged_rows
from groundtools.screening.good_times import combined
from onboard_model.arrays import Floats


def gti_tables(file: FitsFile) -> list[Any]:
    """By name, or by their columns. ALLGTI has the times before screening, and BTI the bad ones."""
    named = [
        hdu for hdu in file.tables if "GTI" in f"{hdu.name} {hdu.header.get('HDUCLAS1')}".upper()
    ]
    found = named or [
        hdu for hdu in file.tables_with("START", "STOP") if "BTI" not in hdu.name.upper()
    ]
    return [hdu for hdu in found if hdu.name.upper() != "ALLGTI"] or found


def read_good_times(file: FitsFile, data: Any, column: str | None, times: Floats) -> Floats | None:
    """Return the file's good times on the clock of the HDU `data`, or None if it has no GTI.

    They are [n, (start, stop)] in s, sorted and disjoint. `column` holds the `times` of the events
    or the frames, which settle a GTI whose offset is in doubt.
    """
    lists = [_intervals(file, hdu, data, column, times) for hdu in gti_tables(file)]
    return combined(file.path, lists, f"its {len(lists)} GTI extensions") if lists else None


def epochs_text(file: FitsFile, data: Any, column: str | None) -> str:
    """For the error of a file with no data in its good times: the two epochs, if they differ."""
    own = read_clock(file, data, column)
    for hdu in gti_tables(file):
        other = read_clock(file, hdu, "START").or_else(own)
        if own.epoch_mjd is not None and other.epoch_text != own.epoch_text:
            return (
                f"; {file.label(data)} has {own.epoch_text}, but {file.label(hdu)} has "
                f"{other.epoch_text}, and one of them may be wrong"
            )
    return ""


def read_gti_rows(file: FitsFile, hdu: Any, unit: str) -> Floats:
    """The intervals of one extension in s, before its offset. `unit` stands in for none."""
    if hdu not in file.tables_with("START", "STOP"):
        raise file.error(f"needs START and STOP; it has {', '.join(hdu.columns.names)}", hdu)
    rows = np.transpose([column_seconds(file, hdu, name, unit) for name in ("START", "STOP")])
    if (backwards := rows[:, 1] < rows[:, 0]).any():
        raise file.error(f"row {backwards.argmax() + 1}: STOP is before START", hdu)
    null = np.isnan(rows).any(axis=1)
    leave_out(file.path, np.flatnonzero(null) + 1, f"of {file.label(hdu)} with null values")
    if null.all():
        raise file.error("this GTI extension is empty, so there are no good times", hdu)
    return intervals.union(rows[~null & unflagged_rows(file, hdu)])


def _intervals(file: FitsFile, hdu: Any, data: Any, column: str | None, times: Floats) -> Floats:
    """What the extension and the primary header leave unsaid is as in `data`."""
    rows = read_gti_rows(file, hdu, time_unit(file, data, column))
    own_offset, data_offset = time_offset_s(file, hdu), time_offset_s(file, data)
    own, wanted = read_clock(file, hdu, "START"), read_clock(file, data, column)
    if own.epoch_mjd == wanted.epoch_mjd:  # one file counts its leap seconds in one way
        own = replace(own, counts_days=wanted.counts_days)
    good = on_clock(file, hdu, rows + own_offset, own, wanted)
    if any(has_value(hdu, key) for key in OFFSET_KEYS) or not data_offset:
        return good
    if intervals.is_within(good, times).any():
        return good

    # By the standard these times are right as they stand, but then no event is good. Many writers
    # mean them to take the events' offset, or not to take that of the primary header.
    meant_offset = 0.0 if own_offset == data_offset else data_offset
    shifted = good + (meant_offset - own_offset)
    if not intervals.is_within(shifted, times).any():
        return good
    taken = f"the events' {data_offset:g} s is added" if meant_offset else "its times are absolute"
    warn(file.path, f"{file.label(hdu)} has no TIMEZERO of its own, so {taken}")
    return shifted
