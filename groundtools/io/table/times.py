"""A column of times in a table, as numbers or as dates, and the clock that they are on."""

import re
from dataclasses import replace

import numpy as np
from astropy.time import Time, TimeDelta

from groundtools.data.clock import Clock, offline
from groundtools.errors import InputError
from groundtools.io.lenient.frame_words import origin_named, scales_named, zone_named
from groundtools.io.syntax.fits_time import (
    DAY_COUNTS,
    mjd_of_date,
    read_clock,
    read_times,
    time_offset_s,
    time_unit,
)
from groundtools.io.table.groups import ignore_hint
from groundtools.io.table.input_table import Column, InputTable
from onboard_model.arrays import Floats

_DATE = re.compile(
    r"(?i)(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:(?:T|\s+|_)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?)?"
    r"\s*(?:Z|UTC|GMT)?\s*([-+]\d\d(?::?\d\d)?)?"
)
_DATE_FORMAT = re.compile(r"(?i)|s|date|y{2,4}\W?mm.*")  # what may stand for the unit of a date
_DAY_OF_YEAR = re.compile(r"(\d{4})[-:](\d{3})[T:](?=\d)")
_COUNTED_FROM = r"(?i)\b(?:(?:MET|times?)\W+since|(?:s|sec\w*|days)\W+(?:since|from)) .*"
_LOCAL_TIME = (
    r"(?i)\b(local|Beijing|Paris) time|\bCES?T\b(?<!\d ....)(?<!\d ...)"
    r"|time ?zone\W+(?!UT|GMT|Z\b)\w[\w/]*"
)
_UNIX_EPOCH_MJD, _GPS_EPOCH_MJD = 40587.0, 44244.0


def holds_dates(table: InputTable, column: Column) -> bool:
    """Whether the column holds dates, and not numbers."""
    if not column.is_text:
        return isinstance(column.data, Time)
    first = table.only(np.arange(len(table.rows)) == table.nulls(column).argmin())
    return bool(re.match(r"\d{1,4}([-/.])\d\d?\1\d|.*\d:\d\d", first.texts(column)[0]))


def column_times(table: InputTable, column: Column) -> tuple[Floats, Clock]:
    """The times in seconds, and their clock. No row may be null.

    Raises
    ------
    InputError
        If a time cannot be read, or two statements of its scale disagree.
    """
    file, hdu = table.header
    is_stored = table.loaded.fits is not None and column.heading in hdu.columns.names
    clock = read_clock(file, hdu, column.heading if is_stored else None)
    if isinstance(column.data, Time):
        time, own = _seconds(column.data[table.rows], column.data.scale.upper())
        return time, own.or_else(clock)
    if holds_dates(table, column):
        scale = _scale(table, column, clock) or "UTC"
        time, own = _seconds(_dates(table, column, scale), scale)
        return time, own.or_else(clock)

    epoch_mjd, usual_unit = _origin(table, column, clock)
    if is_stored and column.is_numeric and epoch_mjd is None:
        time = read_times(file, hdu, column.heading)[table.rows]
    else:
        unit = column.unit or usual_unit or time_unit(file, hdu)
        time = table.numbers(replace(column, unit=unit), "s")
        time += 0 if usual_unit else time_offset_s(file, hdu)
    clock = replace(clock, epoch_mjd=epoch_mjd or clock.epoch_mjd)
    if not (column.unit or usual_unit or file.keyword(hdu, "TIMEUNIT")) and _look_like_days(time):
        cause = "these look like days, not seconds; give a unit, or head it MJD or JD, or use dates"
        raise table.error(column, cause)
    # Seconds without an epoch are on the observation's clock, whatever the words around them.
    if clock.epoch_mjd is not None:
        clock = replace(clock, scale=_scale(table, column, clock) or ("UTC" if epoch_mjd else None))
    return time, clock


def _look_like_days(time: Floats) -> bool:
    """As an MJD, a JD or a spreadsheet's number for a date does, over less than two days."""
    return bool(0 < np.ptp(time) < 2 and (4e4 < time[0] < 8e4 or 2.44e6 < time[0] < 2.48e6))


def _origin(
    table: InputTable, column: Column, clock: Clock
) -> tuple[tuple[float, float] | None, str]:
    """The epoch that words give to a column of numbers, and the unit that goes with it."""
    remarks = column.remarks.upper()
    file, hdu = table.header
    in_days = re.search(r"\bM?JD\b", remarks)
    if in_days is None and clock.epoch_mjd is None and column.unit.lower()[:1] in "d":
        words = f"{file.keyword(hdu, 'TIMESYS')} {column.description} {table.loaded.preamble}"
        if re.search(r"(?i)\bM?JD\b|Julian", words) and _look_like_days(
            days := table.numbers(column)
        ):
            return (DAY_COUNTS["MJD" if days[0] < 1e6 else "JD"], 0.0), "d"
    if in_days:
        return (DAY_COUNTS[in_days[0]], 0.0), "d"
    if "UNIX" in remarks:
        return (_UNIX_EPOCH_MJD, 0.0), "s"
    in_words = [column.description, *re.findall(_COUNTED_FROM, table.loaded.preamble)]
    words = " ".join([remarks, *(in_words if clock.epoch_mjd is None else [])])
    try:
        if date := origin_named(words):
            return mjd_of_date(date), "d" * bool(re.search(r"(?i)days (since|from)", words))
    except ValueError:
        raise table.error(column, f"it counts from no real date: {words.strip()}") from None
    if "GPS" in remarks and clock.epoch_mjd is None:
        return (_GPS_EPOCH_MJD, 0.0), "s"
    return None, ""


def _scale(table: InputTable, column: Column, clock: Clock) -> str | None:
    """The scale in the heading, or in TIMESYS, a column of scales, or else the comments."""
    own = scales_named(column.remarks, is_label=True)
    stated = {clock.scale} if clock.scale else set()
    if scales := table.get("time scale"):
        cells = filter(None, table.distinct(scales)[0])
        stated |= {next(iter(scales_named(cell, is_label=True)), cell) for cell in cells}
    for other in table.unknown("name"):
        words = table.sample().distinct(other)[0] if other.is_text else []
        if any(re.fullmatch(r"TT|TAI|TDB|(UTC)?[-+]\d\d:\d\d|UTC[-+]\d+", one) for one in words):
            remedy = f"name it in the heading of {column.heading!r}, and {ignore_hint(other)}"
            raise table.error(other, f"it names a time scale or a zone; {remedy}")
    found = own | stated or scales_named(column.description, is_label=True)
    found = found or scales_named(table.loaded.preamble)
    if len(found) > 1:
        raise InputError(
            f"{table.path}: the times in column {column.heading!r} are said to be in both "
            f"{' and '.join(sorted(found))}; state one, as in '# TIMESYS = TT'"
        )
    return next(iter(found), None)


def _dates(table: InputTable, column: Column, scale: str) -> Time:
    """Only UTC has leap seconds. Every other scale counts as TAI does."""
    if not _DATE_FORMAT.fullmatch(column.unit):
        raise table.error(column, f"{column.unit!r} is not a time scale, or a zone such as UTC+8")
    preamble = table.loaded.preamble
    usual_zone = zone_named(column.remarks) or zone_named(preamble)
    local = re.search(_LOCAL_TIME, preamble)
    texts = []
    for row, cell in enumerate(table.texts(column)):
        if ordinal := _DAY_OF_YEAR.match(cell):
            cell = f"{np.datetime64(ordinal[1], 'D') + int(ordinal[2]) - 1}T{cell[ordinal.end() :]}"
        if (parts := _DATE.fullmatch(cell)) is None:
            raise table.error(column, "times must be all numbers or all ISO 8601 dates", row)
        year, month, day, hour, minute, second, zone = parts.groups(default="")
        if cell[-1].isalpha() and scale != "UTC":
            raise table.error(column, f"that is UTC, but the times are said to be in {scale}", row)
        if not (zone or cell[-1].isalpha()):
            zone = usual_zone or ""
            if local and not zone and not column.remarks:
                cause = f"a comment says {local[0]!r}, so it needs a zone, as in +08:00"
                raise table.error(column, cause, row)
        try:
            minutes = np.datetime64(f"{year}-{month:0>2}-{day:0>2}T{hour:0>2}:{minute:0>2}")
        except ValueError:
            raise table.error(column, "there is no such date", row) from None
        # The zone moves the minute, and leaves a leap second as it is.
        texts.append(f"{minutes - _zone_minutes(zone)}:{second.replace(',', '.') or '00'}")
    with offline():
        try:
            return Time(texts, format="isot", scale="utc" if scale == "UTC" else "tai")
        except ValueError:
            raise table.error(column, "one of its dates does not exist") from None


def _zone_minutes(zone: str) -> np.timedelta64:
    digits = zone[1:].replace(":", "") or "0"
    minutes = 60 * int(digits) if len(digits) < 3 else 60 * int(digits[:-2]) + int(digits[-2:])
    return np.timedelta64(-minutes if zone.startswith("-") else minutes, "m")


def _seconds(dates: Time, scale: str) -> tuple[Floats, Clock]:
    """From the midnight before the first date."""
    with offline():
        epoch = Time(np.floor(np.asarray(dates[0].mjd)), format="mjd", scale=dates.scale)
        elapsed: TimeDelta = dates - epoch
        return np.round(np.asarray(elapsed.sec), 6), Clock((float(epoch.mjd), 0.0), scale)
