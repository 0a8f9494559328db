"""A table in a text file: CSV as any spreadsheet saves it, columns of words, or ECSV."""

import csv
import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from astropy.io import ascii as ascii_tables

from groundtools.errors import InputError
from groundtools.readers.files import read_text
from groundtools.units import convert, parse_unit
from onboard_model.arrays import Floats

#: For each column that a reader wants, the names that it goes by, in lower case without spaces.
Aliases = Mapping[str, Collection[str]]

_DELIMITERS = ("\t", ";", "|", ",", " ")
_TITLE_LINES = 100
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,250 may be 1250 or 1.25


@dataclass(frozen=True)
class Column:
    """A column's heading as written, the unit in it if any, and its cells."""

    heading: str
    unit: str
    cells: list[str]


@dataclass(frozen=True)
class TextTable:
    """The wanted columns that a file has, and the line of each row."""

    path: Path
    columns: dict[str, Column]
    lines: list[int]
    delimiter: str

    def error(self, role: str, cause: str, row: int | None = None) -> InputError:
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
        column = self.columns[role]
        if not column.unit:
            raise self.error(role, f"it has no unit; write one as in '{column.heading} ({unit})'")
        try:
            return convert(column.unit, unit)
        except ValueError as error:
            raise self.error(role, str(error)) from None

    def number(self, role: str, row: int) -> float:
        cell = self.columns[role].cells[row].replace("−", "-")
        if "," in cell:
            if self._comma_is_doubtful:
                raise self.error(role, "the comma may mark decimals or thousands; use a point", row)
            cell = cell.replace(",", ".")
        try:
            if "_" not in cell and math.isfinite(value := float(cell)):
                return value
        except ValueError:
            pass
        raise self.error(role, "it must be a finite number", row)

    @cached_property
    def _comma_is_doubtful(self) -> bool:
        """A comma marks decimals if no number has a point and one cannot be a group of three."""
        cells = [cell for column in self.columns.values() for cell in column.cells]
        numbers = [cell for cell in cells if re.fullmatch(r"[-+−\d.,eE]+", cell)]
        if any("." in cell for cell in numbers):
            return True
        grouped = all(_GROUPED.fullmatch(cell) for cell in numbers if "," in cell)
        return grouped and self.delimiter != ";"


def read_text_table(path: Path, aliases: Aliases, example: str) -> TextTable:
    """The header is the first line that names two wanted columns, as `example` does."""
    lines = read_text(path).split("\n")
    if lines[0].startswith("# %ECSV"):
        return _read_ecsv(path, lines, aliases, example)
    for number, line in enumerate(lines):
        is_comment = line.lstrip().startswith("#")
        if number > _TITLE_LINES and not is_comment:
            break
        # A header may be a comment too, as NumPy writes it, but only right above the numbers.
        following = next((text for text in lines[number + 1 : number + 9] if text.strip()), "")
        if is_comment and following.lstrip().startswith("#"):
            continue
        for delimiter in _DELIMITERS:
            headings = _split_header(line.lstrip("# "), delimiter)
            if _is_header(headings, aliases) and not any(
                _is_header(_split_header(following, other), aliases) for other in _DELIMITERS
            ):
                rows = _rows(path, lines, number + 1, delimiter, headings)
                return _table(path, headings, rows, aliases, delimiter)
    first = next((line for line in lines if line.strip() and not line.startswith("#")), "")
    raise InputError(f"{path}: no header line like '{example}'; the file begins {first[:80]!r}")


def _read_ecsv(path: Path, lines: list[str], aliases: Aliases, example: str) -> TextTable:
    header = "\n".join(line for line in lines if line.startswith("#"))
    if len(header) > 100_000 or len(re.findall(r"[\s\[,]\*\w", header)) > 10:
        raise InputError(f"{path}: the ECSV header is over the limit of 100 kB or 10 aliases")
    try:
        table = ascii_tables.read(lines, format="ecsv", guess=False)
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
        raise InputError(f"{path}: not valid ECSV: {error}") from None
    headings = [f"{c.name} [{c.unit}]" if c.unit else c.name for c in table.columns.values()]
    if not _is_header(headings, aliases):
        raise InputError(f"{path}: has the columns {', '.join(headings)}; need some like {example}")
    numbers = [k for k, line in enumerate(lines, 1) if line.strip() and not line.startswith("#")]
    rows = {k: [str(cell) for cell in row] for k, row in zip(numbers[1:], table, strict=False)}
    return _table(path, headings, rows, aliases, " ")


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = " ".join(line.split())
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = [line[:80]]
    return [cell.strip() for cell in cells]


def _split_header(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":  # keep `Energy (keV)` in one piece
        words = re.findall(r'"[^"]*"|[^\s(\[]+(?:\s*\([^)]*\)|\s*\[[^\]]*\])?', line[:2000])
        return [word.strip('"') for word in words]
    return _split(line[:2000], delimiter)


def _identify(heading: str, aliases: Aliases) -> tuple[str, str] | None:
    """The wanted column that a heading names, and the unit that follows the name."""
    for end in [len(heading), *(m.start() for m in re.finditer(r"[\s_(\[/,]", heading))][:20]:
        name = re.sub(r"[\W_]", "", heading[:end]).lower()
        unit = heading[end:].strip(" _/,")
        bracketed = unit[:1] in "([" and unit[-1:] in ")]"
        role = next((role for role, names in aliases.items() if name in names), None)
        if role and (bracketed or _is_unit(unit)):
            return role, unit[1:-1].strip() if bracketed else unit
    return None


def _is_unit(text: str) -> bool:
    try:
        parse_unit(text)
    except ValueError:
        return False
    return text.lower() not in ("min", "lo", "hi")


def _is_header(headings: list[str], aliases: Aliases) -> bool:
    return len({found[0] for text in headings if (found := _identify(text, aliases))}) >= 2


def _rows(
    path: Path, lines: list[str], start: int, delimiter: str, headings: list[str]
) -> dict[int, list[str]]:
    rows = {}
    for number, line in enumerate(lines[start:], start + 1):
        cells = _split(re.sub(r"(^|\s)#(\s.*|$)", "", line), delimiter)
        if not any(cells) or cells[0].startswith("#") or cells == headings:
            continue
        if any(cells[len(headings) :]):
            hint = "; decimal commas need semicolons between the columns" * (delimiter == ",")
            raise InputError(
                f"{path}: line {number} has {len(cells)} values for {len(headings)} columns{hint}"
            )
        rows[number] = cells + [""] * (len(headings) - len(cells))
    return rows


def _table(
    path: Path, headings: list[str], rows: dict[int, list[str]], aliases: Aliases, delimiter: str
) -> TextTable:
    if not rows:
        raise InputError(f"{path}: there are no rows under the header")
    # Units may have a row of their own under the names.
    line, first = next(iter(rows.items()))
    units = [""] * len(headings)
    if len(rows) > 1 and all(_is_unit(c) and not re.match(r"[-+.]?\d", c) for c in first):
        units = [cell.strip("()[]") for cell in rows.pop(line)]

    columns: dict[str, Column] = {}
    for k, heading in enumerate(headings):
        if found := _identify(heading, aliases):
            role, unit = found
            if role in columns:
                raise InputError(
                    f"{path}: both {columns[role].heading!r} and {heading!r} could be the {role}"
                )
            columns[role] = Column(heading, unit or units[k], [row[k] for row in rows.values()])
    return TextTable(path, columns, list(rows), delimiter)
