"""From a file of any format, or an astropy Table, to the columns that a reader wants."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from astropy.coordinates import BaseCoordinateFrame, SkyCoord
from astropy.table import Table
from astropy.time import Time, TimeDelta

from groundtools.data.readings import note, note_column
from groundtools.data.source import InMemory, Source
from groundtools.errors import InputError, name_some
from groundtools.io.lenient.comments import read_comments, split_description
from groundtools.io.lenient.headings import (
    Heading,
    Role,
    Roles,
    bare_name,
    identify,
    is_called,
    take_remarks,
)
from groundtools.io.lenient.loose_csv import load_loose
from groundtools.io.lenient.units import (
    is_same_unit,
    is_unit,
    measures,
    parse_unit,
    unit_text,
    units_in_words,
)
from groundtools.io.syntax.fits_file import open_fits
from groundtools.io.syntax.loaded_table import LoadedTable
from groundtools.io.syntax.objects import TableSource, as_source
from groundtools.io.syntax.reading import holds_fits, read_unpacked_text
from groundtools.io.syntax.table_formats import in_memory, load_described, load_fits
from groundtools.io.table.input_table import Column, InputTable

#: The role under which a user lists, with commas between them, columns that do not matter.
IGNORE = "ignore"

_COLUMN_OPTION = "--column {role}={name}"
_FIXED_FRAMES = ("icrs", "fk5", "fk4", "fk4noeterms", "galactic", "supergalactic")


@contextmanager
def open_tables(
    source: TableSource,
    roles: Roles,
    example: str,
    chosen: Mapping[str, str] | None = None,
    option: str = _COLUMN_OPTION,
) -> Iterator[list[InputTable]]:
    """The tables of a file that have the most of the wanted columns.

    Parameters
    ----------
    source : path or Table
        FITS, ECSV, VOTable, IPAC, CDS or loose CSV, perhaps gzipped.
    roles : mapping
        The columns that the reader wants.
    example : str
        A header that would do, for an error to show.
    chosen : mapping, optional
        The user's own names for some of the roles.
    option : str
        How the user gives those, for an error to show.

    Raises
    ------
    InputError
        If the file cannot be read, has no rows, or lacks a chosen column.
    """
    chosen = chosen or {}
    path = as_source(source, "table")
    with _loaded(path, roles, example, chosen) as loaded:
        tables = [
            _with_comments(path, one, roles, chosen, option) for one in loaded if len(one.table)
        ]
        if not tables:
            raise InputError(f"{path}: there are no rows of a table like '{example}'")
        for role in chosen.keys() - {IGNORE}:
            if not (having := [table for table in tables if table.all(role)]):
                raise tables[0].missing(role, chosen[role])
            tables = having
        counts = [len({one.role for one in table.columns} - {None}) for table in tables]
        best = [one for one, n in zip(tables, counts, strict=True) if n >= min(max(counts), 2)]
        for table in best:
            _report(table)
        yield best


@contextmanager
def open_table(
    source: TableSource,
    roles: Roles,
    example: str,
    chosen: Mapping[str, str] | None = None,
    option: str = _COLUMN_OPTION,
) -> Iterator[InputTable]:
    """As `open_tables`, of a file that must hold one such table."""
    with open_tables(source, roles, example, chosen, option) as tables:
        if len(tables) > 1:
            raise InputError(f"{tables[0].path}: holds {len(tables)} such tables; it must hold one")
        yield tables[0]


@contextmanager
def _loaded(
    path: Source, roles: Roles, example: str, chosen: Mapping[str, str]
) -> Iterator[list[LoadedTable]]:
    if isinstance(path, InMemory) and isinstance(path.content, Table):
        yield [in_memory(path.content)]
    elif holds_fits(path):
        with open_fits(path, text_as_bytes=True) as file:
            if not file.tables:
                raise file.not_found(f"a table like '{example}'")
            yield [load_fits(file, hdu) for hdu in file.tables]
    else:
        text = read_unpacked_text(path)
        # A header is known by its usual names too, so that an error can name a misspelt choice.
        is_wanted = cache(lambda text: any(identify(text, roles, one) for one in (chosen, {})))
        described = load_described(path, text)
        yield [load_loose(path, text, is_wanted, example)] if described is None else described


def _report(table: InputTable) -> None:
    note(table.path, "rows", str(len(table.rows)))
    for column in table.all(*table.roles):
        note_column(table.path, str(column.role), column.heading, column.unit)
    if unused := [column.heading for column in table.all(None)]:
        note(table.path, "not used", name_some(unused))


def _with_comments(
    path: Source, loaded: LoadedTable, roles: Roles, chosen: Mapping[str, str], option: str
) -> InputTable:
    """A column without a unit takes the one that a comment states for it."""
    columns = _with_roles(path, loaded, roles, chosen)
    by_name = {bare_name(one.heading): one.role or "" for one in columns}

    @cache
    def role_of(words: str) -> str | None:
        if (role := by_name.get(words.casefold())) is not None:
            return role
        heading = identify(words, roles, {})
        return heading.role if heading and not (heading.unit or heading.remarks) else None

    comments = read_comments(loaded.preamble, loaded.asides, role_of)
    # A unit without a subject could be meant for a column that we do not know.
    are_all_known = all(one.role for one in columns)
    with_units = []
    for one in columns:
        if one.role and not one.unit and (unit := comments.unit_of(one.role, roles, are_all_known)):
            one = replace(one, unit=unit, is_unit_from_comment=True)
        with_units.append(one)
    rows = np.arange(len(loaded.table))
    return InputTable(path, loaded, tuple(with_units), roles, comments, rows, option)


def _with_roles(
    path: Source, loaded: LoadedTable, roles: Roles, chosen: Mapping[str, str]
) -> tuple[Column, ...]:
    """Of the columns that could have one role, only the most preferred get it."""
    ignored = chosen.get(IGNORE, "").split(",")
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
    """With its role, and with the one unit that its heading and its format give."""
    declared, remarks = take_remarks(column.unit, role.remarks)
    if loaded.fits and role.units and column.heading in loaded.fits[1].columns.names:
        declared = declared or loaded.fits[0].column_unit(
            loaded.fits[1], column.heading, role.units[0]
        )
    if role.units and not (declared or heading.unit):
        words = re.sub(r"\bin \w+ of\b", "", column.description)  # as "in hours of darkness"
        named = (one for like in role.units for one in units_in_words(words, like))
        declared = next(named, "")
    are_both = declared and heading.unit and is_unit(heading.unit)
    are_alike = are_both and measures(declared, parse_unit(heading.unit))
    if are_alike and not is_same_unit(declared, heading.unit):
        raise InputError(
            f"{path}: column {column.heading!r} is in {heading.unit} by its heading, but in "
            f"{declared} by its unit"
        )
    stated, prose = split_description(column.description)
    column = replace(column, description=stated, prose=prose)
    remarks = f"{heading.remarks} {remarks}".strip()
    return replace(column, role=heading.role, unit=declared or heading.unit, remarks=remarks)


def _plain_columns(path: Source, name: str, data: Any) -> Iterator[tuple[Column, str]]:
    """A column of numbers, text or dates, and its UCD. A SkyCoord gives several."""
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
    """In the coordinate's own frame, since a roll beside it counts from that frame's north."""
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
    """A NumPy array, masked if need be, from any of astropy's kinds of column."""
    values, mask = np.asarray(getattr(data, "unmasked", data)), getattr(data, "mask", False)
    return np.ma.array(values, mask=mask) if np.any(mask) else values
