"""Locate the peak of a periodic image, to a fraction of a bin."""

import numpy as np

from onboard_model.arrays import Floats


def peak_position(image: Floats) -> tuple[float, float]:
    """Return the peak (i, j), from a parabola through the highest three bins on each axis.

    Unlike a barycentre over a threshold, it does not jump when the image changes by rounding.
    """
    i, j = np.unravel_index(image.argmax(), image.shape)
    around = np.arange(-1, 2)
    along_i, along_j = (
        image.take(i + around, 0, mode="wrap")[:, j],
        image[i].take(j + around, mode="wrap"),
    )
    before, at, after = np.array([along_i, along_j], float).T
    di, dj = (before - after) / (2 * (before - 2 * at + after))
    return float(i + di), float(j + dj)
