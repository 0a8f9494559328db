"""Read good time intervals (GTI), from an observation or from a file of their own."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from groundtools.compute import intervals
from groundtools.data.clock import GoodTimes
from groundtools.data.readings import Source, leave_out, warn
from groundtools.io.lenient import suspects
from groundtools.io.lenient.roles import GTI_ROLES, gti_tables
from groundtools.io.lenient.row_flags import hide_columns, unflagged, unflagged_rows
from groundtools.io.syntax.fits_file import FitsFile, find_column, has_value, open_fits
from groundtools.io.syntax.fits_time import (
    OFFSET_KEYS,
    column_seconds,
    on_clock,
    read_clock,
    time_offset_s,
    time_unit,
)
from groundtools.io.syntax.reading import holds_fits
from groundtools.io.table.input_table import InputTable
from groundtools.io.table.open_table import IGNORE, open_tables
from groundtools.io.table.times import column_times
from groundtools.screening.good_times import combined
from onboard_model.arrays import Floats

GTI_HEADER = "start (s), stop (s)"


def read_good_times(file: FitsFile, data: Any, column: str | None, times: Floats) -> Floats | None:
    """Return the file's good times on the clock of the HDU `data`, or None if it has no GTI.

    They are [n, (start, stop)] in s, sorted and disjoint. `column` holds the `times` of the events
    or the frames, which settle a GTI whose offset is in doubt.
    """
    lists = [_intervals(file, hdu, data, column, times) for hdu in gti_tables(file)]
    return combined(file.path, lists, f"its {len(lists)} GTI extensions") if lists else None


def epochs_text(file: FitsFile, data: Any, column: str | None) -> str:
    """Return the end of an error that names the epochs of the data and the GTI, if they differ."""
    others = {file.label(hdu): read_clock(file, hdu, "START") for hdu in gti_tables(file)}
    return read_clock(file, data, column).other_epoch(file.label(data), others)


def read_gti_rows(file: FitsFile, hdu: Any, unit: str) -> Floats:
    """Return one extension's intervals in s, before its offset. `unit` is the default unit."""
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
    """Return one GTI on the clock of `data`, which also supplies what its headers leave out."""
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


def read_gti_file(path: Source, columns: Mapping[str, str] | None = None) -> list[GoodTimes]:
    """Read each list of good times, from GTI extensions or from a table of seconds or dates.

    `columns` has the user's own names for some of the roles.
    """
    if holds_fits(path) and not set(columns or ()) - {IGNORE}:
        with open_fits(path) as file:
            hide_columns(file, (columns or {}).get(IGNORE, ""))
            hdus = gti_tables(file)
            if not hdus and file.tables_with("START", "STOP"):
                raise file.error("holds bad times (BTI), not good ones")
            starts = [(hdu, find_column(hdu, ["START"])) for hdu in hdus]
            if hdus and all(
                name and file.data(hdu, name).dtype.kind in "iuf" for hdu, name in starts
            ):
                return [
                    GoodTimes(
                        path,
                        read_clock(file, hdu, "START"),
                        read_gti_rows(file, hdu, "s") + time_offset_s(file, hdu),
                    )
                    for hdu in hdus
                ]
    with open_tables(path, GTI_ROLES, GTI_HEADER, columns or {}) as tables:
        return list(map(_from_table, tables))


def _from_table(table: InputTable) -> GoodTimes:
    first, last = table.one("start"), table.one("stop")
    # What one heading says of the unit or the clock holds for both.
    ends = [
        replace(one, unit=one.unit or other.unit, remarks=one.remarks or other.remarks)
        for one, other in ((first, last), (last, first))
    ]
    table = table.only(unflagged(table)).without_nulls(ends)
    suspects.check_verdicts(table)
    (start, clock), (stop, stop_clock) = (column_times(table, column) for column in ends)
    stop = GoodTimes(table.path, stop_clock, stop).on(clock)
    if (backwards := stop < start).any():
        raise table.error(ends[1], "it is before the start", int(backwards.argmax()))
    return GoodTimes(table.path, clock, intervals.union(np.transpose([start, stop])))
