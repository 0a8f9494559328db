"""Compute the Cramér–Rao bound: the best r90 that an unbiased estimator can reach with a PSF."""

import numpy as np
from scipy.optimize import brentq

from groundtools.optics.background import Background
from groundtools.optics.psf import Psf
from onboard_model.arrays import Floats

#: This is the r90 of a circular Gaussian, in units of its standard deviation along one axis.
R90_PER_SIGMA = float(np.sqrt(2 * np.log(10)))
MOST_PHOTONS = 30_000  # The search for the counts that reach a given r90 ends here.


def position_covariance(psf: Psf, y: float, z: float, counts: float, background: float) -> Floats:
    """Return the Cramér–Rao bound on the 2 × 2 covariance of (y, z), in arcmin².

    The counts are Poisson, and S and B are taken to be unknown too.
    """
    step = 0.5 / psf.n_d
    y, z = np.clip([y, z], step, 1 - step)
    source = psf.expected_map(y, z, 1)
    level = Background().expected_map(psf.n_d)
    per_arcmin = counts / psf.bin_arcmin
    slopes = np.reshape(
        [
            (psf.expected_map(y + step, z, 1) - psf.expected_map(y - step, z, 1)) * per_arcmin,
            (psf.expected_map(y, z + step, 1) - psf.expected_map(y, z - step, 1)) * per_arcmin,
            source,
            level,
        ],
        (4, -1),
    )
    expected = (counts * source + background * level).ravel()
    return np.linalg.inv(slopes / expected @ slopes.T)[:2, :2]


def r90_bound_arcmin(psf: Psf, positions: Floats, counts: float, background: float) -> float:
    """Return the radius in arcmin that holds 90% of ideal estimates: the bound on equation 26.

    Parameters
    ----------
    psf : Psf
        P of equation 3, on its grid of [2 N_D, 2 N_D] bins.
    positions : array, shape (n, 2)
        The (y, z) over which the sources are spread, in detector widths.
    counts, background : float
        S and B, the photons on the detector.
    """
    variances = np.linalg.eigvalsh(
        [position_covariance(psf, y, z, counts, background) for y, z in positions]
    )
    # Along a direction of the whitened error, the squared radius is exponential with this mean.
    angles = (np.arange(16) + 0.5) * np.pi / 32
    means = 2 * variances @ np.array([np.cos(angles) ** 2, np.sin(angles) ** 2])
    return float(brentq(lambda r: np.exp(-r * r / means).mean() - 0.1, 0, 2 * means.max() ** 0.5))


def counts_for_bound(psf: Psf, r90_arcmin: float, background: float) -> float:
    """Return the counts that a central source needs for a bound of `r90_arcmin`.

    The result is kept between 1 and `MOST_PHOTONS`.
    """

    def excess(counts: float) -> float:
        return r90_bound_arcmin(psf, np.array([[0.5, 0.5]]), counts, background) - r90_arcmin

    if excess(1) <= 0:
        return 1.0
    if excess(MOST_PHOTONS) >= 0:
        return MOST_PHOTONS
    return float(
        np.exp(brentq(lambda log: excess(np.exp(log)), 0, np.log(MOST_PHOTONS), xtol=1e-3))
    )
