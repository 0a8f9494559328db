"""Columns that a reader does not know, but that look as if they would change its result.

Each check refuses the table, and says how to apply the column or to pass over it. The checks go by
names and by patterns in the values, so they cannot catch every such column.
"""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np

from groundtools.errors import InputError
from groundtools.io.lenient.cells import BAD_WORD, cell_marks_bad, cell_number, cell_truth, is_null
from groundtools.io.lenient.groups import group_error, ignore_hint
from groundtools.io.lenient.units import measures
from onboard_model.arrays import Flags, Floats

if TYPE_CHECKING:
    from groundtools.io.table.columns import Column
    from groundtools.io.table.input_table import InputTable

_OLD_FRAME = re.compile(r"(?i)(FK4[ /]*)?[BJ](18|19)\d\d(\.0*)?|FK4")
_OTHER_FRAME_OR_UNIT = re.compile(r"(?i)(super)?gal(actic)?|ecliptic|rad(ians?)?|hour(s|angle)?")
_SCALE_OR_ZONE = re.compile(r"TT|TAI|TDB|(UTC)?[-+]\d\d:\d\d|UTC[-+]\d+")
_LIKE_MOTION = r"(?i)^(pm|mu)[_ ]?(ra|de|[adlbxy]|tot\w*)?\b(?<!^mu)|proper|(^|_)pm_?(ra|de)"
_LIMIT_IN_A_NOTE = re.compile(
    r"(?i)^(<|ul|limit)$|upper[ _-]?lim|non[ _-]?det|not detected|undetected"
)
_CHANGES_A_ROW = re.compile(r"(?i)((time|flux)[_ ]?)?(units?|weight|scale|factor)$")
_TRIGGER = re.compile(r"(?i)(t_?0|t_?trig(ger)?|trig(ger)?[_ ]?time)\b")
_MARKS_BAD = re.compile(r"(?i)status|qual(ity)?|flag|mask(ed)?|(is_?)?bad|invalid")
_MARKS_GOOD = re.compile(r"(?i)(is_?)?(valid|good|ok)")


def check_frames(table: InputTable) -> None:
    """Refuse a sky frame or a unit of angle. B1950 moves a source by 42′."""
    for column in table.unknown("name"):
        cells = set(table.sample().distinct(column)[0])
        years = {cell.removesuffix(".0") for cell in cells}
        if any(map(_OLD_FRAME.fullmatch, cells)) or {"1950"} <= years <= {"1950", "2000"}:
            remedy = f"--column equinox={column.heading} applies it"
            raise _refusal(table, column, "it names a sky frame", remedy)
        is_of_frame = re.search(r"(?i)sys|frame|coord|unit", column.heading)
        if is_of_frame and any(map(_OTHER_FRAME_OR_UNIT.fullmatch, cells)):
            cause = "it names a sky frame or a unit of angle"
            raise _refusal(table, column, cause, "give RA and Dec in degrees")


def check_scales(table: InputTable, times: Column) -> None:
    """Refuse a time scale or a zone."""
    for column in table.unknown("name"):
        cells = table.sample().distinct(column)[0] if column.is_text else []
        if any(map(_SCALE_OR_ZONE.fullmatch, cells)):
            remedy = f"name it in the heading of {times.heading!r}"
            raise _refusal(table, column, "it names a time scale or a zone", remedy)


def check_motions(table: InputTable) -> None:
    """Refuse a proper motion."""
    for column in table.unknown(r"err|unc|sig|corr|^[eqrn]_"):
        units = column.unit, *re.findall(r"[(\[](.*)[)\]]", column.heading)
        if any(measures(one, "mas/yr") for one in units) or re.search(_LIKE_MOTION, column.heading):
            remedy = "--column pmRA=NAME,pmDec=NAME applies one"
            raise _refusal(table, column, "it looks like a proper motion", remedy)


def check_limit_flags(table: InputTable) -> None:
    """Refuse a mark of upper limits. One that never changes within a burst describes the burst."""
    names = table.get("name")
    burst = np.zeros(len(table.rows), int) if names is None else table.distinct(names)[1]
    for column in table.unknown(r"err|unc|sig|^[ed]_"):
        cells, which = table.distinct(column)
        stated = [cell for cell in cells if not is_null(cell)]
        truths = set(map(cell_truth, stated))
        varies = len(np.unique(burst * len(cells) + which)) > len(np.unique(burst))
        is_named = re.search(r"(?i)lim|upper|(^|_)ul|cens", column.heading)
        is_flag = True in truths and None not in truths and (varies or is_named)
        if is_flag or any(map(_LIMIT_IN_A_NOTE.search, stated)):
            remedy = f"--column limit={column.heading} applies it"
            raise _refusal(table, column, "it may mark upper limits", remedy)


def check_zero_errors(table: InputTable, is_flux: Flags) -> None:
    """Refuse errors of 0, by which Swift's light curves mark an upper limit."""
    for column in table.all(None):
        if re.match(r"(?i)e_flux|flux\W?_?(err|pos)", column.heading):
            is_zero = np.array([cell_number(cell) == 0 for cell in table.texts(column)])[is_flux]
            if is_zero.any() and not is_zero.all():
                cause = "an error of 0 may mark an upper limit"
                raise _refusal(table, column, cause, "write such a flux as <3e-12")


def check_unapplied(table: InputTable, time_s: Floats) -> None:
    """Refuse units or weights that differ between rows, and triggers that the times follow."""
    for column in table.all(None):
        if _CHANGES_A_ROW.match(column.heading) and len(table.distinct(column)[0]) > 1:
            raise _refusal(table, column, "it is not applied", "apply it yourself")
        if _TRIGGER.match(column.heading):
            triggers = np.array([cell_number(cell) or np.nan for cell in table.texts(column)])
            if (time_s >= triggers).all() and (triggers > time_s.max() / 100).all():
                cause = "the times may not count from the trigger"
                raise _refusal(table, column, cause, "subtract it from them")


def check_verdicts(table: InputTable) -> None:
    """Refuse a column that calls some intervals good and others bad."""
    for column in table.unknown(r"note|comment|remark"):
        cells = table.distinct(column)[0]
        has_words = any(BAD_WORD.fullmatch(one) or _MARKS_GOOD.fullmatch(one) for one in cells)
        if len(cells) > 1 and (has_words or None not in map(cell_truth, cells)):
            remedy = f"keep the good rows alone, or {ignore_hint(column)}"
            raise group_error(table, column, f"some may be bad times, so {remedy}")


def warn_of_marks(table: InputTable) -> None:
    """Name a column that marks rows as bad, in a kind of table whose flags follow no standard."""
    for column in table.unknown("name"):
        marks_good = _MARKS_GOOD.fullmatch(column.heading)
        if marks_good or _MARKS_BAD.fullmatch(column.heading):
            cells, which = table.distinct(column)
            is_bad = [cell_marks_bad(cell, bool(marks_good)) for cell in cells]
            if 0 < (count := np.array(is_bad)[which].sum()) < len(which):
                table.warn(f"column {column.heading!r} marks {count} rows, which are used as well")


def _refusal(table: InputTable, column: Column, cause: str, remedy: str) -> InputError:
    return table.error(column, f"{cause}; {remedy}, or else {ignore_hint(column)}")
