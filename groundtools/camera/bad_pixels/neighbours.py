"""Test whether a pixel counts more than its neighbours allow.

No source is narrower than the PSF, which spans 25 pixels or more. So a pixel or a line is compared
with its nearest neighbours, and needs no model of the sky: among equal pixels, one's share of the
counts is binomial, whatever the brightness.
"""

import numpy as np
from scipy.ndimage import convolve1d
from scipy.special import bdtrc

from onboard_model.arrays import Flags, Floats, Integers
from onboard_model.thresholds import N_PIXELS

CHANCE = 1e-9  # This chance for each pixel gives one false find in 15,000 images.
REACH = 3  # A pixel's neighbours are the 7 × 7 around it. A line has twice this reach on each side.
CONTRAST = 2.0  # No source stands out from its neighbours by this factor.


def around(image: Integers | Flags) -> Integers:
    """Return the sum over each pixel's neighbours."""
    window = np.ones(2 * max(round(REACH * len(image) / N_PIXELS), 1) + 1)
    values = image.astype(np.int64)
    total = convolve1d(convolve1d(values, window, 0, mode="constant"), window, 1, mode="constant")
    return np.asarray(total - values)


def stands_out(own: Integers, others: Integers, ratio: Floats | Integers, contrast: float) -> Flags:
    """Flag where `own` counts are too many beside `others`, from `ratio` times as many pixels."""
    is_bright = (own * ratio > contrast * others) & (own > 1) & (ratio > 0)
    # The chance of so many or more is slow to compute, so only the bright ones get theirs.
    own, others, ratio = own[is_bright], others[is_bright], ratio[is_bright]
    chance = np.ones(is_bright.shape)
    chance[is_bright] = bdtrc(own - 1, own + others, 1 / (ratio + 1))
    return chance < CHANCE
