"""Find the rows that a table of any format marks as bad."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from groundtools.data.readings import leave_out, note_column
from groundtools.io.lenient.cells import cell_marks_bad
from groundtools.io.lenient.groups import ignore_hint
from groundtools.io.syntax.fits_file import FitsFile, find_column
from onboard_model.arrays import Flags

if TYPE_CHECKING:
    from groundtools.io.table.input_table import InputTable

_FLAG_COLUMNS = ("STATUS", "QUALITY", "FLAG")  # in each, by OGIP habit, 0 is good


def unflagged(table: "InputTable") -> Flags:
    """Return the rows that no column marks as bad. It warns of the others."""
    good, columns = np.ones(len(table.rows), bool), table.all("flag", "valid")
    if table.loaded.fits:  # OGIP's flags may be bits
        headings = [one.heading for one in table.columns]
        good = unflagged_rows(*table.loaded.fits, headings)[table.rows]
        columns = [one for one in columns if one.heading.upper() not in _FLAG_COLUMNS]
    for column in columns:
        cells, which = table.distinct(column)
        flagged = np.array([cell_marks_bad(cell, column.role == "valid") for cell in cells])[which]
        if flagged.all() and column.role == "valid":
            raise table.error(column, f"it marks every row as bad; {ignore_hint(column)}")
        # Outside FITS, a status that is never 0 follows some other rule than OGIP's.
        if flagged.any() and not flagged.all():
            name = column.heading
            if column.role == "flag" and flagged.mean() > 0.5 and set(cells) == {"0", "1"}:
                remedy = f"--column valid={name} keeps the rows with 1, and {ignore_hint(column)}"
                raise table.error(column, f"most rows have 1, which may mean good or bad; {remedy}")
            table.without(flagged, f"that column {name} flags as bad")
            good &= ~flagged
    return good


def unflagged_rows(file: FitsFile, hdu: Any, among: Sequence[str] | None = None) -> Flags:
    """Find the rows with no bit set in STATUS, QUALITY or FLAG, and warn of the others.

    If `among` is given, only the columns with those names are looked at.
    """
    good = np.ones(hdu.header["NAXIS2"], bool)
    for name in [one for one in among or hdu.columns.names if str(one).upper() in _FLAG_COLUMNS]:
        flags, hint = file.data(hdu, name), f"--column ignore={name} passes over it"
        note_column(file.path, "flag", name)
        if flags.dtype.kind not in "biuf":
            raise file.error(
                f"column {name} must hold numbers or bits, with 0 for good; {hint}", hdu
            )
        flagged = flags.any(axis=tuple(range(1, flags.ndim)))
        if flagged.any() and flagged.all():
            raise file.error(f"column {name} flags every row as bad, since none is 0; {hint}", hdu)
        leave_out(file.path, np.flatnonzero(flagged) + 1, f"that column {name} flags as bad")
        good &= ~flagged
    return good


def hide_columns(file: FitsFile, ignored: str) -> None:
    """Rename the columns that `--column ignore` lists, in memory, so that no reader finds them."""
    for hdu in file.tables:
        for name in {find_column(hdu, [one.strip()]) for one in ignored.split(",")} - {None}:
            note_column(file.path, "ignored", str(name))
            hdu.columns.change_name(name, f"{name}_IGNORED")
