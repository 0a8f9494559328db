"""The energy-weighted PSF on its grid, with its width, β and the photon map that it predicts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import map_coordinates

from groundtools.optics.background import Background
from onboard_model.arrays import Floats

#: This is the default PSF's FWHM (10.95′) over the side of its noise-equivalent area (39.4′).
_FWHM_PER_SIDE = 0.278


@dataclass(frozen=True)
class Psf:
    """The point spread function P of the paper, sampled on a grid of N_P × N_P bins.

    `grid[i, j]` has i along y, the photon map's bin size and twice its extent, and sums to 1
    (equation 3).
    The source lies on the corner between bins N_D - 1 and N_D.
    """

    grid: Floats
    field_arcmin: float

    @property
    def n_d(self) -> int:
        return len(self.grid) // 2

    @property
    def bin_arcmin(self) -> float:
        return self.field_arcmin / self.n_d

    @cached_property
    def fwhm_arcmin(self) -> float:
        """Return the full width at half maximum through the peak, averaged over y and z."""
        i, j = np.unravel_index(self.grid.argmax(), self.grid.shape)
        return (_width(self.grid[:, j]) + _width(self.grid[i])) / 2 * self.bin_arcmin

    @cached_property
    def spread_arcmin(self) -> float:
        """Return how far one source disturbs another: the FWHM, or more if the arms are strong.

        The second figure is the side of the noise-equivalent area 1/ΣP², scaled so that it equals
        the FWHM for an MXT-like PSF.
        """
        return max(
            self.fwhm_arcmin, _FWHM_PER_SIDE * self.bin_arcmin / float(np.linalg.norm(self.grid))
        )

    @cached_property
    def _padded(self) -> Floats:
        return np.pad(self.grid, 1, mode="edge")

    def on_detector(self, y: float, z: float) -> Floats:
        """Return the part of P that lands on the detector, for a source at (y, z).

        Its sum is β (equation 14).
        """
        n = self.n_d
        i, u = divmod(n * (1 - y) + 1, 1)
        j, v = divmod(n * (1 - z) + 1, 1)
        block = self._padded[int(i) : int(i) + n + 1, int(j) : int(j) + n + 1]
        rows = (1 - u) * block[:-1] + u * block[1:]
        return (1 - v) * rows[:, :-1] + v * rows[:, 1:]

    def share_on_detector(self, y: Floats, z: Floats) -> Floats:
        """Return β for many sources at once, from the running sums of P."""
        n = self.n_d
        running = np.pad(self.grid.cumsum(axis=0).cumsum(axis=1), (1, 0))
        i, j = n * (1 - y), n * (1 - z)

        def up_to(i: Floats, j: Floats) -> Floats:
            return np.asarray(map_coordinates(running, [i, j], order=1, mode="nearest"))

        return up_to(i + n, j + n) - up_to(i, j + n) - up_to(i + n, j) + up_to(i, j)

    def expected_map(self, y: float, z: float, counts: float, background: float = 0) -> Floats:
        """Return the noise-free photon map of a source (equation 13) on a flat background.

        Parameters
        ----------
        y, z : float
            The source's place, in detector widths.
        counts, background : float
            S and B, the photons on the detector.

        Returns
        -------
        array, shape (N_D, N_D)
            Counts, with i along y.
        """
        image = self.on_detector(y, z)
        level = Background(background).expected_map(self.n_d)
        return np.asarray(image * (counts / image.sum()) + level)


def _width(profile: Floats) -> float:
    """Return the distance in bins between the outermost crossings of half the maximum."""
    excess = np.pad(profile, 1) - profile.max() / 2
    first, last = np.flatnonzero(excess >= 0)[[0, -1]]
    left = first - excess[first] / (excess[first] - excess[first - 1])
    right = last + excess[last] / (excess[last] - excess[last + 1])
    return float(right - left)
