"""A catalogue of sources: RA, Dec, and perhaps a name, a file or a proper motion for each."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from groundtools.data.catalogue import MAS_AN_ARCMIN, Catalogue
from groundtools.data.readings import note
from groundtools.errors import InputError
from groundtools.io.catalogue.positions import Pair, agreed_icrs_deg, read_pairs
from groundtools.io.catalogue.proper_motion import (
    frames_by_epoch,
    read_epochs,
    read_motions,
    with_usual_epoch,
)
from groundtools.io.lenient import suspects
from groundtools.io.lenient.cells import cell_number, cell_text, is_null
from groundtools.io.lenient.frame_words import epochs_named
from groundtools.io.lenient.roles import (
    CATALOGUE_ROLES,
    NAME_ROLES,
    OTHER_NAME_ROLES,
    POSITION_ROLES,
)
from groundtools.io.syntax.fits_sky import FIRST_FK5_YEAR
from groundtools.io.syntax.objects import TableSource
from groundtools.io.table.input_table import InputTable
from groundtools.io.table.open_table import open_table

CATALOGUE_HEADER = "name, ra, dec"

_ONE_FIELD_DEG = 5  # sources that lie further apart are no list for one pointing
_YEARS_BETWEEN_PAIRS = 50  # as from B1950 to J2000


def read_catalogue(source: TableSource, columns: Mapping[str, str] | None = None) -> Catalogue:
    """Read sources into ICRS. `columns` has the user's own names for some of the roles."""
    columns, roles = columns or {}, dict(CATALOGUE_ROLES)
    if "RA" in columns and "Dec" in columns:  # then no other pair counts
        roles = {k: v for k, v in roles.items() if k in columns or k not in POSITION_ROLES}
    with open_table(source, roles, CATALOGUE_HEADER, columns) as table:
        suspects.check_frames(table)
        suspects.warn_of_marks(table)
        pairs = read_pairs(table, _is_epoch_a_date(table))
        years = read_epochs(table, pairs[0])
        if not pairs[0].frames:
            pairs[0] = replace(pairs[0], frames=frames_by_epoch(table, years))
        motions = read_motions(table, pairs[0])
        slack = 0.0 if motions is None else np.hypot(*motions) * _YEARS_BETWEEN_PAIRS
        position = agreed_icrs_deg(table, pairs, slack / MAS_AN_ARCMIN)
        epochs = None if motions is None else with_usual_epoch(table, pairs[0], years, motions)
        names_of = partial(_names, _labels(table))
        whole = Catalogue(position, table.rows, names_of, motions, epochs)
        if _could_be_hours(table, pairs[0]):
            whole = replace(whole, unitless_ra=table.path)

    is_placed = np.isfinite(position[0] + position[1])
    if not is_placed.any():
        raise InputError(f"{table.path}: no row holds both {pairs[0].headings}")
    table.without(~is_placed, "without a position")
    return whole if is_placed.all() else whole.only(is_placed)


def _could_be_hours(table: InputTable, pair: Pair) -> bool:
    """Whether RA is bare numbers up to 24. It warns if they are too far apart for one field."""
    ra = pair.columns[0]
    is_placed = np.isfinite(pair.lon_deg + pair.lat_deg)
    if ra.role != "RA" or ra.unit or not is_placed.any() or pair.lon_deg[is_placed].max() > 24:
        return False
    if ra.is_text and any(cell_number(cell) is None for cell in table.only(is_placed).texts(ra)):
        return False
    doubt = "it has no unit and stays under 24, so it could be in hours; it is read in degrees"
    note(table.path, ra.heading, doubt)
    if max(np.ptp(pair.lon_deg[is_placed]), np.ptp(pair.lat_deg[is_placed])) > _ONE_FIELD_DEG:
        table.warn(f"column {ra.heading!r}: {doubt}, unless headed '{ra.heading} (h)'")
    return True


def _names(labels: tuple[Any, ...], row: int) -> tuple[str, ...]:
    cells = (cell_text(column[row]).replace("\xa0", " ") for column in labels)
    return tuple(cell for cell in cells if not is_null(cell))


def _labels(table: InputTable) -> tuple[Any, ...]:
    """Copies, since a FITS file is about to be closed."""
    for roles in (NAME_ROLES, OTHER_NAME_ROLES):
        if found := [column.data.copy() for role in roles for column in table.all(role)]:
            return tuple(found)
    return ()


def _is_epoch_a_date(table: InputTable) -> bool:
    """FITS makes EPOCH the old name of EQUINOX, but beside proper motions 2016 is no equinox."""
    years = epochs_named(table.comments.stated)
    return bool(table.all("pmRA")) and all(year >= FIRST_FK5_YEAR for year in years)
