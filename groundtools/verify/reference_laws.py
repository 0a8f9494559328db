"""The reference for the table `snr_law`: the threshold and the radius of the paper's software.

`simulate/calibration_scenes.py` defines both. `folded` is the kernel K[a][b] of equation 4.
"""

from statistics import linear_regression

import numpy as np

from groundtools.compute.workers import Workers
from groundtools.data.inputs import Inputs
from groundtools.simulate import calibration_scenes
from groundtools.simulate.empty_fields import highest_snr
from groundtools.simulate.monte_carlo import noise_free
from groundtools.simulate.optic import Optic
from groundtools.tables.encode import Values
from groundtools.tables.schema import field_schema
from groundtools.verify.photon_pull import R90_SQUARED, Pull, variances
from onboard_model import Tables
from onboard_model.arrays import Floats
from onboard_model.snr_law import PIVOT_SNR


def snr_law(
    tables: Tables, optic: Optic, folded: Floats, inputs: Inputs, workers: Workers
) -> Values:
    """Work out every value of `snr_law` but the systematic, which the config sets."""
    background, unevenness = inputs.standard_background, inputs.config.background.unevenness
    empty = np.sort(highest_snr(tables, optic, background, unevenness, workers))
    share_above = np.linspace(1, 0, len(empty))
    rate, shares = inputs.config.confidence.false_alarm_rate, calibration_scenes.TAIL_SHARES
    *tail, threshold = np.interp(-np.append(shares, rate), -share_above, empty)
    if rate <= shares.max():
        line = linear_regression(np.log(shares).tolist(), np.log(tail).tolist())
        threshold = np.exp(line.intercept) * rate**line.slope

    perfect, each = optic.flawless, calibration_scenes.SNR_LAW_EACH
    scenes = calibration_scenes.snr_law_sources(optic.psf, background, unevenness)
    trials = noise_free(tables, perfect, scenes)
    noise = calibration_scenes.SNR_LAW_MARGIN * variances(Pull(tables, folded), perfect, scenes)
    squares = R90_SQUARED * (noise + trials.error_arcmin**2 / 2)
    needed = np.sqrt(squares.reshape(-1, each).mean(axis=1))
    lift = calibration_scenes.SNR_LIFT * np.median(empty)
    snr = np.median(trials.found.snr[:, 0].reshape(-1, each), axis=1) + lift

    return {"threshold": threshold, **_power_law(snr, needed)}


def _power_law(snr: Floats, needed: Floats) -> Values:
    """Fit the radius to the r90 that is `needed` at each SNR, for every constant at once.

    Without its constant the law is a line in the logarithms, and the line is fitted there. Least
    squares on the whole law is another estimator, which differs by up to 6% where the law fits
    poorly.
    """
    constants = needed.min() * calibration_scenes.SNR_LAW_CONSTANTS[:, None]
    x, y = np.log(PIVOT_SNR / snr), np.log(needed**2 - constants**2) / 2
    weights = (1 - (constants / needed) ** 2) ** 2

    def mean(values: Floats) -> Floats:
        return np.asarray((weights * values).sum(axis=1) / weights.sum(axis=1))[:, None]

    index = mean((x - mean(x)) * y) / mean((x - mean(x)) ** 2)
    index = index.clip(0, field_schema("snr_law.radius_index").max)
    level = mean(y - index * x)
    squares = np.exp(2 * (level + index * x)) + constants**2
    best = np.square(np.log(squares / needed**2)).sum(axis=1).argmin()
    return {
        "radius_arcmin": np.exp(level[best, 0]),
        "radius_index": index[best, 0],
        "method_arcmin": constants[best, 0],
    }
