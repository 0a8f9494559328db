"""How far to trust a source: its error radius, and whether it is there at all.

The paper always returns three sources, and does not say how their uncertainty is computed. Both
laws here are ours, and neither changes any of the paper's numbers. Arrays are [map, source],
except for N, the map's `total`, which is [map].
"""

import numpy as np

from onboard_model.arrays import Flags, Floats
from onboard_model.layout import Detection, ErrorRadius


def edge_loss(relative_beta: Floats) -> Floats:
    """1 - β/β(centre): how much more of the PSF misses the detector than at the centre."""
    return np.maximum(1 - relative_beta, 0)


def r90_arcmin(law: ErrorRadius, counts: Floats, total: Floats, relative_beta: Floats) -> Floats:
    """The radius that holds the true position nine times in ten.

    It takes N - S for the background, since the estimate of B is poor beside a bright source.
    """
    s = np.maximum(counts, 1)
    noise = law.a / s + law.b * np.maximum(total[:, None] - s, 0) / s**2
    edge = edge_loss(relative_beta) ** 2
    method = law.c + law.edge_floor * edge
    return np.sqrt(noise * (1 + law.edge_gain * edge) + method + law.systematic_arcmin**2)


def detected(law: Detection, counts: Floats, total: Floats, relative_beta: Floats) -> Flags:
    """Whether each source clears the noise, and the ghosts that earlier subtractions left."""
    # Noise in C is the same everywhere, so in S it follows β.
    noise = law.noise_sigma * np.sqrt(total[:, None]) * relative_beta
    ghost = (law.ghost_centre + law.ghost_edge * edge_loss(relative_beta)) * counts
    earlier_ghosts = np.cumsum(ghost**2, axis=1) - ghost**2
    return counts > np.maximum(np.sqrt(noise**2 + earlier_ghosts), law.min_counts)
