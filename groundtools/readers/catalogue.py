"""A small catalogue of sources: RA, Dec, and perhaps a name or the file of each."""

import re
from dataclasses import dataclass
from pathlib import Path

from astropy.coordinates import Angle

from groundtools.errors import InputError
from groundtools.readers.text_table import TextTable, read_text_table

_COLUMNS = {
    "RA": {"ra", "raobj", "raj2000", "raicrs", "ra2000", "rightascension", "alpha"},
    "Dec": {
        "dec",
        "de",
        "decobj",
        "dej2000",
        "decj2000",
        "deicrs",
        "decicrs",
        "declination",
        "delta",
    },
    "name": {"name", "object", "source", "target", "sourcename", "objectname", "mainid"},
    "file": {"file", "filename", "obs", "observation"},
}
_SEXAGESIMAL = re.compile(r"([-+]?\d+)\s*([:hd° ])\s*(\d+)\s*[:m'′ ]\s*(\d+(?:[.,]\d*)?)\s*[s\"″]?")
_NO_UNIT = ("", "j2000", "j2000.0", "2000", "icrs", "fk5", "hms", "dms", "h:m:s", "d:m:s")


@dataclass(frozen=True)
class CatalogueEntry:
    """`names` holds the name and the file name of the row, where it has them."""

    names: tuple[str, ...]
    ra_deg: float
    dec_deg: float


def read_catalogue(path: Path) -> list[CatalogueEntry]:
    """Positions are ICRS: decimal degrees, or sexagesimal with RA in hours."""
    table = read_text_table(path, _COLUMNS, "name, ra, dec")
    for role in ("RA", "Dec"):
        if role not in table.columns:
            found = ", ".join(column.heading for column in table.columns.values())
            raise InputError(f"{path}: there is no column for the {role}, only {found}")
    labels = [table.columns[role].cells for role in ("name", "file") if role in table.columns]
    return [
        CatalogueEntry(
            tuple(cells[row] for cells in labels if cells[row]),
            _angle_deg(table, "RA", row, 0, 360),
            _angle_deg(table, "Dec", row, -90, 90),
        )
        for row in range(len(table.lines))
    ]


def _angle_deg(table: TextTable, role: str, row: int, low: float, high: float) -> float:
    column = table.columns[role]
    unit = column.unit.lower()
    if unit in _NO_UNIT or re.fullmatch(r"(hh|[-+]?dd)[: ]mm[: ]ss.*", unit):
        per_unit = None
    else:
        per_unit = 15 if unit in ("h", "hr", "hour", "hours") else table.scale(role, "deg")

    if match := _SEXAGESIMAL.fullmatch(column.cells[row].replace("−", "-").lower()):
        whole, mark, minutes, seconds = match[1], match[2], match[3], match[4].replace(",", ".")
        if int(minutes) >= 60 or float(seconds) >= 60 or len(whole) > 4:
            raise table.error(role, "its minutes and seconds must be under 60", row)
        value = float(Angle(f"{whole}d{minutes}m{seconds}s").deg) if abs(int(whole)) < 361 else 1e9
        # A heading of (deg) over 05:34:32 could be meant either way.
        if role == "RA" and mark in ": " and per_unit == 1 and int(whole) < 24:
            raise table.error(
                role, "the heading says degrees; write h or d after the first part", row
            )
        value *= {"h": 15, "d": 1, "°": 1}.get(mark) or per_unit or (15 if role == "RA" else 1)
    else:
        value = table.number(role, row) * (per_unit or 1)
    if not low <= value <= high:
        raise table.error(role, f"it must lie between {low:g} and {high:g} degrees", row)
    return value
