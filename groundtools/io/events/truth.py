"""The extensions of a simulated file that hold its truth."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from astropy.io import fits
from astropy.table import Table

from groundtools.simulate.observation import SimulatedSource
from onboard_model import Photons
from onboard_model.arrays import Integers


def truth_hdus(
    sources: Sequence[SimulatedSource],
    derived: Sequence[Mapping[str, float]],
    photons: Photons,
    hot_pixels: Integers,
) -> list[Any]:
    """The sources, every photon that reached the camera, and the hot pixels."""
    rows = [asdict(one) | dict(more) for one, more in zip(sources, derived, strict=True)]
    names = list(rows[0]) if rows else ["y", "z", "counts"]
    values = [[np.nan if row[name] is None else row[name] for row in rows] for name in names]
    tables = {
        "TRUTH": dict(zip(names, values, strict=True)),
        "TRUE_PHOTONS": vars(photons),
        "HOT_PIXELS": {"i": hot_pixels[:, 0], "j": hot_pixels[:, 1]},
    }
    return [
        fits.BinTableHDU(Table({key.upper(): column for key, column in table.items()}), name=name)
        for name, table in tables.items()
    ]
