"""The energies of pulse-height channels, from EBOUNDS (OGIP CAL/GEN/92-002)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from groundtools.data.readings import leave_out, warn
from groundtools.data.source import Source
from groundtools.io.syntax.fits_file import FitsFile, column_number, open_fits
from onboard_model.arrays import Floats

_COLUMNS = ("CHANNEL", "E_MIN", "E_MAX")
_HIGHEST_KEV = 1000  # above this, a column without a unit is not in OGIP's keV
_LARGEST_INTEGERS = (2**15 - 1, 2**16 - 1, 2**31 - 1)  # as a TLMAX, these only give the type


@dataclass(frozen=True)
class Channels:
    """One EBOUNDS extension."""

    path: Source
    kind: str  # CHANTYPE: "PI", "PHA", or "" if it does not say
    numbers: Floats  # the channels, rising
    energy_kev: Floats  # the middle of each
    count: int | None = None  # DETCHANS: how many there are, of which EBOUNDS may list only some

    @property
    def counts(self) -> set[int]:
        """How many channels the detector may have, by what this extension states."""
        return {self.count} if self.count else {len(self.numbers), int(self.numbers[-1]) + 1}


def read_response_channels(path: Source) -> Channels:
    """Read the channels of an RMF, of a full response, or of a file that holds only EBOUNDS."""
    with open_fits(path) as file:
        channels = find_channels(file)
        if channels is None:
            raise file.not_found(f"an EBOUNDS extension, with {', '.join(_COLUMNS)}")
        return channels


def find_channels(file: FitsFile) -> Channels | None:
    """Read the file's EBOUNDS, in any order and from any first channel, if it has one."""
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
    count = file.number(hdu, "DETCHANS")
    return Channels(file.path, kind, numbers[order], energy[order], int(count) if count else None)


def _check_same_channels(file: FitsFile, hdu: Any, column: str, response: Channels) -> None:
    """Refuse a response for another number of channels than the events state.

    With 512 channels against 1,024, every event has a row in EBOUNDS, at half its energy.
    """
    number = column_number(hdu, column)
    first, last = (file.own_number(hdu, f"{key}{number}", np.nan) for key in ("TLMIN", "TLMAX"))
    own = find_channels(file) if file.path != response.path else None
    if count := file.number(hdu, "DETCHANS"):
        source = "DETCHANS"
    elif np.isfinite(last) and last not in _LARGEST_INTEGERS:
        count, source = last - np.nan_to_num(first) + 1, f"TLMAX{number}"
    elif own is not None:
        count, source = max(own.counts), "its own EBOUNDS"
    else:
        return
    # Some writers count one too many, or one too few, at an end.
    if all(abs(count - other) > 1 for other in response.counts):
        raise file.error(
            f"column {column} has {count:g} channels by {source}, but the response "
            f"{response.path} has {response.count or len(response.numbers)}",
            hdu,
        )


def channel_energies(file: FitsFile, hdu: Any, column: str, channels: Channels) -> Floats:
    """Return the energy in keV of each row of a column of channels.

    It is NaN in null rows, and infinite, so outside any band, where EBOUNDS lacks the channel.
    """
    _check_same_channels(file, hdu, column, channels)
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
    span = f"the channels of {channels.path} ({channels.numbers[0]:g} to {channels.numbers[-1]:g})"
    if 2 * unknown.sum() > len(values):
        raise file.error(f"most of column {column} is outside {span}", hdu)
    leave_out(file.path, np.flatnonzero(unknown) + 1, f"whose {column} is outside {span}")
    energy[unknown], energy[is_null] = np.inf, np.nan
    return np.asarray(energy)
