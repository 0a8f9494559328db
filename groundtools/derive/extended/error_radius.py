"""The law of the error radius (r90 of equation 26), from noise-free maps.

Noise is carried through the barycentre to first order. Every other term is a shift that a
noise-free map shows as it is. `simulate/calibration_scenes.py` has the scenes and margins.
"""

from typing import Any

import numpy as np
from scipy.optimize import nnls

from groundtools.compute.record import FitRecord
from groundtools.derive.centroid_variance import influence, variance_arcmin2
from groundtools.derive.extended.neighbours import neighbour_terms
from groundtools.optics.cramer_rao import R90_PER_SIGMA
from groundtools.simulate import calibration_scenes
from groundtools.simulate.monte_carlo import noise_free
from groundtools.simulate.optic import Optic
from groundtools.tables.encode import Values
from onboard_model import Tables
from onboard_model.extended.detection import heights
from onboard_model.extended.error_radius import capped_ratio_squared, edge_nearness
from onboard_model.thresholds import N_PIXELS


def derive_error_radius(
    tables: Tables, optic: Optic, unevenness: float, systematic_arcmin: float
) -> tuple[Values, FitRecord]:
    """Derive the table `error_radius`. Bad pixels have a term of their own, and enter no other.

    Parameters
    ----------
    tables : Tables
        A set for the extended software, with its `detection`.
    optic : Optic
        The PSF and the bad pixels.
    unevenness : float
        The share by which the background may slope from the centre to an edge.
    systematic_arcmin : float
        What the real optic adds to r90.

    Returns
    -------
    values : mapping
        The terms of r90 (equation 26), in the units of the schema.
    fit : FitRecord
        The law against the r90 of lone sources, in percent.
    """
    lone, record = _lone_source_terms(tables, optic.flawless, unevenness)
    terms = (
        lone | _bad_pixel_terms(tables, optic.flawless) | neighbour_terms(tables, optic.flawless)
    )
    return terms | {"systematic_arcmin": systematic_arcmin}, record


def _lone_source_terms(
    tables: Tables, optic: Optic, unevenness: float
) -> tuple[dict[str, Any], FitRecord]:
    """Fit the terms for a lone source, with one linear fit for noise and another for bias."""
    scenes = calibration_scenes.lone_sources(unevenness)
    trials = noise_free(tables, optic, scenes)
    height = heights(tables, trials.peaks)[:, 0]
    counts_per_height = float(np.median(scenes.counts[:, 0] / height))
    counts = np.maximum(counts_per_height * height, 1)
    ratio = np.maximum(trials.peaks.total - counts, 0) / counts
    edge = edge_nearness(trials.found.y, trials.found.z)[:, 0]

    # Noise and bias are both squares of r90. A bias is shared between the two axes, as noise is.
    noise = (
        R90_PER_SIGMA**2 * calibration_scenes.NOISE_MARGIN * variance_arcmin2(tables, optic, scenes)
    )
    bias = R90_PER_SIGMA**2 / 2 * trials.error_arcmin**2
    # Each brightness counts by its relative error.
    typical = (noise + bias).reshape(-1, calibration_scenes.LONE_EACH).mean(axis=1)
    weights = np.repeat(1 / typical, calibration_scenes.LONE_EACH)

    noise_shapes = np.array([1 / counts, ratio / counts, capped_ratio_squared(ratio) / counts])
    bias_shapes = np.array(
        [np.ones_like(edge), edge**2, ratio**2, capped_ratio_squared(ratio) * edge]
    )
    noise_terms = nnls((noise_shapes * weights).T, noise * weights)[0]
    bias_terms = nnls((bias_shapes * weights).T, bias * weights)[0]
    a, b, b_growth = noise_terms
    c, edge_floor, background, background_edge = bias_terms

    needed = np.sqrt(noise + bias)
    fitted = np.sqrt(noise_terms @ noise_shapes + bias_terms @ bias_shapes)
    record = FitRecord.relative(
        "error_radius", "r90 of the law (arcmin)", "r90 expected (arcmin)", fitted, needed, fitted
    )
    law = {
        "counts_per_height": counts_per_height,
        "a": a,
        "b": b,
        "b_growth": b_growth,
        "faint_gain": calibration_scenes.FAINT_GAIN,
        "stretch_power": calibration_scenes.STRETCH_POWER,
        "edge_gain": 0,  # the stretch has taken its place
        "c": c,
        "edge_floor": edge_floor,
        "background_arcmin": np.sqrt(background),
        "background_edge_arcmin": np.sqrt(background_edge),
    }
    return law, record


def _bad_pixel_terms(tables: Tables, optic: Optic) -> dict[str, Any]:
    """Fit the shift that a dead pixel at the distance u gives a source, as u exp(-|u|²/2).

    The gain and the width are set so that its sum and its reach are those of a central source.
    """
    n = tables.n_d
    maps = calibration_scenes.central_source().maps(optic, n, None)
    lost = np.abs(influence(tables, maps)[:, 0] * maps[0])  # the shift if a bin goes dead
    profile = (lost[0].sum(axis=1) + lost[1].sum(axis=0)).astype(float) / 2
    distance = np.abs(np.arange(n) + 0.5 - n / 2) / n
    width = np.average(distance, weights=profile) / np.sqrt(np.pi / 2)
    pixels_in_shape = 2 * np.sqrt(2 * np.pi) * (width * N_PIXELS) ** 2
    gain = (
        calibration_scenes.BAD_PIXEL_MARGIN
        * profile.sum()
        * optic.psf.field_arcmin
        / pixels_in_shape
    )
    return {"bad_gain_arcmin": gain, "bad_width": width}
