"""Source and background counts from the measured peaks (paper, sections 3.3 and 3.4)."""

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from onboard_model.arrays import Flags, Floats
from onboard_model.peaks import Peaks
from onboard_model.tables import Tables


def beta(tables: Tables, y: Floats, z: Floats) -> Floats:
    """The share of the PSF that lands on the detector, for a source at (y, z) (equation 14)."""
    degree = tables.beta.terms - 1
    along_y, along_z = chebvander(2 * y - 1, degree), chebvander(2 * z - 1, degree)
    series = np.einsum("...m,mn->...n", along_y, tables.beta.coefficients.astype(float))
    return np.asarray((series * along_z).sum(axis=-1))


def backgrounds(tables: Tables, peaks: Peaks) -> Floats:
    """B_g[map, source]: what is left of C at the peak without the source's part (equation 22)."""
    own = peaks.amplitude * (tables.correlator.w[0, 0] - tables.counts.c_epsilon_max)
    return np.asarray(tables.n_d**2 * (peaks.correlation - own))


def paper_background(tables: Tables, peaks: Peaks, counts: Floats) -> Floats:
    """B[map]: B_1, or the last B_g whose source has S_g > ρ_q √B_g (equation 25).

    B_g is a small difference of large numbers beside a bright source, and the paper is silent on
    one that is not positive. In our reading such a B_g updates nothing. Such a B_1 says that B is
    far below N, the counts of the map, and may be lost in their noise √N. Their geometric mean then
    stands for it, which is high enough not to inflate the SNR.
    """
    estimates = backgrounds(tables, peaks)
    is_positive = estimates > 0
    updates = is_positive & (counts > tables.counts.rho_q * np.sqrt(np.abs(estimates)))
    return _last_update(np.where(is_positive, estimates, peaks.total[:, None] ** 0.75), updates)


def extended_background(tables: Tables, peaks: Peaks, counts: Floats, detected: Flags) -> Floats:
    """B[map]: equation 25 with two rules of ours.

    Each B_g has a floor, which may grow with the counts in the map. And the ghost of a bright
    source passes the paper's test, so the tables may ask for a detected source.
    """
    law = tables.counts
    floor = np.maximum(law.background_floor, law.floor_share * peaks.total[:, None])
    floored = np.maximum(backgrounds(tables, peaks), floor)
    updates = counts > law.rho_q * np.sqrt(floored)
    if law.needs_detection:
        updates &= detected
    return _last_update(floored, updates)


def _last_update(estimates: Floats, updates: Flags) -> Floats:
    background = estimates[:, 0]
    for g in range(1, estimates.shape[1]):
        background = np.where(updates[:, g], estimates[:, g], background)
    return np.asarray(background)
