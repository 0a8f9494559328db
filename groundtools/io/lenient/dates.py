"""Read and write dates, which may carry a time of day, in UTC.

A day alone is a `date`, and means 00:00 UTC. With any other time it is a `datetime` in UTC. Python
does not order the one against the other, so comparisons go through `instant`.
"""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone
from typing import Any

from groundtools.errors import InputError

_CELL = re.compile(
    r"(?i)(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:(?:T|\s+|_)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?)?"
    r"\s*(Z|UTC|GMT)?\s*([-+]\d\d(?::?\d\d)?)?"
)
_DAY_OF_YEAR = re.compile(r"(\d{4})[-:](\d{3})[T:](?=\d)")


def parse_date(value: str | date) -> date:
    """Read `2027-03-01` or `2027-03-01T14:30`, in UTC unless it has a zone, or raise ValueError."""
    with suppress(ValueError, OverflowError):
        if not isinstance(value, date):
            value = datetime.fromisoformat(iso_and_zone(value.strip(), "")[0])
        moment = instant(value)
        return moment.date() if moment.time() == time.min else moment
    raise ValueError("it must be a date, as YYYY-MM-DD, or with a time in UTC, as YYYY-MM-DDThh:mm")


def given_date(what: str, value: str | date) -> date:
    """Read an argument as `parse_date` does, or raise an `InputError` that begins with `what`."""
    try:
        return parse_date(value)
    except ValueError as error:
        raise InputError(f"{what} is {value!r}; {error}") from None


def instant(when: date) -> datetime:
    """Return the moment in UTC at which `when` begins."""
    if not isinstance(when, datetime):
        return datetime.combine(when, time.min, UTC)
    return when.astimezone(UTC) if when.tzinfo else when.replace(tzinfo=UTC)


def date_text(when: date) -> str:
    """Format a date in ISO 8601, as `2027-03-01` or `2027-03-01T14:30:00Z`."""
    if not isinstance(when, datetime):
        return when.isoformat()
    return instant(when).isoformat().replace("+00:00", "Z")


def looks_like_date(cell: str) -> bool:
    """Return whether a cell of a table holds a date or a time of day, and not a number."""
    return bool(re.match(r"\d{1,4}([-/.])\d\d?\1\d|.*\d:\d\d", cell))


def look_like_days(times: Any) -> bool:
    """Return whether numbers look like MJDs, JDs or a spreadsheet's dates, within two days."""
    first, span = times[0], times.max() - times.min()
    return bool(0 < span < 2 and (4e4 < first < 8e4 or 2.44e6 < first < 2.48e6))


def look_like_years(years: Any) -> bool:
    """Return whether numbers of years look like dates, and not like durations."""
    return bool(((years > 1900) & (years < 2200)).all())


def is_date_format(unit: str) -> bool:
    """Return whether this may stand in place of a unit over a column of dates."""
    return bool(re.fullmatch(r"(?i)|s|date|y{2,4}\W?mm.*", unit))


def iso_and_zone(cell: str, usual_zone: str) -> tuple[str, bool]:
    """Return a table's date as ISO 8601 at Greenwich, and whether a zone applied to it.

    If it is no date, the `ValueError` gives the cause in the user's terms.
    """
    if ordinal := _DAY_OF_YEAR.match(cell):
        that_day = date(int(ordinal[1]), 1, 1) + timedelta(int(ordinal[2]) - 1)
        cell = f"{that_day}T{cell[ordinal.end() :]}"
    if (parts := _CELL.fullmatch(cell)) is None:
        raise ValueError("times must be all numbers or all ISO 8601 dates")
    *numbers, second, greenwich, zone = parts.groups(default="")
    zone = zone or ("+0" if greenwich else usual_zone)
    digits = zone[1:].replace(":", "") or "0"
    east = 60 * int(digits) if len(digits) < 3 else 60 * int(digits[:-2]) + int(digits[-2:])
    year, month, day, hour, minute = (int(one or 0) for one in numbers)
    try:
        # The zone moves the minute, and leaves a leap second as it is.
        offset = timezone(timedelta(minutes=-east if zone.startswith("-") else east))
        moment = datetime(year, month, day, hour, minute, tzinfo=offset).astimezone(UTC)
    except (ValueError, OverflowError):
        raise ValueError("there is no such date") from None
    return f"{moment.isoformat()[:16]}:{second.replace(',', '.') or '00'}", bool(zone)
