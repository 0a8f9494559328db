"""Say where each input comes from, and record how it was read, for `inspect` and for a release.

A reader reports each decision where it makes it. The reports are kept only within `recorded`.
"""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from groundtools.errors import InputWarning

_MOST_ROWS = 10  # this many are listed of the rows that are left out for one reason


@dataclass(frozen=True)
class InMemory:
    """An object that stands for a file.

    Attributes
    ----------
    name : str
        What messages and results call it. No two inputs of one call share a name.
    content : astropy Table or bytes
        A table, or else what the file would hold.
    """

    name: str
    content: Any = field(repr=False, compare=False)

    def __str__(self) -> str:
        return self.name


#: What every reader takes. Both kinds have a `name`, and both print as a message should show them.
Source: TypeAlias = Path | InMemory


@dataclass
class Reading:
    """What was taken from one input. Every field is plain data, as JSON or YAML holds it.

    Attributes
    ----------
    columns : list of dict
        The `role`, `name` and `unit` of each column that is used.
    taken : dict
        The other decisions in words, by their topics, such as "frame".
    left_out : list of dict
        For each reason, `why` rows were dropped, their `count`, and the `first` few of them.
    warnings : list of str
        Every other warning, without the name of the file.
    """

    columns: list[dict[str, str]] = field(default_factory=list)
    taken: dict[str, str] = field(default_factory=dict)
    left_out: list[dict[str, Any]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


_READINGS: ContextVar[dict[Source, Reading] | None] = ContextVar("readings", default=None)


@contextmanager
def recorded() -> Iterator[dict[Source, Reading]]:
    """Collect the reading of each input that is read within the block."""
    readings: dict[Source, Reading] = {}
    token = _READINGS.set(readings)
    try:
        yield readings
    finally:
        _READINGS.reset(token)


def note(source: Source, topic: str, text: str) -> None:
    """Report a decision, such as the frame, and what in the file it follows from."""
    _reading(source).taken[topic] = text


def note_column(source: Source, role: str, name: str, unit: str = "") -> None:
    """Report that a column is used. A later report of the same column may add its unit."""
    columns = _reading(source).columns
    known = next((one for one in columns if (one["role"], one["name"]) == (role, name)), None)
    if known is None:
        columns.append({"role": role, "name": name, "unit": unit})
    elif unit:
        known["unit"] = unit


def leave_out(source: Source, rows: Sequence[int] | Any, why: str, called: str = "row") -> None:
    """Warn that "3 rows `why` are left out", if there are any. `rows` count from 1.

    `called` is "line" where the numbers are those of the lines of a text.
    """
    if len(rows):
        first = [f"{called} {number}" for number in rows[:_MOST_ROWS]]
        _add(_reading(source).left_out, {"why": why, "count": len(rows), "first": first})
        warnings.warn(f"{source}: {len(rows)} rows {why} are left out", InputWarning, stacklevel=2)


def warn(source: Source, message: str) -> None:
    """Tell the user that an input was not taken quite as it stands."""
    _add(_reading(source).warnings, message)
    warnings.warn(f"{source}: {message}", InputWarning, stacklevel=2)


def _reading(source: Source) -> Reading:
    readings = _READINGS.get()
    return Reading() if readings is None else readings.setdefault(source, Reading())


def _add(reports: list[Any], report: Any) -> None:
    """Add a report unless it is there already, since a command may read a file more than once."""
    if report not in reports:
        reports.append(report)
