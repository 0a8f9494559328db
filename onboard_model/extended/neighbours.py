"""How far detected sources move each other: one term of the error radius.

This law is ours, and its constants were chosen by trial, which `benchmarks/constants.py` repeats.
Arrays are [map, source].
"""

import numpy as np

from onboard_model.arrays import Flags, Floats
from onboard_model.extended.detection import heights
from onboard_model.extended.joint_fit import joint_fit, offsets
from onboard_model.peaks import Peaks
from onboard_model.tables import Tables

#: Three sources pass from resolved to blended within a quarter of their distance.
BLEND_POWER = 8
# The threshold α is a share of C, not of the height. So a background widens the region of the
# barycentre, which then gives way more easily: in simulations, by this power of C over the height.
_WIDENING_POWER = 1 / 3


def neighbour_shift_arcmin(tables: Tables, peaks: Peaks, detected: Flags) -> Floats:
    """Return the radius that holds the shift of each barycentre by the `detected` sources."""
    law = tables.error_radius
    if law.neighbour_limit_arcmin == 0:
        return np.zeros(detected.shape)
    pull, leftover, on_slope, closeness = bias_terms(tables, peaks, detected)
    terms = [
        law.pull_arcmin * pull,
        law.leftover_arcmin * leftover,
        law.leftover_slope_arcmin * on_slope,
        law.neighbour_limit_arcmin * (law.blend_distance * closeness) ** BLEND_POWER,
    ]
    return np.asarray(np.minimum(np.linalg.norm(terms, axis=0), law.neighbour_limit_arcmin))


def bias_terms(tables: Tables, peaks: Peaks, detected: Flags) -> Floats:
    """Return the four numbers that a shift grows with, as [term, map, source].

    1. The pull of the others: the step of a joint fit, in detector widths.
    2. What subtracting the earlier sources left. W wraps round the map, where a real source is cut
       off at the edge, so this grows with their height and with their span along y or z.
    3. The same, times the slope of W at their distance, which is steepest beside an arm.
    4. The closeness of three sources, which can blend into peaks where there is no source.

    The first three grow on a high background. All are 0 for a lone or an undetected source.
    """
    found, is_crowded = np.zeros((4, *detected.shape)), np.asarray(detected.sum(axis=1) > 1)
    if not is_crowded.any():
        return found
    peaks, detected = peaks.of_maps(is_crowded), detected[is_crowded]
    height = np.maximum(heights(tables, peaks), 1)
    fit = joint_fit(tables, peaks, height, detected)

    of_earlier = np.tril((height * detected)[:, None] / height[:, :, None], -1)
    leftover = of_earlier * np.abs(offsets(peaks)).max(axis=0)
    widening = np.maximum(tables.n_d**2 * peaks.correlation / height, 1) ** _WIDENING_POWER
    found[:, is_crowded] = detected * np.array(
        [
            widening * fit.step,
            widening * np.linalg.norm(leftover, axis=2),
            widening * np.linalg.norm(leftover * fit.slope, axis=2),
            _closeness(peaks, detected, 1 / tables.n_d),
        ]
    )
    return found


def _closeness(peaks: Peaks, detected: Flags, least: float) -> Floats:
    """Return 1 over the geometric mean of the distances between three detected sources.

    The two distances from the first source count double.
    """
    if detected.shape[1] < 3:
        return np.zeros(detected.shape)
    steps = np.abs(offsets(peaks)) % 1
    apart = np.maximum(np.hypot(*np.minimum(steps, 1 - steps)), least)  # C is periodic
    mean = (apart[:, 0, 1] ** 2 * apart[:, 0, 2] ** 2 * apart[:, 1, 2]) ** (1 / 5)
    return np.asarray(detected.all(axis=1, keepdims=True) * detected / mean[:, None])
