"""The files of a recalibration, read as its exposures."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from groundtools.calibrate.orbit.exposures import Exposure, exposure_of, look_up
from groundtools.config.settings import Config
from groundtools.data.readings import Source, warn
from groundtools.errors import InputError
from groundtools.io.catalogue.catalogue_file import read_catalogue
from groundtools.io.events.column_choices import Columns, assign_columns, columns_of
from groundtools.io.events.observation import iter_observations
from groundtools.io.syntax.objects import FitsSource
from groundtools.optics.geometry import field_arcmin


def read_exposures(
    paths: Sequence[Source],
    catalogue: Source | None,
    columns: Columns | None,
    config: Config,
    attitude: Sequence[Source] = (),
    response: FitsSource | None = None,
    gti: Sequence[Source] = (),
) -> list[Exposure]:
    """Return an exposure for each file, or each stable pointing of it, in the config's band.

    Raises
    ------
    InputError
        If a file is not an event list with energies, a pointing and a source's position.
    """
    catalogues = [catalogue] if catalogue else []
    columns = assign_columns(columns, catalogue=catalogues, attitude=attitude, gti=gti)
    listed = read_catalogue(catalogue, columns_of(columns, "catalogue")) if catalogue else None
    whole = [Path(str(path)).resolve() for path in paths]
    for path, real in zip(paths, whole, strict=True):
        if whole.count(real) > 1:
            raise InputError(f"{path}: is given twice")
    names = dict(zip(paths, short_names(paths), strict=True))
    geometry = config.optics.geometry
    reach_arcmin = field_arcmin(geometry) / np.sqrt(2)
    exposures = []
    for one in iter_observations(
        paths, geometry, columns=columns, attitude=attitude, attitude_settings=config.attitude,
        response=response, gti=gti,
    ):  # fmt: skip
        if one.pointing is None:
            raise InputError(
                f"{one.path}: has no pointing; it needs RA_PNT, DEC_PNT and PA_PNT, or --attitude"
            )
        entries = [] if listed is None else list(listed.on(one.start, one.path))
        position = look_up(one, one.pointing, entries, reach_arcmin) or one.object_ra_dec
        if position is None:
            where = f"is not in {catalogue}" if catalogue else "no --catalogue is given"
            raise InputError(f"{one.label}: has no valid RA_OBJ and DEC_OBJ, and {where}")
        if catalogue and position is one.object_ra_dec:
            warn(one.path, f"is not in {catalogue}, so its RA_OBJ and DEC_OBJ are used")
        name = (
            names[one.path] if one.number is None else f"{names[one.path]}, pointing {one.number}"
        )
        exposures.append(exposure_of(one, name, one.pointing.tangent(*position), config))
    return exposures


def short_names(sources: Sequence[Source]) -> list[str]:
    """Return each file's name, with as many of its folders as it takes to tell them apart."""
    paths = [Path(str(source)).absolute() for source in sources]
    depth = 1
    while len({path.parts[-depth:] for path in paths}) < len(set(paths)):
        depth += 1
    return ["/".join(path.parts[-depth:]) for path in paths]
