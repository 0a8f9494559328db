"""Read single cells of a table, and tell a decimal mark from one that sets off thousands."""

import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import filterfalse
from typing import Any

import numpy as np

from onboard_model.arrays import Floats

BAD_WORD = re.compile(r"(?i)bad|invalid|lost|fail(ed)?|no[ _]?(data|lock|fix)|SAA|occult\w*")
_NULL = re.compile(r"(?i)|[-+]?nan|null|none|na|n/a|#n/a|-+|–|—|\.{3}|\\n|<na>")
_NUMBER = re.compile(r"[-+−–\d.,eE]+")
_COULD_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,250 may be 1250 or 1.25
_BOTH_MARKS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?!\1)[.,]\d+")  # 1,250.5


def cell_text(value: Any) -> str:
    """Return a cell as text, which is empty if it is masked."""
    if value is np.ma.masked or value is None:
        return ""
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip(" \0")
    return str(value).strip()


def is_null(cell: str) -> bool:
    """Return whether a cell stands for no value."""
    return bool(_NULL.fullmatch(cell))


def begins_as_number(cell: str) -> bool:
    """Return whether a cell begins like a number, as dates, angles and limits such as <3 do too."""
    return bool(re.match(r"[<≤]?\s*[-+−–]?[.,]?\d", cell))


def cell_number(cell: str) -> float | None:
    """Return a finite number with either decimal mark, or None if the cell is not one."""
    cell = without_thousands_mark(re.sub("[−–]", "-", cell))
    cell = re.sub(r"(?<=\d)[\u00a0\u202f](?=\d{3})", "", cell)  # a spreadsheet's 1 250
    with suppress(ValueError):
        if "_" not in cell and math.isfinite(
            value := float(cell.replace(",", ".").replace("D", "E"))
        ):
            return value
    return None


def cell_year(cell: str) -> float:
    """Return the number in a cell such as J2016.0, or the year of a date.

    It is NaN for anything else.
    """
    if date := re.match(r"\d{4}-(0\d|1[012])", cell):
        return int(cell[:4]) + (int(date[1]) - 0.5) / 12
    cell = re.sub(r"^([12])[.,](\d{3})$", r"\1\2", cell)  # a spreadsheet's 2,016
    number = cell_number(cell.lstrip("BJbj "))
    return np.nan if number is None else number


def cell_is_limit(cell: str) -> bool | None:
    """Return whether a word marks an upper limit or a detection, or None if it does neither."""
    if re.fullmatch(r"(?i)<=?|≤|u\.?l\.?|(upper[ _-]?)?lim(it)?|upper|non[ _-]?detection", cell):
        return True
    return False if re.fullmatch(r"(?i)=|det(ect(ed|ion))?", cell) or is_null(cell) else None


def cell_marks_bad(cell: str, says_if_good: bool) -> bool:
    """Return whether a cell marks its row as bad, in a column of flags or one such as `valid`."""
    if says_if_good:
        return cell_truth(cell) is False
    return bool(cell_truth(cell) or cell_number(cell) or BAD_WORD.fullmatch(cell))


def cell_truth(cell: str) -> bool | None:
    """Return what a cell of yes or no says, or None if it is neither."""
    if re.fullmatch(r"(?i)t|true|y|yes|1([.,]0*)?", cell):
        return True
    return False if re.fullmatch(r"(?i)f|false|n|no|0([.,]0*)?", cell) else None


def are_fluxes(cells: Iterable[str]) -> bool:
    """Return whether a column of limits holds their values, and not flags such as 0 and 1."""
    numbers = [cell_number(cell) for cell in cells if not is_null(cell)]
    return None not in numbers and not set(numbers) <= {0, 1, -1}


def without_thousands_mark(cell: str) -> str:
    """Drop the first mark from a number that has both, such as 1,250.5 or 1.250,5."""
    both = _BOTH_MARKS.fullmatch(cell)
    return cell.replace(both[1], "") if both else cell


def ambiguous_cells(columns: Mapping[str, list[str]], delimiter: str) -> dict[str, set[str]]:
    """Return the cells of each column, without their signs, whose mark could mean either."""
    numbers = {
        name: {cell.strip("+-−–") for cell in cells if _NUMBER.fullmatch(cell)}
        for name, cells in columns.items()
    }
    # A number can prove its mark to be decimal, as 1,5 does and 1,500 does not.
    plain = (without_thousands_mark(cell) for cells in numbers.values() for cell in cells)
    proven = {".", ","} & set("".join(filterfalse(_COULD_BE_THOUSANDS.fullmatch, plain)))
    return {name: _ambiguous(cells, proven, delimiter) for name, cells in numbers.items()}


def _ambiguous(numbers: set[str], proven_marks: set[str], delimiter: str) -> set[str]:
    """Judge one column. Semicolons go with decimal commas, and commas with decimal points."""
    suspects = set(filter(_COULD_BE_THOUSANDS.fullmatch, numbers))
    others = numbers - suspects

    if delimiter == "," and "," not in proven_marks:
        return {cell for cell in suspects if "," in cell}
    # 1.000 among 800 and 900 reads as a thousand, whatever the other columns show.
    if all(map(str.isdigit, others)) and any(len(cell) == 3 for cell in others):
        return suspects
    # A table that uses both marks for decimals settles nothing.
    if len(proven_marks) > 1:
        return suspects

    if proven_marks:
        (decimal_mark,) = proven_marks
    elif delimiter == ";" and any("," in cell for cell in suspects):
        decimal_mark = ","
    else:
        decimal_mark = "."
    return {cell for cell in suspects if decimal_mark not in cell}


def as_years(values: Floats) -> Floats:
    """Convert numbers that their size shows to be years, MJDs or JDs. Any other gives NaN."""
    mjd = np.where(values > 2.3e6, values - 2400000.5, values)
    years = np.where(mjd > 15_000, 2000 + (mjd - 51544.5) / 365.25, values)
    return np.where((years > 1700) & (years < 2200), years, np.nan)
