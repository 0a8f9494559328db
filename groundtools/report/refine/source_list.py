"""Write the sources of a ground fit as FITS tables and as DS9 regions.

Both are made from the entries that `refine --json` prints, one for each file.
"""

import re
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any

import numpy as np
from astropy import units
from astropy.coordinates import SkyCoord
from astropy.io import fits
from regions import CirclePixelRegion, CircleSkyRegion, PixCoord, Regions

from groundtools.io.syntax.fits_text import fits_bytes, header_text
from onboard_model.thresholds import N_PIXELS

Entry = Mapping[str, Any]

# For each key of an entry, this gives the column's name, its FITS type and its unit.
_COLUMNS = {
    "file": ("FILE", "A", None),
    "source": ("SOURCE", "J", None),
    "name": ("NAME", "A", None),
    "new": ("NEW", "L", None),
    "pointing": ("POINTING", "J", None),
    "ra_deg": ("RA", "D", "deg"),
    "dec_deg": ("DEC", "D", "deg"),
    "r90_arcmin": ("R90", "D", "arcmin"),
    "y": ("Y", "D", None),
    "z": ("Z", "D", None),
    "counts": ("COUNTS", "D", "count"),
    "counts_error": ("COUNTS_ERR", "D", "count"),
    "significance": ("SIGNIFICANCE", "D", None),
    "distance_arcmin": ("DISTANCE", "D", "arcmin"),
    "distance_in_radii": ("DISTANCE_RADII", "D", None),
}
_ONLY_FITTED = ("name", "new", "counts_error", "significance")
_ONLY_ON_BOARD = ("distance_arcmin", "distance_in_radii")
_ABSENT = {"A": "", "J": 0, "L": False, "D": np.nan}

_NO_REGIONS = "# Region file format: DS9\nicrs\n"


def source_list_bytes(entries: Sequence[Entry], release: str, set_id: str) -> bytes:
    """Return a FITS file with the tables SOURCES and ON_BOARD.

    The column SOURCE numbers each file's fitted sources, and joins the two tables.
    """
    fitted = [
        {"file": entry["file"], "source": number, **source}
        for entry in entries
        for number, source in enumerate(entry["sources"], start=1)
    ]
    on_board = [
        {"file": entry["file"], **source}
        for entry in entries
        for source in entry.get("on_board", ())
    ]
    primary = fits.PrimaryHDU()
    primary.header["CREATOR"] = "mxt-groundtools"
    primary.header["LONGSTRN"] = "OGIP 1.0"
    primary.header.update(TELESCOP="SVOM", INSTRUME="MXT")
    primary.header.update(RELEASE=header_text(release), SET_ID=set_id)
    tables = _table("SOURCES", fitted, _ONLY_ON_BOARD), _table("ON_BOARD", on_board, _ONLY_FITTED)
    return fits_bytes(primary, *tables)


def _table(name: str, rows: Sequence[Entry], left_out: Sequence[str]) -> Any:
    columns = []
    for key, (title, kind, unit) in _COLUMNS.items():
        if key in left_out:
            continue
        values, form = [row.get(key, _ABSENT[kind]) for row in rows], kind
        if kind == "A":
            values = list(map(header_text, values))
            form = f"{max([1, *map(len, values)])}A"
        columns.append(fits.Column(title, form, unit, array=np.array(values)))
    hdu = fits.BinTableHDU.from_columns(columns, name=name)
    hdu.header["RADESYS"] = "ICRS"
    return hdu


def region_bytes(entries: Sequence[Entry], field_arcmin: float) -> bytes:
    """Return DS9 error circles, green for fitted sources and dashed cyan for on-board ones.

    They are on the sky where the pointing is known, and else in the camera's pixels.
    """
    circles = []
    for entry in entries:
        file = PurePath(entry["file"]).name
        for number, source in enumerate(entry["sources"], start=1):
            label = source.get("name") or f"{file} {number}{' (new)' if source.get('new') else ''}"
            circles.append(_circle(source, label, field_arcmin, color="green"))
        circles += [
            _circle(source, f"{file} on board", field_arcmin, color="cyan", linestyle="dashed")
            for source in entry.get("on_board", ())
        ]
    text = Regions(circles).serialize(format="ds9", precision=6) if circles else _NO_REGIONS
    return str(text).encode(errors="backslashreplace")


def _circle(source: Entry, label: str, field_arcmin: float, **visual: str) -> Any:
    # DS9 has no way to write these characters inside a label.
    label = re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", label).translate(
        str.maketrans("{};", "(),")
    )
    looks = {"meta": {"text": label}, "visual": visual}
    if "ra_deg" in source:
        centre = SkyCoord(source["ra_deg"], source["dec_deg"], unit="deg")
        return CircleSkyRegion(centre, source["r90_arcmin"] * units.arcmin, **looks)
    pixel = PixCoord(source["y"] * N_PIXELS - 0.5, source["z"] * N_PIXELS - 0.5)
    return CirclePixelRegion(pixel, source["r90_arcmin"] / field_arcmin * N_PIXELS, **looks)
