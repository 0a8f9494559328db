"""QDP, in which XSPEC writes its plots: commands, comments after "!", and rows without headings."""

import re

_COMMAND = re.compile(r"(?i)\s*(read\s+([st])err?\w*((?:\s+\d+)*)|@[\w./-]+|skip\s+\w+)\s*(!.*)?")
_BREAK = re.compile(r"(?i)\s*(NO\s*)+")


def is_qdp(lines: list[str]) -> bool:
    """Whether a command or a comment of QDP stands among the first lines."""
    return any(_COMMAND.fullmatch(line) or line.startswith("!") for line in lines[:100])


def as_loose_csv(lines: list[str], with_errors: bool) -> list[str]:
    """The same lines with "#" for comments, and with or without the columns of errors.

    Raises
    ------
    ValueError
        If a row of NO divides the rows into several sets.
    """
    errors: dict[int, int] = {}  # how many columns of errors follow each column of values
    plain, break_line = [], None
    for number, line in enumerate(lines, start=1):
        if command := _COMMAND.fullmatch(line):
            count = 1 if (command[2] or "").upper() == "S" else 2
            errors |= dict.fromkeys(map(int, (command[3] or "").split()), count)
            line = ""
        elif _BREAK.fullmatch(line):
            line, break_line = "", number
        elif re.match(r"\s*[-+.]?\d", line):
            if break_line:
                raise ValueError(f"line {break_line} begins a second set of rows; give one a file")
            line = re.sub(r"\bNO\b", "NaN", line.partition("!")[0])
            line = line if with_errors else " ".join(_values(line.split(), errors))
        plain.append(re.sub(r"^\s*!", "#", line))
    return plain


def _values(cells: list[str], errors: dict[int, int]) -> list[str]:
    values: list[str] = []
    while cells:
        values.append(cells[0])
        cells = cells[1 + errors.get(len(values), 0) :]
    return values
