"""Find the columns that a reader does not know, but that split its rows into series."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from groundtools.errors import InputError
from groundtools.io.lenient.cells import begins_as_number, cell_number, is_null
from groundtools.optics.attitude import TOLERANCE_ARCMIN, Attitude
from onboard_model.arrays import Flags, Floats, Integers

if TYPE_CHECKING:
    from groundtools.io.table.columns import Column
    from groundtools.io.table.input_table import InputTable

# What is known to describe a row, and never to say which series it belongs to.
_HARMLESS_WORDS = r"^ref|note|comment|remark|bib|mode(?!l)"
_HARMLESS_NUMBERS = (
    r"err|unc|sig|^[ed]_|^d(t|flux)|(pos|neg|[-+]|_lo|_hi)($| ?[(\[])|expos|width|bin"
    r"|snr|s/n|count|rate|frac|dur|gamma|photon"
)
#: These may change along one light curve, so they get a warning and not a refusal.
_PART_OF_A_CURVE = re.compile(r"(?i)instr|telesc|mission|sat|detector|obs_?id|seg|orbit|snap|phase")
_MOST_SHARE = 2 / 3  # this share of the rows counts as most of them
_OF_ONE_POINT = r"err|unc|sig|^[ed]_|(pos|neg|[-+]|_lo|_hi)($| ?[(\[])|expos|width|bin|mode(?!l)"
_FLARE = 2  # a rise by this factor may be a flare, or the first point of another burst


def groupings(table: InputTable) -> Iterator[tuple[Column, Integers]]:
    """Yield each unknown column that splits the rows into groups, with the group of each row.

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
    """Return whether two groups of several rows cover some of the same range of `x`."""
    rows = np.flatnonzero(group >= 0)
    rows = rows[np.lexsort((x[rows], group[rows]))]
    _, first, size = np.unique(group[rows], return_index=True, return_counts=True)
    low, high = x[rows[first]][size > 1], x[rows[first + size - 1]][size > 1]
    order = np.argsort(low)
    return bool((low[order][1:] < np.maximum.accumulate(high[order])[:-1]).any())


def group_error(table: InputTable, column: Column, remedy: str) -> InputError:
    """Return the refusal of a table that this column splits."""
    cells = [cell for cell in table.distinct(column)[0] if not is_null(cell)]
    some = ", ".join(map(repr, cells[:3])) + (" and more" if len(cells) > 3 else "")
    return table.error(column, f"it splits the rows into groups ({some}); {remedy}")


def ignore_hint(column: Column) -> str:
    """Return the advice on how to say that a column does not matter."""
    return f"--column ignore={column.heading.partition('(')[0].strip()} passes over it"


def check_one_curve(table: InputTable, energy: Floats, values: Floats) -> None:
    """Refuse groups of rows that overlap, and wander more as one curve than as one each."""
    kept = np.isfinite(energy + values)
    energy, values = energy[kept], values[kept]
    for column, group in groupings(table):
        as_one, apart = np.argsort(energy), np.lexsort((energy, group[kept]))
        within = np.abs(np.diff(values[apart]))[np.diff(group[kept][apart]) == 0]
        if overlap(group[kept], energy) and np.abs(np.diff(values[as_one])).sum() > within.sum():
            raise group_error(table, column, "give one curve a file")


def check_one_axis(table: InputTable, rows: Integers, attitude: Attitude, is_blank: Flags) -> None:
    """Refuse two axes whose rows alternate, which would pass for one that never holds still."""
    for column, group in groupings(table):
        is_switch = (np.diff(group[rows]) != 0) & ~is_blank[1:] & ~is_blank[:-1]
        if 2 * is_switch.sum() > len(rows) > 2:
            steps = np.linalg.norm(np.diff(attitude.track, axis=0), axis=1)
            second_steps = np.linalg.norm(attitude.track[2:] - attitude.track[:-2], axis=1)
            if np.median(steps[is_switch]) > max(2 * TOLERANCE_ARCMIN, np.median(second_steps)):
                remedy = f"they point apart, so keep one, or {ignore_hint(column)}"
                raise group_error(table, column, remedy)


def check_one_series(table: InputTable, bursts: list[Integers], time_s: Floats) -> None:
    """Refuse two series of one burst, as in two bands, which would be joined into one curve."""
    for column, group in groupings(table):
        if any(overlap(group[rows], time_s[rows]) for rows in bursts):
            remedy = f"they overlap in time, so keep one, or {ignore_hint(column)}"
            raise group_error(table, column, remedy)


def check_one_burst(table: InputTable, time_s: Floats, flux: Floats) -> None:
    """Refuse a table without names that clearly holds several bursts, and warn if it may."""
    lack, remedy = "no column holds the name", "--column name={0} makes each a burst, and {1}"
    for column, _ in groupings(table):
        if not _PART_OF_A_CURVE.search(column.heading):
            how = remedy.format(column.heading, ignore_hint(column))
            raise group_error(table, column, f"{lack}; {how}")
    steps, order = np.diff(time_s), np.argsort(time_s)
    is_again = (np.diff(time_s[order]) == 0) & (np.abs(np.diff(flux[order])) > 0)
    if is_again.any() or ((steps > 0).any() and (steps < 0).any()):
        cause = f"{lack}, and the times repeat or start again, as those of several bursts do"
        how = "add a column 'name' or give --column name=NAME; one burst needs rising times"
        raise InputError(f"{table.path}: {cause}; {how}")
    one_burst = "no column holds a name, so its rows are one burst, though"
    for column in table.unknown(_OF_ONE_POINT):
        cells = [cell for cell in table.distinct(column)[0] if not is_null(cell)]
        is_measured = len(cells) > _MOST_SHARE * len(time_s) and all(map(begins_as_number, cells))
        if len(cells) > 1 and not is_measured:
            how = remedy.format(column.heading, ignore_hint(column))
            table.warn(f"{one_burst} column {column.heading!r} splits them; {how}")
    if (flux[order] > _FLARE * np.fmin.accumulate(flux[order])).any():
        table.warn(f"{one_burst} they rise; a column 'name' would tell bursts apart")
