"""Good times in a file of their own: GTI extensions, or a table of any format."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from groundtools.compute import intervals
from groundtools.data.source import Source
from groundtools.data.time_series import GoodTimes
from groundtools.io.events.good_times import gti_tables, read_gti_rows
from groundtools.io.lenient import suspects
from groundtools.io.lenient.roles import GTI_ROLES
from groundtools.io.syntax.fits_file import find_column, open_fits
from groundtools.io.syntax.fits_time import read_clock, time_offset_s
from groundtools.io.syntax.reading import holds_fits
from groundtools.io.table.input_table import InputTable
from groundtools.io.table.open_table import IGNORE, open_tables
from groundtools.io.table.row_flags import hide_columns, unflagged
from groundtools.io.table.times import column_times

GTI_HEADER = "start (s), stop (s)"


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
