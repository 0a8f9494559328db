"""Measure the value of one photon in an image, from how much its pixels scatter.

Counts have a variance equal to their mean. An image that holds g for each photon, as one in ADU
does, has a variance of g times its mean. g is called the gain.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_erosion, correlate

from onboard_model.arrays import Flags, Floats
from onboard_model.pixels import block_sums

# A second difference along both axes keeps the noise, and removes nearly all of a smooth source.
_DIFFERENCE = np.outer([1.0, -2, 1], [1, -2, 1])
_TILE = 6  # A tile has this many pixels a side.
_FEWEST_TILES = 20
# Real counts give up to about 1.2, from an optic's fine structure. The median of n tiles has a
# standard deviation of about 0.5/√n, and five of those are allowed.
_MOST_OF_COUNTS, _MOST_BY_CHANCE = 1.3, 2.5


class Gain(NamedTuple):
    """The measured gain, and whether it is too high for an image of counts."""

    value: float
    is_too_high: bool


def measure_gain(image: Floats, valid: Flags) -> Gain:
    """Measure the variance over the mean, in the `valid` pixels of an image that is not negative.

    The result is the median over tiles, so a core, a hot pixel or an edge does not count. It is
    near 0 for an image without noise, and 0 for one with too few tiles to judge.
    """
    variance = correlate(image, _DIFFERENCE**2, float)
    used = binary_erosion(valid, np.ones((3, 3))) & (variance > 0)
    ratio = used * correlate(image, _DIFFERENCE, float) ** 2 / np.where(used, variance, 1)
    sums, pixels = block_sums(ratio, _TILE), block_sums(used, _TILE)
    tiles = sums[pixels > 0] / pixels[pixels > 0]
    if len(tiles) < _FEWEST_TILES:
        return Gain(0.0, False)
    # A bright source in coarse pixels is not smooth, but it leaves some of the tiles quiet.
    quiet, gain = np.quantile(tiles, [0.1, 0.5]).tolist()
    limit = _MOST_OF_COUNTS + _MOST_BY_CHANCE / len(tiles) ** 0.5
    return Gain(gain, gain > limit and quiet > 1)
