"""A small catalogue of sources: RA, Dec, and perhaps a name or the file of each."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from groundtools.files.angles import column_deg
from groundtools.files.fits_sky import read_frame, to_icrs
from groundtools.files.text_keywords import stated_keywords
from groundtools.files.text_table import read_text_table
from onboard_model.arrays import Floats

POSITION_COLUMNS = {
    "RA": {"ra", "raobj", "raj2000", "raicrs", "ra2000", "rightascension"},
    "Dec": {"dec", "de", "decl", "decobj", "dej2000", "decj2000", "deicrs", "declination"},
}
_NAME_COLUMNS = {
    "name": {"name", "sourcename", "objectname", "mainid"},
    "object": {"object"},
    "source": {"source", "target"},
    "file": {"file", "filename", "obs", "observation"},
}
_FRAME_COLUMNS = {"equinox": {"equinox"}, "frame": {"frame", "radesys", "radecsys", "coordsys"}}
_RANGES_DEG = {"RA": (0, 360), "Dec": (-90, 90)}


@dataclass(frozen=True)
class CatalogueEntry:
    """One source in ICRS. `names` holds the row's name and file name, where it has them."""

    names: tuple[str, ...]
    ra_deg: float
    dec_deg: float


def read_catalogue(path: Path) -> list[CatalogueEntry]:
    """Read a table in text, in decimal degrees or sexagesimal with RA in hours.

    Positions are ICRS, unless RADESYS or EQUINOX above the table names another frame.

    Raises
    ------
    InputError
        If a position is out of range, or would take a guess.
    """
    table = read_text_table(
        path, POSITION_COLUMNS | _NAME_COLUMNS | _FRAME_COLUMNS, "name, ra, dec"
    )
    table.require("RA", "Dec")
    for role in _FRAME_COLUMNS.keys() & table.columns.keys():
        for row, cell in enumerate(table.columns[role].cells):
            if not re.fullmatch(r"(?i)|j?2000([.,]0*)?|icrs|fk5", cell):
                raise table.error(role, "positions must be ICRS or J2000", row)

    angles: Floats = np.zeros((len(table.lines), 3))
    for k, (role, (low, high)) in enumerate(_RANGES_DEG.items()):
        angles[:, k] = column_deg(table, role, is_ra=role == "RA")
        if (outside := (angles[:, k] < low) | (angles[:, k] > high)).any():
            cause = f"it must lie between {low:g} and {high:g} degrees"
            raise table.error(role, cause, int(outside.argmax()))
    header = stated_keywords(table)
    angles = to_icrs(read_frame(header, header.hdus[0]), angles)

    labels = [table.columns[role].cells for role in _NAME_COLUMNS if role in table.columns]
    return [
        CatalogueEntry(tuple(cells[row] for cells in labels if cells[row]), ra, dec)
        for row, (ra, dec, _) in enumerate(angles.tolist())
    ]
