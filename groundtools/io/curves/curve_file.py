"""Read an effective area or a spectrum, from an OGIP file or from a table of any format."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import astropy.units as u
import numpy as np

from groundtools.data.readings import Source, leave_out, note, note_column, warn
from groundtools.errors import InputError
from groundtools.io.curves.response import is_response, read_response_area
from groundtools.io.lenient import suspects
from groundtools.io.lenient.groups import check_one_curve
from groundtools.io.lenient.roles import AREA_ROLES, BACKGROUND_ROLES, SPECTRUM_ROLES, is_wavelength
from groundtools.io.lenient.units import is_arbitrary, measures, names_other_density
from groundtools.io.syntax.fits_file import open_fits
from groundtools.io.syntax.reading import holds_fits
from groundtools.io.table.columns import Column
from groundtools.io.table.input_table import InputTable
from groundtools.io.table.open_table import open_table
from groundtools.optics.curve import Curve
from onboard_model.arrays import Floats

_HIGHEST_KEV = 500  # so that 1,250 keV can only be 1.25
_KEV_ANGSTROM = float((1 * u.keV).to_value(u.Angstrom, u.spectral()))  # hc
_QUANTA = {"flux": ("ph", "photons"), "rate": ("count", "counts")}
_PER_AREA_AND_TIME = ("cm-2 s-1", "s-1", "")
_GAP_RATIO = 1.01  # bins whose edges are nearer than this adjoin, and were only rounded


#: The config's own names for some of a curve's columns.
Chosen = Mapping[Any, str] | None
_OPTION = "columns: {{{role}: {name}}} in the config"


def read_effective_area(
    path: Source, band_kev: tuple[float, float], columns: Chosen = None
) -> Curve:
    """Read cm² against keV, from an OGIP ARF, a full response, or a table of any format."""
    if holds_fits(path) and not columns:
        with open_fits(path) as file:
            if is_response(file):
                return _curve(path, "area", *read_response_area(file), band_kev)
    example = "energy (keV), area (cm2)"
    with open_table(path, AREA_ROLES, example, columns, f"optics.area_{_OPTION}") as table:
        return _curve(path, "area", *_rows(table, "area", "cm2"), band_kev)


def read_spectrum(
    path: Source, band_kev: tuple[float, float], columns: Chosen = None, is_stored: bool = False
) -> Curve:
    """Read photons per unit energy against keV, to any scale, from a table of any format.

    `is_stored` says that the file is a release's own copy, which must open as it always has.
    """
    example = "energy (keV), flux (photons/cm2/s/keV)"
    with open_table(path, SPECTRUM_ROLES, example, columns, f"spectrum.{_OPTION}") as table:
        return _curve(path, "flux", *_densities(table, "flux", is_stored), band_kev)


def read_background_spectrum(
    path: Source, band_kev: tuple[float, float], columns: Chosen = None, is_stored: bool = False
) -> Curve:
    """Read detected counts per unit energy against keV, as `read_spectrum` reads photons."""
    example = "energy (keV), rate (count/s/keV)"
    with open_table(path, BACKGROUND_ROLES, example, columns, f"background.{_OPTION}") as table:
        return _curve(path, "rate", *_densities(table, "rate", is_stored), band_kev)


def background_spectrum_text(edges_kev: Floats, rate_per_s_kev: Floats) -> str:
    """Return a binned spectrum as CSV, which `read_background_spectrum` reads."""
    rows = zip(edges_kev[:-1], edges_kev[1:], rate_per_s_kev, strict=True)
    lines = [f"{low:.6g},{high:.6g},{rate:.6g}\n" for low, high, rate in rows]
    return "energy_lo (keV),energy_hi (keV),rate (count/s/keV)\n" + "".join(lines)


def _rows(table: InputTable, role: str, unit: str = "") -> tuple[Floats, Floats, Floats]:
    """Return the two ends of each row's bin, which are equal for a point, and its value."""
    has_points = any(measures(one.unit, "keV") for one in table.all("energy"))
    is_binned = table.all("energy_lo") and not has_points
    ends = ("energy_lo", "energy_hi") if is_binned else ("energy", "energy")
    columns = [table.one(end) for end in ends]
    low, high = (_kev(table, column) for column in columns)
    suspects.warn_of_marks(table)
    values = table.numbers_or_nan(table.one(role), unit)
    check_one_curve(table, low, values)
    kept = ~np.isnan(low + high + values)
    table.without_nulls([], also=~kept)
    return low[kept], high[kept], values[kept]


def _kev(table: InputTable, column: Column) -> Floats:
    if not is_wavelength(column.heading, column.unit):
        return table.numbers_or_nan(column, "keV", _HIGHEST_KEV)
    wavelength = table.numbers_or_nan(column, "Angstrom")
    if (wavelength <= 0).any():
        raise table.error(column, "it must be positive", int((wavelength <= 0).argmax()))
    return _KEV_ANGSTROM / wavelength


def _densities(table: InputTable, role: str, is_stored: bool) -> tuple[Floats, Floats, Floats]:
    """Return the rows as `_rows` does, with their values per unit energy.

    The unit matters, since energy flux, photons, counts and numbers per bin all differ in shape.
    """
    low, high, values = _rows(table, role)
    column, (quantum, what) = table.one(role), _QUANTA[role]
    unit = column.unit
    for axis in ("keV", "Angstrom"):
        wanted = [f"{one} {per} {axis}-1" for one in (quantum, "") for per in _PER_AREA_AND_TIME]
        if unit and any(measures(unit, one) for one in wanted):
            table.take_unit(column, unit)
            if axis == "keV":
                return low, high, values
            if not (low * high > 0).all():
                raise table.error(column, "it is per wavelength, so every energy must be above 0")
            # |dλ/dE| is λ/E. For a bin, it is the ratio of its widths.
            return low, high, values * _KEV_ANGSTROM / (low * high)

    in_angstrom = any(is_wavelength(one.heading, one.unit) for one in table.all("energy"))
    cause = f"its unit must be {what} per energy, as in ({what}/cm2/s/keV), or per wavelength"
    if column.is_unit_from_comment and is_stored:
        table.warn(f"a comment gives the {role} in {unit}, but this release took it per energy")
    elif column.is_unit_from_comment:
        raise table.error(column, f"a comment gives it in {unit}, but {cause}")
    elif in_angstrom or table.all("energy_lo") or not is_arbitrary(unit):
        raise table.error(column, cause)
    else:
        note_column(table.path, role, column.heading, f"{what}/keV, to any scale (assumed)")
        reading = f"the {role} is taken as {what} per energy; a unit in its heading would settle it"
        table.doubt(partial(names_other_density, quantum=quantum), reading, column)
    return low, high, values


def _curve(
    path: Source, what: str, low: Floats, high: Floats, values: Floats, band: tuple[float, float]
) -> Curve:
    """Sort the rows, and count as zero whatever is negative or not covered."""
    if (infinite := np.isinf([low, high, values]).any(axis=0)).any():
        raise InputError(f"{path}: row {infinite.argmax() + 1} holds a value that is not finite")
    if (is_null := np.isnan(low + high + values)).any():
        leave_out(path, np.flatnonzero(is_null) + 1, "with null values")
        low, high, values = low[~is_null], high[~is_null], values[~is_null]
    if (low != high).any():  # in a table of bins, those of no width hold nothing
        low, high, values = np.array([low, high, values])[:, low != high]
    rows = np.array([np.minimum(low, high), np.maximum(low, high), values])
    if len(values) < 2 or rows[0].min() < 0:
        raise InputError(f"{path}: the {what} needs two or more rows, at energies of 0 or more")
    # The two sides of an absorption edge may share an energy, and must keep their order.
    rows = rows[:, ::-1] if low[0] > low[-1] else rows
    order = np.argsort(rows[0] + rows[1], kind="stable")
    low, high, values = rows[:, order]
    if (again := (np.diff(low + high) == 0) & (np.diff(order) != 1)).any():
        raise InputError(f"{path}: {low[again.argmax()]:g} keV comes twice; give one curve a file")

    # Each run of adjoining bins is flat out to its ends, and zero in the gap beyond them.
    gaps = np.flatnonzero((low[1:] > high[:-1] * _GAP_RATIO) & (high > low)[1:]) + 1
    points = []
    for lows, highs, run in np.split(np.array([low, high, np.maximum(values, 0)]), gaps, axis=1):
        energy = np.concatenate([lows[[0, 0]], (lows + highs) / 2, highs[[-1, -1]]])
        points.append([energy, np.pad(np.pad(run, 1, mode="edge"), 1)])
    curve = Curve(*np.concatenate(points, axis=1)[:, 1:-1])
    covered = f"it covers {low[0]:.4g} to {high[-1]:.4g} keV"
    if len(gaps):
        covered += " with gaps"
    note(path, what, covered)
    if not curve(np.geomspace(*band, 4000)).any():
        raise InputError(
            f"{path}: no positive {what} between {band[0]:g} and {band[1]:g} keV; {covered}"
        )
    if negative := int(((values < 0) & (high >= band[0]) & (low <= band[1])).sum()):
        warn(path, f"the {what} is negative in {negative} bins, which count as zero")
    if len(gaps) or low[0] > band[0] * 1.001 or high[-1] < band[1] * 0.999:
        warn(
            path,
            f"{covered}; the {what} counts as zero in the rest of {band[0]:g} to {band[1]:g} keV",
        )
    return curve


def effective_area_text(area: Curve) -> str:
    """Return a curve of points as CSV, which reads back to the very same numbers."""
    points = zip(area.energy_kev.tolist(), area.values.tolist(), strict=True)
    return "energy (keV),area (cm2)\n" + "".join(f"{kev!r},{cm2!r}\n" for kev, cm2 in points)
