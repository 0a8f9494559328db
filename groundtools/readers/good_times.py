"""The good time intervals of an event list."""

import re
from functools import reduce
from typing import Any

import numpy as np

from groundtools.readers.files import warn
from groundtools.readers.fits_file import FitsFile
from onboard_model.arrays import Flags, Floats


def time_zero(file: FitsFile, hdu: Any) -> float | None:
    """The seconds to add to an HDU's times, if it states any."""
    parts = [file.number(hdu, key) for key in ("TIMEZERI", "TIMEZERF")]
    if parts == [None, None]:
        parts = [file.number(hdu, "TIMEZERO")]
    if parts == [None]:
        return None
    return sum(part or 0 for part in parts) * file.scale(hdu, "TIMEUNIT", _unit(file, hdu), "s")


def read_times(file: FitsFile, hdu: Any, column: str) -> Floats:
    """A column of times in seconds, with TIMEZERO added."""
    return file.column(hdu, column, "s", _unit(file, hdu)) + (time_zero(file, hdu) or 0)


def gti_tables(file: FitsFile) -> list[Any]:
    return [
        hdu
        for hdu in file.tables
        if re.match("(STD)?GTI", hdu.name.upper())
        or (str(hdu.header.get("HDUCLAS1")).upper() == "GTI" and hdu.name.upper() != "ALLGTI")
    ]


def read_good_times(file: FitsFile, events: Any, times: Floats) -> Floats | None:
    """[n, (start, stop)], sorted and disjoint, on the events' clock. None if the file has none."""
    lists = [_intervals(file, hdu, events, times) for hdu in gti_tables(file)]
    if len({intervals.tobytes() for intervals in lists}) <= 1:
        return lists[0] if lists else None
    # Each extension is a condition to be met, unless they share no time: then they are parts.
    common = reduce(_intersection, lists)
    rule = "good in all of them" if len(common) else "good in any of them, as they do not overlap"
    warn(file.path, f"its {len(lists)} GTI extensions differ; the times used are those {rule}")
    return common if len(common) else _union(np.concatenate(lists))


def is_within(intervals: Floats, times: Floats) -> Flags:
    """Both ends of an interval belong to it."""
    stops = np.append(-np.inf, intervals[:, 1])
    return np.asarray(times <= stops[np.searchsorted(intervals[:, 0], times, side="right")])


def _unit(file: FitsFile, hdu: Any) -> str:
    return str(file.keyword(hdu, "TIMEUNIT") or "s")


def _intervals(file: FitsFile, hdu: Any, events: Any, times: Floats) -> Floats:
    if hdu not in file.tables_with("START", "STOP"):
        raise file.error(f"needs START and STOP; it has {', '.join(hdu.columns.names)}", hdu)
    rows = np.stack([read_times(file, hdu, name) for name in ("START", "STOP")], axis=1)
    if (backwards := rows[:, 1] < rows[:, 0]).any():
        raise file.error(f"row {backwards.argmax() + 1}: STOP is before START", hdu)
    intervals = _union(rows[np.isfinite(rows).all(axis=1)])
    shift = time_zero(file, events) if time_zero(file, hdu) is None else None
    if (
        shift
        and not is_within(intervals, times).any()
        and is_within(intervals + shift, times).any()
    ):
        warn(file.path, f"{file.label(hdu)} has no TIMEZERO, and meets the events only with theirs")
        return intervals + shift
    return intervals


def _union(rows: Floats) -> Floats:
    if len(rows) == 0:
        return rows
    start, stop = rows[np.argsort(rows[:, 0])].T
    reach = np.maximum.accumulate(stop)
    is_new = np.append(True, start[1:] > reach[:-1])
    return np.stack([start[is_new], reach[np.roll(is_new, -1)]], axis=1)


def _intersection(first: Floats, second: Floats) -> Floats:
    edges = np.unique(np.concatenate([first, second]))
    pieces = np.stack([edges[:-1], edges[1:]], axis=1)
    middles = pieces.mean(axis=1)
    return _union(pieces[is_within(first, middles) & is_within(second, middles)])
