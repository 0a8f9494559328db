"""What event lists and event-mode frames share: rows that each name a pixel and an energy."""

from typing import Any

import numpy as np
from astropy.io import fits

from groundtools.data.readings import leave_out, note_column, warn
from groundtools.io.lenient.fits_words import TELLS_ROWS_APART
from groundtools.io.syntax.fits_file import FitsFile, column_number
from groundtools.io.table.row_flags import unflagged_rows
from onboard_model.arrays import Flags, Floats, Integers
from onboard_model.thresholds import N_PIXELS

_HIGHEST_MEDIAN_KEV = 15  # the camera records nothing above this, so such a column is in eV


def read_pixels(file: FitsFile, hdu: Any, role: str, name: str) -> Floats:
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


def read_kev(file: FitsFile, hdu: Any, name: str) -> Floats:
    """Read a column of energies. Without a unit, it must hold values that can only be keV."""
    unit = file.column_unit(hdu, name, "keV")
    note_column(file.path, "ENERGY", name, unit or "keV")
    if unit:
        return file.column(hdu, name, "keV")
    values = file.column(hdu, name)
    finite = values[np.isfinite(values)]
    if len(finite) and (np.median(finite) > _HIGHEST_MEDIAN_KEV or (finite % 1 == 0).all()):
        raise file.error(f"column {name} has no unit, and is not in keV; give it a TUNIT", hdu)
    warn(file.path, f"column {name} has no unit; its values can only be keV")
    return values


def usable_rows(file: FitsFile, hdu: Any, columns: list[Floats]) -> Flags:
    """Find the rows that are finite in all `columns` and not flagged, and warn of the others."""
    is_null = np.logical_or.reduce([np.isnan(column) for column in columns])
    leave_out(file.path, np.flatnonzero(is_null) + 1, "with null values")
    is_finite = np.logical_and.reduce([np.isfinite(column) for column in columns])
    return np.asarray(is_finite & unflagged_rows(file, hdu))


def warn_of_unused(file: FitsFile, hdu: Any) -> None:
    """Name each column that says that the rows are not all alike, in a way that we do not apply."""
    for name in filter(TELLS_ROWS_APART.fullmatch, map(str, hdu.columns.names)):
        if len(np.unique(file.data(hdu, name))) > 1:
            hint = f"--column ignore={name} ends this warning"
            warn(file.path, f"column {name} is not used, so all rows count alike; {hint}")


def repeats(columns: list[Any]) -> Flags:
    """Find the rows that equal an earlier one in all of `columns`. The first must be sorted."""
    is_tied = np.diff(columns[0]) == 0
    rows = np.flatnonzero(np.append(is_tied, False) | np.append(False, is_tied))
    rows = rows[np.lexsort([column[rows] for column in reversed(columns)])]
    is_same = np.logical_and.reduce([np.diff(column[rows]) == 0 for column in columns])
    repeated = np.zeros(len(columns[0]), bool)
    repeated[rows[1:][is_same]] = True
    return repeated


def warn_of_repeats(file: FitsFile, repeated: Flags) -> None:
    """Downlink passes overlap, so a file that joins them holds some rows twice."""
    if repeated.any():
        warn(
            file.path,
            f"{repeated.sum()} rows are repeated, as where two passes overlap; each counts once",
        )


def pixel_table(name: str, first: Any, i: Integers, j: Integers, last: Any) -> Any:
    """Make a table of the column `first`, RAWX, RAWY and the column `last`."""
    raw = [fits.Column(key, "I", "pixel", array=v) for key, v in (("RAWX", i), ("RAWY", j))]
    table = fits.BinTableHDU.from_columns([first, *raw, last], name=name)
    table.header.update(TLMIN2=0, TLMAX2=N_PIXELS - 1, TLMIN3=0, TLMAX3=N_PIXELS - 1)
    return table
