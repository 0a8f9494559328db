"""Columns that a reader does not know, but that split its rows into series."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from groundtools.errors import InputError
from groundtools.io.lenient.cells import cell_number, is_null
from onboard_model.arrays import Floats, Integers

if TYPE_CHECKING:
    from groundtools.io.table.columns import Column
    from groundtools.io.table.input_table import InputTable

# What is known to describe a row, and never to say which series it belongs to.
_HARMLESS_WORDS = r"^ref|note|comment|remark|bib|mode(?!l)"
_HARMLESS_NUMBERS = (
    r"err|unc|sig|^[ed]_|^d(t|flux)|(pos|neg|[-+]|_lo|_hi)($| ?[(\[])|expos|width|bin"
    r"|snr|s/n|count|rate|frac|dur|gamma|photon"
)
#: These may change along one light curve.
PART_OF_A_CURVE = re.compile(r"(?i)instr|telesc|mission|sat|detector|obs_?id|seg|orbit|snap|phase")
_MOST_SHARE = 2 / 3  # of the rows


def groupings(table: InputTable) -> Iterator[tuple[Column, Integers]]:
    """Each unknown column that splits the rows into groups, with the group of each row.

    A row with an empty cell is in group -1. A measurement, whose values seldom repeat, makes no
    groups.
    """
    for column in table.unknown(_HARMLESS_WORDS):
        if column.is_numeric and len(np.unique(column.data)) > _MOST_SHARE * len(column.data):
            continue
        cells, group = table.distinct(column)
        group = np.where(np.array(list(map(is_null, cells)))[group], -1, group)
        sizes = np.bincount(group[group >= 0])
        # Numbers may repeat by chance, so it takes two groups of them.
        are_words = not any(cell_number(cell) is not None for cell in cells)
        if not are_words and re.search(_HARMLESS_NUMBERS, column.heading, re.IGNORECASE):
            continue
        several = np.count_nonzero(sizes) if are_words else np.count_nonzero(sizes > 1)
        if several > 1 and sizes[sizes > 1].sum() >= _MOST_SHARE * len(group):
            yield column, group


def overlap(group: Integers, x: Floats) -> bool:
    """Whether two groups of several rows cover some of the same range of `x`."""
    rows = np.flatnonzero(group >= 0)
    rows = rows[np.lexsort((x[rows], group[rows]))]
    _, first, size = np.unique(group[rows], return_index=True, return_counts=True)
    low, high = x[rows[first]][size > 1], x[rows[first + size - 1]][size > 1]
    order = np.argsort(low)
    return bool((low[order][1:] < np.maximum.accumulate(high[order])[:-1]).any())


def group_error(table: InputTable, column: Column, remedy: str) -> InputError:
    """The refusal of a table that this column splits."""
    cells = [cell for cell in table.distinct(column)[0] if not is_null(cell)]
    some = ", ".join(map(repr, cells[:3])) + (" and more" if len(cells) > 3 else "")
    return table.error(column, f"it splits the rows into groups ({some}); {remedy}")


def ignore_hint(column: Column) -> str:
    """How to say that a column does not matter."""
    return f"--column ignore={column.heading.partition('(')[0].strip()} passes over it"
