"""Follow the model's three passes over C, and bound how far rounding could move each result."""

from typing import NamedTuple

import numpy as np

from onboard_model import Tables
from onboard_model.arrays import Flags, Floats, Integers
from onboard_model.peaks import N_SOURCES, measure_peak, subtract_source

#: A port's C may be off by this share of its largest value, in one bin or between two. That is over
#: ten times the greatest error of a good FFT in 32 bits, and allows for a careless one.
MAP_ROUNDING = 5e-6
#: A barycentre may be off by this, in detector widths, times the square root of the number of its
#: bins.
#: That allows for plain sums in 32 bits.
SUM_ROUNDING = 2e-7

# The maps are taken a few at a time, so that they stay in the processor's cache.
_CHUNK_BINS = 16 * 128**2


class Search(NamedTuple):
    """What the passes measured, each with its allowed error. Arrays are [map, source]."""

    y: Floats
    z: Floats
    amplitude: Floats
    at_peak: Floats
    maximum: Floats
    minimum: Floats
    y_error: Floats
    z_error: Floats
    amplitude_error: Floats
    c_error: Floats
    # This is set where rounding could pick another bin in this pass, or the other side of a test.
    is_near_tie: Flags


def follow_search(tables: Tables, maps: Integers) -> Search:
    """Run steps 3 to 6 of the specification on `maps[n, i, j]`."""
    step, chunks = _CHUNK_BINS // tables.n_d**2, []
    for start in range(0, len(maps), step):
        passes = _passes(tables, maps[start : start + step].astype(np.float32))
        chunks.append([np.stack(field, axis=1) for field in zip(*passes, strict=True)])
    return Search(*map(np.concatenate, zip(*chunks, strict=True)))


def correlation_files(tables: Tables, maps: Floats | Integers) -> dict[str, bytes]:
    """Return C[n, i, j] before each of the three passes, as raw files by their names."""
    c, files = tables.correlator.correlate(maps.astype(np.float32)), {}
    for g in range(1, N_SOURCES + 1):
        files[f"correlation_{g}.f32"] = c.astype(">f4").tobytes()
        subtract_source(tables, c, *measure_peak(tables, c)[:3])
    return files


def _passes(tables: Tables, maps: Floats) -> list[Search]:
    """Return one `Search` for each pass, whose arrays are [map]."""
    n, w, law = tables.n_d, tables.correlator.w, tables.counts
    w_error = MAP_ROUNDING * np.abs(w).max()
    subtracted_per_count = np.abs(w - law.c_epsilon_max).max()
    c = tables.correlator.correlate(maps)
    # `c_error` is the error of one bin, and `gap_error` that of the difference between two. An
    # error in the level of all C adds only to the first.
    c_error = gap_error = MAP_ROUNDING * np.abs(c).max(axis=(1, 2)).astype(float)
    passes = []
    for g in range(N_SOURCES):
        y, z, amplitude, at_peak = measure_peak(tables, c)
        maximum, at_max, is_max_tied = _extreme(c, gap_error, 1)
        minimum, at_min, is_min_tied = _extreme(c, gap_error, -1)
        y_error, z_error = _barycentre_errors(tables, c, at_max, (y, z), c_error)

        i_1, j_1 = np.floor(n * np.array([y, z])).astype(int)
        at_offset = w[(at_min[0] - i_1) % n, (at_min[1] - j_1) % n]
        divisor = w[0, 0] - at_offset + law.c_epsilon_min - law.c_epsilon_max
        rise_error = np.maximum(gap_error, amplitude * w_error)
        amplitude_error = np.divide(rise_error, divisor, out=np.zeros(len(c)), where=divisor > 0)

        is_tied = is_max_tied | is_min_tied | (np.abs(maximum) < c_error)
        is_tied |= _is_between_bins(n * y, n * y_error) | _is_between_bins(n * z, n * z_error)
        is_tied |= (np.abs(divisor) < w_error) & (c_error > 0)
        measured = y, z, amplitude, at_peak, maximum, minimum
        passes.append(Search(*measured, y_error, z_error, amplitude_error, c_error, is_tied))
        if g + 1 < N_SOURCES:
            subtract_source(tables, c, y, z, amplitude)
            rounding = MAP_ROUNDING * amplitude * subtracted_per_count
            gap_error = np.max([gap_error, rounding, amplitude_error * np.ptp(w)], axis=0)
            c_error = np.max([c_error, gap_error, amplitude_error * subtracted_per_count], axis=0)
    return passes


def _extreme(c: Floats, gap_error: Floats, sign: int) -> tuple[Floats, Integers, Flags]:
    """Return each map's maximum or minimum, its bin as [(i, j), map], and whether it is tied.

    A tie is another bin within rounding of it. An empty map counts as not tied, since every port
    gets exact zeros, and the specification's rule for ties decides there.
    """
    bins = c.reshape(len(c), -1)
    first = bins.argmax(axis=1) if sign > 0 else bins.argmin(axis=1)
    value = bins[np.arange(len(c)), first].astype(float)
    limit = (value - sign * gap_error).astype(c.dtype)[:, None]
    is_near = bins > limit if sign > 0 else bins < limit
    has_rival = np.array([np.count_nonzero(one) > 1 for one in is_near])
    return value, np.array(np.divmod(first, c.shape[-1])), has_rival


def _barycentre_errors(
    tables: Tables, c: Floats, at_max: Integers, barycentre: tuple[Floats, Floats], c_error: Floats
) -> Floats:
    """Return how far rounding could move each barycentre, as [(y, z), map].

    A bin on the threshold α may or may not count, with all its weight. Such a bin moves y and z at
    once, and by the whole of that amount. Twice its weight is allowed for, so that a correct port
    stays well inside the tolerances that follow from this one.
    """
    n, half_window = tables.n_d, tables.search.half_window
    errors = np.full((2, len(c)), SUM_ROUNDING)
    for k, one in enumerate(c):
        maximum = float(one[tuple(at_max[:, k])])
        if maximum <= c_error[k]:
            continue
        rows, columns = at_max[:, k, None] + np.arange(-half_window, half_window + 1)
        window = one.take(rows, axis=0, mode="wrap").take(columns, axis=1, mode="wrap")
        threshold = tables.search.alpha * maximum
        is_sure = window > np.float32(threshold + c_error[k])
        may_count = window > np.float32(threshold - c_error[k])
        in_doubt = (may_count & ~is_sure) * np.float32(2 * threshold)
        doubt = in_doubt + may_count * np.float32(c_error[k])
        weight = max(float((window * is_sure).sum()), maximum)
        for axis, indices in enumerate((rows, columns)):
            lever = np.abs((indices + 0.5) / n - barycentre[axis][k])
            errors[axis, k] *= np.sqrt(np.count_nonzero(may_count))
            errors[axis, k] += doubt.sum(axis=1 - axis) @ lever / weight
    return errors


def _is_between_bins(bins: Floats, error: Floats) -> Flags:
    return np.asarray(np.floor(bins - error) != np.floor(bins + error))
