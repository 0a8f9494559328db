"""How far one more photon moves the barycentre of equation 9, to first order.

The barycentre is the middle of the region where C exceeds α times its maximum. That region sits
where the mean gradient of C over it vanishes. So a photon moves it by the gradient of the kernel
summed over the region, divided by the curvature of C summed over the same.
"""

import numpy as np
import scipy.fft

from groundtools.simulate.optic import Optic
from groundtools.simulate.scenes import Scenes
from onboard_model import Tables
from onboard_model.arrays import Complexes, Floats

_MAPS_AT_ONCE = 8  # few enough to stay in the processor's cache


def kernel_spectrum(tables: Tables) -> Complexes:
    """Return the Hermitian part of T[k, l], which is the transform of C for one photon."""
    table = tables.psf_fourier.coefficients.astype(float) @ np.array([1, 1j])
    mirror = -np.arange(tables.n_d) % tables.n_d
    return np.asarray((table + table[np.ix_(mirror, mirror)].conj()) / 2)


def frequencies(n_d: int) -> tuple[Complexes, Complexes]:
    """Return the factors that turn a transform into that of its slope along y, and along z.

    A slope is per detector width, and is taken between the bins on either side.
    """
    slope = 1j * n_d * np.sin(2 * np.pi * np.fft.fftfreq(n_d))
    return slope[:, None], slope[None]


def influence(tables: Tables, maps: Floats) -> Floats:
    """Return how far a photon in each bin moves the barycentre, as [(y, z), map, i, j].

    The unit is the detector's width.
    """
    n, half = tables.n_d, slice(tables.n_d // 2 + 1)
    c = tables.correlator.correlate(maps)
    flat = c.reshape(len(c), -1)
    steps_y, steps_z = (
        np.abs((np.arange(n) - peak[:, None] + n // 2) % n - n // 2)
        for peak in np.divmod(flat.argmax(axis=1), n)
    )
    steps = np.maximum(steps_y[:, :, None], steps_z[:, None])  # from the maximum, in bins
    is_above = c > tables.search.alpha * flat.max(axis=1)[:, None, None]
    region = is_above & (steps <= tables.search.half_window)
    # Where the region fills the window, its border follows the maximum and not the threshold.
    filled = is_above.mean(axis=(1, 2), where=steps == tables.search.half_window)[:, None, None]

    kernel = kernel_spectrum(tables)[:, half].conj().astype(np.complex64)
    of_maps = scipy.fft.rfft2(maps)
    of_regions = [scipy.fft.rfft2(one.astype(np.float32)) * kernel for one in (region, steps == 0)]
    shifts = np.zeros((2, *maps.shape), np.float32)
    for shift, slope in zip(shifts, frequencies(n), strict=True):
        slope = slope[:, half].astype(np.complex64)
        gradient_of_maps = scipy.fft.irfft2(of_maps * slope)
        for of_region, weight in zip(of_regions, (1 - filled, filled), strict=True):
            if weight.any():
                pull = scipy.fft.irfft2(of_region * slope)
                curvature = np.einsum("nij,nij->n", pull, gradient_of_maps)[:, None, None]
                shift -= (weight / curvature).astype(np.float32) * pull
    return shifts


def variance_arcmin2(tables: Tables, optic: Optic, scenes: Scenes) -> Floats:
    """Return the variance of the barycentre of equation 9 along one axis, for Poisson counts.

    Parameters
    ----------
    tables : Tables
        T, α and N_w.
    optic : Optic
        The true PSF.
    scenes : Scenes
        The sources and backgrounds of n maps.

    Returns
    -------
    array, shape (n,)
        The mean of the variances of y and z in arcmin², before the edge correction.
    """
    variances = []
    for start in range(0, len(scenes), _MAPS_AT_ONCE):
        maps = scenes[start : start + _MAPS_AT_ONCE].maps(optic, tables.n_d, None)
        variances.append(np.einsum("anij,nij->n", influence(tables, maps) ** 2, maps) / 2)
    return np.asarray(np.concatenate(variances).astype(float) * optic.psf.field_arcmin**2)
