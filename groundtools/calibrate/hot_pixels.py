"""Pixels that count far more than those around them."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import convolve
from scipy.special import bdtrc

from onboard_model.arrays import Flags, Integers

_CHANCE = 1e-9  # a pixel: one false find in 15,000 images
_CONTRAST = 2.0  # the PSF is 25 pixels wide or more, so no source stands out like this
_AROUND = np.ones((7, 7))


def find_hot_pixels(images: Sequence[Integers]) -> Flags:
    """[i, j], from the sum of the images of raw pixels, and from each alone, since they flicker."""
    return np.asarray(np.any([_outliers(one) for one in (np.sum(images, axis=0), *images)], axis=0))


def _outliers(image: Integers) -> Flags:
    """Among equal pixels, one's share of the counts is binomial, whatever the brightness."""
    hot = np.zeros(image.shape, bool)
    for _ in range(5):  # a hot pixel hides a lesser one beside it, until it is set aside
        cold = np.where(hot, 0, image)
        around = convolve(cold, _AROUND, mode="constant") - cold
        pixels = convolve((~hot).astype(int), _AROUND, mode="constant") - ~hot
        chance = bdtrc(image - 1, image + around, 1 / (pixels + 1))
        found = (chance < _CHANCE) & (image * pixels > _CONTRAST * around)
        if not (found & ~hot).any():
            break
        hot |= found
    return hot
