"""A ray-traced list of photons, as offsets from their source."""

from pathlib import Path

import numpy as np

from groundtools.files.fits_file import find_column, open_fits
from groundtools.formats.pixel_rows import unflagged_rows
from onboard_model.arrays import Floats

_MIN_PHOTONS = 10_000  # with fewer, one bright source would use each photon more than once


def read_photon_offsets_mm(path: Path) -> Floats:
    """[(y, z), photon], from the columns DY and DZ. Null and flagged rows are left out."""
    with open_fits(path) as file:
        tables = file.tables_with("DY", "DZ")
        if not tables:
            raise file.not_found("a table of photons, with the columns DY and DZ")
        if len(tables) > 1:
            raise file.error(f"holds {len(tables)} tables of photons; it must hold one")
        hdu = tables[0]
        offsets = np.array([file.column(hdu, name, "mm") for name in ("DY", "DZ")])
        rows = np.isfinite(offsets).all(axis=0) & unflagged_rows(file, hdu)
        if find_column(hdu, ["WEIGHT"]) and len(np.unique(file.column(hdu, "WEIGHT")[rows])) > 1:
            raise file.error("its rays differ in WEIGHT; each row must be one photon", hdu)
        offsets = offsets[:, rows]
        if offsets.shape[1] < _MIN_PHOTONS:
            raise file.error(
                f"{offsets.shape[1]} photons cannot stand for an optic; "
                f"it takes at least {_MIN_PHOTONS:,}",
                hdu,
            )
        return offsets
