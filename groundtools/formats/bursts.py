"""The light curves of bursts, as one table in text with a row for each point."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from groundtools.files.reading import warn
from groundtools.files.text_table import TextTable, read_text_table
from groundtools.optics.light_curve import LightCurve, Population
from onboard_model.arrays import Floats, Integers

_COLUMNS = {
    "name": {"name", "burst", "burstname", "grb", "grbname", "id", "object", "source", "target"},
    "time": {"time", "t", "timesincetrigger", "timesinceburst", "tt0"},
    "flux": {"flux", "observedflux", "energyflux"},
}
_FLUX_UNIT = "erg cm-2 s-1"
_BRIGHTEST = 1e-3  # erg/cm²/s, a thousand times any afterglow: a larger number has another unit


def read_bursts(path: Path) -> Population:
    """Read light curves from a CSV or ECSV table with the columns name, time and flux.

    Time counts from the trigger, and the flux is that observed from 0.3 to 10 keV. Both headings
    give their units. The rows may be in any order. A file of one burst needs no names.

    Raises
    ------
    InputError
        If a column or a unit is missing, a flux is absurd, or a burst has two fluxes at one time.
    """
    table = read_text_table(path, _COLUMNS, f"name, time (s), flux ({_FLUX_UNIT})")
    table.require("time", "flux")
    if "name" in table.columns and "" in (names := table.columns["name"].cells):
        raise table.error("name", "every row must name its burst", names.index(""))
    table = table.without_null_rows()
    time_s, flux = table.numbers("time", "s"), _fluxes(table)

    rows_by_name = defaultdict(list)
    for row, name in enumerate(_names(table, time_s)):
        rows_by_name[name].append(row)
    # In order of name, so that the order of the rows does not change a forecast.
    points = [
        _in_order(table, np.array(rows), time_s, flux) for _, rows in sorted(rows_by_name.items())
    ]
    if repeated := len(time_s) - sum(map(len, points)):
        warn(path, f"{repeated} rows repeat others, and are left out")
    if lone := [table.lines[rows[0]] for rows in points if len(rows) == 1]:
        warn(path, f"{len(lone)} bursts have only one point, as on line {lone[0]}; check the names")
    curves = tuple(LightCurve(time_s[rows], flux[rows]) for rows in points)
    return Population(path.name, curves, len(curves))


def _fluxes(table: TextTable) -> Floats:
    flux = table.numbers("flux", _FLUX_UNIT)
    if flux.max() > _BRIGHTEST:
        cause = f"no afterglow exceeds {_BRIGHTEST:g} {_FLUX_UNIT}; check the unit"
        raise table.error("flux", cause, int(flux.argmax()))
    if flux.min() < 0 and flux.max() <= 0:
        raise table.error("flux", "it is nowhere positive; give the flux, not its logarithm")
    if negative := int((flux < 0).sum()):
        warn(table.path, f"the flux is negative in {negative} rows, which count as zero")
    return np.maximum(flux, 0)


def _names(table: TextTable, time_s: Floats) -> list[str]:
    """The burst of each row. GRB 050126 and grb050126 are one."""
    steps = np.diff(time_s)
    is_one_run = (steps >= 0).all() or (steps <= 0).all()
    if "name" not in table.columns and is_one_run:
        return [""] * len(time_s)
    table.require("name")
    return ["".join(cell.split()).casefold() for cell in table.columns["name"].cells]


def _in_order(table: TextTable, rows: Integers, time_s: Floats, flux: Floats) -> Integers:
    """One burst's rows by time, without those that repeat another."""
    rows = rows[np.argsort(time_s[rows], kind="stable")]
    is_repeat = np.diff(time_s[rows]) == 0
    if (conflicts := is_repeat & (np.diff(flux[rows]) != 0)).any():
        first, second = rows[conflicts.argmax() :][:2]
        cause = f"line {table.lines[first]} gives this burst another flux at that time"
        raise table.error("time", cause, second)
    return np.asarray(rows[np.append(True, ~is_repeat)])
