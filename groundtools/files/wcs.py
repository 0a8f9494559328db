"""The linear part of an image's world coordinates."""

from typing import Any

import numpy as np

from groundtools.files.fits_file import FitsFile
from onboard_model.arrays import Floats

_AXES = (1, 2)


def own_number(file: FitsFile, hdu: Any, key: str, default: float) -> float:
    """A keyword of this HDU alone: the primary header's WCS is not an extension's."""
    value = file.number(hdu, key) if key in hdu.header else None
    return default if value is None else value


def axis_types(hdu: Any) -> list[str]:
    return [str(hdu.header.get(f"CTYPE{axis}", "")).upper() for axis in _AXES]


def is_z_first(hdu: Any) -> bool:
    """Whether the header names the detector's axes, with z as the first."""
    return axis_types(hdu) in (["DETZ", "DETY"], ["RAWY", "RAWX"])


def pixel_steps(file: FitsFile, hdu: Any) -> Floats:
    """[world axis, pixel axis], from CD, or PC and CDELT, or CDELT and CROTA2. Zero if none."""

    def matrix(name: str, diagonal: float) -> Floats | None:
        keys = [[f"{name}{i}_{j}" for j in _AXES] for i in _AXES]
        if not any(key in hdu.header for row in keys for key in row):
            return None
        return np.array(
            [[own_number(file, hdu, k, diagonal * (k[-1] == k[-3])) for k in row] for row in keys]
        )

    steps, turn = matrix("CD", 0), matrix("PC", 1)
    if steps is None:
        # With a PC matrix that holds the scale, the standard lets CDELT be left out.
        has_scale = turn is not None and not np.isclose(abs(np.linalg.det(turn)), 1)
        scales = np.diag([own_number(file, hdu, f"CDELT{axis}", has_scale) for axis in _AXES])
        angle = np.radians(own_number(file, hdu, "CROTA2", 0))
        rotation = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        steps = rotation @ scales if turn is None else scales @ turn
    return np.where(np.abs(steps) < 1e-9 * np.abs(steps).max(), 0.0, steps)
