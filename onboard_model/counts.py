"""Source and background counts from the measured peaks (paper, sections 3.3 and 3.4)."""

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from onboard_model.arrays import Flags, Floats
from onboard_model.peaks import Peaks
from onboard_model.tables import Tables


def beta(tables: Tables, y: Floats, z: Floats) -> Floats:
    """Return β of equation 14, the share of the PSF that lands on the detector, at (y, z)."""
    degree = tables.beta.terms - 1
    along_y, along_z = chebvander(2 * y - 1, degree), chebvander(2 * z - 1, degree)
    series = np.einsum("...m,mn->...n", along_y, tables.beta.coefficients.astype(float))
    return np.asarray((series * along_z).sum(axis=-1))


def backgrounds(tables: Tables, peaks: Peaks) -> Floats:
    """Return B_g[map, source] of equation 22, from C at the peak less the source's own part."""
    own = peaks.amplitude * (tables.correlator.w[0, 0] - tables.counts.c_epsilon_max)
    return np.asarray(tables.n_d**2 * (peaks.correlation - own))


def background(tables: Tables, peaks: Peaks, counts: Floats) -> Floats:
    """Return B[map]: B_1, or the last B_g whose source has S_g > ρ_q √B_g (equation 25).

    B_g is a small difference of large numbers beside a bright source, and the paper is silent on
    one that is not positive. In our reading such a B_g updates nothing. Such a B_1 says that B is
    far below N, the counts of the map, and may be lost in their noise √N. Their geometric mean then
    stands for it, which is high enough not to inflate the SNR.
    """
    estimates = backgrounds(tables, peaks)
    is_positive = estimates > 0
    updates = is_positive & (counts > tables.counts.rho_q * np.sqrt(np.abs(estimates)))
    return last_update(np.where(is_positive, estimates, peaks.total[:, None] ** 0.75), updates)


def last_update(estimates: Floats, updates: Flags) -> Floats:
    """Return for each map the last B_g for which `updates` is true, or else B_1."""
    latest = estimates[:, 0]
    for g in range(1, estimates.shape[1]):
        latest = np.where(updates[:, g], estimates[:, g], latest)
    return np.asarray(latest)


def signal_to_noise(counts: Floats, background: Floats) -> Floats:
    """Return ρ = S/√B. B is 0 only for a map without a photon, and then ρ is 0 too."""
    noise = np.sqrt(background[:, None])
    return np.asarray(np.divide(counts, noise, out=np.zeros(counts.shape), where=noise > 0))
