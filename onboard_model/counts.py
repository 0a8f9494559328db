"""Source and background counts from the measured peaks (paper, sections 3.3 and 3.4)."""

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from onboard_model.arrays import Floats
from onboard_model.peaks import Peaks
from onboard_model.tables import Tables


def beta(tables: Tables, y: Floats, z: Floats) -> Floats:
    """The share of the PSF that lands on the detector, for a source at (y, z)."""
    degree = tables.beta.terms - 1
    along_y, along_z = chebvander(2 * y - 1, degree), chebvander(2 * z - 1, degree)
    series = np.einsum("...m,mn->...n", along_y, tables.beta.coefficients.astype(float))
    return np.asarray((series * along_z).sum(axis=-1))


def backgrounds(tables: Tables, peaks: Peaks) -> Floats:
    """B_g[map, source]: what is left of C at the peak without the source's own part."""
    own = peaks.amplitude * (tables.correlator.w[0, 0] - tables.counts.c_epsilon_max)
    return np.asarray(tables.n_d**2 * (peaks.correlation - own))


def final_background(tables: Tables, peaks: Peaks, counts: Floats) -> Floats:
    """B[map]: B_1, or the last B_g whose source has S_g > ρ_q √B_g.

    Beside a bright source B_g comes out negative, so each is first raised to the floor.
    """
    floored = np.maximum(backgrounds(tables, peaks), tables.counts.background_floor)
    significant = counts > tables.counts.rho_q * np.sqrt(floored)
    background = floored[:, 0]
    for g in range(1, counts.shape[1]):
        background = np.where(significant[:, g], floored[:, g], background)
    return background
