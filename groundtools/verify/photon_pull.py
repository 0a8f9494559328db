"""How far each photon moves a barycentre, worked out from the kernel in real space.

The reference radius rests on this. `folded` is the kernel K[a][b] of equation 4.
"""

import numpy as np
import scipy.fft

from groundtools.simulate.optic import Optic
from groundtools.simulate.scenes import Scenes
from onboard_model import Tables
from onboard_model.arrays import Floats

R90_SQUARED = 2 * np.log(10)  # this is r90² for a circular Gaussian with a σ of 1


class Pull:
    """A function that says how far a photon in each bin of a noise-free map moves its barycentre.

    It returns an array [(y, z), i, j], in detector widths.
    """

    def __init__(self, tables: Tables, folded: Floats) -> None:
        self.tables = tables
        self.slopes = np.array([slope_along(folded, axis) for axis in (0, 1)], np.float32)
        self._spectra = scipy.fft.rfft2(self.slopes)

    def __call__(self, photon_map: Floats) -> Floats:
        search, n = self.tables.search, self.tables.n_d
        c = self.tables.correlator.correlate(photon_map[None])[0]
        i, j = np.unravel_index(c.argmax(), c.shape)
        steps = np.arange(-search.half_window, search.half_window + 1)
        window = np.ix_((i + steps) % n, (j + steps) % n)
        region = np.zeros((n, n), np.float32)
        region[window] = inside = c[window] > search.alpha * c[i, j]
        on_border = (inside.sum() - inside[1:-1, 1:-1].sum()) / (8 * search.half_window)

        def normalized(pull: Floats) -> Floats:
            """Scale the pull so that moving the whole map moves the barycentre by as much."""
            moved = [-np.sum(pull[axis] * slope_along(photon_map, axis)) for axis in (0, 1)]
            return np.asarray(pull / np.reshape(moved, (2, 1, 1)))

        pull = np.zeros_like(self.slopes)
        if on_border < 1:  # the kernel's slope, summed over the region
            pull += (1 - on_border) * normalized(
                scipy.fft.irfft2(self._spectra * scipy.fft.rfft2(region))
            )
        if on_border > 0:  # the window moves with the maximum
            pull += on_border * normalized(np.roll(self.slopes, (i, j), axis=(1, 2)))
        return pull


def variances(pull: Pull, optic: Optic, scenes: Scenes) -> Floats:
    """Return each map's variance of the barycentre along one axis, in arcmin²."""
    each_map = (scenes[k : k + 1].maps(optic, optic.psf.n_d, None)[0] for k in range(len(scenes)))
    both_axes = [np.sum(pull(one) ** 2 * one) for one in each_map]
    return np.asarray(np.array(both_axes) / 2 * optic.psf.field_arcmin**2)


def slope_along(image: Floats, axis: int) -> Floats:
    """Return the slope of a periodic image along an axis, per detector width."""
    return np.asarray((np.roll(image, -1, axis) - np.roll(image, 1, axis)) * (len(image) / 2))
