"""A date that may carry a time of day, in UTC.

A day alone is a `date`, and means 00:00 UTC. With any other time it is a `datetime` in UTC. Python
does not order the one against the other, so comparisons go through `instant`.
"""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time
from typing import Any

from groundtools.errors import InputError

_DATE = re.compile(
    r"(\d{4})[-/](\d\d?)[-/](\d\d?)"
    r"(?:(?:T|\s+)(\d\d?)(:\d\d(?::\d\d(?:\.\d+)?)?)\s*(Z|UTC|[-+]\d\d(?::?\d\d)?)?)?",
    re.ASCII,
)


def parse_date(value: str | date) -> date:
    """Read `2027-03-01` or `2027-03-01T14:30`. A time without a zone is in UTC.

    Raises
    ------
    ValueError
        If it is neither.
    """
    with suppress(ValueError, OverflowError):
        moment = instant(value if isinstance(value, date) else _from_text(value))
        return moment.date() if moment.time() == time.min else moment
    raise ValueError("it must be a date, as YYYY-MM-DD, or with a time in UTC, as YYYY-MM-DDThh:mm")


def given_date(what: str, value: str | date) -> date:
    """As `parse_date`, for an argument. The `InputError` begins with `what`."""
    try:
        return parse_date(value)
    except ValueError as error:
        raise InputError(f"{what} is {value!r}; {error}") from None


def instant(when: date) -> datetime:
    """The moment in UTC at which `when` begins."""
    if not isinstance(when, datetime):
        return datetime.combine(when, time.min, UTC)
    return when.astimezone(UTC) if when.tzinfo else when.replace(tzinfo=UTC)


def date_text(when: date) -> str:
    """ISO 8601: `2027-03-01`, or `2027-03-01T14:30:00Z`."""
    if not isinstance(when, datetime):
        return when.isoformat()
    return instant(when).isoformat().replace("+00:00", "Z")


def utc_text(time: Any) -> str:
    """An astropy Time of any scale and format, as `parse_date` reads it."""
    from groundtools.data.clock import offline  # astropy is slow to import

    with offline():
        return str(time.utc.isot)


def _from_text(text: str) -> datetime:
    match = _DATE.fullmatch(text.strip().upper())
    if match is None:
        raise ValueError(text)
    year, month, day, hour, rest, zone = match.groups(default="")
    clock = f"{hour:0>2}{rest}{zone.replace('UTC', 'Z')}"
    return datetime.fromisoformat(f"{year}-{month:0>2}-{day:0>2}T{clock}")
