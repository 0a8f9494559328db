"""Source and background counts from the measured peaks (paper, sections 3.3 and 3.4)."""

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from onboard_model.arrays import Floats
from onboard_model.tables import Tables


def beta(tables: Tables, y: Floats, z: Floats) -> Floats:
    """The share of the PSF that lands on the detector, for a source at (y, z)."""
    degree = tables.beta.terms - 1
    along_y, along_z = chebvander(2 * y - 1, degree), chebvander(2 * z - 1, degree)
    series = np.einsum("...m,mn->...n", along_y, tables.beta.coefficients.astype(float))
    return np.asarray((series * along_z).sum(axis=-1))


def relative_beta(tables: Tables, y: Floats, z: Floats) -> Floats:
    """β(y, z) / β(centre): near 1 in the middle of the field, and near 1/3 in a corner."""
    centre = np.array([0.5])
    return beta(tables, y, z) / beta(tables, centre, centre)


def final_background(tables: Tables, counts: Floats, backgrounds: Floats) -> Floats:
    """B[map] from S_g and B_g, both [map, source]: B_1, or a later B_g if S_g > ρ_q √B_g.

    Beside a bright source B_g comes out negative, so each is first raised to the floor.
    """
    floored = np.maximum(backgrounds, tables.counts.background_floor)
    significant = counts > tables.counts.rho_q * np.sqrt(floored)
    background = floored[:, 0]
    for g in range(1, counts.shape[1]):
        background = np.where(significant[:, g], floored[:, g], background)
    return background
