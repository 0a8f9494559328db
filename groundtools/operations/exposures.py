"""The event lists of a recalibration, each matched to the known position of its source."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from groundtools.calibrate.exposure import Exposure
from groundtools.config.settings import Config
from groundtools.errors import InputError
from groundtools.files.fits_file import open_fits
from groundtools.files.reading import warn
from groundtools.formats.catalogue import CatalogueEntry, read_catalogue
from groundtools.formats.events import Columns, EventList, read_events
from groundtools.optics.geometry import ARCMIN_PER_RADIAN, field_arcmin
from groundtools.optics.sky import Pointing


def read_exposures(
    paths: Sequence[Path], catalogue: Path | None, columns: Columns | None, config: Config
) -> list[Exposure]:
    """Each is named by its file, with as many of its folders as it takes to tell them apart."""
    entries = read_catalogue(catalogue) if catalogue else []
    exposures = []
    for path, name in zip(paths, _short_names(paths), strict=True):
        with open_fits(path) as file:
            events = read_events(file, columns)
        if events.pointing is None:
            raise InputError(f"{path}: has no pointing; it needs RA_PNT, DEC_PNT and PA_PNT")
        if events.energy_kev is None:
            raise InputError(f"{path}: has no ENERGY column; --column ENERGY=NAME names another")
        reach_arcmin = field_arcmin(config.optics.geometry) / np.sqrt(2)
        position = _look_up(events, events.pointing, entries, reach_arcmin) or events.object_ra_dec
        if position is None:
            where = f"is not in {catalogue}" if catalogue else "no --catalogue is given"
            raise InputError(f"{path}: has no valid RA_OBJ and DEC_OBJ, and {where}")
        if catalogue and position is events.object_ra_dec:
            warn(path, f"is not in {catalogue}, so its RA_OBJ and DEC_OBJ are used")

        low, high = np.array(config.camera.band_kev, np.float32)
        energy = events.energy_kev.astype(np.float32)
        rows = np.flatnonzero((energy >= low) & (energy <= high))
        # Which photons are held out must not depend on the order of the rows.
        rows = rows[np.lexsort((energy[rows], events.j[rows], events.i[rows]))]
        target = events.pointing.tangent(*position)
        exposures.append(Exposure(name, target, events.i[rows], events.j[rows], energy[rows]))
    return exposures


def _short_names(paths: Sequence[Path]) -> list[str]:
    whole = [path.resolve() for path in paths]
    if twice := next((path for path in paths if whole.count(path.resolve()) > 1), None):
        raise InputError(f"{twice}: is given twice")
    depth = 1
    while len({path.absolute().parts[-depth:] for path in paths}) < len(paths):
        depth += 1
    return ["/".join(path.absolute().parts[-depth:]) for path in paths]


def _look_up(
    events: EventList, pointing: Pointing, entries: Sequence[CatalogueEntry], reach_arcmin: float
) -> tuple[float, float] | None:
    """The entry with the name of the file, or else of its OBJECT, or else the one in the field."""

    def called(name: str) -> list[CatalogueEntry]:
        """A row may leave out folders on the left, but those that it gives must match."""
        return [
            e for e in entries if any(f"/{_key(name)}".endswith(f"/{_key(n)}") for n in e.names)
        ]

    def in_field(entry: CatalogueEntry) -> bool:
        return abs(pointing.tangent(entry.ra_deg, entry.dec_deg)) * ARCMIN_PER_RADIAN < reach_arcmin

    names = [events.path.absolute().as_posix()]
    for _ in events.path.suffixes:
        names.append(names[-1].rpartition(".")[0])
    by_name = next(filter(None, map(called, [*names, events.object_name])), [])
    matches = by_name or list(filter(in_field, entries))
    positions = {(entry.ra_deg, entry.dec_deg) for entry in matches}
    if len(positions) > 1:
        raise InputError(
            f"{events.path}: {len(positions)} rows of the catalogue could be its source; "
            "give just one the name of the file, or of its OBJECT"
        )
    return next(iter(positions), None)


def _key(name: str) -> str:
    """Without spaces or letter case, and with the slashes of a path one way."""
    return "".join(name.replace("\\", "/").removeprefix("./").lstrip("/").split()).casefold()
