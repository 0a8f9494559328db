"""How far to trust a source: its error radius, and whether it is there at all.

The paper always returns three sources, and does not say how their uncertainty is computed. Both
laws here are ours, and neither changes any of the paper's numbers. Arrays are [map, source].
"""

from typing import NamedTuple

import numpy as np

from onboard_model.arrays import Flags, Floats
from onboard_model.layout import ErrorRadius
from onboard_model.peaks import Peaks
from onboard_model.position import edge_stretch
from onboard_model.tables import Tables


class Conditions(NamedTuple):
    """What the error of a position depends on."""

    counts: Floats  # S
    others: Floats  # N - S, since the estimate of B is poor beside a bright source
    edge: Floats  # 0 at the centre, 1/2 in the middle of an edge, 1 in a corner
    faintness: Floats  # 1 at the noise threshold, and towards 0 far above it
    stretch: Floats  # how much the edge correction magnifies a shift of the peak


def conditions(tables: Tables, peaks: Peaks, y: Floats, z: Floats, counts: Floats) -> Conditions:
    """For sources at the corrected positions (y, z)."""
    noise = noise_threshold(tables, peaks)
    return Conditions(
        counts=np.maximum(counts, 1),
        others=np.maximum(peaks.total[:, None] - counts, 0),
        edge=((2 * y - 1) ** 4 + (2 * z - 1) ** 4) / 2,
        faintness=noise / np.maximum(heights(tables, peaks), np.maximum(noise, 1)),
        stretch=edge_stretch(tables, peaks.y, peaks.z),
    )


def r90_arcmin(law: ErrorRadius, given: Conditions) -> Floats:
    """The radius that holds the true position nine times in ten."""
    background = law.b * given.others / given.counts**2
    # A source just over the threshold is there by luck, and reads too bright. That fades fast.
    noise = (law.a / given.counts + background) * (1 + law.faint_gain * given.faintness**12)
    noise += background * law.edge_gain * given.edge
    method = law.c + law.edge_floor * given.edge**2
    return np.asarray(np.sqrt(noise + method + (law.systematic_arcmin * given.stretch) ** 2))


def noise_threshold(tables: Tables, peaks: Peaks) -> Floats:
    """The height that the peaks of an empty field with as many counts stay under, as [map, 1]."""
    law = tables.detection
    return law.noise_slope * np.sqrt(peaks.total[:, None]) + law.noise_offset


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
    share = np.array([0, law.ghost_second, law.ghost_third])[: height.shape[1]]
    ghost = share * earlier(np.maximum(height, 0))
    return np.asarray(height > np.hypot(noise_threshold(tables, peaks), ghost))


def earlier(values: Floats) -> Floats:
    """For each source, the sum over those found before it."""
    return np.cumsum(values, axis=1) - values
