"""How far to trust a source: its error radius, and whether it is there at all.

The paper always returns three sources, and does not say how their uncertainty is computed. Both
laws here are ours, and neither changes any of the paper's numbers. Arrays are [map, source],
except for N, the map's `total`, which is [map].
"""

import numpy as np

from onboard_model.arrays import Flags, Floats
from onboard_model.layout import ErrorRadius
from onboard_model.peaks import Peaks
from onboard_model.tables import Tables


def r90_arcmin(law: ErrorRadius, counts: Floats, total: Floats, edge_loss: Floats) -> Floats:
    """The radius that holds the true position nine times in ten.

    It takes N - S for the background, since the estimate of B is poor beside a bright source.
    """
    s = np.maximum(counts, 1)
    noise = law.a / s + law.b * np.maximum(total[:, None] - s, 0) / s**2
    edge = edge_loss**2
    method = law.c + law.edge_floor * edge
    return np.sqrt(noise * (1 + law.edge_gain * edge) + method + law.systematic_arcmin**2)


def heights(tables: Tables, peaks: Peaks) -> Floats:
    """N_D² (C at the peak - the mean of C), in the map that each peak was found in.

    This tells a source from a ghost far better than S does. S is measured from the minimum of
    C, and an imperfect subtraction digs a hole there, which inflates whatever is found next.
    """
    n_bins, w_mean = tables.n_d**2, tables.correlator.w.mean()
    subtracted = peaks.amplitude * (w_mean - tables.counts.c_epsilon_max)
    mean = peaks.total[:, None] * tables.correlator.gain / n_bins - earlier(subtracted)
    return np.asarray(n_bins * (peaks.correlation - mean))


def detected(tables: Tables, peaks: Peaks) -> Flags:
    """Whether each peak clears the noise, and the ghosts that earlier subtractions left."""
    law, height = tables.detection, heights(tables, peaks)
    noise = law.noise_slope * np.sqrt(peaks.total[:, None]) + law.noise_offset
    share = np.array([0, law.ghost_second, law.ghost_third])[: height.shape[1]]
    return np.asarray(height > np.hypot(noise, share * earlier(np.maximum(height, 0))))


def earlier(values: Floats) -> Floats:
    """For each source, the sum over those found before it."""
    return np.cumsum(values, axis=1) - values
