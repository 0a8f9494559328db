"""A table in a text file: CSV as any spreadsheet saves it, columns of words, or ECSV."""

import csv
import math
import re
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from groundtools.errors import InputError
from groundtools.files.number_marks import (
    ambiguous,
    decimal_marks,
    unsigned_numbers,
    without_thousands_mark,
)
from groundtools.files.reading import read_text, warn
from groundtools.files.text_layout import (
    Aliases,
    Layout,
    find_layout,
    identify,
    read_rows,
    take_units_row,
)
from groundtools.files.units import convert
from onboard_model.arrays import Floats

_NULL = re.compile(r"(?i)|nan|null|n/a|#n/a|--")


@dataclass(frozen=True)
class Column:
    """A column's heading as written, the unit in it if any, and its cells."""

    heading: str
    unit: str
    cells: list[str]


@dataclass(frozen=True)
class TextTable:
    """The wanted columns that a file has, the line of each row, and the text above the rows."""

    path: Path
    columns: dict[str, Column]
    lines: list[int]
    delimiter: str
    headings: list[str]
    preamble: str

    def require(self, *roles: str) -> None:
        """Raises `InputError` unless there is a column for each."""
        for role in roles:
            if role not in self.columns:
                found = ", ".join(self.headings)
                raise InputError(f"{self.path}: no column holds the {role}; there are {found}")

    def error(self, role: str, cause: str, row: int | None = None) -> InputError:
        """An error that names the column, or with `row` the line and the cell."""
        column = self.columns[role]
        if row is None:
            return InputError(f"{self.path}: column {column.heading!r}: {cause}")
        cell = f"{column.heading} is {column.cells[row]!r}"
        return InputError(f"{self.path}: line {self.lines[row]}: {cell}; {cause}")

    def numbers(self, role: str, unit: str = "") -> Floats:
        """A column of finite numbers. With `unit`, its heading must say what it is in."""
        values = np.array([self.number(role, row) for row in range(len(self.lines))])
        return values * self.scale(role, unit) if unit else values

    def scale(self, role: str, unit: str) -> float:
        """How many of `unit` there are in the unit that the column's heading gives."""
        column = self.columns[role]
        if not column.unit:
            raise self.error(role, f"it has no unit; write one as in '{column.heading} ({unit})'")
        try:
            return convert(column.unit, unit)
        except ValueError as error:
            raise self.error(role, str(error)) from None

    def number(self, role: str, row: int) -> float:
        """One cell as a finite number, with either decimal mark."""
        cell = re.sub("[−–]", "-", self.columns[role].cells[row])
        if cell.strip("+-") in self._ambiguous_cells[role]:
            raise self.error(role, "the mark may stand for decimals or for thousands", row)
        cell = without_thousands_mark(cell)
        cell = re.sub(r"(?<=\d)[\u00a0\u202f](?=\d{3})", "", cell)  # a spreadsheet's 1 250
        try:
            if "_" not in cell and math.isfinite(value := float(cell.replace(",", "."))):
                return value
        except ValueError:
            pass
        raise self.error(role, "it must be a finite number", row)

    def without_null_rows(self) -> "TextTable":
        """Without the rows in which a wanted cell is empty or NaN. It warns of them."""
        cells = zip(*(column.cells for column in self.columns.values()), strict=True)
        rows = [k for k, row in enumerate(cells) if not any(map(_NULL.fullmatch, row))]
        if len(rows) == len(self.lines):
            return self
        if not rows:
            raise InputError(f"{self.path}: every row has an empty cell")
        warn(self.path, f"{len(self.lines) - len(rows)} rows with null values are left out")
        columns = {
            role: replace(column, cells=[column.cells[k] for k in rows])
            for role, column in self.columns.items()
        }
        return replace(self, columns=columns, lines=[self.lines[k] for k in rows])

    @cached_property
    def _ambiguous_cells(self) -> dict[str, set[str]]:
        """In each column, the cells such as 1,250 whose meaning the rest does not settle."""
        numbers = {role: unsigned_numbers(column.cells) for role, column in self.columns.items()}
        marks = decimal_marks(cell for cells in numbers.values() for cell in cells)
        return {role: ambiguous(cells, marks, self.delimiter) for role, cells in numbers.items()}


def read_text_table(path: Path, aliases: Aliases, example: str) -> TextTable:
    """`example` is a header that would do, for an error to show."""
    lines = read_text(path).split("\n")
    if next(filter(str.strip, lines), "").startswith("# %ECSV"):
        layout = _ecsv_layout(path, lines)
    else:
        layout = find_layout(path, lines, aliases, example)

    columns: dict[str, Column] = {}
    for k, (heading, unit) in enumerate(zip(layout.headings, take_units_row(layout), strict=True)):
        if found := identify(heading, aliases):
            if found[0] in columns:
                raise InputError(
                    f"{path}: both {columns[found[0]].heading!r} and {heading!r} could be the "
                    f"{found[0]}"
                )
            cells = [row[k] for row in layout.rows.values()]
            columns[found[0]] = Column(heading, found[1] or unit, cells)
    preamble = "\n".join(lines[: min(layout.rows, default=1) - 1])
    return TextTable(path, columns, list(layout.rows), layout.delimiter, layout.headings, preamble)


def _ecsv_layout(path: Path, lines: list[str]) -> Layout:
    """astropy reads the header. The cells stay text, so that an error can name its line."""
    from astropy.io import ascii as ascii_tables  # slow to import, and seldom needed

    numbered = [(k, line) for k, line in enumerate(lines, start=1) if line.strip()]
    header = [line for _, line in numbered if line.startswith("#")]
    body = [(k, line) for k, line in numbered if not line.startswith("#")]
    text = "\n".join(header)
    if len(text) > 100_000 or len(re.findall(r"[\s\[,]\*\w", text)) > 10:
        raise InputError(f"{path}: the ECSV header is over the limit of 100 kB or 10 aliases")
    if len(body) < 2:
        raise InputError(f"{path}: there are no rows under the header")
    delimiter = "," if re.search(r"delimiter: *[\"']?,", text) else " "
    try:
        table = ascii_tables.read([*header, body[0][1]], format="ecsv", guess=False)
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError, csv.Error) as error:
        raise InputError(f"{path}: not valid ECSV: {error}") from None
    headings = [
        f"{name} [{c.info.unit}]" if c.info.unit else name for name, c in table.columns.items()
    ]
    return Layout(headings, read_rows(path, lines, body[0][0], delimiter, headings), delimiter)
