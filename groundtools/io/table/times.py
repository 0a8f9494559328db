"""Read a table's column of times, as numbers or as dates, and find the clock that they are on."""

import re

import numpy as np
from astropy.time import Time

from groundtools.data.clock import Clock, offline, utc_text
from groundtools.data.readings import note
from groundtools.errors import InputError
from groundtools.io.lenient import suspects
from groundtools.io.lenient.dates import (
    is_date_format,
    iso_and_zone,
    look_like_days,
    look_like_years,
    looks_like_date,
)
from groundtools.io.lenient.frame_words import (
    DAY_COUNT,
    LOCAL_TIME,
    origin_named,
    scales_named,
    zone_named,
)
from groundtools.io.syntax.fits_time import (
    DAY_COUNTS,
    is_in_days,
    mjd_of_date,
    read_clock,
    read_times,
    time_offset_s,
    time_unit,
)
from groundtools.io.table.columns import Column
from groundtools.io.table.input_table import InputTable
from onboard_model.arrays import Floats

_UNIX_EPOCH_MJD, _GPS_EPOCH_MJD = 40587.0, 44244.0
_YEAR_S = 365.25 * 86400


def holds_dates(table: InputTable, column: Column) -> bool:
    """Return whether the column holds dates, and not numbers."""
    if not column.is_text:
        return isinstance(column.data, Time)
    first = table.only(np.arange(len(table.rows)) == table.nulls(column).argmin())
    return looks_like_date(first.texts(column)[0])


def column_times(table: InputTable, column: Column) -> tuple[Floats, Clock]:
    """Return the times in seconds, and their clock. No row may be null."""
    file, hdu = table.header
    is_stored = table.loaded.fits is not None and column.heading in hdu.columns.names
    clock = read_clock(file, hdu, column.heading if is_stored else None)
    if isinstance(column.data, Time):
        time, clock = _seconds(column.data[table.rows], column.data.scale.upper(), clock)
    elif holds_dates(table, column):
        scale = _scale(table, column, clock) or "UTC"
        time, clock = _seconds(_dates(table, column, scale), scale, clock)
    else:
        time, clock = _numbers(table, column, clock, is_stored)
    if len(time) and (first := clock.utc(time.min())) is not None:
        span = f"{clock.scale or 'UTC'}, and begins at {utc_text(first)} UTC"
        note(table.path, column.heading, f"is in {span}")
    else:
        note(table.path, column.heading, "counts on the clock of the observation")
    return time, clock


def _numbers(
    table: InputTable, column: Column, clock: Clock, is_stored: bool
) -> tuple[Floats, Clock]:
    file, hdu = table.header
    epoch_mjd, usual_unit = _origin(table, column, clock)
    unit = column.unit or usual_unit or time_unit(file, hdu)
    if is_stored and column.is_numeric and epoch_mjd is None and not column.is_unit_from_comment:
        time = read_times(file, hdu, column.heading)[table.rows]
        table.take_unit(column, unit)
    else:
        time = table.numbers(column, "s", assume=unit)
        time += 0 if usual_unit else time_offset_s(file, hdu)
    if not (column.unit or usual_unit or file.keyword(hdu, "TIMEUNIT")) and look_like_days(time):
        cause = "these look like days, not seconds; give a unit, or head it MJD or JD, or use dates"
        raise table.error(column, cause)

    if epoch_mjd := epoch_mjd or clock.epoch_mjd:
        scale = _scale(table, column, clock) or ("UTC" if epoch_mjd != clock.epoch_mjd else None)
        return time, Clock(epoch_mjd, scale, clock.place, is_in_days(unit))
    if is_in_days(unit, 365) and look_like_years(time / _YEAR_S):
        # The VOTable standard gives Julian years in this way, without an origin.
        if not (clock.scale or "julian" in f"{column.description} {table.comments.stated}".lower()):
            table.warn(f"column {column.heading!r} is read as Julian years, of 365.25 days")
        scale = _scale(table, column, clock) or "UTC"
        years = Time(time / _YEAR_S, format="jyear", scale="utc" if scale == "UTC" else "tai")
        return _seconds(years, scale, clock)
    # Seconds without an epoch are on the observation's clock, whatever the words around them.
    table.doubt(
        re.compile(r"(?i)\b(M?JD|DATE)REF|since \d{4}-").search,
        "the times are taken on the observation's clock; '# MJDREF = 57754' would state an epoch",
        column,
    )
    return time, clock


def _origin(
    table: InputTable, column: Column, clock: Clock
) -> tuple[tuple[float, float] | None, str]:
    """Return the epoch that words give to a column of numbers, and the unit that goes with it."""
    remarks = column.remarks.upper()
    file, hdu = table.header
    if in_days := re.search(r"\bM?JD\b", remarks):
        return (DAY_COUNTS[in_days[0]], 0.0), "d"
    if "UNIX" in remarks:
        return (_UNIX_EPOCH_MJD, 0.0), "s"
    stated = f"{column.description} {table.comments.stated}" if clock.epoch_mjd is None else ""
    is_day_count = stated and re.search(DAY_COUNT, f"{file.keyword(hdu, 'TIMESYS')} {stated}")
    could_be_days = is_day_count and column.unit.lower()[:1] in "d"
    if could_be_days and look_like_days(days := table.numbers(column)):
        return (DAY_COUNTS["MJD" if days[0] < 1e6 else "JD"], 0.0), "d"
    try:
        if date := origin_named(words := f"{remarks} {stated}"):
            return mjd_of_date(date), "d" * bool(re.search(r"(?i)days (since|from)", words))
    except ValueError:
        raise table.error(column, f"it counts from no real date: {words.strip()}") from None
    if re.search(r"(?i)\bunix\b", stated):
        return (_UNIX_EPOCH_MJD, 0.0), "s"
    if "GPS" in remarks and clock.epoch_mjd is None:
        return (_GPS_EPOCH_MJD, 0.0), "s"
    return None, ""


def _scale(table: InputTable, column: Column, clock: Clock) -> str | None:
    """Return the scale in the heading, or in TIMESYS, a column of scales, or else the comments."""
    found = scales_named(column.remarks, is_label=True) | ({clock.scale} if clock.scale else set())
    if scales := table.get("time scale"):
        cells = filter(None, table.distinct(scales)[0])
        found |= {next(iter(scales_named(cell, is_label=True)), cell) for cell in cells}
    suspects.check_scales(table, column)
    found = found or scales_named(column.description, is_label=True)
    found = found or scales_named(table.comments.stated, is_label=True)
    if len(found) > 1:
        raise InputError(
            f"{table.path}: the times in column {column.heading!r} are said to be in both "
            f"{' and '.join(sorted(found))}; state one, as in '# TIMESYS = TT'"
        )
    (taken,) = found or {"UTC"}
    table.doubt(
        lambda words: (named := scales_named(words)) and taken not in named,
        f"the times are taken in {taken}; '# TIMESYS = TT' would state a scale",
        column,
    )
    return taken if found else None


def _dates(table: InputTable, column: Column, scale: str) -> Time:
    """Read a column of dates.

    Only UTC has leap seconds, so every other scale counts as TAI does.
    """
    if not (column.is_unit_from_comment or is_date_format(column.unit)):
        raise table.error(column, f"{column.unit!r} is not a time scale, or a zone such as UTC+8")
    usual_zone = zone_named(column.remarks) or zone_named(table.comments.stated) or ""
    local = None if column.remarks else re.search(LOCAL_TIME, table.comments.stated)
    texts, lack_zones = [], False
    for row, cell in enumerate(table.texts(column)):
        try:
            text, has_zone = iso_and_zone(cell, usual_zone)
        except ValueError as error:
            raise table.error(column, str(error), row) from None
        if cell[-1].isalpha() and scale != "UTC":
            raise table.error(column, f"that is UTC, but the times are said to be in {scale}", row)
        if local and not has_zone:
            cause = f"a comment says {local[0]!r}, so it needs a zone, as in +08:00"
            raise table.error(column, cause, row)
        texts.append(text)
        lack_zones |= not has_zone
    if lack_zones and not column.remarks:
        table.doubt(
            lambda words: zone_named(words) or re.search(LOCAL_TIME, words),
            "the dates are taken without a zone; '# Times are UTC+8' would state one",
            column,
        )
    with offline():
        try:
            return Time(texts, format="isot", scale="utc" if scale == "UTC" else "tai")
        except ValueError:
            raise table.error(column, "one of its dates does not exist") from None


def _seconds(dates: Time, scale: str, clock: Clock) -> tuple[Floats, Clock]:
    """Return the seconds from the midnight before the first date, and their clock."""
    with offline():
        epoch = Time(np.floor(np.asarray(dates[0].mjd)), format="mjd", scale=dates.scale)
        own = Clock((float(epoch.mjd), 0.0), scale, clock.place)
        return np.round(np.asarray((dates - epoch).sec), 6), own
