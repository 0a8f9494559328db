"""Read an OGIP response (CAL/GEN/92-002): its effective area, and the energies of its channels."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from groundtools.data.readings import Source, leave_out, note, note_column, warn
from groundtools.io.lenient.units import RESPONSE_KEV
from groundtools.io.syntax.fits_file import FitsFile, column_number, find_column, open_fits
from onboard_model.arrays import Floats

_LARGEST_RMF_SUM = 1.1  # each row of an RMF sums to 1, give or take its rounding
_SETUP_KEYS = ("INSTRUME", "DETNAM", "FILTER", "GRATING", "ORDER", "TG_M")
_COLUMNS = ("CHANNEL", "E_MIN", "E_MAX")
_LARGEST_INTEGERS = (2**15 - 1, 2**16 - 1, 2**31 - 1)  # as a TLMAX, these only give the type


def is_response(file: FitsFile) -> bool:
    """Return whether the file has the columns of an ARF or of a response."""
    return any(file.tables_with("ENERG_LO", "ENERG_HI", name) for name in ("SPECRESP", "MATRIX"))


def read_response_area(file: FitsFile) -> tuple[Floats, Floats, Floats]:
    """Return the lower and upper energy of each bin in keV, and its area in cm².

    OGIP fixes those units, so they stand in for any that a file leaves out. A response may be
    split into several MATRIX extensions, which add up. An RMF holds no area, and is refused.
    """
    if arf := file.only(file.tables_with("ENERG_LO", "ENERG_HI", "SPECRESP"), "effective areas"):
        note(file.path, "area from", f"column SPECRESP of {file.label(arf)}")
        unit = file.column_unit(arf, "SPECRESP", "cm2") or "cm2 (assumed)"
        note_column(file.path, "area", "SPECRESP", unit)
        return *_bins(file, arf), file.column(arf, "SPECRESP", "cm2", "cm2")

    matrices = file.tables_with("ENERG_LO", "ENERG_HI", "MATRIX")
    for key in _SETUP_KEYS:
        if len({file.keyword(hdu, key) for hdu in matrices} - {None}) > 1:
            raise file.error(f"its MATRIX extensions differ in {key}; it must hold one response")
    low, high, area = _added([(*_bins(file, hdu), _row_sums(file, hdu)) for hdu in matrices])

    kinds = {str(hdu.header.get("HDUCLAS3", "")).upper() for hdu in matrices}
    says_it_has_area = "FULL" in kinds or any(_matrix_unit(hdu) for hdu in matrices)
    looks_like_rmf = not says_it_has_area and area.max(initial=0) < _LARGEST_RMF_SUM
    if looks_like_rmf or kinds & {"REDIST", "DETECTOR"}:
        raise file.error("this is an RMF, which holds no effective area; give the ARF", matrices[0])
    note(file.path, "area from", "MATRIX, summed over its channels")
    return low, high, area


def _bins(
    file: FitsFile, hdu: Any, names: Sequence[str] = ("ENERG_LO", "ENERG_HI")
) -> tuple[Floats, Floats]:
    """Read the two ends of each bin in keV, which is OGIP's unit for a column that states none."""
    low, high = (file.column(hdu, name, "keV", "keV") for name in names)
    if not file.column_unit(hdu, names[1], "keV") and np.nanmax(high, initial=0) > RESPONSE_KEV:
        raise file.error(f"{names[1]} has no unit, and is too high for keV; give it a TUNIT", hdu)
    for role, name in zip(("energy_lo", "energy_hi"), names, strict=True):
        note_column(file.path, role, name, file.column_unit(hdu, name, "keV") or "keV (assumed)")
    return low, high


def _matrix_unit(hdu: Any) -> str:
    return str(hdu.columns[find_column(hdu, ["MATRIX"])].unit or "")


def _row_sums(file: FitsFile, hdu: Any) -> Floats:
    """Return the area at each energy: the row's sum over the channels in use, times EFFAREA."""
    if not (find_column(hdu, ["N_GRP"]) and find_column(hdu, ["N_CHAN"])):
        raise file.error("a response needs the columns N_GRP and N_CHAN", hdu)
    matrix, sizes, groups = (
        file.data(hdu, find_column(hdu, [name])) for name in ("MATRIX", "N_CHAN", "N_GRP")
    )
    sums = []
    for row, group_sizes, n_groups in zip(matrix, sizes, groups.astype(int), strict=True):
        channels_in_use = int(np.ravel(group_sizes)[:n_groups].sum())
        sums.append(np.ravel(row)[:channels_in_use].sum(dtype=float))
    scale = file.scale(hdu, "column MATRIX", _matrix_unit(hdu) or "cm2", "cm2")
    return np.asarray(np.array(sums) * scale * (file.number(hdu, "EFFAREA") or 1))


def _added(parts: list[tuple[Floats, Floats, Floats]]) -> tuple[Floats, Floats, Floats]:
    """Add binned areas on the edges of them all, since each may have its own grid."""
    if len(parts) == 1:
        return parts[0]
    # In 32 bits, so that an edge is the same edge whichever precision it was stored in.
    ends = [np.sort([low, high], axis=0).astype(np.float32) for low, high, _ in parts]
    edges = np.unique(np.concatenate(ends, axis=1)).astype(float)
    middles, total = (edges[:-1] + edges[1:]) / 2, np.zeros(len(edges) - 1)
    for (low, high), (_, _, area) in zip(ends, parts, strict=True):
        if len(rows := np.lexsort((high, low))):
            found = rows[np.searchsorted(low[rows], middles) - 1]
            total += np.where((low[found] < middles) & (middles < high[found]), area[found], 0)
    return edges[:-1], edges[1:], total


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
        """Return the numbers of channels that the detector may have, going by this extension."""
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
    if (hdu := file.only(file.tables_with(*_COLUMNS), "EBOUNDS extensions")) is None:
        return None
    numbers = file.column(hdu, "CHANNEL")
    energy = np.mean(_bins(file, hdu, _COLUMNS[1:]), axis=0)
    if len(numbers) == 0 or not np.isfinite([numbers, energy]).all():
        raise file.error("EBOUNDS is empty, or holds a null value", hdu)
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
