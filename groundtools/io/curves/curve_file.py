"""An effective area or a spectrum, from an OGIP file or from a table of any format."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from groundtools.data.readings import warn
from groundtools.data.source import Source
from groundtools.errors import InputError
from groundtools.io.curves.response import is_response, read_response_area
from groundtools.io.lenient.headings import Role
from groundtools.io.lenient.units import parse_unit
from groundtools.io.syntax.fits_file import open_fits
from groundtools.io.syntax.reading import holds_fits
from groundtools.io.table.groups import group_error, groupings, overlap
from groundtools.io.table.input_table import InputTable
from groundtools.io.table.open_table import open_table
from groundtools.optics.curve import Curve
from onboard_model.arrays import Floats, Integers

_ENERGY = {
    "energy_lo": Role(("(e|energy)(lo|low|min)|energlo",), ("keV",)),
    "energy_hi": Role(("(e|energy)(hi|high|max)|energhi",), ("keV",)),
    "energy": Role(("energy|e|energ|photonenergy",), ("keV",)),
}
_FLUX_NAMES = "flux|photonflux|photons|spectrum|fluxdensity|dnde|photonsperkev"
_AREA = _ENERGY | {"area": Role(("area|effectivearea|effarea|aeff|specresp",), ("cm2",))}
_FLUX = _ENERGY | {"flux": Role((_FLUX_NAMES,), None)}
_RATE = _ENERGY | {"rate": Role((f"rate|countrate|counts|background|{_FLUX_NAMES}",), None)}
_HIGHEST_KEV = 500  # so that 1,250 keV can only be 1.25
_GAP_RATIO = 1.01  # bins whose edges are nearer than this adjoin, and were only rounded


#: The config's own names for some of a curve's columns.
Chosen = Mapping[Any, str] | None


def read_effective_area(
    path: Source, band_kev: tuple[float, float], columns: Chosen = None
) -> Curve:
    """cm² against keV, from an OGIP ARF, a full response, or a table of any format."""
    if holds_fits(path) and not columns:
        with open_fits(path) as file:
            if is_response(file):
                return _curve(path, "area", *read_response_area(file), band_kev)
    with open_table(
        path, _AREA, "energy (keV), area (cm2)", columns, _option("optics.area_")
    ) as table:
        return _curve(path, "area", *_rows(table, "area", "cm2"), band_kev)


def read_spectrum(path: Source, band_kev: tuple[float, float], columns: Chosen = None) -> Curve:
    """Photons per unit energy against keV, to any scale, from a table of any format."""
    example = "energy (keV), flux (photons/cm2/s/keV)"
    with open_table(path, _FLUX, example, columns, _option("spectrum.")) as table:
        rows = _rows(table, "flux")
        _check_density_unit(table, "flux", "ph", "photons/cm2/s/keV")
        return _curve(path, "flux", *rows, band_kev)


def read_background_spectrum(
    path: Source, band_kev: tuple[float, float], columns: Chosen = None
) -> Curve:
    """Detected counts per unit energy against keV, to any scale, from a table of any format."""
    example = "energy (keV), rate (count/s/keV)"
    with open_table(path, _RATE, example, columns, _option("background.")) as table:
        rows = _rows(table, "rate")
        _check_density_unit(table, "rate", "count", "count/s/keV")
        return _curve(path, "rate", *rows, band_kev)


def background_spectrum_text(edges_kev: Floats, rate_per_s_kev: Floats) -> str:
    """A binned spectrum as CSV, which `read_background_spectrum` reads."""
    rows = zip(edges_kev[:-1], edges_kev[1:], rate_per_s_kev, strict=True)
    lines = [f"{low:.6g},{high:.6g},{rate:.6g}\n" for low, high, rate in rows]
    return "energy_lo (keV),energy_hi (keV),rate (count/s/keV)\n" + "".join(lines)


def _option(prefix: str) -> str:
    return prefix + "columns: {{{role}: {name}}} in the config"


def _rows(table: InputTable, role: str, unit: str = "") -> tuple[Floats, Floats, Floats]:
    """The two ends of each row's bin, which are the same for a table of points, and its value."""
    is_binned = table.all("energy_lo") and not table.all("energy")
    ends = ("energy_lo", "energy_hi") if is_binned else ("energy", "energy")
    columns = [table.one(end) for end in ends]
    low, high = (table.numbers_or_nan(column, "keV", _HIGHEST_KEV) for column in columns)
    values = table.numbers_or_nan(table.one(role), unit)
    for column, group in groupings(table):
        kept = np.isfinite(low + values)
        if overlap(group[kept], low[kept]) and _is_jagged(low[kept], values[kept], group[kept]):
            raise group_error(table, column, "give one curve a file")
    return low, high, values


def _is_jagged(energy: Floats, values: Floats, group: Integers) -> bool:
    """Whether the rows wander more as one curve than as a curve for each group."""
    as_one, apart = np.argsort(energy), np.lexsort((energy, group))
    within = np.abs(np.diff(values[apart]))[np.diff(group[apart]) == 0]
    return bool(np.abs(np.diff(values[as_one])).sum() > within.sum())


def _check_density_unit(table: InputTable, role: str, quantum: str, example: str) -> None:
    """Energy flux, photons, counts and numbers per bin each have another shape than the rest."""
    column = table.one(role)
    text, is_binned = column.unit, bool(table.all("energy_lo"))
    if re.fullmatch(r"(?i)|arb.*|rel.*|a\.?u\.?", text) and not is_binned:
        return
    wanted = [f"{one} {per} keV-1" for one in (quantum, "") for per in ("cm-2 s-1", "s-1", "")]
    with suppress(ValueError):
        if text and any(map(parse_unit(text).is_equivalent, wanted)):
            return
    what = "photons" if quantum == "ph" else "counts"
    raise table.error(column, f"its unit must be {what} per energy, as in ({example})")


def _curve(
    path: Source, what: str, low: Floats, high: Floats, values: Floats, band: tuple[float, float]
) -> Curve:
    """Sort the rows, and count as zero whatever is negative or not covered."""
    if (infinite := np.isinf([low, high, values]).any(axis=0)).any():
        raise InputError(f"{path}: row {infinite.argmax() + 1} holds a value that is not finite")
    if (is_null := np.isnan(low + high + values)).any():
        warn(path, f"{is_null.sum()} rows with null values are left out")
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
    """A curve of points as CSV, which reads back to the very same numbers."""
    points = zip(area.energy_kev.tolist(), area.values.tolist(), strict=True)
    return "energy (keV),area (cm2)\n" + "".join(f"{kev!r},{cm2!r}\n" for kev, cm2 in points)
