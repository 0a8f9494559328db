"""Read rows that each name a pixel and an energy, as event lists and event-mode frames have."""

from typing import Any

import numpy as np

from groundtools.data.readings import leave_out, note_column, warn
from groundtools.io.curves.response import Channels, channel_energies, find_channels
from groundtools.io.events.column_choices import Columns, column_names
from groundtools.io.lenient.roles import TELLS_ROWS_APART
from groundtools.io.lenient.row_flags import unflagged_rows
from groundtools.io.lenient.units import can_only_be_kev, measures
from groundtools.io.syntax.fits_file import FitsFile, column_number, find_column
from onboard_model.arrays import Flags, Floats
from onboard_model.thresholds import N_PIXELS

_CHANNEL_COLUMNS = ("PI", "PHA", "CHANNEL")


def read_hits(
    file: FitsFile, hdu: Any, columns: Columns, response: Channels | None, usual: str = "ENERGY"
) -> tuple[list[Floats], Floats | None]:
    """Return [i, j] and keV of each row, and warn of any unused column that sets rows apart."""
    raw = [_read_pixels(file, hdu, role, column_names(columns)[role]) for role in ("RAWX", "RAWY")]
    energy = _read_energies(file, hdu, columns if usual == "ENERGY" else {}, response, usual)
    for name in filter(TELLS_ROWS_APART.fullmatch, map(str, hdu.columns.names)):
        if len(np.unique(file.data(hdu, name))) > 1:
            hint = f"--column ignore={name} ends this warning"
            warn(file.path, f"column {name} is not used, so all rows count alike; {hint}")
    return raw, energy


def _read_pixels(file: FitsFile, hdu: Any, role: str, name: str) -> Floats:
    """Read a column of pixel numbers, counted from 0 whatever TLMIN says, with NaN in null rows."""
    values = file.column(hdu, name)
    number = column_number(hdu, name)
    first, last = (file.number(hdu, f"{key}{number}") for key in ("TLMIN", "TLMAX"))
    if first is None and not (values == 0).any():
        warn(file.path, f"column {name} has no TLMIN{number}, so its pixels are taken from 0")
    if first not in (None, 0, 1, -0.5, 0.5):
        raise file.error(f"TLMIN{number} of {name} is {first:g}; pixels must start at 0 or 1", hdu)
    origin = np.ceil(first or 0)
    if last is not None and np.floor(last) - origin + 1 != N_PIXELS:
        span = f"{origin:g} to {last:g}"
        raise file.error(f"{name} spans {span} (TLMIN, TLMAX), not {N_PIXELS} pixels", hdu)

    pixels = np.floor(values + 0.5) if first in (-0.5, 0.5) else values
    wrong = (pixels < origin) | (pixels >= origin + N_PIXELS) | (pixels > np.floor(pixels))
    if wrong.any():
        raise file.error(
            f"row {wrong.argmax() + 1}: {name} is {values[wrong.argmax()]:g}, off the detector, "
            f"whose pixels are the whole numbers from {origin + 0:g} to {origin + N_PIXELS - 1:g}",
            hdu,
        )
    note_column(file.path, role, name, f"pixels from {origin + 0:g}")
    return np.asarray(pixels - origin)


def _read_kev(file: FitsFile, hdu: Any, name: str) -> Floats:
    """Read a column of energies. Without a unit, it must hold values that can only be keV."""
    unit = file.column_unit(hdu, name, "keV")
    note_column(file.path, "ENERGY", name, unit or "keV")
    if unit:
        return file.column(hdu, name, "keV")
    values = file.column(hdu, name)
    if not can_only_be_kev(values):
        raise file.error(f"column {name} has no unit, and is not in keV; give it a TUNIT", hdu)
    warn(file.path, f"column {name} has no unit; its values can only be keV")
    return values


def usable_rows(file: FitsFile, hdu: Any, columns: list[Floats]) -> Flags:
    """Find the rows that are finite in all `columns` and not flagged, and warn of the others."""
    is_null = np.logical_or.reduce([np.isnan(column) for column in columns])
    leave_out(file.path, np.flatnonzero(is_null) + 1, "with null values")
    is_finite = np.logical_and.reduce([np.isfinite(column) for column in columns])
    return np.asarray(is_finite & unflagged_rows(file, hdu))


def repeats(file: FitsFile, columns: list[Any], coarse_step: float = np.inf) -> Flags:
    """Find the rows that equal an earlier one in all of `columns`, of which the first is sorted.

    Downlink passes overlap, so a file that joins them holds some rows twice. Where the times rise
    by more than `coarse_step`, rows can be alike by chance, so all of a time must be repeated.
    """
    is_tied = (steps := np.diff(columns[0])) == 0
    rows = np.flatnonzero(np.append(is_tied, False) | np.append(False, is_tied))
    rows = rows[np.lexsort([column[rows] for column in reversed(columns)])]
    is_same = np.logical_and.reduce([np.diff(column[rows]) == 0 for column in columns])
    repeated = np.zeros(len(columns[0]), bool)
    repeated[rows[1:][is_same]] = True
    if repeated.any() and steps[~is_tied].min(initial=np.inf) > coarse_step:
        stamp = np.append(0, np.cumsum(~is_tied))
        repeated &= (2 * np.bincount(stamp, repeated) >= np.bincount(stamp))[stamp]
    if count := repeated.sum():
        warn(file.path, f"{count} rows are repeated, as where two passes overlap; each counts once")
    return repeated


def _read_energies(
    file: FitsFile, hdu: Any, columns: Columns, response: Channels | None, usual: str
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
        return _read_kev(file, hdu, column)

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
