"""A ray-traced list of photons, as offsets from their source."""

from pathlib import Path

import numpy as np

from groundtools.files.fits_file import open_fits
from onboard_model.arrays import Floats

_MIN_PHOTONS = 10_000


def read_photon_offsets_mm(path: Path) -> Floats:
    """[(y, z), photon], from the columns DY and DZ. Null rows are left out."""
    with open_fits(path) as file:
        tables = file.tables_with("DY", "DZ")
        if not tables:
            raise file.not_found("a table of photons, with the columns DY and DZ")
        offsets = np.array([file.column(tables[0], name, "mm") for name in ("DY", "DZ")])
        offsets = offsets[:, np.isfinite(offsets).all(axis=0)]
        if offsets.shape[1] < _MIN_PHOTONS:
            raise file.error(
                f"{offsets.shape[1]} photons cannot stand for an optic; "
                f"it takes at least {_MIN_PHOTONS:,}",
                tables[0],
            )
        return offsets
