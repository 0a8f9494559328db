"""Read a table in text that does not describe itself, such as CSV from any spreadsheet."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice

import numpy as np
from astropy.table import Column, Table

from groundtools.data.readings import Source
from groundtools.errors import InputError
from groundtools.io.lenient import qdp
from groundtools.io.lenient.cells import begins_as_number
from groundtools.io.lenient.loose_rows import LONGEST_HEADER, Rows, read_rows, split, take_units_row
from groundtools.io.syntax import limits
from groundtools.io.syntax.table_formats import LoadedTable

_TITLE_LINES = 1000  # VizieR has a line for each column
_LONGEST_TITLE = 50_000  # characters
_MOST_PASSES = 3  # over the whole file, in search of its header
_VIZIER_COLUMN = re.compile(r"#Column\s+(\S+)\s+(?:\(\S+\)\s)?(.*)")
_VIZIER_QUERY = re.compile(r"#(Column|Coosys|INFO)\s")


def load_loose(
    path: Source, text: str, is_wanted: Callable[[str], bool], example: str
) -> LoadedTable:
    """Load the `text` of a file as a table whose cells are all text.

    `is_wanted` tells the headings that the reader wants, and an error shows the `example` header.
    """
    lines = text.split("\n")
    if qdp.is_qdp(lines):
        lines, (number, headings, rows, delimiter) = _from_qdp(path, lines, is_wanted, example)
    else:
        number, headings, rows, delimiter = _find_header(path, lines, is_wanted, example)
    if len(rows) * len(headings) > limits.TEXT_BYTES:
        raise InputError(f"{path}: over the limit of {limits.TEXT_BYTES:,} cells")
    first_row, last_row = min(rows), max(rows)
    units = take_units_row(rows, [is_wanted(heading) for heading in headings])
    above = lines[: number - 1] + lines[number : first_row - 1]
    descriptions = {found[1]: found[2] for line in above if (found := _VIZIER_COLUMN.match(line))}

    table = Table()
    for k, (heading, unit) in enumerate(zip(headings, units, strict=True)):
        name = heading or f"column {k + 1}"
        while name in table.colnames:
            name += " "
        cells = np.array([row[k] for row in rows.values()], dtype=object)
        table[name] = Column(cells, description=descriptions.get(heading), meta={"unit": unit})
    among = (lines[k - 1] for k in range(first_row, last_row) if k not in rows)
    asides = "\n".join(line for line in among if "#" in line)
    notes = above + lines[last_row:]
    preamble = "\n".join(line for line in notes if not _VIZIER_QUERY.match(line))
    return LoadedTable(table, preamble, list(rows), delimiter, asides=asides)


def _from_qdp(
    path: Source, lines: list[str], is_wanted: Callable[[str], bool], example: str
) -> tuple[list[str], tuple[int, list[str], Rows, str]]:
    """Return the lines as loose CSV, and their header, which may or may not name the errors."""
    errors = qdp.error_columns(lines)
    for left_out in (set(), errors):
        try:
            plain = qdp.as_loose_csv(lines, left_out)
            header = _find_header(path, plain, is_wanted, example)
        except ValueError as error:
            cause = str(error).removeprefix(f"{path}: ")
            continue
        if not any(is_wanted(name) for k, name in enumerate(header[1]) if k in errors - left_out):
            return plain, header
    if cause.startswith("no header"):
        cause = f"it has no headings, so add a line such as '{qdp.header_for(plain, example)}'"
    raise InputError(f"{path}: this is QDP, as XSPEC writes it; {cause}")


def _find_header(
    path: Source, lines: list[str], is_wanted: Callable[[str], bool], example: str
) -> tuple[int, list[str], Rows, str]:
    """Return the number of the header's line, its headings, the rows under it, and their delimiter.

    The header is a line that names two wanted columns and has numbers under them. A title can name
    them too, but then the header comes between it and the numbers. A header may be a comment, as
    NumPy writes it.
    """

    def readings(line: str) -> Iterator[tuple[str, list[str], list[int]]]:
        """Yield each way to read the line as a header, with the places of the wanted columns."""
        for delimiter, headings in _ways_to_split(line.lstrip("# \t")[:LONGEST_HEADER]):
            named = [k for k, heading in enumerate(headings) if is_wanted(heading)]
            if len(named) >= 2 and len(headings) <= limits.TABLE_COLUMNS:
                yield delimiter, headings, named

    faults: dict[int, InputError] = {}  # the first of each line that might be the header
    incomplete = None  # a header whose numbers are in columns that the reader does not know
    rows_tried = 0
    for number, line in _possible_headers(lines):
        if rows_tried > _MOST_PASSES * len(lines):
            break
        for delimiter, headings, named in readings(line):
            rows: Rows = {}
            try:
                found = read_rows(path, lines, number, delimiter, headings)
                for row, cells in found:
                    rows[row] = cells
                    if sum(begins_as_number(cells[k]) for k in named) >= 2:
                        return number, headings, rows | dict(found), delimiter
                    if len(rows) <= _TITLE_LINES and any(readings(lines[row - 1])):
                        faults.setdefault(number, _no_numbers(path, number, rows))
                        break
            except InputError as error:
                faults.setdefault(number, error)
            first_row, rows_tried = next(iter(rows.values()), []), rows_tried + len(rows)
            if number not in faults and sum(map(begins_as_number, first_row)) >= 2:
                incomplete = number, headings, rows, delimiter
            faults.setdefault(number, _no_numbers(path, number, rows))
    if incomplete and incomplete[0] == max(faults):
        return incomplete
    if unknown := _header_of_unknown_names(path, lines, is_wanted):
        return unknown
    if faults:
        raise faults[max(faults)]
    first_line = next((line for line in lines if line.strip() and not line.startswith("#")), "")
    raise InputError(
        f"{path}: no header line like '{example}'; the file begins {first_line[:80]!r}"
    )


def _header_of_unknown_names(
    path: Source, lines: list[str], is_wanted: Callable[[str], bool]
) -> tuple[int, list[str], Rows, str] | None:
    """Find a plain header that lacks the wanted columns, so that the reader can name them."""
    number, line = next(
        (one for one in _possible_headers(lines) if re.match(r"[^#a-zA-Z]*[a-zA-Z]", one[1])),
        (0, ""),
    )
    delimiter, headings = next(_ways_to_split(line[:LONGEST_HEADER]))
    is_header = len(headings) <= limits.TABLE_COLUMNS and not any(map(begins_as_number, headings))
    if is_header and delimiter != " " and sum(map(is_wanted, headings)) < 2:
        with suppress(InputError):
            rows = dict(islice(read_rows(path, lines, number, delimiter, headings), 2))
            if any(begins_as_number(cell) for cells in rows.values() for cell in cells):
                return number, headings, rows, delimiter
    return None


def _possible_headers(lines: list[str]) -> Iterator[tuple[int, str]]:
    """Yield the first lines with their numbers, up to a limit for comments and one for the rest."""
    lengths = {True: 0, False: 0}
    for number, line in enumerate(lines[:_TITLE_LINES], start=1):
        is_comment = line.startswith("#")
        if lengths[is_comment] < _LONGEST_TITLE and not _VIZIER_QUERY.match(line):
            lengths[is_comment] += len(line)
            yield number, line


def _no_numbers(path: Source, header: int, rows: Rows) -> InputError:
    first = next(iter(rows.items()), None)
    cause = f"line {first[0]} lacks a number: {first[1]}" if first else "there are no rows"
    return InputError(f"{path}: under the header on line {header}, {cause}")


def _ways_to_split(header: str) -> Iterator[tuple[str, list[str]]]:
    """Yield each possible delimiter, which is " " for any spaces, with its headings."""
    for delimiter in "\t;|,":
        if delimiter in header:
            yield delimiter, split(header, delimiter)
    yield " ", re.split(r"\s{2,}|\t", header.strip())
    yield " ", re.split(r"(?<=[)\]])\s+(?![(\[])", header.strip())
    words = re.findall(r'"[^"]*"|[^\s(\[]+(?:\s*\([^)]*\)|\s*\[[^\]]*\])*', header)
    yield " ", [word.strip('"') for word in words]
