"""Which points of a light curve are upper limits, and what those mean for the curve."""

import re
from dataclasses import replace

import numpy as np

from groundtools.io.lenient import suspects
from groundtools.io.lenient.cells import cell_is_limit, cell_number, cell_truth, is_null
from groundtools.io.table.columns import Column
from groundtools.io.table.input_table import InputTable
from groundtools.optics.light_curve import LightCurve
from onboard_model.arrays import Flags, Floats

_SIGN = re.compile(r"^(<=?|≤)\s*")


def read_fluxes(table: InputTable, unit: str, largest: float) -> tuple[Floats, Flags]:
    """Return each row's flux or limit in `unit`, with NaN for none, and which rows are limits.

    A limit is marked by a column of flags, or as in `<3e-12`. It may have a column of its own, as
    gammapy's flux_ul. `largest` is as for `InputTable.numbers`.
    """
    column, is_limit = table.one("flux"), np.zeros(len(table.rows), bool)
    of_limits = [one for one in table.all("limit") if _holds_fluxes(table, one)]
    flags = [one for one in table.all("limit", "detected") if not _holds_fluxes(table, one)]
    for one in flags:
        is_limit |= _flags(table, one)
    if not flags:
        suspects.check_limit_flags(table)
    if column.is_text:
        cells = table.texts(column)
        is_limit |= [bool(_SIGN.match(cell)) for cell in cells]
        plain = replace(column, data=np.array([_SIGN.sub("", one) for one in cells], dtype=object))
        others = (one for one in table.columns if one is not column)
        table, column = replace(table, columns=(plain, *others)), plain
    flux = table.numbers_or_nan(column, unit, largest)
    if not flags and not of_limits:
        suspects.check_zero_errors(table, ~is_limit & (flux > 0))
    for one in of_limits:
        limit = table.numbers_or_nan(one, unit, largest, assume=column.unit)
        is_limit |= np.isnan(flux)
        flux = np.where(is_limit & (limit > 0), limit, flux)
    return flux, is_limit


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
    """Whether it holds numbers that are no flags."""
    numbers = [cell_number(cell) for cell in table.distinct(column)[0] if not is_null(cell)]
    return None not in numbers and not set(numbers) <= {0, 1, -1}


def _flags(table: InputTable, column: Column) -> Flags:
    cells, which = table.distinct(column)
    is_limit = []
    for k, cell in enumerate(cells):
        if (truth := cell_truth(cell)) is not None:
            is_limit.append(truth == (column.role == "limit"))
        elif (word := cell_is_limit(cell)) is not None:
            is_limit.append(word)
        else:
            raise table.error(column, "it must be true or false", int((which == k).argmax()))
    return np.array(is_limit)[which]
