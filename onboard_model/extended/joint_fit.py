"""A first-order fit of all the detected sources at once.

The search measures a source while the later ones still tilt its peak. It then subtracts it in that
wrong place and too strongly, which moves the later ones in turn, or leaves a ghost. This fit tells
by how much. It is ours, and changes none of the paper's numbers.

It needs no map. At each peak, what the earlier passes left of C has the peak's height and no slope,
so the value and both slopes of C itself are known there. For each source, those numbers give
three unknowns: an amplitude, and that amplitude times a step along y and along z.
"""

from typing import NamedTuple, cast

import numpy as np

from onboard_model.arrays import Flags, Floats
from onboard_model.extended.correlation import ExtendedCorrelator
from onboard_model.peaks import Peaks
from onboard_model.tables import Tables

_DAMPING = 1e-3  # the diagonal is raised by this share, so that two peaks may coincide
_TINY = 1e-12  # keeps a flat W from dividing by zero


class JointFit(NamedTuple):
    """The result of the fit. Arrays are [map, source], and `slope` is [map, source, neighbour]."""

    height: Floats  # the height that each source would have alone
    step: Floats  # the distance from its barycentre to its fitted place, in detector widths
    slope: Floats  # a neighbour's slope at the source, per detector width, over W's peak


def joint_fit(tables: Tables, peaks: Peaks, height: Floats, detected: Flags) -> JointFit:
    """Fit the `detected` peaks together, given the `height` that the search measured for each."""
    n, n_sources = tables.n_d, detected.shape[1]
    w = cast(ExtendedCorrelator, tables.correlator).w_with_slopes
    # Element [map, k, e, m, p] is what the unknown p of source m adds to the known e at peak k.
    response = np.swapaxes(_interpolated(w, *(n * offsets(peaks))), 2, 3)

    subtracted = np.tri(n_sources, k=-1) * peaks.amplitude[:, None]
    known = np.einsum("nkm,nkem->nke", subtracted, response[..., 0])
    known[..., 0] += height

    takes_part = (detected[:, :, None] & detected[:, None]) | np.eye(n_sources, dtype=bool)
    size = 3 * n_sources
    matrix = (response * takes_part[:, :, None, :, None]).reshape(-1, size, size)
    diagonal = np.arange(size)
    matrix[:, diagonal, diagonal] += _DAMPING * matrix[:, diagonal, diagonal] + _TINY
    solution = np.linalg.solve(matrix, known.reshape(-1, size, 1)).reshape(-1, n_sources, 3)

    amplitude, along_y, along_z = np.moveaxis(solution, 2, 0)
    peak_of_w = max(w[0, 0, 0, 0], _TINY)
    return JointFit(
        height=amplitude * peak_of_w,
        step=np.hypot(along_y, along_z) / np.maximum(np.abs(amplitude), _TINY) / n,
        slope=np.hypot(response[:, :, 1, :, 0], response[:, :, 2, :, 0]) * n / peak_of_w,
    )


def offsets(peaks: Peaks) -> Floats:
    """Return the step from each barycentre to each other, as [(y, z), map, to, from]."""
    return np.array([one[:, :, None] - one[:, None] for one in (peaks.y, peaks.z)])


def _interpolated(images: Floats, i: Floats, j: Floats) -> Floats:
    """Interpolate periodic `images[i, j, e, p]` between their bins, linearly along each axis."""
    n, i_0, j_0 = len(images), np.floor(i).astype(int), np.floor(j).astype(int)
    along_i, along_j = (i - i_0)[..., None, None], (j - j_0)[..., None, None]
    low, high = (
        images[row % n, j_0 % n] * (1 - along_j) + images[row % n, (j_0 + 1) % n] * along_j
        for row in (i_0, i_0 + 1)
    )
    return np.asarray(low * (1 - along_i) + high * along_i)
