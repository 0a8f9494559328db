"""T, the uploaded Fourier table (equations 6 and 7)."""

import numpy as np

from groundtools.optics.kernel import NO_SHIFT, PUBLISHED, TAPER_WIDTH, Kernel
from groundtools.optics.psf import Psf
from groundtools.tables.encode import Values, without_rounding_noise
from onboard_model.arrays import Complexes, Floats


def compact(grid: Floats) -> Floats:
    """Return P_comp, the sum of the four quadrants of an N_P × N_P grid (equation 16)."""
    n = len(grid) // 2
    return np.asarray(grid.reshape(2, n, 2, n).sum(axis=(0, 2)))


def fourier_table(psf: Psf, kernel: Kernel = PUBLISHED) -> Complexes:
    """Return T[k, l] = N_P² P̃*[2k][2l], the conjugate transform of P_comp (equation 17).

    Parameters
    ----------
    psf : Psf
        P of equation 3, on its grid of [2 N_D, 2 N_D] bins.
    kernel : Kernel
        How P is flattened, tapered, cut off and shifted. The default leaves it as it is.

    Returns
    -------
    complex array, shape (N_D, N_D)
        k runs along y, and both axes are in the order of `numpy.fft`. T[0, 0] is 1.
    """
    grid = np.log1p(kernel.contrast * psf.grid / psf.grid.max()) if kernel.contrast else psf.grid
    if kernel.reach is not None:
        distance = np.abs(np.arange(2 * psf.n_d) + 0.5 - psf.n_d) / psf.n_d
        taper = np.clip((kernel.reach - distance) / TAPER_WIDTH + 0.5, 0, 1)
        grid = grid * np.outer(taper, taper)
    table = np.fft.fft2(compact(grid / grid.sum())).conj()
    table[0, 0] = 1
    if kernel.cutoff is not None:
        table[frequency_order(psf.n_d) > kernel.cutoff] = 0
    if kernel.shift != NO_SHIFT:
        table *= np.outer(*(_phase_ramp(psf.n_d, step) for step in kernel.shift))
    return table


def _phase_ramp(n_d: int, step: float) -> Complexes:
    """Return the factor for each frequency that moves C back by `step` detector widths."""
    ramp = np.exp(2j * np.pi * np.fft.fftfreq(n_d, 1 / n_d) * step)
    ramp[n_d // 2] = ramp[n_d // 2].real  # the highest frequency is its own mirror, and stays real
    return np.asarray(ramp)


def frequency_order(n_d: int) -> Floats:
    """Return max(|k|, |l|) for each coefficient of T."""
    k = np.abs(np.fft.fftfreq(n_d, 1 / n_d))
    return np.asarray(np.maximum.outer(k, k))


def fourier_values(table: Complexes) -> Values:
    """Return T as the values of the table `psf_fourier`."""
    coefficients = without_rounding_noise(np.stack([table.real, table.imag], axis=-1), 13)
    return {"n_d": len(table), "coefficients": coefficients}
