"""Single cells of a table, whatever its format."""

import math
import re
from contextlib import suppress
from typing import Any

import numpy as np

from groundtools.io.lenient.number_marks import without_thousands_mark

BAD_WORD = re.compile(r"(?i)bad|invalid|lost|fail(ed)?|no[ _]?(data|lock|fix)|SAA|occult\w*")
_NULL = re.compile(r"(?i)|[-+]?nan|null|none|na|n/a|#n/a|-+|–|—|\.{3}|\\n|<na>")


def cell_text(value: Any) -> str:
    """A cell as text, which is empty if it is masked."""
    if value is np.ma.masked or value is None:
        return ""
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip(" \0")
    return str(value).strip()


def is_null(cell: str) -> bool:
    """Whether a cell stands for no value."""
    return bool(_NULL.fullmatch(cell))


def begins_as_number(cell: str) -> bool:
    """Dates, angles and limits such as <3 do too."""
    return bool(re.match(r"[<≤]?\s*[-+−–]?[.,]?\d", cell))


def cell_number(cell: str) -> float | None:
    """A finite number with either decimal mark, or None if the cell is not one."""
    cell = without_thousands_mark(re.sub("[−–]", "-", cell))
    cell = re.sub(r"(?<=\d)[\u00a0\u202f](?=\d{3})", "", cell)  # a spreadsheet's 1 250
    with suppress(ValueError):
        if "_" not in cell and math.isfinite(
            value := float(cell.replace(",", ".").replace("D", "E"))
        ):
            return value
    return None


def cell_year(cell: str) -> float:
    """The number in a cell such as J2016.0, or the year of a date. It is NaN for anything else."""
    if date := re.match(r"\d{4}-(0\d|1[012])", cell):
        return int(cell[:4]) + (int(date[1]) - 0.5) / 12
    cell = re.sub(r"^([12])[.,](\d{3})$", r"\1\2", cell)  # a spreadsheet's 2,016
    number = cell_number(cell.lstrip("BJbj "))
    return np.nan if number is None else number


def cell_is_limit(cell: str) -> bool | None:
    """Whether a word marks an upper limit or a detection, or None if it does neither."""
    if re.fullmatch(r"(?i)<=?|≤|u\.?l\.?|(upper[ _-]?)?lim(it)?|upper|non[ _-]?detection", cell):
        return True
    return False if re.fullmatch(r"(?i)=|det(ect(ed|ion))?", cell) or is_null(cell) else None


def cell_marks_bad(cell: str, says_if_good: bool) -> bool:
    """Whether a cell marks its row as bad, in a column of flags or in one such as `valid`."""
    if says_if_good:
        return cell_truth(cell) is False
    return bool(cell_truth(cell) or cell_number(cell) or BAD_WORD.fullmatch(cell))


def cell_truth(cell: str) -> bool | None:
    """What a cell of yes or no says, or None if it is neither."""
    if re.fullmatch(r"(?i)t|true|y|yes|1([.,]0*)?", cell):
        return True
    return False if re.fullmatch(r"(?i)f|false|n|no|0([.,]0*)?", cell) else None
