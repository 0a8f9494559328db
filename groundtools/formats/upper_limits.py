"""Which points of a light curve are upper limits, and what those mean for the curve."""

import re
from dataclasses import replace

import numpy as np

from groundtools.files.cells import cell_number, cell_truth, is_null
from groundtools.files.groups import ignore_hint
from groundtools.files.headings import Role
from groundtools.files.input_table import Column, InputTable
from groundtools.optics.light_curve import LightCurve
from onboard_model.arrays import Flags, Floats

LIMIT_ROLES = {
    "limit": Role(("(flux)?(is)?(ul|uplim|upperlim(it)?|limit|nondetection)(flag)?|lflux",)),
    "detected": Role(("(is)?(detected|detection)(flag)?",)),
}

_LIMIT = re.compile(r"(?i)<=?|≤|u\.?l\.?|(upper[ _-]?)?lim(it)?|upper|non[ _-]?detection")
_IN_A_NOTE = re.compile(r"(?i)^(<|ul|limit)$|upper[ _-]?lim|non[ _-]?det|not detected|undetected")
_FLUX = re.compile(r"(?i)=|det(ect(ed|ion))?")
_SIGN = re.compile(r"^(<=?|≤)\s*")


def read_limits(table: InputTable) -> tuple[InputTable, Flags]:
    """The table with plain numbers for fluxes, and which of its rows are upper limits.

    A limit is marked by a column of flags, or as in `<3e-12`.

    Raises
    ------
    InputError
        If a column that is not known could be such a flag.
    """
    flux, is_limit = table.one("flux"), np.zeros(len(table.rows), bool)
    flags = [
        column for column in table.all("limit", "detected") if not _holds_fluxes(table, column)
    ]
    for column in flags:
        is_limit |= _flags(table, column)
    if not flags:
        _check_unknown_columns(table)
    if flux.is_text:
        cells = table.texts(flux)
        is_limit |= [bool(_SIGN.match(cell)) for cell in cells]
        data = np.full(len(flux.data), "", dtype=object)
        data[table.rows] = [_SIGN.sub("", cell) for cell in cells]
        plain = [replace(one, data=data) if one is flux else one for one in table.columns]
        table = replace(table, columns=tuple(plain))
    return table, is_limit


def limited_curve(time_s: Floats, flux: Floats, is_limit: Flags) -> LightCurve:
    """The curve through the detections, which bends to pass no limit from above.

    A burst that was never detected has no flux.
    """
    if is_limit.all():
        return LightCurve(time_s, np.zeros(len(time_s)))
    detected = LightCurve(time_s[~is_limit], flux[~is_limit])
    kept = ~is_limit | (flux < detected(time_s))
    return LightCurve(time_s[kept], flux[kept])


def _holds_fluxes(table: InputTable, column: Column) -> bool:
    """A column such as gammapy's flux_ul has the limit that each point would have had."""
    numbers = [cell_number(cell) for cell in table.distinct(column)[0] if not is_null(cell)]
    return None not in numbers and not set(numbers) <= {0, 1, -1}


def _flags(table: InputTable, column: Column) -> Flags:
    cells, which = table.distinct(column)
    is_limit = []
    for k, cell in enumerate(cells):
        if (truth := cell_truth(cell)) is not None:
            is_limit.append(truth == (column.role == "limit"))
        elif _LIMIT.fullmatch(cell) or _FLUX.fullmatch(cell) or is_null(cell):
            is_limit.append(bool(_LIMIT.fullmatch(cell)))
        else:
            raise table.error(column, "it must be true or false", int((which == k).argmax()))
    return np.array(is_limit)[which]


def _check_unknown_columns(table: InputTable) -> None:
    for column in table.unknown(r"err|unc|sig|^[ed]_"):
        cells = [cell for cell in table.distinct(column)[0] if not is_null(cell)]
        truths = set(map(cell_truth, cells))
        if truths == {True, False} or any(map(_IN_A_NOTE.search, cells)):
            remedy = f"--column limit={column.heading} applies it, and {ignore_hint(column)}"
            raise table.error(column, f"it may mark upper limits; {remedy}")
