"""The law of the error radius, fitted so that it holds 90% of simulated, detected sources."""

from itertools import product

import numpy as np

from groundtools.compute.fitting import FreeParameter, least_squares
from groundtools.compute.record import FitRecord
from groundtools.errors import FitError
from groundtools.simulate.monte_carlo import MonteCarlo, Trials, noise_free
from groundtools.simulate.scenes import Scenes, anywhere, central, near_edge
from groundtools.tables.encode import Values
from onboard_model import Tables
from onboard_model.arrays import Floats
from onboard_model.confidence import Conditions, conditions, heights, r90_arcmin
from onboard_model.layout import ErrorRadius

_COUNTS = (120, 300, 1000, 6000)
_BACKGROUNDS = (30, 600, 6000)
_TRIALS = 250
_MIN_DETECTED = 100

#: The errors of one cell's detected sources, and their conditions.
Sample = tuple[Floats, Conditions]


def derive_error_radius(
    tables: Tables, simulation: MonteCarlo, systematic_arcmin: float
) -> tuple[Values, FitRecord]:
    """Fit on the model's own photons, then state the systematic beside the result."""
    samples = [
        _detected_sources(trials)
        for trials in simulation.run("Error radius", tables, _cells(tables, simulation), 1)
        if trials.found.detected.sum() >= _MIN_DETECTED
    ]
    if len(samples) < 10:
        raise FitError("the fit of the error radius failed: too few sources are detected")

    def law(roots: dict[str, float], systematic: float = 0) -> ErrorRadius:
        # Each term is fitted as a square, since zero is a fair value for it and not a bound.
        return ErrorRadius(**{k: v**2 for k, v in roots.items()}, systematic_arcmin=systematic)

    width = simulation.optic.psf.fwhm_arcmin
    start = {"a": 1.5 * width, "b": width, "c": 0.01 * width, "edge_floor": 0.03 * width}
    start |= {"edge_gain": 1, "faint_gain": 1}
    fit = least_squares(
        "the error radius",
        lambda roots: np.log([_needed_scale(law(roots), sample) for sample in samples]),
        {name: FreeParameter(value, -30 * value, 30 * value) for name, value in start.items()},
        tolerance=1e-5,
    )
    fitted = np.array([np.median(r90_arcmin(law(fit.values), given)) for _, given in samples])
    record = FitRecord(
        name="error_radius",
        x_label="r90 of the law, without the systematic (arcmin)",
        y_label="r90 measured (arcmin)",
        x=fitted,
        measured=fitted * np.exp(fit.residuals),
        fitted=fitted,
        residuals=100 * np.expm1(fit.residuals),
        residual_unit="%",
    )
    return vars(law(fit.values, systematic_arcmin)), record


def _cells(tables: Tables, simulation: MonteCarlo) -> list[Scenes]:
    """Each brightness in three zones of the field, and sources just under the threshold."""
    rng, field = simulation.rng("error radius"), simulation.optic.psf.field_arcmin
    cells = [
        Scenes.single(positions, counts, background)
        for counts, background in product(_COUNTS, _BACKGROUNDS)
        for positions in (
            central(rng, _TRIALS, field),
            anywhere(rng, _TRIALS),
            near_edge(rng, _TRIALS, 0.1),
        )
    ]
    one_count = noise_free(tables, simulation.optic, Scenes.single([(0.5, 0.5)], 1, 0))
    height_per_count = heights(tables, one_count.peaks).item()
    for background in _BACKGROUNDS[1:]:
        noise = tables.detection.noise_slope * np.sqrt(background) + tables.detection.noise_offset
        counts = 0.65 * noise / height_per_count
        for positions in (anywhere(rng, 4 * _TRIALS), central(rng, 6 * _TRIALS, field)):
            cells.append(Scenes.single(positions, counts, background))
    return cells


def _detected_sources(trials: Trials) -> Sample:
    found = trials.found
    given = conditions(trials.tables, trials.peaks, found.y, found.z, found.counts)
    kept = found.detected[:, 0]
    return trials.error_arcmin[kept], Conditions(*(column[kept, 0] for column in given))


def _needed_scale(law: ErrorRadius, sample: Sample) -> float:
    """The factor on the law that would hold 90%: a mean of ranks about it, so that it is smooth."""
    errors, given = sample
    ratios = np.sort(errors / r90_arcmin(law, given))
    return float(ratios[round(0.87 * len(ratios)) : round(0.93 * len(ratios))].mean())
