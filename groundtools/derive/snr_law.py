"""The threshold and the error radius of the paper's software, both as functions of the SNR.

The paper gives neither. The radius has the form that MXT's public notices show: a power of the SNR,
with a constant in quadrature. Both hold for a central, lone source on the release's background.
"""

import numpy as np

from groundtools.compute.record import FitRecord
from groundtools.compute.workers import Workers
from groundtools.data.inputs import Inputs
from groundtools.derive.centroid_variance import variance_arcmin2
from groundtools.optics.cramer_rao import R90_PER_SIGMA
from groundtools.simulate import calibration_scenes
from groundtools.simulate.empty_fields import highest_snr
from groundtools.simulate.monte_carlo import noise_free
from groundtools.tables.encode import Values
from groundtools.tables.schema import field_schema
from onboard_model import Tables
from onboard_model.arrays import Floats
from onboard_model.snr_law import PIVOT_SNR


def derive_snr_law(
    tables: Tables, inputs: Inputs, workers: Workers
) -> tuple[Values, list[FitRecord]]:
    """Derive the table `snr_law`.

    Parameters
    ----------
    tables : Tables
        A set for the paper's software that already gives positions and counts.
    inputs : Inputs
        The optic, the background, the false-alarm rate and the systematic.
    workers : Workers
        They simulate the empty fields. The result does not depend on them.

    Returns
    -------
    values : mapping
        The threshold on ρ = S/√B, and r90 of equation 26 in arcmin as a function of ρ.
    fits : list of FitRecord
        The points to which the threshold and the radius were fitted.
    """
    empty = empty_field_snr(tables, inputs, workers)
    rate = inputs.config.confidence.false_alarm_rate
    radius, radius_fit = _radius(tables, inputs, float(np.median(empty)))
    law = {
        "threshold": threshold(empty, rate),
        "systematic_arcmin": inputs.uploaded_systematic_arcmin,
    }
    return law | radius, [_threshold_record(empty), radius_fit]


def empty_field_snr(tables: Tables, inputs: Inputs, workers: Workers) -> Floats:
    """Return the highest SNR in each of the empty fields that define the threshold."""
    unevenness = inputs.config.background.unevenness
    return highest_snr(tables, inputs.optic, inputs.standard_background, unevenness, workers)


def threshold(empty: Floats, false_alarm_rate: float) -> float:
    """Return the SNR that this share of the `empty` fields exceed.

    Few fields reach a rare level, so there it is read from a power law through the tail.
    """
    shares = calibration_scenes.TAIL_SHARES
    if false_alarm_rate > shares[-1]:
        return float(np.quantile(empty, 1 - false_alarm_rate))
    line = np.polyfit(np.log(shares), np.log(np.quantile(empty, 1 - shares)), 1)
    return float(np.exp(np.polyval(line, np.log(false_alarm_rate))))


def _threshold_record(empty: Floats) -> FitRecord:
    rates = np.geomspace(0.001, 0.5, 15)
    fitted = np.array([threshold(empty, rate) for rate in rates])
    measured = np.quantile(empty, 1 - rates)
    label = "Share of empty fields above it"
    return FitRecord.relative("snr_threshold", label, "SNR", rates, measured, fitted)


def _radius(tables: Tables, inputs: Inputs, empty_snr: float) -> tuple[dict[str, float], FitRecord]:
    """Fit the radius to the r90 of central sources, with their noise propagated to first order."""
    optic, unevenness = inputs.attainable_optic.flawless, inputs.config.background.unevenness
    scenes = calibration_scenes.snr_law_sources(optic.psf, inputs.standard_background, unevenness)
    trials, by_level = noise_free(tables, optic, scenes), (-1, calibration_scenes.SNR_LAW_EACH)
    noise = calibration_scenes.SNR_LAW_MARGIN * variance_arcmin2(tables, optic, scenes)
    variance = (noise + trials.error_arcmin**2 / 2).reshape(by_level).mean(axis=1)
    needed = R90_PER_SIGMA * np.sqrt(variance)
    snr = np.median(trials.found.snr[:, 0].reshape(by_level), axis=1)
    snr += calibration_scenes.SNR_LIFT * empty_snr

    steepest = field_schema("snr_law.radius_index").max or np.inf

    def fitted(constant: float) -> tuple[Floats, Floats]:
        """Fit the law for one `constant`. Without it, the law is a line in the logarithms."""
        x, rest = np.log(snr / PIVOT_SNR), needed**2 - constant**2
        line = np.polyfit(x, np.log(rest) / 2, 1, w=rest / needed**2)
        if not -steepest <= line[0] <= 0:  # The table cannot hold such a slope.
            slope = np.clip(line[0], -steepest, 0)
            level = np.average(np.log(rest) / 2 - slope * x, weights=(rest / needed**2) ** 2)
            line = np.array([slope, level])
        return line, np.hypot(np.exp(np.polyval(line, x)), constant)

    constants = needed.min() * calibration_scenes.SNR_LAW_CONSTANTS
    constant = min(constants, key=lambda one: np.sum(np.log(fitted(one)[1] / needed) ** 2))
    (slope, level), r90 = fitted(constant)
    law = {"radius_arcmin": np.exp(level), "radius_index": -slope, "method_arcmin": constant}
    return law, FitRecord.relative("snr_radius", "SNR", "r90 (arcmin)", snr, needed, r90)
