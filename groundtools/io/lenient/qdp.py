"""Read QDP, in which XSPEC writes plots: commands, "!" comments, and rows without headings."""

import re
from itertools import count

_COMMAND = re.compile(r"(?i)\s*(read\s+([st])err?\w*((?:\s+\d+)*)|@[\w./-]+|skip\s+\w+)\s*(!.*)?")
_BREAK = re.compile(r"(?i)\s*(NO\s*)+")
_ROW = re.compile(r"\s*[-+.]?\d")


def is_qdp(lines: list[str]) -> bool:
    """Return whether a command or a comment of QDP stands among the first lines."""
    return any(_COMMAND.fullmatch(line) or line.startswith("!") for line in lines[:100])


def error_columns(lines: list[str]) -> set[int]:
    """Return the columns, from 0, that READ SERR and READ TERR say are errors."""
    follow: dict[int, int] = {}  # how many columns of errors follow each column of values
    for command in filter(None, map(_COMMAND.fullmatch, lines[:100])):
        errors = 1 if (command[2] or "").upper() == "S" else 2
        follow |= dict.fromkeys(map(int, (command[3] or "").split()), errors)
    earlier = count()
    return {value + next(earlier) for value in sorted(follow) for _ in range(follow[value])}


def as_loose_csv(lines: list[str], left_out: set[int]) -> list[str]:
    """Return the same lines with "#" for comments, and without some columns.

    Raises `ValueError` if a row of NO divides the rows into several sets.
    """
    plain, break_line = [], None
    for number, line in enumerate(lines, start=1):
        if _BREAK.fullmatch(line):
            line, break_line = "", number
        elif _ROW.match(line) and break_line:
            raise ValueError(f"line {break_line} begins a second set of rows; give one a file")
        elif _ROW.match(line):
            line = re.sub(r"\bNO\b", "NaN", line.partition("!")[0])
            if left_out:
                line = " ".join(cell for k, cell in enumerate(line.split()) if k not in left_out)
        plain.append("" if _COMMAND.fullmatch(line) else re.sub(r"^\s*!", "#", line))
    return plain


def header_for(plain: list[str], example: str) -> str:
    """Return a comment to head these rows, which names each part of a model after the total."""
    width = len(next(filter(_ROW.match, plain), "").split())
    parts = "".join(f", part{k + 1}" for k in range(width - len(example.split(","))))
    return f"! {example}{parts}"
