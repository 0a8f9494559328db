"""The camera's pixels and energy band, which decide whether a photon counts, and where."""

import numpy as np
from numpy.typing import ArrayLike

from onboard_model.arrays import Flags, Floats, Integers
from onboard_model.thresholds import N_PIXELS


def bad_pixel_mask(pixels: ArrayLike, side: int = N_PIXELS) -> Flags:
    """Return a mask [i, j] of the `side` × `side` bins that hold one of `pixels[n, (i, j)]`."""
    mask = np.zeros((side, side), bool)
    i, j = np.reshape(pixels, (-1, 2)).astype(int).T * side // N_PIXELS
    mask[i, j] = True
    return mask


def in_band(energy_kev: Floats, low_kev: float, high_kev: float) -> Flags:
    """Return whether each energy lies in the band.

    The comparison is in 32 bits, like the table, so that a photon right on a limit is kept.
    """
    energy = energy_kev.astype(np.float32)
    return (energy >= np.float32(low_kev)) & (energy <= np.float32(high_kev))


def count_image(i: Integers, j: Integers, side: int = N_PIXELS) -> Integers:
    """Count events at the indices (i, j) into an image of `side` × `side` pixels or bins."""
    return np.bincount(i * side + j, minlength=side**2).reshape(side, side)


def block_sums(image: Floats | Integers | Flags, factor: int) -> Floats:
    """Rebin by adding up squares of `factor` pixels. Rows and columns left over are dropped."""
    rows, columns = (size // factor for size in image.shape)
    blocks = image[: rows * factor, : columns * factor].reshape(rows, factor, columns, factor)
    return np.asarray(blocks.sum(axis=(1, 3)), dtype=float)
