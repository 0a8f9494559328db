"""Read the positions in a catalogue: one pair of coordinates, or several that must agree."""

import re
from dataclasses import dataclass, replace

import numpy as np
from astropy.coordinates import Galactic, SkyCoord, angular_separation

from groundtools.data.readings import note
from groundtools.errors import InputError
from groundtools.io.lenient.roles import ANGLE_PARTS, JOINED
from groundtools.io.lenient.units import measures
from groundtools.io.syntax.fits_sky import FRAME_KEYS
from groundtools.io.table.columns import Column
from groundtools.io.table.input_table import InputTable
from groundtools.io.table.sky import RowFrames, column_deg, row_frames
from onboard_model.arrays import Floats

_SAME_ARCMIN = 0.5  # less than MXT can tell apart
_ONE_SOURCE_ARCMIN = 5.0  # half the PSF's core: two catalogues' positions of a source lie within it


@dataclass(frozen=True)
class Pair:
    """Two coordinates, in the `frames` of their rows. Each is NaN in its null rows."""

    columns: tuple[Column, ...]
    lon_deg: Floats
    lat_deg: Floats
    frames: RowFrames

    @property
    def headings(self) -> str:
        """Return the headings of the pair, as a message names them."""
        return ", ".join(column.heading for column in self.columns)

    def icrs_deg(self) -> Floats:
        """Return [(RA, Dec), row] in ICRS."""
        found = np.array([self.lon_deg, self.lat_deg])
        for frame, rows in self.frames:
            if frame is not None:
                place = SkyCoord(*found[:, rows], unit="deg", frame=frame).icrs
                found[:, rows] = place.ra.deg, place.dec.deg
        return found


def read_pairs(table: InputTable, is_epoch_a_date: bool) -> list[Pair]:
    """Read each pair of coordinates, with the one to use first.

    `is_epoch_a_date` says that the keyword EPOCH is not the old name of EQUINOX.
    """
    ras, decs = (_coordinates(table, role) for role in ("RA", "Dec"))
    if not (ras or decs) and table.all("GLON"):
        lon, lat = [table.one("GLON")], [table.one("GLAT")]
        note(table.path, f"frame of {lon[0].heading}", "Galactic")
        frames = [(Galactic(), np.ones(len(table.rows), bool))]
        return [Pair((*lon, *lat), _lon_deg(table, lon, False), _lat_deg(table, lat), frames)]
    if not (ras and decs):
        raise table.missing("Dec" if ras else "RA")
    if len(ras) != len(decs):
        role, found = ("RA", ras) if len(ras) > len(decs) else ("Dec", decs)
        raise InputError(
            f"{table.path}: both {found[0][0].heading!r} and {found[1][0].heading!r} could be the "
            f"{role}; --column {role}=NAME chooses one"
        )
    keys = FRAME_KEYS[:-1] if is_epoch_a_date else FRAME_KEYS
    return [
        Pair(
            (*ra, *dec),
            _lon_deg(table, ra, True),
            _lat_deg(table, dec),
            row_frames(table, (*ra, *dec), len(ras) == 1, keys),
        )
        for ra, dec in zip(ras, decs, strict=True)
    ]


def agreed_icrs_deg(table: InputTable, pairs: list[Pair], slack_arcmin: Floats | float) -> Floats:
    """Return [(RA, Dec), row] from the first pair, and from the others where that is null.

    The pairs must agree, within the `slack_arcmin` that a source may have moved between them.
    """
    found = pairs[0].icrs_deg()
    for pair in pairs[1:]:
        other = pair.icrs_deg()
        apart = np.degrees(angular_separation(*np.radians(found), *np.radians(other))) * 60
        excess = np.nan_to_num(apart - slack_arcmin)
        row = int(excess.argmax())
        both = (
            f"{table.place(row)}: {pairs[0].headings} give {_text(found[:, row])}, but "
            f"{pair.headings} give {_text(other[:, row])}, {apart[row]:.1f}′ away"
        )
        if excess[row] > _ONE_SOURCE_ARCMIN:
            raise InputError(f"{table.path}: {both}; --column RA=NAME,Dec=NAME chooses one pair")
        if excess[row] > _SAME_ARCMIN:
            table.warn(f"{both}; the first pair is used")
        found = np.where(np.isnan(found).any(axis=0), other, found)
    return found


def _text(position: Floats) -> str:
    return f"RA {position[0]:.4f}°, Dec {position[1]:.4f}°"


def _coordinates(table: InputTable, role: str) -> list[list[Column]]:
    """Return the columns of each RA or Dec. Those of a join, and VizieR's own _RA, come last."""
    found = [[column] for column in table.all(role)]
    parts = [table.all(part) for part in (*ANGLE_PARTS[role], *["DE-"] * (role == "Dec"))]
    if parts[1] and not parts[0]:  # as in Dec_deg, Dec_min, Dec_sec
        parts[0], found = table.all(role), []
    for k in range(len(parts[0])):
        found.append([columns[k] for columns in parts if k < len(columns)])

    def precedence(columns: list[Column]) -> tuple[bool, bool, int]:
        heading = columns[0].heading
        return bool(re.search(JOINED, heading)), heading[0] == "_", table.columns.index(columns[0])

    return sorted(found, key=precedence)


def _lon_deg(table: InputTable, columns: list[Column], is_ra: bool) -> Floats:
    is_hours = columns[0].role == "RAh" or (
        len(columns) > 1 and not measures(columns[0].unit, "deg")
    )
    first = replace(columns[0], unit="h") if is_hours else columns[0]
    degrees_per_unit = 15 if is_hours else 1
    angles = column_deg(table, first, is_ra) + degrees_per_unit * _later_parts(table, columns)
    return _within(table, columns[0], angles, 0 if is_ra else -180, 360)


def _lat_deg(table: InputTable, columns: list[Column]) -> Floats:
    first = replace(columns[0], unit="deg") if columns[0].role == "DEd" else columns[0]
    angles = column_deg(table, first)
    if len(columns) > 1:
        is_south = np.signbit(angles)
        if columns[-1].role == "DE-":
            is_south |= np.isin(table.texts(columns[-1]), ("-", "−"))
        angles = np.where(is_south, -1, 1) * (np.abs(angles) + _later_parts(table, columns))
    return _within(table, columns[0], angles, -90, 90)


def _later_parts(table: InputTable, columns: list[Column]) -> Floats | float:
    """Return the minutes and seconds in the unit of the first part, or 0 if there are none."""
    total: Floats | float = 0.0
    for column in (one for one in columns[1:] if one.role != "DE-"):
        values = np.nan_to_num(table.numbers_or_nan(column, largest=60))
        if (wrong := (values < 0) | (values > 60)).any():
            raise table.error(column, "it must lie between 0 and 60", int(wrong.argmax()))
        total = total + values / (60 if str(column.role).endswith("m") else 3600)
    return total


def _within(table: InputTable, column: Column, angles: Floats, low: int, high: int) -> Floats:
    if (outside := (angles < low) | (angles > high)).any():
        cause = f"it must lie between {low} and {high} degrees"
        raise table.error(column, cause, int(outside.argmax()))
    return angles
