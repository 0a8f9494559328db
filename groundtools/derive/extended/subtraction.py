"""The template that is subtracted in place of W, for a kernel that is not the PSF.

Equation 18 takes a source's image in C to be W, the kernel's correlation with itself. The image is
really the kernel's correlation with the PSF. For a flattened kernel W is wider than that, and its
subtraction digs a moat that pushes the next source aside.
"""

import numpy as np

from groundtools.compute.vertex import peak_position
from groundtools.optics.kernel import Kernel
from groundtools.simulate import calibration_scenes
from groundtools.simulate.optic import Optic
from groundtools.tables.encode import Values, without_rounding_noise
from onboard_model import Tables
from onboard_model.arrays import Complexes


def derive_subtraction(tables: Tables, optic: Optic, kernel: Kernel) -> Values:
    """Average C over sources of one count across the field, each centred on its peak.

    Parameters
    ----------
    tables : Tables
        A set whose T is made from `kernel`.
    optic : Optic
        The PSF of the sources.
    kernel : Kernel
        Its cutoff sets the size of the template.

    Returns
    -------
    mapping
        The table `subtraction`: Fourier coefficients [rows, columns, (re, im)], per count.
    """
    n = tables.n_d
    maps = calibration_scenes.template_sources().maps(optic.flawless, n, None)
    c = tables.correlator.correlate(maps)
    y, z = np.transpose([peak_position(one) for one in c])
    k = np.fft.fftfreq(n, 1 / n)
    to_y, to_z = (np.exp(2j * np.pi * np.outer(one / n, k)) for one in (y, z))
    spectrum = (np.fft.fft2(c.astype(float)) * to_y[:, :, None] * to_z[:, None]).mean(axis=0)

    order = calibration_scenes.template_order(kernel.cutoff)
    half = spectrum[np.arange(-order, order + 1), : order + 1]
    half[:, 1:] *= 2  # each l > 0 also stands for -l
    coefficients = without_rounding_noise(np.stack([half.real, half.imag], axis=-1), 7)
    return {"rows": 2 * order + 1, "columns": order + 1, "coefficients": coefficients}


def half_plane(table: Complexes) -> Complexes:
    """Return a T that gives the same C, with half the coefficients to upload.

    C is the real part of a sum in which (k, l) and (-k, -l) add the same, so one serves for both.
    """
    sign_of_l = np.sign(np.fft.fftfreq(len(table)))
    sign_of_l[len(table) // 2] = 0  # the highest frequency is its own mirror
    return np.asarray(table * (1 + sign_of_l))
