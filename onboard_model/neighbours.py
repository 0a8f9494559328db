"""How far detected sources move each other: one term of the error radius. This law is ours.

The search measures a source while the later ones still tilt its peak, and then subtracts it in
that wrong place and too strongly, which moves the later ones in turn. All of that follows from W.
Arrays are [map, source], and offsets are [(y, z), map, source, neighbour].
"""

import numpy as np

from onboard_model.arrays import Flags, Floats
from onboard_model.detection import heights
from onboard_model.peaks import Peaks
from onboard_model.tables import Tables

#: Three sources pass from resolved to blended within a quarter of their distance.
BLEND_POWER = 8

# A place, and those one bin to either side of it along y and z.
_STENCIL = np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)])
# From an image on the stencil: its value, its slope along y, and its slope along z.
_VALUE_AND_SLOPES = np.array([(1, 0, 0, 0, 0), (0, 0.5, -0.5, 0, 0), (0, 0, 0, 0.5, -0.5)])
# The diagonal of the joint fit is raised by this share, so that two peaks may coincide.
_DAMPING = 1e-3
_TINY = 1e-12  # keeps a flat W from dividing by zero


def neighbour_shift_arcmin(tables: Tables, peaks: Peaks, detected: Flags) -> Floats:
    """The radius that holds the shift of each barycentre by the sources that are `detected`."""
    law = tables.error_radius
    if law.neighbour_limit_arcmin == 0:
        return np.zeros(detected.shape)
    pull, leftover, on_slope, closeness = causes(tables, peaks, detected)
    terms = [
        law.pull_arcmin * pull,
        law.leftover_arcmin * leftover,
        law.leftover_slope_arcmin * on_slope,
        law.neighbour_limit_arcmin * (law.blend_distance * closeness) ** BLEND_POWER,
    ]
    return np.asarray(np.minimum(np.linalg.norm(terms, axis=0), law.neighbour_limit_arcmin))


def causes(tables: Tables, peaks: Peaks, detected: Flags) -> Floats:
    """[cause, map, source]: the four numbers that a shift grows with.

    1. The pull of the others: the step of a joint fit, in detector widths.
    2. What subtracting the earlier sources left. W wraps round the map, where a real source is cut
       off at the edge, so this grows with their height and with their span along y or z.
    3. The same, times the slope of W at their distance, which is steepest beside an arm.
    4. The closeness of three sources, which can blend into peaks where there is no source.

    All are 0 for a source that is alone, or not detected.
    """
    found = np.zeros((4, *detected.shape))
    crowded = np.flatnonzero(detected.sum(axis=1) > 1)
    if crowded.size == 0:
        return found
    height, detected = np.maximum(heights(tables, peaks), 1)[crowded], detected[crowded]
    offsets = np.array([one[crowded, :, None] - one[crowded, None] for one in (peaks.y, peaks.z)])
    response = _response(tables, offsets)

    of_earlier = np.tril((height * detected)[:, None] / height[:, :, None], -1)
    leftover = of_earlier * np.abs(offsets).max(axis=0)
    peak_of_w = max(abs(response[0, 0, 0, 0, 0]), _TINY)
    slope = tables.n_d * np.linalg.norm(response[:, :, 1:, :, 0], axis=2) / peak_of_w
    found[:, crowded] = detected * np.array(
        [
            _joint_steps(response, height, peaks.amplitude[crowded], detected) / tables.n_d,
            np.linalg.norm(leftover, axis=2),
            np.linalg.norm(leftover * slope, axis=2),
            _closeness(offsets, detected, 1 / tables.n_d),
        ]
    )
    return found


def _joint_steps(response: Floats, height: Floats, subtracted: Floats, detected: Flags) -> Floats:
    """By how many bins a fit of all the detected sources at once would move each, to first order.

    The fit needs no map. At each peak, what the earlier passes left of C has the peak's height and
    no slope, so the value and both slopes of C itself are known there. Three numbers a source give
    its three unknowns: an amplitude, and that amplitude times a step along y and along z.
    """
    n_sources = detected.shape[1]
    is_earlier = np.tri(n_sources, k=-1)
    known = np.einsum("km,nm,nkem->nke", is_earlier, subtracted, response[..., 0])
    known[..., 0] += height

    takes_part = (detected[:, :, None] & detected[:, None]) | np.eye(n_sources, dtype=bool)
    size = 3 * n_sources
    matrix = (response * takes_part[:, :, None, :, None]).reshape(-1, size, size)
    matrix += np.eye(size) * (_DAMPING * np.abs(matrix) + _TINY)
    solution = np.linalg.solve(matrix, known.reshape(-1, size, 1)).reshape(-1, n_sources, 3)
    amplitude, along_y, along_z = np.moveaxis(solution, 2, 0)
    return np.asarray(np.hypot(along_y, along_z) / np.maximum(np.abs(amplitude), _TINY))


def _response(tables: Tables, offsets: Floats) -> Floats:
    """[map, k, e, m, p]: what the unknown p of source m adds to the known e at the peak of k."""
    n, w = tables.n_d, tables.correlator.w
    nearby = n**2 * (_around(w, *(n * offsets)) - w.mean())  # as heights
    i, j = np.moveaxis(_STENCIL[:, None] - _STENCIL, 2, 0) + 2
    return np.asarray(
        np.swapaxes(_VALUE_AND_SLOPES @ nearby[..., i, j] @ _VALUE_AND_SLOPES.T, 2, 3)
    )


def _around(image: Floats, i: Floats, j: Floats) -> Floats:
    """[..., 5, 5]: a periodic image at whole steps from each (i, j), interpolated linearly."""
    n, steps = len(image), np.arange(-2, 4)
    (row, along_i), (column, along_j) = (np.divmod(one[..., None, None], 1) for one in (i, j))
    patch = image[(row.astype(int) + steps[:, None]) % n, (column.astype(int) + steps) % n]
    patch = patch[..., :-1, :] + along_i * np.diff(patch, axis=-2)
    return np.asarray(patch[..., :-1] + along_j * np.diff(patch, axis=-1))


def _closeness(offsets: Floats, detected: Flags, least: float) -> Floats:
    """1 over the geometric mean of three distances, in which those from the first count double."""
    if detected.shape[1] < 3:
        return np.zeros(detected.shape)
    steps = np.abs(offsets) % 1
    apart = np.maximum(np.hypot(*np.minimum(steps, 1 - steps)), least)  # C is periodic
    mean = (apart[:, 0, 1] ** 2 * apart[:, 0, 2] ** 2 * apart[:, 1, 2]) ** (1 / 5)
    return np.asarray(detected.all(axis=1, keepdims=True) * detected / mean[:, None])
