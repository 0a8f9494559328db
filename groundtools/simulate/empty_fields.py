"""The SNR that the paper's software reads in fields without a source.

That SNR comes from the maximum and the minimum of C, and from where they fall, so no formula gives
its tail. The threshold is therefore defined by one fixed sample of empty fields. They are drawn
with NumPy's legacy generator, whose stream is frozen, so that closure can draw them again.
"""

from functools import partial

import numpy as np

from groundtools.compute.workers import Workers
from groundtools.simulate import calibration_scenes
from groundtools.simulate.monte_carlo import MonteCarlo, joined
from groundtools.simulate.optic import Optic
from groundtools.simulate.scenes import Scenes
from groundtools.tables.encode import with_values
from onboard_model import Tables
from onboard_model.arrays import Floats
from onboard_model.localization import describe_peaks
from onboard_model.peaks import Peaks, find_peaks

#: A round has 32 maps. The 8,192 in all fix a false-alarm rate of 0.2% to a fifth of itself.
_BLOCKS, _ROUNDS_PER_BLOCK = 32, 8
#: C is as smooth as the PSF, so the smallest map gives the same SNR soonest. Its counts are drawn
#: in every other row and column, which is exact for a T that ends below a quarter of its side.
_N_D = 64
#: T is rounded to so many decimals. Further ones depend only on the order in which it was summed.
_DECIMALS = 6
#: This share of the variance of C may lie in the frequencies that the small maps lack. A
#: core of 6.5′ has about that much. At 5.5′, the false alarms are a quarter above their rate.
_NEGLIGIBLE_POWER = 1e-4
_FULL_SIZE_FIELDS = 8192


def highest_snr(
    tables: Tables, optic: Optic, background: float, unevenness: float, workers: Workers
) -> Floats:
    """Return the highest of the three SNRs in each empty field.

    Parameters
    ----------
    tables : Tables
        A set for the paper's software. Its `snr_law` plays no part.
    optic : Optic
        The detector, for its bad pixels.
    background : float
        The mean counts in a map.
    unevenness : float
        How much the background slopes. The direction changes from map to map.
    workers : Workers
        The result does not depend on them.

    Returns
    -------
    array, shape (8192,)
    """
    scenes = calibration_scenes.bare_backgrounds(unevenness, background)
    expected = scenes.maps(optic, _N_D // 2, None)
    coarse = _on_the_smallest_map(tables)
    jobs = (partial(_block, coarse, expected, seed) for seed in range(_BLOCKS))
    peaks = joined(list(workers.run("Empty fields", jobs, _BLOCKS)))
    return np.asarray(describe_peaks(coarse, peaks).snr.max(axis=1))


def is_too_sharp(tables: Tables) -> bool:
    """Return whether T reaches to frequencies that `highest_snr` leaves out."""
    power = np.square(tables.psf_fourier.coefficients, dtype=float).sum(axis=-1)
    power[0, 0] = 0
    k = np.arange(1 - _N_D // 4, _N_D // 4)
    return bool(power[np.ix_(k, k)].sum() < (1 - _NEGLIGIBLE_POWER) * power.sum())


def full_size_snr(
    tables: Tables, simulation: MonteCarlo, background: float, unevenness: float
) -> Floats:
    """Return what `highest_snr` does, but from fresh maps and with the whole of T."""
    stage = "Empty fields of full size"
    counts = simulation.rng(stage).poisson(background, _FULL_SIZE_FIELDS).astype(float)
    (trials,) = simulation.run(stage, tables, [Scenes.empty(counts).sloping(unevenness)])
    return np.asarray(trials.found.snr.max(axis=1))


def _block(tables: Tables, expected: Floats, seed: int) -> Peaks:
    counts = np.random.RandomState(seed).poisson(np.tile(expected, (_ROUNDS_PER_BLOCK, 1, 1)))
    maps = np.zeros((len(counts), _N_D, _N_D), np.float32)
    maps[:, ::2, ::2] = counts
    return find_peaks(tables, maps)


def _on_the_smallest_map(tables: Tables) -> Tables:
    """Return the same set for larger bins, with the low frequencies of T and a rescaled Cε."""
    k, ratio = np.arange(1 - _N_D // 4, _N_D // 4), tables.n_d // _N_D
    coefficients = np.zeros((_N_D, _N_D, 2))
    # Adding to zero also makes every -0 a 0.
    coefficients[np.ix_(k, k)] += tables.psf_fourier.coefficients[np.ix_(k, k)].round(_DECIMALS)
    return with_values(
        tables,
        psf_fourier={"n_d": _N_D, "coefficients": coefficients},
        search={"half_window": max(tables.search.half_window // ratio, 1)},
        counts={
            "c_epsilon_min": tables.counts.c_epsilon_min * ratio**2,
            "c_epsilon_max": tables.counts.c_epsilon_max * ratio**2,
        },
    )
