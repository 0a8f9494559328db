"""The good time intervals of an event list."""

from functools import reduce
from typing import Any

import numpy as np

from groundtools.files.fits_file import FitsFile, find_column
from groundtools.files.reading import warn
from onboard_model.arrays import Flags, Floats


def time_zero(file: FitsFile, hdu: Any) -> float:
    """The seconds to add to an HDU's times."""
    parts = [file.number(hdu, key) for key in ("TIMEZERI", "TIMEZERF")]
    if parts == [None, None]:
        parts = [file.number(hdu, "TIMEZERO")]
    unit = file.keyword(hdu, "TIMEUNIT") or "s"
    return sum(part or 0 for part in parts) * file.scale(hdu, "TIMEUNIT", unit, "s")


def time_unit(file: FitsFile, hdu: Any, column: str, otherwise: str = "s") -> str:
    own = hdu.columns[find_column(hdu, [column])].unit
    return str(own or file.keyword(hdu, "TIMEUNIT") or otherwise)


def read_times(file: FitsFile, hdu: Any, column: str) -> Floats:
    """A column of times in seconds, with TIMEZERO added."""
    return file.column(hdu, column, "s", time_unit(file, hdu, column)) + time_zero(file, hdu)


def gti_tables(file: FitsFile) -> list[Any]:
    """By name, or by their columns. ALLGTI lists the times before screening."""
    named = [
        hdu for hdu in file.tables if "GTI" in f"{hdu.name} {hdu.header.get('HDUCLAS1')}".upper()
    ]
    found = named or file.tables_with("START", "STOP")
    return [hdu for hdu in found if hdu.name.upper() != "ALLGTI"] or found


def read_good_times(file: FitsFile, events: Any, column: str, times: Floats) -> Floats | None:
    """[n, (start, stop)], sorted and disjoint, on the events' clock. None if the file has none."""
    clock = time_unit(file, events, column), time_zero(file, events)
    lists = [_intervals(file, hdu, *clock, times) for hdu in gti_tables(file)]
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


def _intervals(file: FitsFile, hdu: Any, unit: str, event_zero: float, times: Floats) -> Floats:
    """`unit` and `event_zero` are those of the events, for an extension that states none."""
    if hdu not in file.tables_with("START", "STOP"):
        raise file.error(f"needs START and STOP; it has {', '.join(hdu.columns.names)}", hdu)
    rows = np.transpose(
        [file.column(hdu, c, "s", time_unit(file, hdu, c, unit)) for c in ("START", "STOP")]
    )
    if (backwards := rows[:, 1] < rows[:, 0]).any():
        raise file.error(f"row {backwards.argmax() + 1}: STOP is before START", hdu)
    if (null := np.isnan(rows).any(axis=1)).any():
        warn(file.path, f"{file.label(hdu)}: {null.sum()} rows with null values are left out")
    intervals = _union(rows[~null])
    if any(key in hdu.header for key in ("TIMEZERO", "TIMEZERI")) or not event_zero:
        return intervals + time_zero(file, hdu)

    # The standard makes such times absolute, but many writers put them on the events' clock.
    usual = time_zero(file, hdu)
    meeting = [z for z in (usual, event_zero - usual) if is_within(intervals + z, times).any()]
    if meeting and meeting != [usual]:
        taken = f"the events' {event_zero:g} s is added" if meeting[0] else "its times are absolute"
        warn(file.path, f"{file.label(hdu)} has no TIMEZERO of its own, so {taken}")
    return intervals + next(iter(meeting), usual)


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
