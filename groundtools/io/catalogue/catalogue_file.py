"""Read a catalogue: RA, Dec, and perhaps a name, a file or a proper motion for each source."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from astropy.time import Time

from groundtools.data.catalogue import MAS_AN_ARCMIN, Catalogue
from groundtools.data.readings import note
from groundtools.errors import InputError, name_some
from groundtools.io.catalogue.positions import Pair, agreed_icrs_deg, read_pairs
from groundtools.io.lenient import suspects
from groundtools.io.lenient.cells import as_years, cell_text, cell_year, is_null
from groundtools.io.lenient.frame_words import epochs_named
from groundtools.io.lenient.roles import (
    CATALOGUE_ROLES,
    NAME_ROLES,
    OTHER_NAME_ROLES,
    POSITION_ROLES,
)
from groundtools.io.syntax.fits_sky import to_icrs
from groundtools.io.syntax.objects import TableSource
from groundtools.io.table.columns import Column
from groundtools.io.table.input_table import InputTable
from groundtools.io.table.open_table import open_table
from onboard_model.arrays import Floats

CATALOGUE_HEADER = "name, ra, dec"

_YEARS_BETWEEN_PAIRS = 50  # as from B1950 to J2000
_USUAL_EPOCH = 2000.0


def read_catalogue(source: TableSource, columns: Mapping[str, str] | None = None) -> Catalogue:
    """Read sources into ICRS. `columns` has the user's own names for some of the roles."""
    columns, roles = columns or {}, dict(CATALOGUE_ROLES)
    if "RA" in columns and "Dec" in columns:  # then no other pair counts
        roles = {k: v for k, v in roles.items() if k in columns or k not in POSITION_ROLES}
    with open_table(source, roles, CATALOGUE_HEADER, columns) as table:
        suspects.check_frames(table)
        suspects.warn_of_marks(table)
        pairs = read_pairs(table, suspects.is_epoch_a_date(table))
        years = read_epochs(table, pairs[0])
        if not pairs[0].frames:
            pairs[0] = replace(pairs[0], frames=suspects.frames_by_epoch(table, years))
        motions = read_motions(table, pairs[0])
        slack = 0.0 if motions is None else np.hypot(*motions) * _YEARS_BETWEEN_PAIRS
        position = agreed_icrs_deg(table, pairs, slack / MAS_AN_ARCMIN)
        epochs = None if motions is None else with_usual_epoch(table, pairs[0], years, motions)
        names_of = partial(_names, _labels(table))
        whole = Catalogue(position, table.rows, names_of, motions, epochs)
        if suspects.could_be_hours(table, pairs[0].columns[0], pairs[0].lon_deg, pairs[0].lat_deg):
            whole = replace(whole, unitless_ra=table.path)

    is_placed = np.isfinite(position[0] + position[1])
    if not is_placed.any():
        raise InputError(f"{table.path}: no row holds both {pairs[0].headings}")
    table.without(~is_placed, "without a position")
    return whole if is_placed.all() else whole.only(is_placed)


def _names(labels: tuple[Any, ...], row: int) -> tuple[str, ...]:
    cells = (cell_text(column[row]).replace("\xa0", " ") for column in labels)
    return tuple(cell for cell in cells if not is_null(cell))


def _labels(table: InputTable) -> tuple[Any, ...]:
    """Return copies of the columns of names, since a FITS file is about to be closed."""
    for roles in (NAME_ROLES, OTHER_NAME_ROLES):
        if found := [column.data.copy() for role in roles for column in table.all(role)]:
            return tuple(found)
    return ()


def read_epochs(table: InputTable, pair: Pair) -> Floats:
    """Return the year in which each position holds, or NaN where nothing says."""
    words = " ".join(f"{column.remarks} {column.description}" for column in pair.columns)
    named = epochs_named(words) or epochs_named(table.comments.stated)
    years = np.full(len(table.rows), named.pop() if len(named) == 1 else np.nan)
    if column := table.get("epoch"):
        own = _years(table, column)
        years = np.where(np.isnan(own), years, own)
    return years


def read_motions(table: InputTable, pair: Pair) -> Floats | None:
    """Return [(east, north), row] in mas/yr and in ICRS, or None if there are no proper motions.

    The motion in RA is taken as an angle on the sky, μα cos δ, as Gaia and Hipparcos give it.
    """
    if not table.all("pmRA", "pmDec"):
        suspects.check_motions(table)
        return None
    columns = table.one("pmRA"), table.one("pmDec")
    if not all(column.unit for column in columns):
        table.warn("the proper motions have no unit, and are taken in mas/yr")
    east, north = (
        np.nan_to_num(table.numbers_or_nan(one, "mas/yr", assume="mas/yr")) for one in columns
    )
    # A motion turns with its frame's north.
    for frame, in_frame in pair.frames:
        rows = in_frame & ((east != 0) | (north != 0)) & np.isfinite(pair.lon_deg + pair.lat_deg)
        if frame is not None and rows.any():
            angle, size = np.arctan2(east[rows], north[rows]), np.hypot(east[rows], north[rows])
            own = np.transpose([pair.lon_deg[rows], pair.lat_deg[rows], np.degrees(angle)])
            angle = np.radians(to_icrs(frame, own)[:, 2])
            east[rows], north[rows] = size * np.sin(angle), size * np.cos(angle)
    return np.array([east, north])


def with_usual_epoch(table: InputTable, pair: Pair, years: Floats, motions: Floats) -> Floats:
    """Date an undated position at its equinox, or else at 2000, and warn if it moves."""
    usual = np.full(len(years), _USUAL_EPOCH)
    for frame, rows in pair.frames:
        if hasattr(frame, "equinox"):
            usual[rows] = round(frame.equinox.jyear)
    if (undated := np.isnan(years) & motions.any(axis=0)).any():
        table.warn(
            f"{undated.sum()} sources have a proper motion but no epoch, so their positions are "
            f"taken to hold in {usual[undated][0]:g}; a column ref_epoch gives another year",
        )
    years = np.where(np.isnan(years), usual, years)
    taken = name_some([f"{year:g}" for year in np.unique(years)])
    note(table.path, "epoch", f"{taken}, from which the proper motions count")
    table.doubt(
        lambda words: (named := epochs_named(words)) and not np.isin(list(named), years).any(),
        f"the positions are taken to hold in {taken}; '# Epoch 2016.0' would state a year",
    )
    return years


def _years(table: InputTable, column: Column) -> Floats:
    """Read years, MJDs, JDs or dates. Anything else, such as the number of a visit, gives NaN."""
    if isinstance(column.data, Time):
        return np.where(table.nulls(column), np.nan, np.asarray(column.data.jyear)[table.rows])
    if column.is_numeric:
        return as_years(table.vectors(column, 1)[:, 0])
    cells, which = table.distinct(column)
    return as_years(np.array([cell_year(cell) for cell in cells])[which])
