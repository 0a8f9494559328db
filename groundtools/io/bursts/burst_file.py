"""The light curves of bursts, as one table with a row for each point."""

import re
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from groundtools.data.readings import note, warn
from groundtools.io.bursts.upper_limits import limited_curve, read_fluxes
from groundtools.io.lenient import suspects
from groundtools.io.lenient.cells import is_null
from groundtools.io.lenient.frame_words import BAND
from groundtools.io.lenient.groups import (
    PART_OF_A_CURVE,
    group_error,
    groupings,
    ignore_hint,
    overlap,
)
from groundtools.io.lenient.roles import BURST_ROLES
from groundtools.io.syntax.objects import TableSource
from groundtools.io.table.input_table import InputTable
from groundtools.io.table.open_table import open_table
from groundtools.optics.light_curve import Population
from onboard_model.arrays import Flags, Floats, Integers

_FLUX_UNIT = "erg cm-2 s-1"
_BAND_KEV = (0.3, 10.0)
_BRIGHTEST = 1e-3  # erg/cm²/s, a thousand times any afterglow: a larger number has another unit
_LATEST_START_S = 1e7  # four months: times that all lie beyond it are dates or mission times
_FLARE = 2  # a rise by this factor may be a flare, or the first point of another burst


def read_bursts(source: TableSource, columns: Mapping[str, str] | None = None) -> Population:
    """Read light curves from a table of names, times and fluxes, whose rows may be in any order.

    Time counts from the trigger, and the flux is that observed from 0.3 to 10 keV. Both need their
    units. `columns` has the user's own names for some of the roles.
    """
    with open_table(
        source, BURST_ROLES, f"name, time (s), flux ({_FLUX_UNIT})", columns or {}
    ) as table:
        _check_band(table)
        flux, is_limit = read_fluxes(table, _FLUX_UNIT, _BRIGHTEST)
        kept = ~np.isnan(flux) & ~table.nulls(table.one("time"))
        table, is_limit = table.without_null_rows(~kept), is_limit[kept]
        time_s, flux = table.numbers(table.one("time"), "s"), _checked(table, flux[kept])
        if time_s.min() > _LATEST_START_S:
            raise table.error(table.one("time"), "it must count from the trigger", 0)
        suspects.check_unapplied(table, time_s)
        suspects.warn_of_marks(table)
        bursts = _rows_of_each(table, time_s, np.where(is_limit, np.nan, flux))
        _check_groups(table, bursts, time_s)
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


def _check_band(table: InputTable) -> None:
    """A flux in another band would need a spectrum to convert it."""
    flux = table.one("flux")
    words = f"{flux.remarks} {flux.description} {flux.prose}"
    statements = [(flux, words if _bands(words) else table.comments.stated)]
    statements += [
        (one, f"{cell} keV") for one in table.all("band") for cell in table.distinct(one)[0]
    ]
    if table.all("low energy") and table.all("high energy"):
        ends = table.one("low energy"), table.one("high energy")
        kev = [table.numbers_or_nan(one, "keV", assume="keV") for one in ends]
        statements += [(ends[0], f"{a:.4g}-{b:.4g} keV") for a, b in set(zip(*kev, strict=True))]
    for column, text in statements:
        found = _bands(text)
        if found and _BAND_KEV not in found:
            stated, wanted = ("{:g} to {:g} keV".format(*band) for band in (found[0], _BAND_KEV))
            raise table.error(column, f"its band is {stated}; a forecast takes fluxes in {wanted}")
    for column in table.all("band"):
        if sum(not is_null(cell) for cell in table.distinct(column)[0]) > 1:
            raise group_error(table, column, f"give one band a file, or {ignore_hint(column)}")

    def names_another(words: str) -> bool:
        is_other_band = bool(_bands(words)) and _BAND_KEV not in _bands(words)
        return "flux" in words.lower() and (is_other_band or "unabsorbed" in words.lower())

    table.doubt(names_another, "the flux is taken as observed from 0.3 to 10 keV", flux)


def _bands(text: str) -> list[tuple[float, ...]]:
    found = re.findall(BAND, text, re.IGNORECASE)
    return [tuple(float(end.replace(",", ".")) for end in ends) for ends in found]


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
    """The rows of each burst, by name, so that their order does not change a forecast."""
    if not table.all("name"):
        for column, _ in groupings(table):
            if PART_OF_A_CURVE.search(column.heading):
                continue
            remedy = f"--column name={column.heading} makes each a burst, and {ignore_hint(column)}"
            raise group_error(table, column, f"no column holds the name; {remedy}")
        steps = np.diff(time_s)
        if (steps >= 0).all() or (steps <= 0).all():
            in_order = flux[np.argsort(time_s)]
            if (in_order > _FLARE * np.fmin.accumulate(in_order)).any():
                table.warn("no column holds a name, so its rows are one burst, though they rise")
            return [np.arange(len(time_s))]
    column, rows_by_name = table.one("name"), defaultdict(list)
    for row, cell in enumerate(table.texts(column)):
        if is_null(cell):
            raise table.error(column, "every row must name its burst", row)
        rows_by_name["".join(cell.split()).casefold()].append(row)  # GRB 050126 is grb050126
    return [np.array(rows) for _, rows in sorted(rows_by_name.items())]


def _check_groups(table: InputTable, bursts: list[Integers], time_s: Floats) -> None:
    """Two series of one burst, as in two bands, would be joined into one curve."""
    for column, group in groupings(table):
        if any(overlap(group[rows], time_s[rows]) for rows in bursts):
            remedy = f"they overlap in time, so keep one, or {ignore_hint(column)}"
            raise group_error(table, column, remedy)


def _in_order(
    table: InputTable, rows: Integers, time_s: Floats, flux: Floats, is_limit: Flags
) -> Integers:
    """One burst's rows by time, without those that repeat another. A flux comes before a limit."""
    rows = rows[np.lexsort((is_limit[rows], time_s[rows]))]
    is_repeat = np.diff(time_s[rows]) == 0
    if (conflicts := is_repeat & (np.diff(flux[rows]) != 0) & ~is_limit[rows][1:]).any():
        first, second = rows[conflicts.argmax() :][:2]
        cause = f"{table.place(first)} gives this burst another flux at that time"
        raise table.error(table.one("time"), cause, second)
    return np.asarray(rows[np.append(True, ~is_repeat)])
