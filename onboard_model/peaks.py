"""The search for sources in the correlation map (paper, sections 3.2 to 3.4).

Find the highest peak, measure it, subtract it, and start again. This is all the work on whole
maps. It needs neither β nor the edge correction, because the paper's subtraction holds S and β
only as their ratio, here called the amplitude.
"""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from onboard_model.arrays import Flags, Floats, Integers
from onboard_model.errors import MapError
from onboard_model.tables import Tables

N_SOURCES = 3

_CHUNK_BINS = 16 * 128**2  # maps are taken a few at a time, so that they stay in the cache
_MAX_COUNTS = 1e12  # far above any observation, and far below an overflow of 32-bit sums


@dataclass(frozen=True)
class Peaks:
    """Measurements before any correction. Arrays are [map, source]; `total` is [map]."""

    y: Floats  # y_1, the barycentre
    z: Floats  # z_1
    amplitude: Floats  # S_g / β
    correlation: Floats  # C^g[i_1][j_1]
    total: Floats  # N, the sum of the photon map

    def of_maps(self, chosen: Flags) -> "Peaks":
        """Return the peaks of the `chosen` maps alone."""
        return Peaks(*(getattr(self, field.name)[chosen] for field in fields(self)))


def find_peaks(tables: Tables, maps: ArrayLike, n_sources: int = N_SOURCES) -> Peaks:
    """Return the first `n_sources` peaks of each of `maps[n, i, j]`."""
    stack = _as_stack(maps, tables.n_d)
    found = np.empty((4, len(stack), n_sources))
    total = np.empty(len(stack))
    step = _CHUNK_BINS // tables.n_d**2
    for start in range(0, len(stack), step):
        part = slice(start, start + step)
        chunk, total[part] = _checked(stack[part], start)
        c = tables.correlator.correlate(chunk)
        for g in range(n_sources):
            found[:, part, g] = y, z, amplitude, _ = measure_peak(tables, c)
            if g + 1 < n_sources:
                subtract_source(tables, c, y, z, amplitude)
    y, z, amplitude, correlation = found
    return Peaks(y, z, amplitude, correlation, total)


def measure_peak(tables: Tables, c: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Return y, z, S/β and C of the highest peak in each of the correlation maps `c[n, i, j]`.

    S/β is equation 21, from C at the peak and at its minimum, with Cε as in 23. The peak's
    bin is that of the uncorrected barycentre: near an edge the corrected position lies several
    bins from the peak of C, and subtracting there leaves a ghost brighter than the source.
    """
    n, w, counts = tables.n_d, tables.correlator.w, tables.counts
    each = np.arange(len(c))
    y, z = _barycentre(c, tables.search.alpha, tables.search.half_window)
    i_1, j_1 = _bin(y, n), _bin(z, n)
    i_m, j_m = np.divmod(c.reshape(len(c), -1).argmin(axis=1), n)

    c_peak = c[each, i_1, j_1].astype(float)
    rise = c_peak - c[each, i_m, j_m]
    rise_per_count = w[0, 0] - w[i_m - i_1, j_m - j_1] + counts.c_epsilon_min - counts.c_epsilon_max
    # A minimum right beside the peak leaves the equations without a positive solution.
    amplitude = np.divide(rise, rise_per_count, out=np.zeros(len(c)), where=rise_per_count > 0)
    return y, z, amplitude, c_peak


def subtract_source(tables: Tables, c: Floats, y: Floats, z: Floats, amplitude: Floats) -> None:
    """Take C_g = (S_g/β) (W - max Cε) out of each of `c[n, i, j]`, in place (equation 18)."""
    sources = tables.correlator.w_centred_on(_bin(y, tables.n_d), _bin(z, tables.n_d))
    if tables.counts.c_epsilon_max:
        sources -= tables.counts.c_epsilon_max
    sources *= amplitude.astype(np.float32)[:, None, None]
    c -= sources


def _barycentre(c: Floats, alpha: float, half_window: int) -> tuple[Floats, Floats]:
    """Return the barycentre of the bins above α × the maximum, within N_w bins (equation 9).

    C is read at wrapped indices, but weighted by the unwrapped ones. Without a positive maximum
    there is nothing to weigh, and the result is the centre of the maximum's bin.
    """
    n = c.shape[-1]
    each = np.arange(len(c))
    i_max, j_max = np.divmod(c.reshape(len(c), -1).argmax(axis=1), n)
    steps = np.arange(-half_window, half_window + 1)

    rows = c[each[:, None], (i_max[:, None] + steps) % n]
    rows *= rows > (alpha * c[each, i_max, j_max])[:, None, None]
    # Summing over the rows first leaves one line a map from which to pick the window's columns.
    powers = np.stack([np.ones_like(steps), steps]).astype(c.dtype)
    lines = (powers @ rows)[each[:, None], :, (j_max[:, None] + steps) % n].astype(float)
    weight, moment_y = lines.sum(axis=1).T
    moment_z = (lines[..., 0] * steps).sum(axis=1)

    weight[weight <= 0] = np.inf
    return (i_max + 0.5 + moment_y / weight) / n, (j_max + 0.5 + moment_z / weight) / n


def _bin(position: Floats, n_d: int) -> Integers:
    return np.asarray(np.floor(position * n_d).astype(int) % n_d)


def _as_stack(maps: ArrayLike, n_d: int) -> Floats:
    try:
        stack = np.asarray(maps)
    except ValueError:
        raise MapError("the photon maps do not all have one shape") from None
    if stack.ndim != 3 or stack.shape[1:] != (n_d, n_d):
        raise MapError(f"the photon maps have the shape {stack.shape}; need (n, {n_d}, {n_d})")
    if stack.dtype.kind not in "biuf":
        raise MapError(f"the photon map holds {stack.dtype}; counts must be real numbers")
    return stack


def _checked(maps: Floats, first: int) -> tuple[Floats, Floats]:
    """Return the maps as 32-bit floats, and their totals."""
    with np.errstate(over="ignore", invalid="ignore"):
        chunk = maps.astype(np.float32, copy=False)
        totals = np.einsum("nij->ni", chunk).sum(axis=1, dtype=float)
    if not (chunk.min() >= 0 and chunk.max() <= _MAX_COUNTS):
        k, i, j = np.argwhere(~((chunk >= 0) & (chunk <= _MAX_COUNTS)))[0]
        raise MapError(
            f"photon map {first + k} holds {maps[k, i, j]} in bin [{i}, {j}]; "
            f"counts must be finite, not negative, and at most {_MAX_COUNTS:g}"
        )
    return chunk, totals
