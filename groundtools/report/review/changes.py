"""List the changed fields, with numbers rounded as far as they still differ."""

import re
from collections.abc import Sequence
from itertools import groupby

from groundtools.release.compare import Change

_DECIMAL = re.compile(r"(?<![\w.])\d+\.\d+(?:e[-+]?\d+)?(?![\w.])")
_DIGITS = range(4, 18)
_MOST_FIELDS = 3  # A table with more changed fields than this gets one row in the brief list.
_WIDEST_VALUE = 16


def rounded_pair(change: Change) -> tuple[str, str]:
    """Return the old value and the new, to four digits or as many more as tell them apart."""
    if change.name == "release.name":
        return change.old, change.new
    for digits in _DIGITS:
        old, new = (_rounded(text, digits) for text in (change.old, change.new))
        if old != new:
            break
    return (old, new) if old != new else (change.old, change.new)


def brief_rows(changes: Sequence[Change]) -> list[list[str]]:
    """Return rows of name, old value, new value and unit that fit within 80 columns.

    A table or a PSF that is all new gets a single row.
    """
    rows = []
    for (kind, group), alike in groupby(changes, lambda c: (c.kind, c.name.split(".")[0])):
        fields = list(alike)
        is_added, is_removed = (
            {getattr(c, side) for c in fields} == {"none"} for side in ("old", "new")
        )
        if kind == "table" and (is_added or is_removed):
            rows.append([group, "", "added" if is_added else "removed", ""])
            continue
        if len(fields) > _MOST_FIELDS and (kind == "table" or group == "psf"):
            rows.append([f"{group}: {len(fields)} fields", "", "changed", ""])
            continue
        for change in fields:
            pair = rounded_pair(change)
            fits = max(map(len, pair)) <= _WIDEST_VALUE
            rows.append(
                [change.name, *pair, change.unit] if fits else [change.name, "", "changed", ""]
            )
    return rows


def _rounded(text: str, digits: int) -> str:
    return _DECIMAL.sub(lambda number: f"{float(number[0]):.{digits}g}", text)
