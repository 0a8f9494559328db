"""The extrema of Cε (equations 15, 18, 23 and 24)."""

import numpy as np

from groundtools.derive.fourier import compact
from groundtools.optics.psf import Psf
from onboard_model.arrays import Complexes, Floats


def c_epsilon_extrema(psf: Psf, table: Complexes) -> dict[str, float]:
    """Return the extrema of Cε, the correlation of ε with the PSF.

    ε is what P_comp adds to the image of a central source: the wings, folded back in.

    Parameters
    ----------
    psf : Psf
        P of equation 3, on its grid of [2 N_D, 2 N_D] bins.
    table : complex array, shape (N_D, N_D)
        T, with which ε is correlated.

    Returns
    -------
    dict
        The minimum and the maximum of Cε, per count of a source, for equations 23 and 24.
    """
    c_epsilon = c_epsilon_map(psf, table)
    return {"c_epsilon_min": float(c_epsilon.min()), "c_epsilon_max": float(c_epsilon.max())}


def c_epsilon_map(psf: Psf, table: Complexes) -> Floats:
    """Return Cε[i, j] of a central source with this `psf`, correlated with the Fourier `table`."""
    centred = np.roll(compact(psf.grid), psf.n_d // 2, axis=(0, 1))
    epsilon = centred - psf.on_detector(0.5, 0.5)
    return np.asarray(np.fft.ifft2(np.fft.fft2(epsilon) * table).real)
