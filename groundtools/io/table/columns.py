"""The columns of a table, each with its role and with what its heading and its format state."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from astropy.coordinates import BaseCoordinateFrame, SkyCoord
from astropy.time import Time, TimeDelta

from groundtools.data.readings import Source
from groundtools.errors import InputError
from groundtools.io.lenient.comments import split_description
from groundtools.io.lenient.headings import Heading, Role, Roles, identify, is_called, take_remarks
from groundtools.io.lenient.units import (
    is_same_unit,
    is_unit,
    measures,
    parse_unit,
    unit_text,
    units_in_words,
)
from groundtools.io.syntax.table_formats import LoadedTable

_FIXED_FRAMES = ("icrs", "fk5", "fk4", "fk4noeterms", "galactic", "supergalactic")


@dataclass(frozen=True, eq=False)
class Column:
    """One column, with all of its rows.

    Attributes
    ----------
    heading : str
        The heading as it is written.
    data : array or Time
        Numbers or text, perhaps masked.
    role : str or None
        What it holds. None if the reader does not know it, or prefers another column.
    unit, remarks : str
        What its heading, or its format, says of its unit, and of its frame or band.
    description, prose : str
        What its format states of it in words, and whatever else those words say.
    frame : astropy frame or None
        The frame of the SkyCoord that the column is part of.
    is_unit_from_comment : bool
        Whether only a comment of the table gives its unit.
    """

    heading: str
    data: Any
    role: str | None = None
    unit: str = ""
    remarks: str = ""
    description: str = ""
    prose: str = ""
    frame: Any = None
    is_unit_from_comment: bool = False

    @property
    def is_numeric(self) -> bool:
        """Return whether its format holds it as numbers."""
        return not isinstance(self.data, Time) and self.data.dtype.kind in "iuf"

    @property
    def is_text(self) -> bool:
        """Return whether its format holds it as text, as loose CSV does every column."""
        return not isinstance(self.data, Time) and self.data.dtype.kind in "OSU"


def with_roles(
    path: Source, loaded: LoadedTable, roles: Roles, chosen: Mapping[str, str], ignored: list[str]
) -> tuple[Column, ...]:
    """Return the columns that are not `ignored`. A role goes to those that fit it best."""
    found: list[tuple[Column, Heading | None]] = []
    for name, data in loaded.table.columns.items():
        if any(is_called(name, one) for one in ignored):
            continue
        for column, ucd in _plain_columns(path, name, data):
            by_name, by_ucd = identify(column.heading, roles, chosen), _by_ucd(ucd, roles, chosen)
            is_main = by_name and by_ucd and by_ucd.role == by_name.role and not by_ucd.rank
            found.append(
                (column, replace(by_name, rank=0) if by_name and is_main else by_name or by_ucd)
            )
    headings = [heading for _, heading in found if heading]
    columns = []
    for column, heading in found:
        if heading and heading.rank == min(h.rank for h in headings if h.role == heading.role):
            column = _described(path, loaded, column, heading, roles[heading.role])
        columns.append(column)
    return tuple(columns)


def _by_ucd(ucd: str, roles: Roles, chosen: Mapping[str, str]) -> Heading | None:
    for role, kind in roles.items():
        if kind.ucd and role not in chosen and re.fullmatch(kind.ucd, ucd, re.IGNORECASE):
            is_main = "main" in ucd.lower()
            # A table's main position counts as much as one that is called ra and dec.
            is_first = is_main and ucd.lower().startswith("pos")
            return Heading(role, 0 if is_first else len(kind.names) + (not is_main), "", "")
    return None


def _described(
    path: Source, loaded: LoadedTable, column: Column, heading: Heading, role: Role
) -> Column:
    """Return the column with its role, and the one unit that its heading and its format give."""
    declared, remarks = take_remarks(column.unit, role.remarks)
    if loaded.fits and role.units and column.heading in loaded.fits[1].columns.names:
        declared = declared or loaded.fits[0].column_unit(
            loaded.fits[1], column.heading, role.units[0]
        )
    stated, prose = split_description(column.description)
    if role.units and not (declared or heading.unit):
        # An angle is in degrees unless it is stated otherwise. Other columns have no such default.
        words = stated if "deg" in role.units else column.description
        declared = next((one for like in role.units for one in units_in_words(words, like)), "")
    are_both = declared and heading.unit and is_unit(heading.unit)
    are_alike = are_both and measures(declared, parse_unit(heading.unit))
    if are_alike and not is_same_unit(declared, heading.unit):
        raise InputError(
            f"{path}: column {column.heading!r} is in {heading.unit} by its heading, but in "
            f"{declared} by its unit"
        )
    column = replace(column, description=stated, prose=prose)
    remarks = f"{heading.remarks} {remarks}".strip()
    return replace(column, role=heading.role, unit=declared or heading.unit, remarks=remarks)


def _plain_columns(path: Source, name: str, data: Any) -> Iterator[tuple[Column, str]]:
    """Yield a column of numbers, text or dates, with its UCD. A SkyCoord gives several."""
    if isinstance(data, SkyCoord | BaseCoordinateFrame):
        yield from ((column, "") for column in _coordinates(path, name, SkyCoord(data)))
    elif isinstance(data, TimeDelta):
        yield Column(name, _masked(data.sec), unit="s"), ""
    elif isinstance(data, Time) or data.dtype.kind == "M":
        data = data if isinstance(data, Time) else Time(np.asarray(data))
        yield Column(name, data), "time.epoch"
    else:
        meta = data.info.meta or {}
        unit = meta.get("unit") or unit_text(getattr(data, "unit", None))
        description = str(data.info.description or "")
        column = Column(name.strip(), _masked(data), unit=str(unit), description=description)
        yield column, str(meta.get("ucd", ""))


def _coordinates(path: Source, name: str, sky: SkyCoord) -> Iterator[Column]:
    """Yield a SkyCoord's parts in its own frame, since a roll counts from that frame's north."""
    if sky.frame.name not in _FIXED_FRAMES and "barycentric" not in sky.frame.name:
        raise InputError(f"{path}: column {name!r} is in {sky.frame.name}; convert it to ICRS")
    frame = sky.frame.replicate_without_data(representation_type="spherical")
    moves = "s" in sky.data.differentials
    place = sky.frame.represent_as("spherical", "sphericalcoslat" if moves else None)
    yield Column(f"{name}.ra", _masked(place.lon.deg), unit="deg", frame=frame)
    yield Column(f"{name}.dec", _masked(place.lat.deg), unit="deg", frame=frame)
    if moves:
        motion = place.differentials["s"]
        for part, rate in (("pm_ra_cosdec", motion.d_lon_coslat), ("pm_dec", motion.d_lat)):
            yield Column(f"{name}.{part}", _masked(rate.to_value("mas/yr")), unit="mas/yr")
        if sky.obstime is not None:
            yield Column("ref_epoch", np.broadcast_to(sky.obstime.jyear, len(sky)))


def _masked(data: Any) -> Any:
    """Return a NumPy array, masked if need be, from any of astropy's kinds of column."""
    values, mask = np.asarray(getattr(data, "unmasked", data)), getattr(data, "mask", False)
    return np.ma.array(values, mask=mask) if np.any(mask) else values
