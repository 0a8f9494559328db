"""Read a ray-traced list of photons, as offsets from their source, which may lie anywhere."""

from dataclasses import dataclass

import numpy as np

from groundtools.data.readings import Source, note_column
from groundtools.io.events.pixel_rows import usable_rows
from groundtools.io.syntax.fits_file import find_column, open_fits
from onboard_model.arrays import Floats

_MIN_PHOTONS = 10_000  # with fewer, one bright source would use each photon more than once


@dataclass(frozen=True)
class PhotonList:
    """Arrays are [(y, z), photon], in mm. `sources_mm` count from the centre of the detector.

    Without `sources_mm`, the list is one image of the PSF, which may be put anywhere.
    """

    offsets_mm: Floats
    sources_mm: Floats | None


def read_photon_list(path: Source) -> PhotonList:
    """Read the columns DY and DZ, and SRC_Y and SRC_Z. Null and flagged rows are left out."""
    with open_fits(path) as file:
        if (hdu := file.only(file.tables_with("DY", "DZ"), "tables of photons")) is None:
            raise file.not_found("a table of photons, with the columns DY and DZ")
        placed = [name for name in ("SRC_Y", "SRC_Z") if find_column(hdu, [name])]
        if len(placed) == 1:
            raise file.error(
                f"has {placed[0]} alone; it takes SRC_Y and SRC_Z to place a source", hdu
            )
        columns = np.array([file.column(hdu, name, "mm") for name in ("DY", "DZ", *placed)])
        for name in ("DY", "DZ", *placed):
            note_column(path, name, name, file.column_unit(hdu, name, "mm"))
        rows = usable_rows(file, hdu, list(columns))
        if find_column(hdu, ["WEIGHT"]) and len(np.unique(file.column(hdu, "WEIGHT")[rows])) > 1:
            raise file.error("its rays differ in WEIGHT; each row must be one photon", hdu)
        offsets, sources = np.split(columns[:, rows], [2])
        places = sources[0] + 1j * sources[1] if placed else np.zeros(offsets.shape[1])
        fewest = min(np.unique(places, return_counts=True)[1], default=0)
        if fewest < _MIN_PHOTONS:
            what = "a source at one place (SRC_Y, SRC_Z)" if placed else "an optic"
            raise file.error(
                f"{fewest} photons cannot stand for {what}; it takes at least {_MIN_PHOTONS:,}", hdu
            )
        return PhotonList(offsets, sources if placed else None)
