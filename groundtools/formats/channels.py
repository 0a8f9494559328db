"""The energies of pulse-height channels, from EBOUNDS (OGIP CAL/GEN/92-002)."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from groundtools.files.fits_file import FitsFile, column_number, open_fits
from groundtools.files.reading import warn
from onboard_model.arrays import Floats

_COLUMNS = ("CHANNEL", "E_MIN", "E_MAX")
_HIGHEST_KEV = 1000  # above this, a column without a unit is not in OGIP's keV


@dataclass(frozen=True)
class Channels:
    """One EBOUNDS extension.

    Attributes
    ----------
    path : Path
        The file that holds it.
    kind : str
        CHANTYPE: "PI", "PHA", or "" if it does not say.
    numbers : ndarray
        The channels, rising.
    energy_kev : ndarray
        The middle of each.
    """

    path: Path
    kind: str
    numbers: Floats
    energy_kev: Floats


def read_response_channels(path: Path) -> Channels:
    """The channels of an RMF, of a full response, or of a file that holds only EBOUNDS."""
    with open_fits(path) as file:
        channels = find_channels(file)
        if channels is None:
            raise file.not_found(f"an EBOUNDS extension, with {', '.join(_COLUMNS)}")
        return channels


def find_channels(file: FitsFile) -> Channels | None:
    """The file's EBOUNDS, in any order and from any first channel, or None if it has none."""
    tables = file.tables_with(*_COLUMNS)
    if not tables:
        return None
    if len(tables) > 1:
        raise file.error(f"holds {len(tables)} EBOUNDS extensions; it must hold one")
    hdu = tables[0]
    numbers = file.column(hdu, "CHANNEL")
    energy = (file.column(hdu, "E_MIN", "keV", "keV") + file.column(hdu, "E_MAX", "keV", "keV")) / 2
    if len(numbers) == 0 or not np.isfinite([numbers, energy]).all():
        raise file.error("EBOUNDS is empty, or holds a null value", hdu)
    if not file.column_unit(hdu, "E_MAX", "keV") and energy.max() > _HIGHEST_KEV:
        raise file.error("E_MAX has no unit, and is too high for keV; give it a TUNIT", hdu)
    order = np.argsort(numbers)
    if (twice := np.diff(numbers[order]) == 0).any():
        raise file.error(f"CHANNEL {numbers[order][twice.argmax()]:g} comes twice", hdu)
    kind = str(file.keyword(hdu, "CHANTYPE") or "").strip().upper()
    return Channels(file.path, kind, numbers[order], energy[order])


def channel_energies(file: FitsFile, hdu: Any, column: str, channels: Channels) -> Floats:
    """The energy in keV of each row of a column of channels.

    It is NaN in null rows, and infinite, so outside any band, where EBOUNDS lacks the channel.
    """
    values = np.floor(file.column(hdu, column))  # some pipelines add a random fraction
    number = column_number(hdu, column)
    first, last = (file.own_number(hdu, f"{key}{number}", np.nan) for key in ("TLMIN", "TLMAX"))
    if last - first == np.ptp(channels.numbers) and first != channels.numbers[0]:
        warn(
            file.path,
            f"TLMIN{number} starts {column} at {first:g}, and the EBOUNDS of {channels.path} "
            f"start at {channels.numbers[0]:g}; the two are taken as the same channel",
        )
        values += channels.numbers[0] - first

    rows = np.searchsorted(channels.numbers, values).clip(max=len(channels.numbers) - 1)
    energy, is_null = channels.energy_kev[rows], np.isnan(values)
    unknown = (channels.numbers[rows] != values) & ~is_null
    span = f"the channels of {channels.path}, {channels.numbers[0]:g} to {channels.numbers[-1]:g}"
    if 2 * unknown.sum() > len(values):
        raise file.error(f"most of column {column} is outside {span}", hdu)
    if unknown.any():
        warn(file.path, f"{unknown.sum()} rows whose {column} is outside {span}, are left out")
    energy[unknown], energy[is_null] = np.inf, np.nan
    return np.asarray(energy)
