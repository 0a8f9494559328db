"""The good time intervals (GTI) of an event list, of frames or of a map."""

from functools import reduce
from typing import Any

import numpy as np

from groundtools.compute import intervals
from groundtools.files.fits_file import FitsFile, has_value
from groundtools.files.fits_time import (
    OFFSET_KEYS,
    column_seconds,
    on_clock,
    read_clock,
    time_offset_s,
    time_unit,
)
from groundtools.files.reading import warn
from onboard_model.arrays import Floats


def gti_tables(file: FitsFile) -> list[Any]:
    """By name, or by their columns. ALLGTI lists the times before screening."""
    named = [
        hdu for hdu in file.tables if "GTI" in f"{hdu.name} {hdu.header.get('HDUCLAS1')}".upper()
    ]
    found = named or file.tables_with("START", "STOP")
    return [hdu for hdu in found if hdu.name.upper() != "ALLGTI"] or found


def read_good_times(file: FitsFile, data: Any, column: str | None, times: Floats) -> Floats | None:
    """The good times of the HDU `data`, on its clock.

    Parameters
    ----------
    file, data
        The file, and the HDU of its events, frames or map.
    column : str or None
        The column of times in `data`, if it has one.
    times : ndarray
        Those of the events or the frames, in s. They settle a GTI whose offset is in doubt.

    Returns
    -------
    ndarray or None
        [n, (start, stop)] in s, sorted and disjoint. None if the file has no GTI.
    """
    lists = [_intervals(file, hdu, data, column, times) for hdu in gti_tables(file)]
    if len({one.tobytes() for one in lists}) <= 1:
        return lists[0] if lists else None

    # Extensions are either conditions on one stretch of time, which share most of it, or parts of
    # the observation, which meet only at their ends.
    common = reduce(intervals.intersection, lists)
    are_parts = intervals.length(common) < min(map(intervals.length, lists)) / 2
    rule = "good in any of them, as they hardly overlap" if are_parts else "good in all of them"
    warn(file.path, f"its {len(lists)} GTI extensions differ; the times used are those {rule}")
    return intervals.union(np.concatenate(lists)) if are_parts else common


def _intervals(file: FitsFile, hdu: Any, data: Any, column: str | None, times: Floats) -> Floats:
    """What the extension and the primary header leave unsaid is as in `data`."""
    if hdu not in file.tables_with("START", "STOP"):
        raise file.error(f"needs START and STOP; it has {', '.join(hdu.columns.names)}", hdu)
    unit = time_unit(file, data, column)
    rows = np.transpose([column_seconds(file, hdu, name, unit) for name in ("START", "STOP")])
    if (backwards := rows[:, 1] < rows[:, 0]).any():
        raise file.error(f"row {backwards.argmax() + 1}: STOP is before START", hdu)
    if (null := np.isnan(rows).any(axis=1)).any():
        warn(file.path, f"{file.label(hdu)}: {null.sum()} rows with null values are left out")
    if null.all():
        raise file.error("this GTI extension is empty, so there are no good times", hdu)

    own_offset, data_offset = time_offset_s(file, hdu), time_offset_s(file, data)
    clocks = read_clock(file, hdu, "START"), read_clock(file, data, column)
    good = on_clock(file, hdu, intervals.union(rows[~null]) + own_offset, *clocks)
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
