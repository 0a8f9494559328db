"""The reference for the tables `detection` and `error_radius`, from the kernel in real space.

`simulate/calibration_scenes.py` defines both. `folded` is the kernel K[a][b] of equation 4.
"""

import numpy as np
from scipy.optimize import lsq_linear, nnls
from scipy.special import lambertw

from groundtools.compute.workers import Workers
from groundtools.data.inputs import Inputs
from groundtools.simulate import calibration_scenes
from groundtools.simulate.monte_carlo import noise_free
from groundtools.simulate.optic import Optic
from groundtools.simulate.scenes import Scenes
from groundtools.tables.encode import Values
from groundtools.verify.photon_pull import R90_SQUARED, Pull, slope_along, variances
from onboard_model import Tables
from onboard_model.arrays import Floats
from onboard_model.extended.detection import heights
from onboard_model.extended.error_radius import capped_ratio_squared, edge_nearness, edge_stretch
from onboard_model.extended.neighbours import BLEND_POWER, bias_terms
from onboard_model.thresholds import N_PIXELS

_STEPS_DOWNHILL = 200
_REWEIGHTINGS = 60  # each halves what the weights still have to move


def detection(
    tables: Tables, optic: Optic, folded: Floats, inputs: Inputs, workers: Workers
) -> Values:
    """Work out the table `detection`, apart from the two values that never change."""
    n, config = tables.n_d, inputs.config
    of_one_photon = n**2 * folded - 1  # the height that it adds to each bin
    variance = np.mean(of_one_photon**2)
    slopes = [np.mean(slope_along(of_one_photon, axis) ** 2) for axis in (0, 1)]
    # Peaks above u σ number m·u·exp(-u²/2). Lambert's W solves that for the false-alarm rate.
    m = np.sqrt(slopes[0] * slopes[1]) / variance / (2 * np.pi) ** 1.5
    wanted = -np.log(1 - config.confidence.false_alarm_rate) / m
    u_squared = -lambertw(-(wanted**2), -1).real if wanted**2 < 1 / np.e else 1.0

    bare = calibration_scenes.bare_backgrounds(config.background.unevenness)
    maps = bare.maps(optic, n, None).astype(float)
    totals = maps.sum(axis=(1, 2), keepdims=True)
    per_count = n**2 * tables.correlator.correlate(maps) / totals - 1

    def ghosts(scenes: Scenes) -> tuple[float, float]:
        first, second, third = heights(tables, noise_free(tables, optic, scenes, 3).peaks).T
        shares = second / first, third / (first + np.maximum(second, 0))
        a, b = calibration_scenes.GHOST_MARGIN * np.quantile(
            shares, calibration_scenes.GHOST_QUANTILE, axis=1
        )
        return max(a, 0), max(b, 0)

    of_one, of_two = (
        ghosts(calibration_scenes.ghost_sources()),
        ghosts(calibration_scenes.ghost_pairs(optic.psf)),
    )
    return {
        "noise_slope": np.sqrt(u_squared * variance),
        "noise_offset": max(float(np.mean(of_one_photon**3)), 0) / variance * (u_squared - 1) / 6,
        "background_gain": max(round(float(per_count.max()), 5), 0),
        "ghost_second": of_one[0],
        "ghost_third": max(of_one[1], of_two[1]),
    }


def error_radius(
    tables: Tables, optic: Optic, folded: Floats, inputs: Inputs, workers: Workers
) -> Values:
    """Work out every term of the radius but the systematic, which the config sets."""
    optic, scenes = (
        optic.flawless,
        calibration_scenes.lone_sources(inputs.config.background.unevenness),
    )
    trials, pull = noise_free(tables, optic, scenes), Pull(tables, folded)
    noise = R90_SQUARED * calibration_scenes.NOISE_MARGIN * variances(pull, optic, scenes)
    bias = R90_SQUARED * trials.error_arcmin**2 / 2

    height = heights(tables, trials.peaks)[:, 0]
    per_height = np.median(scenes.counts[:, 0] / height)
    s = np.maximum(per_height * height, 1)
    rest, edge = (
        np.maximum(trials.peaks.total - s, 0),
        edge_nearness(trials.found.y, trials.found.z),
    )
    point = np.arange(len(scenes)) // calibration_scenes.LONE_EACH
    scale = (np.bincount(point, noise + bias) / calibration_scenes.LONE_EACH)[point]

    def fitted(target: Floats, **shapes: Floats) -> dict[str, float]:
        design = np.stack(list(shapes.values()), axis=1) / scale[:, None]
        norms = np.linalg.norm(design, axis=0)
        best = lsq_linear(design / norms, target / scale, (0, np.inf), method="bvls").x / norms
        return dict(zip(shapes, np.maximum(best, 0).tolist(), strict=True))

    # The square of the radius is linear in each of these fields, or in its square.
    ratio, edge = rest / s, edge[:, 0]
    capped = capped_ratio_squared(ratio)
    law = fitted(noise, a=1 / s, b=ratio / s, b_growth=capped / s)
    law |= fitted(bias, c=np.ones(len(s)), edge_floor=edge**2, flat=ratio**2, at_edge=capped * edge)
    return {
        "background_arcmin": np.sqrt(law.pop("flat")),
        "background_edge_arcmin": np.sqrt(law.pop("at_edge")),
        **law,
        "counts_per_height": per_height,
        "faint_gain": calibration_scenes.FAINT_GAIN,
        "stretch_power": calibration_scenes.STRETCH_POWER,
        **_bad_pixels(pull, optic),
        **_neighbours(tables, optic),
    }


def _bad_pixels(pull: Pull, optic: Optic) -> Values:
    """Work out the gain and the width of the shift that a dead pixel gives a central source."""
    n = optic.psf.n_d
    source = calibration_scenes.central_source().maps(optic, n, None)[0]
    lost = np.abs(pull(source) * source).astype(float)
    from_source = np.abs(np.indices((n, n)) + 0.5 - n / 2) / n
    # |u| exp(-|u|²/2) sums to 2√(2π) over the plane, and its mean |u| along one axis is √(π/2).
    width = (lost * from_source).sum() / lost.sum() / np.sqrt(np.pi / 2)
    each_pixel = lost.sum() / 2 / (2 * np.sqrt(2 * np.pi) * (N_PIXELS * width) ** 2)
    gain = calibration_scenes.BAD_PIXEL_MARGIN * each_pixel * optic.psf.field_arcmin
    return {"bad_width": width, "bad_gain_arcmin": gain}


def _neighbours(tables: Tables, optic: Optic) -> Values:
    """Fit the terms for neighbours to the squared shifts, by reweighted least squares.

    Each shift is weighted by the size that the last fit gave it.
    """
    trials = noise_free(tables, optic, calibration_scenes.crowds(optic.psf), 3)
    peaks, detected = trials.peaks, trials.found.detected
    is_right = (detected == (trials.scenes.counts > 0)).all(axis=1, keepdims=True)
    seen = detected & is_right  # only maps with no missed source and no ghost count
    squares = (trials.distances_arcmin.min(axis=1) / edge_stretch(tables, peaks.y, peaks.z)) ** 2
    pull, leftover, on_slope, closeness = bias_terms(tables, peaks, detected)[:, seen]
    design = np.stack([pull, leftover, on_slope, closeness**BLEND_POWER], axis=1) ** 2
    norms = np.linalg.norm(design, axis=0) + 1e-30

    floor = calibration_scenes.SLIGHT_SHIFT_ARCMIN**2
    best = _downhill_from_equal_shares(design, squares[seen] + floor, floor)
    size = design @ best + floor
    for _ in range(_REWEIGHTINGS if seen.any() else 0):
        best = nnls(design / norms / size[:, None], squares[seen] / size)[0] / norms
        size = np.sqrt(size * (design @ best + floor))

    limit, (*plain, blend) = calibration_scenes.neighbour_limit_arcmin(optic.psf), np.sqrt(best)
    names = "pull_arcmin", "leftover_arcmin", "leftover_slope_arcmin"
    return {
        **{
            name: calibration_scenes.NEIGHBOUR_MARGIN * one
            for name, one in zip(names, plain, strict=True)
        },
        "blend_distance": (calibration_scenes.BLEND_MARGIN * blend / limit) ** (1 / BLEND_POWER),
        "neighbour_limit_arcmin": limit,
    }


def _downhill_from_equal_shares(design: Floats, target: Floats, floor: float) -> Floats:
    """Return a start for the fit of the neighbours, in the valley that defines its result.

    A few blends shift a source so far that the fit can have several minima, which put those shifts
    down to different terms. The tables take the one that lies downhill from terms of equal size.
    """
    terms = (target - floor).sum() / (design.sum(axis=0) + 1e-30)
    for _ in range(_STEPS_DOWNHILL):
        model = design @ terms + floor
        terms *= (target / model**2) @ design / ((1 / model) @ design + 1e-300)
    return np.asarray(terms)
