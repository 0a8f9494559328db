"""Split the rows under the header of loose CSV into their cells."""

import csv
import re
from collections.abc import Iterator
from itertools import islice

from groundtools.data.readings import Source
from groundtools.errors import InputError
from groundtools.io.lenient.cells import begins_as_number, is_null
from groundtools.io.lenient.headings import SEXAGESIMAL_UNIT
from groundtools.io.lenient.units import is_unit

#: The cells of each row, by its line.
Rows = dict[int, list[str]]

LONGEST_HEADER = 20_000  # characters; Gaia's 152 columns take 2,400

_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_RULE = re.compile(r"[-=_+:|,;\s#`]*")  # also an empty row, and the fence of Markdown
_HASH = re.compile(r'\s#(?!N/A|[A-Z/0]+[!?])(?=[^"]*$)')
_NUMBER_OR_DATE = re.compile(r"[-+−–<]?[\d.,][-+\d.,:\seEdhmsTZ°'\"′″]*")
_FRAME = re.compile(r"(?i)UTC|TT|TAI|GPS|TDB|M?JD|ISOT?|[BJ]\d{4}(\.0)?|ICRS|FK[45]")


def read_rows(
    path: Source, lines: list[str], start: int, delimiter: str, headings: list[str]
) -> Iterator[tuple[int, list[str]]]:
    """Yield the number and the cells of each row after line `start`, but for repeated headers."""
    width = len(headings)
    for number, line in _records(lines, start, width, delimiter):
        cells = _cells(_without_comment(line, delimiter, width), delimiter, width)
        if not _fits(cells, width):
            hint = ""
            if delimiter == "," and len(cells) > width:
                hint = "; decimal commas need semicolons between the columns"
            raise InputError(
                f"{path}: line {number} has {len(cells)} values for the {width} columns "
                f"{', '.join(map(repr, headings))}{hint}"
            )
        if any(cells) and cells != headings:
            yield number, cells[:width]


def split(text: str, delimiter: str) -> list[str]:
    """Return the cells of one line, without their quotes."""
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = [text[:80]]
    return [cell.strip() for cell in cells]


def _is_units_cell(cell: str) -> bool:
    """Return whether a cell could be in the row of units."""
    text = _unbracketed(cell)
    return bool(is_unit(text) or SEXAGESIMAL_UNIT.fullmatch(text) or _FRAME.fullmatch(text))


def _unbracketed(cell: str) -> str:
    """Return a cell without the brackets around it."""
    return cell[1:-1] if cell[:1] in "([" and cell[-1:] in ")]" else cell


def _cells(line: str, delimiter: str, width: int) -> list[str]:
    """Split a row. Spaces cannot mark an empty cell, so with them each heading needs a value."""
    is_delimited = delimiter != " " and delimiter in line
    cells = split(line, delimiter) if is_delimited else line.split()
    if is_delimited and not (delimiter == "\t" and any(cells[width:])):
        return cells + [""] * (width - len(cells))
    by_spaces = split(" ".join(line.split()), " "), re.split(r"\s{2,}|\t", line.strip())
    return next((one for one in by_spaces if len(one) == width), cells)


def _fits(cells: list[str], width: int) -> bool:
    return len(cells) >= width and not any(cells[width:])


def _without_comment(line: str, delimiter: str, width: int) -> str:
    """Drop a comment that follows a row's last cell. Any other # is text, as in "Field #12"."""
    for mark in _HASH.finditer(line[:LONGEST_HEADER]) if "#" in line else ():
        row, rest = line[: mark.start()], line[mark.end() :]
        whole, cells = _cells(line, delimiter, width), _cells(row, delimiter, width)
        if not _fits(cells, width):
            continue
        if not _fits(whole, width):
            return row
        changed = next((k for k in range(width) if whole[k] != cells[k]), width - 1)
        is_last = not any(whole[changed + 1 :])
        if is_last and (_NUMBER_OR_DATE.fullmatch(cells[changed]) or re.match(r"\s+\D", rest)):
            return row
    return line


def _records(lines: list[str], start: int, width: int, delimiter: str) -> Iterator[tuple[int, str]]:
    """Yield the lines that hold data, joining those that a quoted cell runs over."""
    numbered, is_first = enumerate(islice(lines, start, None), start + 1), True
    # "#12,83.5,22.1" is the source #12, or else row 12 commented out if other rows are numbered.
    is_numbered = any(re.match(r"\s*\d+([,;|\t ]|$)", line) for line in lines[start : start + 100])
    for number, line in numbered:
        if line.count('"') % 2 and re.search(r'(^|[,;\t])"[^"]*$', line):
            for _, more in numbered:
                line += " " + more[:LONGEST_HEADER]
                if more.count('"') % 2 or len(line) > LONGEST_HEADER:
                    break
        if _RULE.fullmatch(line):
            continue
        if line.lstrip().startswith("#") and not _SPREADSHEET_ERROR.match(line.lstrip()):
            cells = _cells(line.lstrip("# "), delimiter, width)
            words = line.lstrip("# ").replace(",", " ").split()
            if is_first and len(words) == width and all(map(_is_units_cell, words)):
                line = line.lstrip("# ")
            elif is_numbered or not _is_named_by_number(line, cells, width):
                continue
        is_first = False
        yield number, line


def _is_named_by_number(line: str, cells: list[str], width: int) -> bool:
    is_row = _fits(cells, width) and sum(map(begins_as_number, cells[1:])) >= 2
    return is_row and cells[0].isdigit() and line.lstrip().startswith(f"#{cells[0]}")


def take_units_row(rows: Rows, is_wanted: list[bool]) -> list[str]:
    """Return each column's unit from a row of units under the names, and remove that row."""
    number, cells = next(iter(rows.items()))
    stated = [cell for cell, wanted in zip(cells, is_wanted, strict=True) if wanted]
    stated = [cell for cell in stated if not is_null(cell)]
    has_units = any(map(_is_units_cell, stated))
    has_numbers = any(begins_as_number(cell) and not _is_units_cell(cell) for cell in stated)
    if len(rows) > 1 and has_units and not has_numbers:
        return ["" if is_null(cell) else _unbracketed(cell) for cell in rows.pop(number)]
    return [""] * len(cells)
