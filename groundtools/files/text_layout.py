"""Finding the header and the cells of a table in text, however it is delimited."""

import csv
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from groundtools.errors import InputError
from groundtools.files.units import is_unit

#: For each column that a reader wants, the names that it goes by, in lower case without spaces.
Aliases = Mapping[str, Collection[str]]

_TITLE_LINES = 200
_LONGEST_HEADER = 2000
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_RULE = re.compile(r"[-=_+:|,;\s#]*")  # also an empty row


@dataclass(frozen=True)
class Layout:
    """The headings, and the cells of each row by its line. `delimiter` is " " for any spaces."""

    headings: list[str]
    rows: dict[int, list[str]]
    delimiter: str


def find_layout(path: Path, lines: list[str], aliases: Aliases, example: str) -> Layout:
    """The header is the first line that names two wanted columns and has numbers under them.

    A title can name them too, but it has no numbers under it. A header may be a comment, as NumPy
    writes it.
    """
    faults: dict[int, InputError] = {}  # the first of each line that might be the header
    for number, line in enumerate(lines[:_TITLE_LINES]):
        for delimiter, headings in _ways_to_split(line.lstrip("# \t")[:_LONGEST_HEADER]):
            named = [k for k, heading in enumerate(headings) if identify(heading, aliases)]
            if len(named) < 2:
                continue
            try:
                rows = read_rows(path, lines, number + 1, delimiter, headings)
            except InputError as error:
                faults.setdefault(number, error)
                continue
            for cells in list(rows.values())[: 2 if _has_units_row(rows) else 1]:
                if sum(bool(re.match(r"[-+−–]?[.,]?\d", cells[k])) for k in named) >= 2:
                    return Layout(headings, rows, delimiter)
            first = next(iter(rows.items()), None)
            cause = f"line {first[0]} lacks a number: {first[1]}" if first else "there are no rows"
            where = f"{path}: under the header on line {number + 1}"
            faults.setdefault(number, InputError(f"{where}, {cause}"))
    if faults:
        raise faults[max(faults)]
    first_line = next((line for line in lines if line.strip() and not line.startswith("#")), "")
    raise InputError(
        f"{path}: no header line like '{example}'; the file begins {first_line[:80]!r}"
    )


def identify(heading: str, aliases: Aliases) -> tuple[str, str] | None:
    """The wanted column that a heading names, and the unit that follows the name."""
    heading = re.sub(r"(?i)[\s,]*\(?\b(J2000(\.0)?|ICRS)\b(\)(?=\s*[(\[]))?", "", heading[:100])
    ends = [len(heading), *(m.start() for m in re.finditer(r"[\s_(\[/,]|(?i:deg)$", heading))]
    for end in ends[:8]:
        name = re.sub(r"[\W_]", "", heading[:end]).lower()
        if role := next((role for role, names in aliases.items() if name in names), None):
            unit = re.sub(r"^in\s", "", heading[end:].strip(" _/,"))
            if unit[:1] in "([" and unit[-1:] in ")]":
                return role, unit[1:-1].strip()
            if unit == ")" or unit in ("hms", "dms") or (is_unit(unit) and unit.lower() != "min"):
                return role, unit.strip(")")
    return None


def take_units_row(layout: Layout) -> list[str]:
    """Units may have a row of their own under the names. It is removed from the rows."""
    if not _has_units_row(layout.rows):
        return [""] * len(layout.headings)
    return [cell.strip("()[]") for cell in layout.rows.pop(next(iter(layout.rows)))]


def _has_units_row(rows: dict[int, list[str]]) -> bool:
    return len(rows) > 1 and all(map(is_unit, next(iter(rows.values()))))


def _ways_to_split(header: str) -> Iterator[tuple[str, list[str]]]:
    for delimiter in "\t;|,":
        if delimiter in header:
            yield delimiter, _cells(header, delimiter)
    yield " ", re.split(r"\s{2,}|\t", header.strip())
    yield " ", re.split(r"(?<=[)\]])\s+(?![(\[])", header.strip())
    words = re.findall(r'"[^"]*"|[^\s(\[]+(?:\s*\([^)]*\)|\s*\[[^\]]*\])*', header)
    yield " ", [word.strip('"') for word in words]


def _cells(text: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = [text[:80]]
    return [cell.strip() for cell in cells]


def _records(lines: list[str], start: int, width: int) -> Iterator[tuple[int, str]]:
    """The lines that hold data, without comments. A quoted cell may run over several."""
    numbered, is_first = enumerate(lines[start:], start + 1), True
    for number, line in numbered:
        if re.search(r'(^|[,;\t])"[^"]*$', line) and line.count('"') % 2:
            for _, more in numbered:
                line += " " + more[:_LONGEST_HEADER]
                if more.count('"') % 2 or len(line) > 10 * _LONGEST_HEADER:
                    break
        if _RULE.fullmatch(line):
            continue
        if line.lstrip().startswith("#") and not _SPREADSHEET_ERROR.match(line.lstrip()):
            words = line.lstrip("# ").replace(",", " ").split()
            if not (is_first and len(words) == width and all(map(is_unit, words))):
                continue
            line = line.lstrip("# ")
        is_first = False
        yield number, re.sub(r'\s#(?!N/A|[A-Z/0]+[!?])[^"]*$', "", line) if " #" in line else line


def read_rows(
    path: Path, lines: list[str], start: int, delimiter: str, headings: list[str]
) -> dict[int, list[str]]:
    """Spaces cannot mark an empty cell, so there a row must have just one value a heading."""
    width, rows = len(headings), {}
    by_spaces: list[Callable[[str], list[str]]] = [
        lambda line: _cells(" ".join(line.split()), " "),
        lambda line: re.split(r"\s{2,}|\t", line.strip()),
    ]
    for number, line in _records(lines, start, width):
        spaced = (cells for split in by_spaces if len(cells := split(line)) == width)
        if delimiter != " " and delimiter in line:
            cells = _cells(line, delimiter)
            cells = next(spaced, cells) if delimiter == "\t" and any(cells[width:]) else cells
            fits = not any(cells[width:])
        else:
            fits = len(cells := next(spaced, line.split())) == width
        if not fits:
            hint = ""
            if delimiter == "," and len(cells) > width:
                hint = "; decimal commas need semicolons between the columns"
            raise InputError(
                f"{path}: line {number} has {len(cells)} values for the {width} columns "
                f"{', '.join(map(repr, headings))}{hint}"
            )
        if any(cells) and cells != headings:
            rows[number] = (cells + [""] * width)[:width]
    return rows
