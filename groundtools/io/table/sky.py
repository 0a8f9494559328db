"""Columns of angles in a table, and the sky frame that they are in."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from groundtools.errors import InputError
from groundtools.io.lenient.angles import angle_deg, degrees_per
from groundtools.io.lenient.cells import is_null
from groundtools.io.lenient.frame_words import NamedFrame, frame_text, frames_named
from groundtools.io.lenient.headings import SEXAGESIMAL_UNIT, Role
from groundtools.io.syntax.fits_sky import FRAME_KEYS, equatorial_frame, read_frame, to_icrs
from groundtools.io.table.groups import ignore_hint
from groundtools.io.table.input_table import Column, InputTable
from onboard_model.arrays import Flags, Floats

#: Columns that give each row's frame.
FRAME_ROLES = {
    "equinox": Role(("equinox|equin|eq",), ucd=r"time\.equinox"),
    "frame": Role(("frame|radesys|radecsys|coordsys|coosys|(coord|ref|sky)(frame|system)",)),
}
#: Each astropy frame, or None for ICRS, with the rows that are in it.
RowFrames = list[tuple[Any, Flags]]

_LARGEST_DEG = 720
_OLD_FRAME = re.compile(r"(?i)(FK4[ /]*)?[BJ](18|19)\d\d(\.0*)?|FK4")
_OTHER_FRAME_OR_UNIT = re.compile(r"(?i)(super)?gal(actic)?|ecliptic|rad(ians?)?|hour(s|angle)?")
# A VOTable's COOSYS, or words, may name a frame that cannot be converted.
_UNUSABLE_FRAME = (
    r"(?i)system ((super)?galactic|ecl\w+)|(equinox|equator) of (the )?date|\bJ ?now\b"
)


def column_deg(table: InputTable, column: Column, is_ra: bool = False) -> Floats:
    """A column of angles in degrees, with NaN in its null rows.

    A bare number is in the column's unit, or else in degrees.
    """
    is_sexagesimal = bool(SEXAGESIMAL_UNIT.fullmatch(column.unit))
    unit = "" if is_sexagesimal else column.unit.lower() or _unit_in_comments(table, column, is_ra)
    unit = "deg" if unit == "d" else unit  # as in RA_d
    try:
        scale = degrees_per(unit or "deg")
    except ValueError as error:
        raise table.error(column, str(error)) from None
    if column.is_numeric and not is_sexagesimal:
        return table.vectors(column, 1)[:, 0] * scale

    angles = np.full(len(table.rows), np.nan)
    for row, cell in enumerate(table.texts(column)):
        if is_null(cell):
            continue
        try:
            angle = angle_deg(cell, unit, is_ra)
        except ValueError as error:
            raise table.error(column, str(error), row) from None
        if angle is None and is_sexagesimal:
            raise table.error(column, "the heading says it is sexagesimal, as in 05:34:31.9", row)
        if angle is None:
            angle = table.number(column, row, cell, _LARGEST_DEG / scale) * scale
        angles[row] = angle
    return angles


def _unit_in_comments(table: InputTable, column: Column, is_ra: bool) -> str:
    """As in "RA in hours, Dec in degrees" or "all angles are in radians"."""
    subject = rf"{re.escape(column.heading)}|angles|coordinates|positions"
    units = "radians|degrees" + "|hours" * is_ra
    pattern = rf"(?i)\b(?:{subject})\b[^.;\n]{{0,30}}?(?:\bin (?:decimal )?|[(\[])({units})\b"
    found = re.search(pattern, table.loaded.preamble)
    return found[1].lower() if found and found[1].lower() != "degrees" else ""


def row_frames(
    table: InputTable,
    columns: Sequence[Column],
    is_only_pair: bool = True,
    keys: Sequence[str] = FRAME_KEYS,
) -> RowFrames:
    """The frames of a pair of coordinates. The list is empty if nothing states one.

    What the columns say of themselves comes first. Then come a column of frames, the keywords, and
    last the comments.

    Parameters
    ----------
    table, columns
        The table, and those of its columns that make up one position.
    is_only_pair : bool
        Whether the table has no other position, which its keywords could be meant for.
    keys : sequence of str
        The keywords that count.

    Raises
    ------
    InputError
        If two statements cannot both be true.
    """
    every_row = np.ones(len(table.rows), bool)
    if columns[0].frame is not None:
        return [(columns[0].frame, every_row)]
    headings = " and ".join(repr(column.heading) for column in columns)
    own = frames_named(" ".join(column.remarks for column in columns), is_label=True)
    own = own or frames_named(" ".join(map(_label_of, columns)), is_label=True)
    if own and not is_only_pair:
        return [(_only(table, own, f"the columns {headings}"), every_row)]

    stated = _in_columns(table, keys) or [(one, every_row) for one in _in_keywords(table, keys)]
    words = " ".join(column.description for column in columns)
    if unusable := re.search(
        _UNUSABLE_FRAME, words if own or stated else f"{words} {table.loaded.preamble}"
    ):
        cause = f"are said to be in {unusable[0]!r}; convert them to ICRS, or state their equinox"
        raise InputError(f"{table.path}: the columns {headings} {cause}")
    if not own:
        in_words = frames_named(table.loaded.preamble) if not stated else set()
        return [(_only(table, in_words, "its comments"), every_row)] if in_words else stated
    frame = _only(table, own, f"the columns {headings}")
    for other, _ in stated:
        if not _is_same(frame, other):
            raise InputError(
                f"{table.path}: the columns {headings} are in {frame_text(own.pop())}, but its "
                f"equinox or frame is given as {_name(other)}"
            )
    return [(frame, every_row)]


def check_unknown_frames(table: InputTable) -> None:
    """Refuse a frame or a unit under a heading that we do not know. B1950 moves a source by 42′."""
    for column in table.unknown("name"):
        cells = set(table.sample().distinct(column)[0])
        years = {cell.removesuffix(".0") for cell in cells}
        if any(map(_OLD_FRAME.fullmatch, cells)) or {"1950"} <= years <= {"1950", "2000"}:
            remedy = f"--column equinox={column.heading} applies it, and {ignore_hint(column)}"
            raise table.error(column, f"it names a sky frame; {remedy}")
        is_of_frame = re.search(r"(?i)sys|frame|coord|unit", column.heading)
        if is_of_frame and any(map(_OTHER_FRAME_OR_UNIT.fullmatch, cells)):
            remedy = f"give RA and Dec in degrees, or {ignore_hint(column)}"
            raise table.error(column, f"it names a sky frame or a unit of angle; {remedy}")


def _label_of(column: Column) -> str:
    """Its description, without the years that cannot be an equinox, such as that of a paper."""
    return re.sub(r"(?<![BJ=\d])(?<!x )(?<!h )\b(?!1950|1900|2000)\d{4}\b", "", column.description)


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
    """A row whose cells are empty is in the frame of the keywords."""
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
    """An equinox may be an astropy Time."""
    if column.is_text or column.is_numeric:
        return column
    return replace(column, data=np.asarray(getattr(column.data, "value", column.data)).astype(str))


def _is_same(first: Any, second: Any) -> bool:
    one, other = (to_icrs(frame, np.array([10.0, 20.0, 0.0])) for frame in (first, second))
    return bool(np.allclose(one[:2], other[:2], rtol=0, atol=1 / 3600))


def _name(frame: Any) -> str:
    return "ICRS" if frame is None else f"{frame.name.upper()} {frame.equinox.jyear:.0f}"
