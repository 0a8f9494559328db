"""A catalogue of sources: RA, Dec, and perhaps a name, a file or a proper motion for each."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from astropy.coordinates import angular_separation, offset_by
from astropy.time import Time

from groundtools.data.readings import warn
from groundtools.data.source import Source
from groundtools.errors import InputError
from groundtools.io.catalogue.positions import POSITION_ROLES, agreed_icrs_deg, read_pairs
from groundtools.io.catalogue.proper_motion import (
    MOTION_ROLES,
    frames_by_epoch,
    read_epochs,
    read_motions,
    with_usual_epoch,
)
from groundtools.io.lenient.cells import cell_text, is_null
from groundtools.io.lenient.frame_words import epochs_named
from groundtools.io.lenient.headings import Role
from groundtools.io.syntax.fits_sky import FIRST_FK5_YEAR
from groundtools.io.syntax.objects import TableSource
from groundtools.io.table.input_table import InputTable
from groundtools.io.table.open_table import open_table
from groundtools.io.table.sky import FRAME_ROLES, check_unknown_frames
from onboard_model.arrays import Flags, Floats, Integers

_NAME_ROLES = {
    "name": Role(("name|sourcename|objectname|mainid",)),
    "object": Role(("object",)),
    "source": Role(("source|target",)),
    "file": Role(("file|filename|obs|observation",)),
}
# These name a source only in a table that has none of those.
_OTHER_NAME_ROLES = {
    "designation": Role((r"\w*name|designation|star",), ucd=r"meta\.id;meta\.main"),
    "ID": Role(("(source|src|object|obj)?id|identifier",), ucd=r"meta\.id"),
}
CATALOGUE_ROLES = MOTION_ROLES | POSITION_ROLES | FRAME_ROLES | _NAME_ROLES | _OTHER_NAME_ROLES
CATALOGUE_HEADER = "name, ra, dec"

_MAS_AN_ARCMIN = 60_000
_YEARS_BETWEEN_PAIRS = 50  # as from B1950 to J2000


@dataclass(frozen=True)
class CatalogueEntry:
    """One source in ICRS. `names` holds the row's name and file name, where it has them."""

    names: tuple[str, ...]
    ra_deg: float
    dec_deg: float
    row: int = 0

    @property
    def name(self) -> str:
        """The first of its names, or else its row, from 1."""
        return self.names[0] if self.names else f"row {self.row}"


@dataclass(frozen=True)
class Catalogue:
    """Sources as arrays, since there may be millions. Iterating gives each `CatalogueEntry`.

    Attributes
    ----------
    position_deg : ndarray
        [(RA, Dec), source] in ICRS.
    rows : ndarray
        The row of each in its file, from 0.
    labels : tuple of ndarray
        The columns of names, with all of the file's rows.
    motion_mas_yr : ndarray or None
        [(east, north), source].
    epoch_yr : ndarray or None
        When each position holds. It is there if the motions are.
    """

    position_deg: Floats
    rows: Integers
    labels: tuple[Any, ...]
    motion_mas_yr: Floats | None = None
    epoch_yr: Floats | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[CatalogueEntry]:
        for row, (ra, dec) in zip(self.rows.tolist(), self.position_deg.T.tolist(), strict=True):
            cells = (cell_text(column[row]).replace("\xa0", " ") for column in self.labels)
            names = tuple(cell for cell in cells if not is_null(cell))
            yield CatalogueEntry(names, ra, dec, row + 1)

    def on(self, date: Time | None, observation: Source) -> "Catalogue":
        """The sources where they are on the date of an observation, which a warning may name."""
        if self.motion_mas_yr is None or not self.motion_mas_yr.any():
            return self
        if date is None:
            warn(observation, "has no date, so the catalogue's proper motions are not applied")
            return self
        east, north = np.radians(self.motion_mas_yr / _MAS_AN_ARCMIN / 60)
        distance = np.hypot(east, north) * (date.jyear - self.epoch_yr)
        ra, dec = offset_by(*np.radians(self.position_deg), np.arctan2(east, north), distance)
        moved = np.where(distance == 0, self.position_deg, [ra.deg, dec.deg])
        return Catalogue(moved, self.rows, self.labels)

    def near(self, directions_deg: Floats, radius_deg: float) -> "Catalogue":
        """The sources within a radius of any of these directions, [n, (RA, Dec)]."""
        is_near = np.zeros(len(self), bool)
        for ra, dec in directions_deg:
            band = np.flatnonzero(np.abs(self.position_deg[1] - dec) <= radius_deg)
            apart = angular_separation(
                *np.radians([ra, dec]), *np.radians(self.position_deg[:, band])
            )
            is_near[band[np.degrees(apart) <= radius_deg]] = True
        return self._only(is_near)

    def _only(self, kept: Flags) -> "Catalogue":
        motion = None if self.motion_mas_yr is None else self.motion_mas_yr[:, kept]
        epoch = None if self.epoch_yr is None else self.epoch_yr[kept]
        return Catalogue(self.position_deg[:, kept], self.rows[kept], self.labels, motion, epoch)


def read_catalogue(source: TableSource, columns: Mapping[str, str] | None = None) -> Catalogue:
    """Read sources from a table of any format, and bring them to ICRS.

    Parameters
    ----------
    source : path or Table
        Positions in decimal degrees, sexagesimal with RA in hours, or as a SkyCoord.
    columns : mapping, optional
        The user's own names for some of `CATALOGUE_ROLES`.

    Raises
    ------
    InputError
        If a position is out of range or would take a guess, or if a column that is not known
        could change the positions.
    """
    columns, roles = columns or {}, dict(CATALOGUE_ROLES)
    if "RA" in columns and "Dec" in columns:  # then no other pair counts
        roles = {k: v for k, v in roles.items() if k in columns or k not in POSITION_ROLES}
    with open_table(source, roles, CATALOGUE_HEADER, columns) as table:
        check_unknown_frames(table)
        pairs = read_pairs(table, _is_epoch_a_date(table))
        years = read_epochs(table, pairs[0])
        if not pairs[0].frames:
            pairs[0] = replace(pairs[0], frames=frames_by_epoch(table, years))
        motions = read_motions(table, pairs[0])
        slack = 0.0 if motions is None else np.hypot(*motions) * _YEARS_BETWEEN_PAIRS
        position = agreed_icrs_deg(table, pairs, slack / _MAS_AN_ARCMIN)
        epochs = None if motions is None else with_usual_epoch(table, pairs[0], years, motions)
        whole = Catalogue(position, table.rows, _labels(table), motions, epochs)

    is_placed = np.isfinite(position[0] + position[1])
    if not is_placed.any():
        raise InputError(f"{table.path}: no row holds both {pairs[0].headings}")
    if is_placed.all():
        return whole
    first = table.place(int(is_placed.argmin()))
    warn(table.path, f"{(~is_placed).sum()} rows without a position are left out, as {first}")
    return whole._only(is_placed)


def _labels(table: InputTable) -> tuple[Any, ...]:
    """Copies, since a FITS file is about to be closed."""
    for roles in (_NAME_ROLES, _OTHER_NAME_ROLES):
        if found := [column.data.copy() for role in roles for column in table.all(role)]:
            return tuple(found)
    return ()


def _is_epoch_a_date(table: InputTable) -> bool:
    """FITS makes EPOCH the old name of EQUINOX, but beside proper motions 2016 is no equinox."""
    years = epochs_named(table.loaded.preamble)
    return bool(table.all("pmRA")) and all(year >= FIRST_FK5_YEAR for year in years)
