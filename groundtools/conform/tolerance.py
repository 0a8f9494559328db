"""Work out what a port should print for each map, and how far from that it may be.

No fixed tolerance is both fair and sharp: B beside a bright source is a small difference of large
numbers, and a lone position is good to seven digits. So each value gets a small fixed allowance,
plus all that it changes by when the search's measurements move by their own allowed errors.
"""

from dataclasses import dataclass

import numpy as np

from groundtools.conform.search import Search
from groundtools.conform.stages import Columns, stage_values, stages_in_order
from groundtools.tables.encode import with_values
from onboard_model import Tables
from onboard_model.arrays import Flags, Floats, Integers
from onboard_model.peaks import N_SOURCES, Peaks

#: Each column has a fixed allowance, as (absolute, relative to its value). It covers the
#: last steps' own rounding in 32 bits, and printing with six decimals or six significant digits.
ALLOWANCES = {
    **dict.fromkeys(("y", "z", "barycentre_y", "barycentre_z"), (1e-5, 0)),
    "theta_deg": (1e-5, 1e-5),
    "phi_deg": (1e-3, 0),
    **dict.fromkeys(("counts", "counts_over_beta", "background"), (0.01, 1e-4)),
    **dict.fromkeys(("background_estimates", "height", "height_threshold"), (0.01, 1e-4)),
    "fitted_height": (0.01, 2e-4),
    "snr": (1e-3, 1e-4),
    "r90_arcmin": (1e-4, 2e-4),
    **dict.fromkeys(("bad_pixel_shift_arcmin", "neighbour_shift_arcmin"), (1e-4, 2e-4)),
    **dict.fromkeys(("beta", "edge_stretch"), (1e-5, 1e-4)),
    **dict.fromkeys(("correlation_max", "correlation_at_peak", "correlation_min"), (1e-6, 1e-5)),
    "detected": (0, 0),
}

#: The joint fit takes slopes of slopes of W, which magnifies its rounding. Each bin of W is given
#: this much noise, as a share of its peak, a few times over. A good FFT has a tenth of it.
W_ROUNDING = 5e-7
_W_TRIALS = 3

# These jump when a flag changes, or when B is taken from another pass.
_AFTER_DECISIONS = ("detected", "background", "snr", "neighbour_shift_arcmin", "r90_arcmin")


@dataclass(frozen=True)
class Expected:
    """The `values[column][map, source]` that a port should print, and their `tolerances`.

    A tolerance is infinite where the value depends on a near-tie, or where its step is not run.
    `is_near_tie[map]` says whether any value of a map depends on a near-tie.
    """

    values: Columns
    tolerances: Columns
    is_near_tie: Flags


def expect(tables: Tables, maps: Integers, search: Search, beta_error: float = 0) -> Expected:
    """Work out the model's stages for `maps[n, i, j]` from their search, with tolerances.

    `beta_error` is the share by which the model's series may miss a mission's own β.
    """
    total = maps.sum(axis=(1, 2), dtype=float)
    peaks = Peaks(search.y, search.z, search.amplitude, search.at_peak, total)
    values = stage_values(tables, peaks)
    spread: Columns = {name: np.zeros(search.y.shape) for name in values}
    is_undecided = np.zeros(len(maps), bool)
    for trials in (
        _with_moved_peaks(tables, peaks, search),
        _with_noisy_w(tables, peaks),
        _with_other_beta(tables, peaks, beta_error),
    ):
        if trials:
            is_undecided |= (_decisions(trials) != _decisions(values)).any(axis=(0, 1, 3))
        for name in trials:
            spread[name] += distance(name, trials[name], values[name]).max(axis=1).sum(axis=0)

    values |= {"correlation_max": search.maximum, "correlation_min": search.minimum}
    spread |= {"correlation_max": search.c_error, "correlation_min": search.c_error}
    tolerances = {}
    for name, value in values.items():
        absolute, relative = ALLOWANCES[name]
        tolerance = absolute + relative * np.abs(value) + spread[name]
        tolerances[name] = np.where(np.isnan(tolerance), np.inf, tolerance)

    # A near-tie in one pass leaves every later pass in doubt too.
    is_lost = np.logical_or.accumulate(search.is_near_tie, axis=1)
    for stage in stages_in_order(tables.flight_software):
        is_open = is_lost[:, stage.search_pass]
        if stage.column in _AFTER_DECISIONS:
            is_open = is_open | is_undecided
        tolerances[stage.column][is_open, stage.source] = np.inf
    return Expected(values, tolerances, is_lost[:, -1] | is_undecided)


def distance(column: str, first: Floats, second: Floats) -> Floats:
    """Return how far apart two values of a column are. For φ, -180° is the same as 180°."""
    apart = np.abs(first - second)
    return np.asarray(np.minimum(apart, np.abs(360 - apart)) if column == "phi_deg" else apart)


def _decisions(values: Columns) -> Floats:
    """Return the three detection flags and the choice of B, as [..., map, 4].

    The choice is the number of the estimate that B was taken from, counted from 1, or 0 for none.
    """
    is_taken = values["background"] == values["background_estimates"]
    taken = (is_taken.argmax(axis=-1) + 1) * is_taken.any(axis=-1)
    return np.concatenate([values["detected"], taken[..., None]], axis=-1)


def _with_moved_peaks(tables: Tables, peaks: Peaks, search: Search) -> Columns:
    """Return the stages with one measurement at a time moved by its error.

    Each array is [measurement, (up, down), map, source].
    """
    measured = np.stack([peaks.y, peaks.z, peaks.amplitude, peaks.correlation])
    errors = np.stack([search.y_error, search.z_error, search.amplitude_error, search.c_error])
    size = len(measured) * N_SOURCES
    which = np.eye(size).reshape(size, 1, len(measured), 1, N_SOURCES)
    moved = measured + np.array([1, -1])[:, None, None, None] * which * errors
    y, z, amplitude, at_peak = np.moveaxis(moved, 2, 0).reshape(len(measured), -1, N_SOURCES)
    values = stage_values(tables, Peaks(y, z, amplitude, at_peak, np.tile(peaks.total, 2 * size)))
    return {name: value.reshape(size, 2, -1, N_SOURCES) for name, value in values.items()}


def _with_other_beta(tables: Tables, peaks: Peaks, error: float) -> Columns:
    """Return the stages with β off by this share, as [1, (up, down), map, source]."""
    if not error:
        return {}
    series = (tables.beta.coefficients * (1 + sign * error) for sign in (1, -1))
    trials = [stage_values(with_values(tables, beta={"coefficients": s}), peaks) for s in series]
    return {name: np.array([[one[name] for one in trials]]) for name in trials[0]}


def _with_noisy_w(tables: Tables, peaks: Peaks) -> Columns:
    """Return the stages with rounding noise added to W, as [trial, 1, map, source].

    The paper's software has no joint fit, so it gets none.
    """
    if tables.is_paper:
        return {}
    rng, w, trials = np.random.default_rng(0), tables.correlator.w, []
    for _ in range(_W_TRIALS):
        noisy = Tables(tables.binaries)
        noisy.correlator.w = w + W_ROUNDING * np.abs(w).max() * rng.standard_normal(w.shape)
        trials.append(stage_values(noisy, peaks))
    return {name: np.array([[one[name]] for one in trials]) for name in trials[0]}
