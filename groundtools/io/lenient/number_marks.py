"""Whether the point or the comma in a number stands for decimals or sets off thousands."""

import re
from collections.abc import Iterable

_NUMBER = re.compile(r"[-+−–\d.,eE]+")
_COULD_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,250 may be 1250 or 1.25
_BOTH_MARKS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?!\1)[.,]\d+")  # 1,250.5


def unsigned_numbers(cells: Iterable[str]) -> set[str]:
    """The cells that look like numbers, without their signs."""
    return {cell.strip("+-−–") for cell in cells if _NUMBER.fullmatch(cell)}


def without_thousands_mark(cell: str) -> str:
    """Where a number has both marks, as in 1,250.5 or 1.250,5, the first sets off thousands."""
    both = _BOTH_MARKS.fullmatch(cell)
    return cell.replace(both[1], "") if both else cell


def decimal_marks(numbers: Iterable[str]) -> set[str]:
    """The marks that some number proves to be decimal, as 1,5 does and 1,500 does not."""
    plain = map(without_thousands_mark, numbers)
    proofs = "".join(cell for cell in plain if not _COULD_BE_THOUSANDS.fullmatch(cell))
    return {mark for mark in ".," if mark in proofs}


def ambiguous(numbers: set[str], proven_marks: set[str], delimiter: str) -> set[str]:
    """Find the `unsigned_numbers` of one column whose mark could be meant either way.

    `proven_marks` are the `decimal_marks` of the whole table. As the `delimiter`, semicolons go
    with decimal commas, and commas with decimal points.
    """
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
