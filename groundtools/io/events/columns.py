"""Which columns of events or frames hold what, and their energies."""

from collections.abc import Mapping
from typing import Any

from groundtools.data.readings import note_column
from groundtools.errors import InputError
from groundtools.io.events.channels import Channels, channel_energies, find_channels
from groundtools.io.events.pixel_rows import read_kev
from groundtools.io.lenient.units import measures
from groundtools.io.syntax.fits_file import FitsFile, find_column
from onboard_model.arrays import Floats

#: Other names for the columns, as in {"RAWX": "CHIPX"}.
Columns = Mapping[str, str]

EVENT_ROLES = ("RAWX", "RAWY", "TIME", "ENERGY", "PI", "PATTERN")
_CHANNEL_COLUMNS = ("PI", "PHA", "CHANNEL")


def read_energies(
    file: FitsFile, hdu: Any, columns: Columns, response: Channels | None, usual: str = "ENERGY"
) -> Floats | None:
    """Read keV from a column of energies, or else of channels. Return None if there is neither."""
    named = {role.upper(): name for role, name in columns.items()}
    chosen = named.get("ENERGY") or named.get("PI")
    column = find_column(hdu, [chosen] if chosen else [usual, *_CHANNEL_COLUMNS])
    if column is None:
        return None
    unit = str(hdu.columns[column].unit or "")
    is_channel = column.upper() in _CHANNEL_COLUMNS or column.upper() == named.get("PI", "").upper()
    if measures(unit, "keV") or not (is_channel or unit.lower().startswith("chan")):
        return read_kev(file, hdu, column)

    channels = response or find_channels(file)
    if channels is None:
        raise file.error(
            f"column {column} holds channels, and no EBOUNDS gives their energies; "
            "name a response with --response",
            hdu,
        )
    if not chosen and channels.kind in ("PI", "PHA"):
        column = find_column(hdu, [channels.kind, "CHANNEL"])
        if column is None:
            raise file.error(
                f"CHANTYPE is {channels.kind} in {channels.path}, but there is no such column; "
                "--column PI=NAME names the one to use",
                hdu,
            )
    note_column(file.path, "ENERGY", column, f"channels of {channels.path}")
    return channel_energies(file, hdu, column, channels)


def column_names(columns: Columns) -> dict[str, str]:
    """Return the name of the column for each role, given the user's own names for some."""
    names = {role.upper(): name for role, name in columns.items()}
    names = {role: role for role in EVENT_ROLES if role not in ("PI", "PATTERN")} | names
    if len({name.upper() for name in names.values()}) < len(names):
        chosen = ", ".join(f"{role}={name}" for role, name in names.items())
        raise InputError(f"--column gives one column two roles: {chosen}")
    return names
