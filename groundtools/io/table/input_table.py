"""A user's table with its columns told apart. Every reader of a table starts from one."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np
from astropy.io import fits
from astropy.time import Time

from groundtools.data.readings import Source, leave_out, note_column, warn
from groundtools.errors import InputError
from groundtools.io.lenient.cells import ambiguous_cells, cell_number, cell_text, is_null
from groundtools.io.lenient.comments import Comments
from groundtools.io.lenient.headings import Roles
from groundtools.io.lenient.units import convert, is_same_unit, units_in_words
from groundtools.io.syntax.fits_file import FitsFile
from groundtools.io.syntax.table_formats import LoadedTable
from groundtools.io.table.columns import Column
from onboard_model.arrays import Flags, Floats, Integers

_SAMPLE_ROWS = 1000


@dataclass(frozen=True)
class InputTable:
    """A table with its `rows` in use. Every array that a method returns has an entry for each."""

    path: Source
    loaded: LoadedTable
    columns: tuple[Column, ...]
    roles: Roles
    comments: Comments
    rows: Integers
    option: str  # how a user says that a column has a role, with {role} and {name} to fill in

    def all(self, *roles: str | None) -> list[Column]:
        """Return the columns with these roles."""
        return [column for column in self.columns if column.role in roles]

    def get(self, role: str) -> Column | None:
        """Return the column with this role, if any. Raise `InputError` if there are two."""
        first, second, *_ = *self.all(role), None, None
        if first and second:
            raise InputError(
                f"{self.path}: both {first.heading!r} and {second.heading!r} could be the {role}"
                + self._hint(role)
            )
        return first

    def one(self, role: str) -> Column:
        """Return the column with this role, and raise `InputError` unless there is just one."""
        if (column := self.get(role)) is None:
            raise self.missing(role)
        return column

    def missing(self, role: str, chosen: str = "") -> InputError:
        """Return the error for a table without this role, or without the `chosen` column."""
        found = ", ".join(column.heading for column in self.columns)
        if chosen:
            choice = self.option.format(role=role, name=chosen)
            return InputError(f"{self.path}: {choice} names no column; there are {found}")
        cause = f"no column holds the {role}; there are {found}"
        return InputError(f"{self.path}: {cause}{self._hint(role)}")

    def _hint(self, role: str) -> str:
        return f"; {self.option.format(role=role, name='NAME')} names the one to use"

    @cached_property
    def header(self) -> tuple[FitsFile, Any]:
        """Return the file and the HDU that have its keywords, whether or not it is FITS."""
        if self.loaded.fits:
            return self.loaded.fits
        hdu = fits.PrimaryHDU()
        hdu.header.update(self.comments.keywords)
        return FitsFile(self.path, [hdu]), hdu

    def warn(self, message: str) -> None:
        """Tell the user that the table was not taken quite as it stands."""
        warn(self.path, message)

    def doubt(self, contradicts: Callable[[str], object], reading: str, *columns: Column) -> None:
        """Warn of the first comment, or prose about these columns, that seems to say otherwise."""
        sentences = [*self.comments.statements, *self.comments.prose, *(c.prose for c in columns)]
        if sentence := next(filter(contradicts, sentences), None):
            self.warn(f"a comment says {sentence[:80]!r}, but {reading}")

    def take_unit(self, column: Column, unit: str) -> None:
        """Report the unit that a column is read in, and warn of a comment that names another."""
        role, reading = str(column.role), f"column {column.heading!r} is read in {unit}"
        origin = " (from a comment)" if column.is_unit_from_comment else ""
        origin = origin if column.unit else " (assumed)"
        note_column(self.path, role, column.heading, unit + origin)
        stated = self.comments.unit_of(role, self.roles, without_subject=not column.unit)
        if stated and not is_same_unit(stated, unit):
            self.warn(f"a comment gives the unit {stated}, but {reading}")

        def names_another(sentence: str) -> bool:
            is_about_it = sentence == column.prose or role in self.comments.roles_named(sentence)
            kinds = (self.roles[role].units or ()) if is_about_it else ()
            named = [one for kind in kinds for one in units_in_words(sentence, kind)]
            return bool(named) and not any(is_same_unit(one, unit) for one in named)

        if not (column.unit or stated):
            self.doubt(names_another, reading, column)

    def place(self, row: int) -> str:
        """Return the line or the number of a row in use, as a message names it."""
        lines, number = self.loaded.lines, self.rows[row]
        return f"line {lines[number]}" if lines else f"row {number + 1}"

    def error(self, column: Column, cause: str, row: int | None = None) -> InputError:
        """Return an error that names the column, or with `row` the line and the cell."""
        if row is None:
            return InputError(f"{self.path}: column {column.heading!r}: {cause}")
        cell = cell_text(column.data[self.rows[row]])[:80]
        return InputError(f"{self.path}: {self.place(row)}: {column.heading} is {cell!r}; {cause}")

    def texts(self, column: Column) -> list[str]:
        """Return the cells as text."""
        return list(map(cell_text, column.data[self.rows].tolist()))

    def distinct(self, column: Column) -> tuple[list[str], Integers]:
        """Return the different cells as text, and which of them each row has."""
        data = column.data[self.rows]
        if data.dtype.kind == "O" or data.ndim > 1 or np.ma.is_masked(data):
            data = np.array(self.texts(column), dtype=object)
        values, which = np.unique(np.asarray(data), return_inverse=True)
        return list(map(cell_text, values.tolist())), which

    def nulls(self, column: Column) -> Flags:
        """Return the rows in which the column is masked, empty or NaN."""
        data = column.data[self.rows]
        if isinstance(data, Time):
            return np.broadcast_to(data.mask, len(data))
        if not column.is_numeric:
            return np.array(list(map(is_null, self.texts(column))), bool)
        is_nan = np.isnan(_floats(data))
        return np.asarray(is_nan.any(axis=tuple(range(1, is_nan.ndim))))

    def only(self, kept: Flags) -> "InputTable":
        """Return the same table with some of its rows."""
        return replace(self, rows=self.rows[kept])

    def sample(self) -> "InputTable":
        """Return the table with rows from all over it, few enough to look at one by one."""
        return replace(self, rows=self.rows[:: len(self.rows) // _SAMPLE_ROWS + 1])

    def without_nulls(self, columns: Iterable[Column], also: Flags | bool = False) -> "InputTable":
        """Leave out, with a warning, the rows that are null in any column or are `also` marked."""
        is_null = reduce(np.logical_or, map(self.nulls, columns), np.asarray(also))
        if is_null.all():
            raise InputError(f"{self.path}: every row has an empty cell")
        return self.without(is_null, "with null values")

    def without(self, is_left_out: Flags, why: str) -> "InputTable":
        """Return the table without some rows, and warn that "3 rows `why` are left out"."""
        rows, lines = self.rows[is_left_out], self.loaded.lines
        numbers = np.array(lines)[rows] if lines else rows + 1
        leave_out(self.path, numbers, why, "line" if lines else "row")
        return self.only(~is_left_out)

    def scale(self, column: Column, unit: str, assume: str = "") -> float:
        """Return how many of `unit` there are in the column's own, which is `assume` by default."""
        if not (column.unit or assume):
            raise self.error(column, f"it has no unit; write one as in '{column.heading} ({unit})'")
        try:
            scale = convert(column.unit or assume, unit)
        except ValueError as error:
            raise self.error(column, str(error)) from None
        self.take_unit(column, column.unit or assume)
        return scale

    def numbers(
        self, column: Column, unit: str = "", largest: float = np.inf, assume: str = ""
    ) -> Floats:
        """Return a column of finite numbers, in `unit` if one is given.

        A cell such as 1,250 is 1.25 where 1250 would be over `largest`, which is in `unit` too.
        """
        if isinstance(column.data, Time):
            raise self.error(column, "it holds dates, where numbers were expected")
        scale = self.scale(column, unit, assume) if unit else 1.0
        if column.is_numeric:
            values = self.vectors(column, 1)[:, 0]
        else:
            cells = enumerate(self.texts(column))
            values = np.array([self.number(column, k, cell, largest / scale) for k, cell in cells])
        if not (is_finite := np.isfinite(values)).all():
            raise self.error(column, "it must be a finite number", int(is_finite.argmin()))
        return values * scale

    def numbers_or_nan(
        self, column: Column, unit: str = "", largest: float = np.inf, assume: str = ""
    ) -> Floats:
        """Return a column as `numbers` does, with NaN in the null rows."""
        values, has_value = np.full(len(self.rows), np.nan), ~self.nulls(column)
        values[has_value] = self.only(has_value).numbers(column, unit, largest, assume)
        return values

    def vectors(self, column: Column, width: int) -> Floats:
        """Return [row, width], with NaN where the column is masked."""
        if not column.is_numeric or column.data.size != width * len(column.data):
            wanted = "one number" if width == 1 else f"{width} numbers"
            raise self.error(column, f"it must hold {wanted} a row")
        return _floats(column.data[self.rows]).reshape(-1, width)

    def number(self, column: Column, row: int, cell: str, largest: float = np.inf) -> float:
        """Read one cell of text, as `numbers` does."""
        if (value := cell_number(cell)) is None:
            raise self.error(column, "it must be a finite number", row)
        could_be_thousands = 1000 * abs(value) <= largest
        if could_be_thousands and cell.strip("+-−–") in self._ambiguous.get(column.heading, ()):
            raise self.error(column, "the mark may stand for decimals or for thousands", row)
        return value

    @cached_property
    def _ambiguous(self) -> dict[str, set[str]]:
        """Return each column's cells, such as 1,250, whose meaning the table does not settle."""
        cells = {one.heading: self.texts(one) for one in self.columns if one.role and one.is_text}
        return ambiguous_cells(cells, self.loaded.delimiter)

    def unknown(self, harmless: str) -> list[Column]:
        """Return the plain columns without a role, except those whose names match `harmless`."""
        return [
            column
            for column in self.all(None)
            if isinstance(column.data, np.ndarray)
            and column.data.ndim == 1
            and not re.search(harmless, column.heading, re.IGNORECASE)
        ]


def _floats(data: Any) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.asarray(np.ma.filled(data.astype(float), np.nan))
