"""Read the light curves of bursts, from a table with a row for each flux or upper limit."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from groundtools.data.readings import note, warn
from groundtools.io.lenient import suspects
from groundtools.io.lenient.cells import are_fluxes, cell_is_limit, cell_truth, is_null
from groundtools.io.lenient.groups import check_one_burst, check_one_series
from groundtools.io.lenient.roles import BURST_ROLES
from groundtools.io.syntax.objects import TableSource
from groundtools.io.table.columns import Column
from groundtools.io.table.input_table import InputTable
from groundtools.io.table.open_table import open_table
from groundtools.optics.light_curve import LightCurve, Population
from onboard_model.arrays import Flags, Floats, Integers

_FLUX_UNIT = "erg cm-2 s-1"
_BRIGHTEST = 1e-3  # erg/cm²/s, a thousand times any afterglow: a larger number has another unit
_LATEST_START_S = 1e7  # four months: times that all lie beyond it are dates or mission times
_SIGN = re.compile(r"^(<=?|≤)\s*")


def read_bursts(source: TableSource, columns: Mapping[str, str] | None = None) -> Population:
    """Read light curves from a table of names, times and fluxes, whose rows may be in any order.

    Time counts from the trigger, and the flux is that observed from 0.3 to 10 keV. Both need their
    units. `columns` has the user's own names for some of the roles.
    """
    with open_table(
        source, BURST_ROLES, f"name, time (s), flux ({_FLUX_UNIT})", columns or {}
    ) as table:
        suspects.check_band(table)
        flux, is_limit = read_fluxes(table, _FLUX_UNIT, _BRIGHTEST)
        kept = ~np.isnan(flux) & ~table.nulls(table.one("time"))
        table, is_limit = table.without_nulls([], also=~kept), is_limit[kept]
        time_s, flux = table.numbers(table.one("time"), "s"), _checked(table, flux[kept])
        if time_s.min() > _LATEST_START_S:
            raise table.error(table.one("time"), "it must count from the trigger", 0)
        suspects.check_unapplied(table, time_s)
        suspects.warn_of_marks(table)
        bursts = _rows_of_each(table, time_s, np.where(is_limit, np.nan, flux))
        check_one_series(table, bursts, time_s)
        points = [_in_order(table, rows, time_s, flux, is_limit) for rows in bursts]

    path = table.path
    if repeated := len(time_s) - sum(map(len, points)):
        warn(path, f"{repeated} rows repeat others, and are left out")
    if lone := [table.place(rows[0]) for rows in points if len(rows) == 1]:
        warn(path, f"{len(lone)} bursts have only one point, as on {lone[0]}; check the names")
    if is_limit.any():
        warn(path, f"{is_limit.sum()} rows are upper limits, which cap a curve and are no fluxes")
    note(path, "bursts", str(len(points)))
    curves = tuple(limited_curve(time_s[rows], flux[rows], is_limit[rows]) for rows in points)
    return Population(path.name, curves, len(curves))


def _checked(table: InputTable, flux: Floats) -> Floats:
    column = table.one("flux")
    if flux.max() > _BRIGHTEST:
        cause = f"no afterglow exceeds {_BRIGHTEST:g} {_FLUX_UNIT}; check the unit"
        raise table.error(column, cause, int(flux.argmax()))
    if flux.min() < 0 and flux.max() <= 0:
        raise table.error(column, "it is nowhere positive; give the flux, not its logarithm")
    if negative := int((flux < 0).sum()):
        warn(table.path, f"the flux is negative in {negative} rows, which count as zero")
    return np.maximum(flux, 0)


def _rows_of_each(table: InputTable, time_s: Floats, flux: Floats) -> list[Integers]:
    """Return the rows of each burst, sorted by name so that the file's order has no effect."""
    if not table.all("name"):
        check_one_burst(table, time_s, flux)
        return [np.arange(len(time_s))]
    column, rows_by_name = table.one("name"), defaultdict(list)
    for row, cell in enumerate(table.texts(column)):
        if is_null(cell):
            raise table.error(column, "every row must name its burst", row)
        rows_by_name["".join(cell.split()).casefold()].append(row)  # GRB 050126 is grb050126
    return [np.array(rows) for _, rows in sorted(rows_by_name.items())]


def _in_order(
    table: InputTable, rows: Integers, time_s: Floats, flux: Floats, is_limit: Flags
) -> Integers:
    """Sort one burst's rows by time, and drop repeats. A flux is preferred to a limit."""
    rows = rows[np.lexsort((is_limit[rows], time_s[rows]))]
    is_repeat = np.diff(time_s[rows]) == 0
    if (conflicts := is_repeat & (np.diff(flux[rows]) != 0) & ~is_limit[rows][1:]).any():
        first, second = rows[conflicts.argmax() :][:2]
        cause = f"{table.place(first)} gives this burst another flux at that time"
        raise table.error(table.one("time"), cause, second)
    return np.asarray(rows[np.append(True, ~is_repeat)])


def read_fluxes(table: InputTable, unit: str, largest: float) -> tuple[Floats, Flags]:
    """Return each row's flux or limit in `unit`, with NaN for none, and which rows are limits.

    A limit is marked by a column of flags, or as in `<3e-12`. It may have a column of its own, as
    gammapy's flux_ul. `largest` is as for `InputTable.numbers`.
    """
    column, is_limit = table.one("flux"), np.zeros(len(table.rows), bool)
    of_limits = [one for one in table.all("limit") if are_fluxes(table.distinct(one)[0])]
    flags = [
        one for one in table.all("limit", "detected") if not are_fluxes(table.distinct(one)[0])
    ]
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
    """Return the curve through the detections, bent down wherever it would exceed a limit.

    A burst that was never detected has no flux.
    """
    if is_limit.all():
        return LightCurve(time_s, np.zeros(len(time_s)))
    detected = LightCurve(time_s[~is_limit], flux[~is_limit])
    kept = ~is_limit | (flux < detected(time_s))
    return LightCurve(time_s[kept], flux[kept])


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
