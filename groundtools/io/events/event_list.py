"""Read an event list, and cut it to its good times."""

from typing import Any

import numpy as np

from groundtools.compute import intervals
from groundtools.data.readings import leave_out, note, note_column
from groundtools.data.recording import Events, Observation
from groundtools.io.curves.response import Channels
from groundtools.io.events.column_choices import Columns, column_names
from groundtools.io.events.good_times import epochs_text, read_good_times
from groundtools.io.events.pixel_rows import read_hits, repeats, usable_rows
from groundtools.io.lenient.roles import gti_tables
from groundtools.io.syntax.fits_file import FitsFile, find_column
from groundtools.io.syntax.fits_time import read_clock, read_times, time_unit
from groundtools.tables.patterns import MASKS
from onboard_model.arrays import Floats
from onboard_model.thresholds import N_PIXELS

_COARSE_S = 0.5  # times in steps longer than any frame, so a pixel can fire twice in one


def event_table(file: FitsFile, columns: Columns) -> Any:
    """Find the events by their name or their times, since bad pixels have RAWX and RAWY too."""
    names = column_names(columns)
    tables = file.tables_with(names["RAWX"], names["RAWY"])
    named = [hdu for hdu in file.tables if hdu.name.upper() == "EVENTS"]
    timed = [hdu for hdu in tables if find_column(hdu, [names["TIME"]])]
    found = [hdu for hdu in named if hdu in tables] if named else timed or tables
    if (table := file.only(found, "event tables")) is None:
        raise file.not_found(
            f"the raw coordinates {names['RAWX']} and {names['RAWY']} "
            "(--column RAWX=NAME names others)"
        )
    for name in columns.values():
        if not find_column(table, [name]):
            raise file.not_found(f"the column {name}")
    return table


def read_event_list(
    file: FitsFile, hdu: Any, columns: Columns, response: Channels | None
) -> Observation:
    """Read the events of a table, but for those that are null, flagged, repeated or in bad times.

    A `response` comes before the file's own EBOUNDS.
    """
    names = column_names(columns)
    raw, energy = read_hits(file, hdu, columns, response)
    time = None
    if find_column(hdu, [names["TIME"]]):
        time = read_times(file, hdu, names["TIME"])
        note_column(file.path, "TIME", names["TIME"], time_unit(file, hdu, names["TIME"]))
    elif gti_tables(file):
        raise file.error("good times need a TIME column; --column TIME=NAME names another", hdu)
    pattern = _patterns(file, hdu, names)
    known = [column for column in (*raw, time, energy, pattern) if column is not None]
    rows = np.flatnonzero(usable_rows(file, hdu, known))
    if len(rows) == 0:
        raise file.error("there are no events", hdu)

    rows = rows if time is None else rows[np.argsort(time[rows], kind="stable")]
    i, j = (pixels[rows].astype(np.int32) for pixels in raw)
    time, energy = (None if column is None else column[rows] for column in (time, energy))
    events = Events(i, j, time, energy, None if pattern is None else pattern[rows].astype(np.int8))
    del raw, known, pattern  # a long list takes much memory
    if time is None:
        return Observation(file.path, events, None)

    good_times = _good_times(file, hdu, names["TIME"], time)
    alike = [time, i * N_PIXELS + j] if energy is None else [time, i * N_PIXELS + j, energy]
    repeated = repeats(file, alike, _COARSE_S)
    is_good = intervals.is_within(good_times, time)
    note(file.path, "rows outside the good times", str((~is_good).sum()))
    events = events.part(is_good & ~repeated, good_times[0, 0])
    return Observation(file.path, events, good_times, read_clock(file, hdu, names["TIME"]))


def _patterns(file: FitsFile, hdu: Any, names: Columns) -> Floats | None:
    """Read PATTERN or GRADE. The result is infinite in the rows that no camera would keep."""
    name = find_column(hdu, [names.get("PATTERN", "PATTERN"), "GRADE"])
    if name is None:
        return None
    note_column(file.path, "PATTERN", name)
    pattern, hint = file.column(hdu, name), f"--column ignore={name} passes over it"
    is_other = (pattern < 0) | (pattern >= len(MASKS))
    wanted = f"one of the camera's patterns (0 to {len(MASKS) - 1})"
    if is_other.any() and is_other.all():
        raise file.error(f"column {name} never holds {wanted}; {hint}", hdu)
    leave_out(file.path, np.flatnonzero(is_other) + 1, f"whose {name} is not {wanted}")
    return np.where(is_other, np.inf, pattern)


def _good_times(file: FitsFile, hdu: Any, column: str, time: Floats) -> Floats:
    """Return the good times. The first and last events stand in for any end that is missing."""
    good = read_good_times(file, hdu, column, time)
    if good is None:
        return np.array([[time[0], time[-1]]])
    if not intervals.is_within(good, time).any():
        raise file.error(
            f"no events in the good times; the events run from {time[0]:.3f} to {time[-1]:.3f} s"
            + epochs_text(file, hdu, column)
        )
    return np.where(np.isfinite(good), good, good.clip(time[0], time[-1]))
