"""Doubt a table whose columns look as if they mean something other than we take them to.

Most checks refuse the table, and say how to apply the column or to pass over it. They go by names
and by patterns in the values, so they cannot catch every such column.
"""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import numpy as np
from astropy.coordinates import angular_separation

from groundtools.data.readings import note
from groundtools.errors import InputError
from groundtools.io.lenient.cells import BAD_WORD, cell_marks_bad, cell_number, cell_truth, is_null
from groundtools.io.lenient.frame_words import BAND, epochs_named
from groundtools.io.lenient.groups import group_error, ignore_hint
from groundtools.io.lenient.units import measures
from groundtools.io.syntax.fits_sky import FIRST_FK5_YEAR, equatorial_frame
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
_BAND_KEV = (0.3, 10.0)
_ONE_FIELD_DEG = 5  # sources that lie further apart are no list for one pointing
_OLD_EQUINOXES = (1855, 1875, 1900, 1950, 1975)  # as an "epoch", these stand for the equinox too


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


def check_band(table: InputTable) -> None:
    """Refuse fluxes that are said to be in another band: it takes a spectrum to convert them."""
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


def check_degrees(
    table: InputTable, columns: list[Column], angles_deg: Floats, axis: tuple[float, float] | None
) -> None:
    """Doubt an attitude that could be in radians. Refuse it if it misses the header's `axis`."""
    is_small = (np.abs(angles_deg) <= (2 * np.pi, np.pi / 2, 2 * np.pi)).all()
    if any(column.unit for column in columns) or not is_small or not angles_deg.any():
        return
    if axis is not None:
        apart = angular_separation(*np.radians(axis), *np.radians(angles_deg[:, :2].T))
        if np.degrees(apart.min()) > 1:
            raise table.error(
                columns[0],
                f"without a unit it gives RA {angles_deg[0, 0]:.4f}°, Dec {angles_deg[0, 1]:.4f}°, "
                f"but RA_PNT and DEC_PNT are {axis[0]:.4f}° and {axis[1]:.4f}°; is it in radians?",
            )
    table.warn("its angles have no unit, and are taken as degrees; they could be radians")


def could_be_hours(table: InputTable, ra: Column, lon_deg: Floats, lat_deg: Floats) -> bool:
    """Return whether RA is bare numbers up to 24, and warn if they span more than one field."""
    is_placed = np.isfinite(lon_deg + lat_deg)
    if ra.role != "RA" or ra.unit or not is_placed.any() or lon_deg[is_placed].max() > 24:
        return False
    if ra.is_text and any(cell_number(cell) is None for cell in table.only(is_placed).texts(ra)):
        return False
    doubt = "it has no unit and stays under 24, so it could be in hours; it is read in degrees"
    note(table.path, ra.heading, doubt)
    if max(np.ptp(lon_deg[is_placed]), np.ptp(lat_deg[is_placed])) > _ONE_FIELD_DEG:
        table.warn(f"column {ra.heading!r}: {doubt}, unless headed '{ra.heading} (h)'")
    return True


def frames_by_epoch(table: InputTable, years: Floats) -> list[tuple[Any, Flags]]:
    """Take an "epoch" such as B1950 for the equinox, as older catalogues that state none do."""
    column = table.get("epoch")
    if column is not None and not re.match(r"(?i)ep(och)?\b", column.heading):
        return []
    letters = np.full(len(years), "")
    if column is not None and column.is_text:
        cells, which = table.distinct(column)
        letters = np.array([cell[:1].upper() for cell in cells])[which]
    is_marked = (letters == "B") & (years < FIRST_FK5_YEAR)
    is_equinox = is_marked | np.isin(years, _OLD_EQUINOXES)
    if (unmarked := is_equinox & ~is_marked).any():
        year = f"{years[unmarked][0]:g}"
        table.warn(f"the epoch {year} is taken as the equinox too, since none is stated")
    return [
        (equatorial_frame(system, year), rows)
        for system, in_system in (("FK4", letters != "J"), ("FK5", letters == "J"))
        for year in np.unique(years[is_equinox])
        if (rows := is_equinox & in_system & (years == year)).any()
    ]


def is_epoch_a_date(table: InputTable) -> bool:
    """Return whether EPOCH is a date beside proper motions, and not FITS's old name of EQUINOX."""
    years = epochs_named(table.comments.stated)
    return bool(table.all("pmRA")) and all(year >= FIRST_FK5_YEAR for year in years)
