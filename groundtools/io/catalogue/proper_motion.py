"""The proper motions in a catalogue, and the date at which its positions hold."""

import re

import numpy as np
from astropy.time import Time

from groundtools.data.readings import note, warn
from groundtools.errors import name_some
from groundtools.io.catalogue.positions import Pair
from groundtools.io.lenient import suspects
from groundtools.io.lenient.cells import cell_year
from groundtools.io.lenient.frame_words import epochs_named
from groundtools.io.syntax.fits_sky import FIRST_FK5_YEAR, equatorial_frame, to_icrs
from groundtools.io.table.columns import Column
from groundtools.io.table.input_table import InputTable
from groundtools.io.table.sky import RowFrames
from onboard_model.arrays import Floats

_USUAL_EPOCH = 2000.0
_OLD_EQUINOXES = (1855, 1875, 1900, 1950, 1975)  # as an "epoch", these stand for the equinox too


def read_epochs(table: InputTable, pair: Pair) -> Floats:
    """The year in which each position holds, or NaN where nothing says."""
    words = " ".join(f"{column.remarks} {column.description}" for column in pair.columns)
    named = epochs_named(words) or epochs_named(table.comments.stated)
    years = np.full(len(table.rows), named.pop() if len(named) == 1 else np.nan)
    if column := table.get("epoch"):
        own = _years(table, column)
        years = np.where(np.isnan(own), years, own)
    return years


def frames_by_epoch(table: InputTable, years: Floats) -> RowFrames:
    """Where no frame is stated, an "epoch" of B1950 is the equinox, as in older catalogues."""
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
        warn(table.path, f"the epoch {year} is taken as the equinox too, since none is stated")
    return [
        (equatorial_frame(system, year), rows)
        for system, in_system in (("FK4", letters != "J"), ("FK5", letters == "J"))
        for year in np.unique(years[is_equinox])
        if (rows := is_equinox & in_system & (years == year)).any()
    ]


def read_motions(table: InputTable, pair: Pair) -> Floats | None:
    """Return [(east, north), row] in mas/yr and in ICRS, or None if there are no proper motions.

    The motion in RA is taken as an angle on the sky, μα cos δ, as Gaia and Hipparcos give it.
    """
    if not table.all("pmRA", "pmDec"):
        suspects.check_motions(table)
        return None
    columns = table.one("pmRA"), table.one("pmDec")
    if not all(column.unit for column in columns):
        warn(table.path, "the proper motions have no unit, and are taken in mas/yr")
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
    """A position without a date holds at its equinox, or else in 2000. It warns if that matters."""
    usual = np.full(len(years), _USUAL_EPOCH)
    for frame, rows in pair.frames:
        if hasattr(frame, "equinox"):
            usual[rows] = round(frame.equinox.jyear)
    if (undated := np.isnan(years) & motions.any(axis=0)).any():
        warn(
            table.path,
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
    """From years, MJDs, JDs or dates. Anything else, such as the number of a visit, gives NaN."""
    if isinstance(column.data, Time):
        return np.where(table.nulls(column), np.nan, np.asarray(column.data.jyear)[table.rows])
    if column.is_numeric:
        values = table.vectors(column, 1)[:, 0]
    else:
        cells, which = table.distinct(column)
        values = np.array([cell_year(cell) for cell in cells])[which]
    mjd = np.where(values > 2.3e6, values - 2400000.5, values)
    years = np.where(mjd > 15_000, 2000 + (mjd - 51544.5) / 365.25, values)
    return np.where((years > 1700) & (years < 2200), years, np.nan)
