"""The terms of the error radius for detected neighbours, from noise-free pairs and triples."""

import numpy as np

from groundtools.simulate import calibration_scenes
from groundtools.simulate.monte_carlo import noise_free
from groundtools.simulate.optic import Optic
from onboard_model import Tables
from onboard_model.arrays import Floats
from onboard_model.extended.error_radius import edge_stretch
from onboard_model.extended.neighbours import BLEND_POWER, bias_terms
from onboard_model.peaks import N_SOURCES

_ROUNDS = 1000


def neighbour_terms(tables: Tables, optic: Optic) -> dict[str, float]:
    """Fit the radius's terms for neighbours to the shifts of sources in pairs and triples.

    The terms add in quadrature, so the square of a shift is linear in their squares.
    """
    trials = noise_free(tables, optic, calibration_scenes.crowds(optic.psf), N_SOURCES)
    peaks, detected = trials.peaks, trials.found.detected
    # A missed source or a ghost would add a shift that has none of these terms.
    is_right = (detected == (trials.scenes.counts > 0)).all(axis=1, keepdims=True)
    used = detected & is_right

    shift = trials.distances_arcmin.min(axis=1) / edge_stretch(tables, peaks.y, peaks.z)
    shapes = bias_terms(tables, peaks, detected)[:, used]
    shapes[3] **= BLEND_POWER
    pull, leftover, on_slope, blend = np.sqrt(_relative_fit(shapes**2, shift[used] ** 2))
    limit = calibration_scenes.neighbour_limit_arcmin(optic.psf)
    return {
        "pull_arcmin": calibration_scenes.NEIGHBOUR_MARGIN * pull,
        "leftover_arcmin": calibration_scenes.NEIGHBOUR_MARGIN * leftover,
        "leftover_slope_arcmin": calibration_scenes.NEIGHBOUR_MARGIN * on_slope,
        "blend_distance": (calibration_scenes.BLEND_MARGIN * blend / limit) ** (1 / BLEND_POWER),
        "neighbour_limit_arcmin": limit,
    }


def _relative_fit(shapes: Floats, squares: Floats) -> Floats:
    """Return the factors, none negative, for which `factors @ shapes` is the mean of `squares`.

    Shifts span two decades, so each counts by its relative error. Multiplying each factor by the
    ratio of the two halves of its gradient converges on the best one (Févotte, Bertin & Durrieu
    2009, Neural Computation 21, 793).
    """
    floor, tiny = calibration_scenes.SLIGHT_SHIFT_ARCMIN**2, np.finfo(float).tiny
    factors = squares.sum() / np.maximum(shapes.sum(axis=1), 1e-30)
    for _ in range(_ROUNDS):
        fitted = factors @ shapes + floor
        factors *= shapes @ ((squares + floor) / fitted**2) / (shapes @ (1 / fitted) + tiny)
    return np.asarray(factors)
