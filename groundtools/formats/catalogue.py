"""A small catalogue of sources: RA, Dec, and perhaps a name or the file of each."""

import re
from dataclasses import dataclass
from pathlib import Path

from groundtools.files.text_table import TextTable, read_text_table

_COLUMNS = {
    "RA": {"ra", "raobj", "raj2000", "raicrs", "ra2000", "rightascension"},
    "Dec": {"dec", "de", "decl", "decobj", "dej2000", "decj2000", "deicrs", "declination"},
    "name": {"name", "sourcename", "objectname", "mainid"},
    "object": {"object"},
    "source": {"source", "target"},
    "file": {"file", "filename", "obs", "observation"},
    "equinox": {"equinox"},
}
# Degrees or hours, their mark, minutes, and perhaps seconds with their mark before the decimals.
_SEXAGESIMAL = re.compile(
    r"([-+]?\d{1,3})\s*([:hd°º ])\s*(\d\d?(?:\.\d{1,20})?)\s*[:m'′’ ]?"
    r"(?:(?<=\D)\s*(\d\d?)[s\"″”]?([.,]\d{0,20})?\s*(?:[s\"″”]|''|’’)?)?"
)
_SEXAGESIMAL_UNIT = re.compile(r"[-+]?[hd]{1,2}[: ]?m{1,2}[: ]?s.*")


@dataclass(frozen=True)
class CatalogueEntry:
    """`names` holds the name and the file name of the row, where it has them."""

    names: tuple[str, ...]
    ra_deg: float
    dec_deg: float


def read_catalogue(path: Path) -> list[CatalogueEntry]:
    """Positions are ICRS: decimal degrees, or sexagesimal with RA in hours."""
    table = read_text_table(path, _COLUMNS, "name, ra, dec")
    table.require("RA", "Dec")
    for row, cell in enumerate(
        table.columns["equinox"].cells if "equinox" in table.columns else []
    ):
        if not re.fullmatch(r"(?i)|j?2000([.,]0*)?|icrs", cell):
            raise table.error("equinox", "positions must be ICRS or J2000", row)
    roles = ("name", "object", "source", "file")
    labels = [table.columns[role].cells for role in roles if role in table.columns]
    return [
        CatalogueEntry(
            tuple(cells[row] for cells in labels if cells[row]),
            _angle_deg(table, "RA", row, 0, 360),
            _angle_deg(table, "Dec", row, -90, 90),
        )
        for row in range(len(table.lines))
    ]


def _angle_deg(table: TextTable, role: str, row: int, low: float, high: float) -> float:
    cell = re.sub("[−–]", "-", table.columns[role].cells[row]).lower()
    unit = table.columns[role].unit.lower()
    is_sexagesimal = bool(_SEXAGESIMAL_UNIT.fullmatch(unit))
    per_unit = None
    if unit and not is_sexagesimal:
        per_unit = 15 if unit in ("h", "hr", "hour", "hours") else table.scale(role, "deg")

    if match := _SEXAGESIMAL.fullmatch(cell):
        whole, mark, minutes = match[1], match[2], float(match[3])
        seconds = float((match[4] or "0") + (match[5] or "").replace(",", "."))
        if minutes >= 60 or seconds >= 60:
            raise table.error(role, "its minutes and seconds must be under 60", row)
        # A heading of (deg) over 05:34:32 could be meant either way.
        if role == "RA" and mark in ": " and per_unit == 1 and int(whole) < 24:
            raise table.error(
                role, "the heading says degrees; put h or d after the first part", row
            )
        value = (abs(int(whole)) + minutes / 60 + seconds / 3600) * (-1 if whole[0] == "-" else 1)
        value *= (
            (per_unit or (15 if role == "RA" else 1)) if mark in ": " else 15 if mark == "h" else 1
        )
    elif is_sexagesimal:
        raise table.error(role, "the heading says that it is sexagesimal, as in 05:34:31.9", row)
    elif re.fullmatch(r"[-+]?\d{1,3}\.\d{1,20} ?(°|deg)", cell):
        value = float(cell.rstrip(" °deg"))
    else:
        value = table.number(role, row) * (per_unit or 1)
    if not low <= value <= high:
        raise table.error(role, f"it must lie between {low:g} and {high:g} degrees", row)
    return value
