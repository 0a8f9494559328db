"""Read the columns of angles in a table, and find the sky frame that they are in."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from groundtools.data.readings import note, note_column
from groundtools.errors import InputError
from groundtools.io.lenient.angles import angle_deg, degrees_per
from groundtools.io.lenient.cells import is_null
from groundtools.io.lenient.frame_words import (
    NamedFrame,
    frame_text,
    frames_named,
    other_frame_named,
    without_other_years,
)
from groundtools.io.lenient.headings import SEXAGESIMAL_UNIT
from groundtools.io.lenient.roles import FRAME_ROLES
from groundtools.io.syntax.fits_sky import FRAME_KEYS, equatorial_frame, read_frame, to_icrs
from groundtools.io.table.columns import Column
from groundtools.io.table.input_table import InputTable
from onboard_model.arrays import Flags, Floats

#: Each astropy frame, or None for ICRS, with the rows that are in it.
RowFrames = list[tuple[Any, Flags]]

_LARGEST_DEG = 720


def column_deg(table: InputTable, column: Column, is_ra: bool = False) -> Floats:
    """Return a column of angles in degrees, with NaN in its null rows.

    A bare number is in the column's unit, or else in degrees.
    """
    is_sexagesimal = bool(SEXAGESIMAL_UNIT.fullmatch(column.unit))
    unit = "" if is_sexagesimal else column.unit.lower()
    unit = "deg" if unit == "d" else unit  # as in RA_d
    try:
        scale = degrees_per(unit or "deg")
    except ValueError as error:
        raise table.error(column, str(error)) from None
    if column.is_numeric and not is_sexagesimal:
        table.take_unit(column, unit or "deg")
        return table.vectors(column, 1)[:, 0] * scale

    angles, has_bare_numbers = np.full(len(table.rows), np.nan), False
    for row, cell in enumerate(table.texts(column)):
        if is_null(cell):
            continue
        try:
            angle = angle_deg(cell, "" if column.is_unit_from_comment else unit, is_ra)
        except ValueError as error:
            raise table.error(column, str(error), row) from None
        if angle is None and is_sexagesimal:
            raise table.error(column, "the heading says it is sexagesimal, as in 05:34:31.9", row)
        if angle is None:
            angle = table.number(column, row, cell, _LARGEST_DEG / scale) * scale
            has_bare_numbers = True
        angles[row] = angle
    if has_bare_numbers:
        table.take_unit(column, unit or "deg")
    else:
        note_column(table.path, str(column.role), column.heading, "h:m:s" if is_ra else "d:m:s")
    return angles


def row_frames(
    table: InputTable,
    columns: Sequence[Column],
    is_only_pair: bool = True,
    keys: Sequence[str] = FRAME_KEYS,
) -> RowFrames:
    """Return the frames of the `columns` that make one position, or [] if nothing states one.

    What the columns say of themselves comes first. Then come a column of frames, the keywords in
    `keys`, and last the statements in the comments. A comment that names another frame gets a
    warning. Unless this `is_only_pair`, the keywords could be meant for another position.
    """
    headings = " and ".join(repr(column.heading) for column in columns)
    frames, origin = _frames(table, columns, f"the columns {headings}", is_only_pair, keys)
    taken = [frame for frame, _ in frames] or [None]
    names = " and ".join(dict.fromkeys(map(_name, taken)))
    note(table.path, f"frame of {columns[0].heading}", f"{names}, {origin}")

    def names_another(words: str) -> bool:
        named = [equatorial_frame(*one) for one in frames_named(words)]
        agrees = any(_is_same(one, other) for one in named for other in taken)
        is_other = other_frame_named(words, is_stated=False) and not table.all("GLON")
        return bool(is_other or (named and not agrees))

    if is_only_pair:
        remedy = "" if frames else "; a line such as '# Equinox B1950' would state a frame"
        table.doubt(names_another, f"the positions are taken in {names}{remedy}", *columns)
    return frames


def _frames(
    table: InputTable, columns: Sequence[Column], who: str, is_only_pair: bool, keys: Sequence[str]
) -> tuple[RowFrames, str]:
    """Return the frames, and in words what states them."""
    every_row = np.ones(len(table.rows), bool)
    if columns[0].frame is not None:
        return [(columns[0].frame, every_row)], "as the SkyCoord is"
    words = " ".join(column.description for column in columns)
    own = frames_named(" ".join(column.remarks for column in columns), is_label=True)
    own = own or frames_named(without_other_years(words), is_label=True)
    if own and not is_only_pair:
        return [(_only(table, own, who), every_row)], "as the column says"

    stated = _in_columns(table, keys) or [(one, every_row) for one in _in_keywords(table, keys)]
    comments = "" if own or stated else table.comments.stated
    if other := other_frame_named(words if table.all("GLON") else f"{words} {comments}", True):
        remedy = "convert them to ICRS, or state their equinox"
        if re.search(r"(?i)\bgalactic", other) and "GLON" in table.roles:
            remedy = f"--column GLON={columns[0].heading},GLAT={columns[-1].heading} reads them so"
        raise InputError(f"{table.path}: {who} are said to be in {other!r}; {remedy}")
    if in_words := frames_named(comments):
        return [(_only(table, in_words, "its comments"), every_row)], "as a comment states"
    if not own:
        return stated, "as the table states" if stated else "since none is stated"
    frame = _only(table, own, who)
    for another, _ in stated:
        if not _is_same(frame, another):
            raise InputError(
                f"{table.path}: {who} are in {frame_text(own.pop())}, but its equinox or frame is "
                f"given as {_name(another)}"
            )
    return [(frame, every_row)], "as the column says"


def _only(table: InputTable, frames: set[NamedFrame], who: str) -> Any:
    if len(frames) > 1:
        names = " and ".join(sorted(map(frame_text, frames)))
        raise InputError(
            f"{table.path}: {who} name both {names}; state one, as in '# EQUINOX = 2000'"
        )
    return equatorial_frame(*next(iter(frames)))


def _in_keywords(table: InputTable, keys: Sequence[str]) -> list[Any]:
    file, hdu = table.header
    return [] if file.holder(hdu, *keys) is None else [read_frame(file, hdu, keys=keys)]


def _in_columns(table: InputTable, keys: Sequence[str]) -> RowFrames:
    """Return the frames that a column gives. A row with empty cells takes that of the keywords."""
    columns = [column for role in FRAME_ROLES if (column := table.get(role))]
    # Whole numbers under the heading "frame" count the frames of a camera.
    columns = [
        one
        for one in columns
        if one.role != "frame" or not all(map(str.isdigit, table.sample().distinct(one)[0]))
    ]
    if not columns:
        return []
    cells, which = zip(*(table.distinct(_as_text(one)) for one in columns), strict=True)
    kinds, kind_of_row = np.unique(
        np.ravel_multi_index(which, list(map(len, cells))), return_inverse=True
    )
    found = []
    for kind in range(len(kinds)):
        row = int((kind_of_row == kind).argmax())
        words = [one[index[row]].replace(",", ".") for one, index in zip(cells, which, strict=True)]
        for column, word in zip(columns, words, strict=True):
            if not is_null(word) and not frames_named(f"equinox {word}", is_label=True):
                raise table.error(column, "it must be ICRS, FK5, FK4 or an equinox", row)
        named = frames_named(" ".join(["equinox", *words]), is_label=True)
        frame = _only(table, named, f"the cells of {table.place(row)}") if named else None
        found.append(
            (frame if named else next(iter(_in_keywords(table, keys)), None), kind_of_row == kind)
        )
    return found


def _as_text(column: Column) -> Column:
    """Return a column of frames as text or numbers, since an equinox may be an astropy Time."""
    if column.is_text or column.is_numeric:
        return column
    return replace(column, data=np.asarray(getattr(column.data, "value", column.data)).astype(str))


def _is_same(first: Any, second: Any) -> bool:
    one, other = (to_icrs(frame, np.array([10.0, 20.0, 0.0])) for frame in (first, second))
    return bool(np.allclose(one[:2], other[:2], rtol=0, atol=1 / 3600))


def _name(frame: Any) -> str:
    year = f" {frame.equinox.jyear:.0f}" if hasattr(frame, "equinox") else ""
    return "ICRS" if frame is None else f"{frame.name.upper()}{year}"
