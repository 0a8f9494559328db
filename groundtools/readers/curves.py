"""An effective area or a spectrum, from FITS or from text."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from groundtools.errors import InputError
from groundtools.optics.curve import Curve
from groundtools.readers.files import is_fits, warn
from groundtools.readers.fits_file import FitsFile, find_column, open_fits
from groundtools.readers.text_table import TextTable, read_text_table
from groundtools.units import parse_unit
from onboard_model.arrays import Floats

_ENERGY = {
    "energy": {"energy", "e", "energ", "photonenergy"},
    "low energy": {"energlo", "energylo", "energylow", "elo", "elow", "emin", "energymin"},
    "high energy": {"energhi", "energyhi", "energyhigh", "ehi", "ehigh", "emax", "energymax"},
}
_AREA = _ENERGY | {"area": {"area", "effectivearea", "effarea", "aeff", "specresp"}}
_FLUX = _ENERGY | {
    "flux": {"flux", "photonflux", "photons", "spectrum", "fluxdensity", "dnde", "photonsperkev"}
}


def read_effective_area(path: Path, band_kev: tuple[float, float]) -> Curve:
    """cm² against keV, from an OGIP ARF, a full response, or a CSV or ECSV curve."""
    if is_fits(path):
        with open_fits(path) as file:
            low, high, area = _read_response(file)
    else:
        table = read_text_table(path, _AREA, "energy (keV), area (cm2)")
        low, high = _energies(table, "area")
        area = table.numbers("area", "cm2")
    return _curve(path, "area", low, high, area, band_kev)


def read_spectrum(path: Path, band_kev: tuple[float, float]) -> Curve:
    """Photons per unit energy against keV, to any scale, from a CSV or ECSV table."""
    table = read_text_table(path, _FLUX, "energy (keV), flux (photons/cm2/s/keV)")
    low, high = _energies(table, "flux")
    _check_flux_unit(table, is_binned="energy" not in table.columns)
    return _curve(path, "flux", low, high, table.numbers("flux"), band_kev)


def _energies(table: TextTable, value: str) -> tuple[Floats, Floats]:
    """The two ends of each row's bin, which are the same for a table of points."""
    ends = ["energy"] * 2 if "energy" in table.columns else ["low energy", "high energy"]
    for role in (*ends, value):
        if role not in table.columns:
            found = ", ".join(column.heading for column in table.columns.values())
            raise InputError(f"{table.path}: there is no column for the {role}, only {found}")
    return table.numbers(ends[0], "keV"), table.numbers(ends[1], "keV")


def _check_flux_unit(table: TextTable, is_binned: bool) -> None:
    """Energy flux, counts and photons per bin each have another shape than dN/dE."""
    text = table.columns["flux"].unit.lower()
    if text in ("", "arbitrary", "relative", "arb", "a.u.") and not is_binned:
        return
    for spelling, unit in {
        "photons": "ph",
        "kev": "keV",
        "/ev": "/eV",
        "sec": "s",
        "²": "2",
    }.items():
        text = text.replace(spelling, unit)
    wanted = [f"{photons} {per} keV-1" for photons in ("ph", "") for per in ("cm-2 s-1", "s-1", "")]
    with suppress(ValueError):
        if text and any(map(parse_unit(text).is_equivalent, wanted)):
            return
    raise table.error("flux", "its unit must be photons per energy, as in (photons/cm2/s/keV)")


def _read_response(file: FitsFile) -> tuple[Floats, Floats, Floats]:
    """OGIP fixes keV and cm², so those stand in for units that a file leaves out."""
    arfs = file.tables_with("ENERG_LO", "ENERG_HI", "SPECRESP")
    found = arfs or file.tables_with("ENERG_LO", "ENERG_HI", "MATRIX")
    if not found:
        raise file.not_found("an ARF or a response: ENERG_LO, ENERG_HI and SPECRESP or MATRIX")
    if len(found) > 1:
        raise file.error(f"holds {len(found)} effective areas; it must hold one")
    hdu = found[0]
    area = file.column(hdu, "SPECRESP", "cm2", "cm2") if arfs else _summed_matrix(file, hdu)
    low, high = (file.column(hdu, name, "keV", "keV") for name in ("ENERG_LO", "ENERG_HI"))
    return low, high, area


def _summed_matrix(file: FitsFile, hdu: Any) -> Floats:
    """A response's area at each energy: its row, summed over the channels that are in use."""
    matrix = find_column(hdu, ["MATRIX"])
    if not file.tables_with("N_GRP", "N_CHAN"):
        raise file.error("a response needs the columns N_GRP and N_CHAN", hdu)
    rows = zip(hdu.data[matrix], hdu.data["N_CHAN"], hdu.data["N_GRP"], strict=True)
    area = np.array(
        [np.ravel(row)[: np.ravel(sizes)[:n].sum()].sum(dtype=float) for row, sizes, n in rows]
    )
    unit, kind = hdu.columns[matrix].unit, str(hdu.header.get("HDUCLAS3", "")).upper()
    if kind in ("REDIST", "DETECTOR") or (not unit and kind != "FULL" and area.max() < 1.1):
        raise file.error("this is an RMF, which holds no effective area; give the ARF", hdu)
    return np.asarray(area * file.scale(hdu, "column MATRIX", unit or "cm2", "cm2"))


def _curve(
    path: Path, what: str, low: Floats, high: Floats, values: Floats, band: tuple[float, float]
) -> Curve:
    """Sort the rows, and count as zero whatever is negative or not covered."""
    if not (finite := np.isfinite([low, high, values]).all(axis=0)).all():
        raise InputError(f"{path}: row {finite.argmin() + 1} holds a value that is not finite")
    if (low != high).any():  # in a table of bins, those of no width hold nothing
        low, high, values = np.array([low, high, values])[:, low != high]
    order = np.argsort(low + high, kind="stable")
    if len(low) and low[0] > low[-1]:  # keep the two sides of an absorption edge in their order
        order = len(low) - 1 - np.argsort((low + high)[::-1], kind="stable")
    low, high, values = np.minimum(low, high)[order], np.maximum(low, high)[order], values[order]
    if len(values) < 2 or low[0] < 0:
        raise InputError(
            f"{path}: the {what} needs two or more rows, at energies that are not negative"
        )

    energy = np.concatenate([low[:1], (low + high) / 2, high[-1:]])
    curve = Curve(energy, np.pad(np.maximum(values, 0), 1, mode="edge"))
    covered = f"it covers {low[0]:.4g} to {high[-1]:.4g} keV"
    if not curve(np.geomspace(*band, 4000)).any():
        raise InputError(
            f"{path}: no positive {what} between {band[0]:g} and {band[1]:g} keV; {covered}"
        )
    if negative := int((values < 0).sum()):
        warn(path, f"the {what} is negative in {negative} bins, which count as zero")
    if low[0] > band[0] * 1.001 or high[-1] < band[1] * 0.999:
        warn(
            path,
            f"{covered}; the {what} counts as zero in the rest of {band[0]:g} to {band[1]:g} keV",
        )
    return curve
