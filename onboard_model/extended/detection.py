"""The test of whether a peak is a source at all.

The paper always returns three sources. This flag is ours. Arrays are [map, source].
"""

import numpy as np

from onboard_model.arrays import Flags, Floats
from onboard_model.extended.joint_fit import joint_fit
from onboard_model.peaks import Peaks
from onboard_model.tables import Tables


def noise_threshold(tables: Tables, peaks: Peaks) -> Floats:
    """Return the height that noise seldom reaches in a map with these counts, as [map, 1]."""
    law, total = tables.detection, peaks.total[:, None]
    return law.noise_slope * np.sqrt(total) + law.noise_offset + law.background_gain * total


def heights(tables: Tables, peaks: Peaks) -> Floats:
    """Return each peak's height, N_D² (C at the peak - the mean of C), in the pass that found it.

    This tells a source from a ghost far better than S does. S is measured from the minimum of
    C, and an imperfect subtraction digs a hole there, which inflates whatever is found next.
    """
    n_bins, w_mean = tables.n_d**2, tables.correlator.w.mean()
    subtracted = peaks.amplitude * (w_mean - tables.counts.c_epsilon_max)
    mean = peaks.total[:, None] * tables.correlator.gain / n_bins - earlier(subtracted)
    return np.asarray(n_bins * (peaks.correlation - mean))


def thresholds(tables: Tables, peaks: Peaks) -> Floats:
    """Return the height that each peak must clear to be neither noise nor a ghost."""
    law, height = tables.detection, heights(tables, peaks)
    share = np.array([0, law.ghost_second, law.ghost_third])[: height.shape[1]]
    ghost = share * earlier(np.maximum(height, 0))
    return np.asarray(np.hypot(noise_threshold(tables, peaks), ghost))


def detected(tables: Tables, peaks: Peaks) -> Flags:
    """Return whether each peak clears its threshold. A third peak must also survive a joint fit.

    Subtracting a peak of mere noise lifts the rest of C, and the next peak with it. So the tables
    may ask that the first source be detected before any other can be.
    """
    law, height = tables.detection, heights(tables, peaks)
    is_clear = height > thresholds(tables, peaks)
    if law.needs_first:
        is_clear &= is_clear[:, :1]

    # Two close sources leave a high ghost, but it shrinks once they may move to their true places.
    has_three = is_clear.sum(axis=1) == 3
    if law.third_keeps and has_three.any():
        fit = joint_fit(tables, peaks.of_maps(has_three), height[has_three], is_clear[has_three])
        is_clear[has_three, 2] = fit.height[:, 2] > law.third_keeps * height[has_three, 2]
    return np.asarray(is_clear)


def earlier(values: Floats) -> Floats:
    """Return for each source the sum of `values` over the sources that were found before it."""
    return np.cumsum(values, axis=1) - values
