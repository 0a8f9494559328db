"""Make awkward sets of tables, which expose a port's faults that a release's own would hide.

A release's own tables are symmetric, and many of their fields are zero, so a port can transpose or
ignore them and still agree. Each set here makes some of them matter, and has noise in T. All keep
the
release's N_D, flight software, tables and versions. None is for upload.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from groundtools.conform import kernels
from groundtools.tables.encode import with_values
from onboard_model import Tables
from onboard_model.thresholds import N_PIXELS

#: This holds new values by table and field. Those that a release does not hold are skipped.
Changes = dict[str, dict[str, Any]]
Change = Callable[[Tables, np.random.Generator], Changes]


def awkward_set(release: Tables, name: str, rng: np.random.Generator) -> Tables:
    """Make the set of this name in `SETS`. A value beyond its range is clipped."""
    changes: Changes = {}
    for change in SETS[name]:
        for table, fields in change(release, rng).items():
            changes.setdefault(table, {}).update(fields)
    if changes:
        table = changes.get("psf_fourier", vars(release.psf_fourier))["coefficients"]
        changes["psf_fourier"] = {"coefficients": kernels.with_grain(table, rng)}
    held = {
        layout.name: {
            field.name: np.clip(changes[layout.name][field.name], *field.limits or (0, np.inf))
            for field in layout.fields
            if field.name in changes[layout.name]
        }
        for layout in release.layouts
        if layout.name in changes
    }
    return with_values(release, **held)


def _about(rng: np.random.Generator, **values: float) -> dict[str, float]:
    """Vary each value by up to a fifth, so that no two fields are equal and none is round."""
    return {name: value * rng.uniform(0.8, 1.2) for name, value in values.items()}


def _edge(rng: np.random.Generator, rate: float) -> dict[str, float]:
    """Make an edge correction that differs on all four sides.

    It falls by a factor of e over about 1 / `rate` of the field.
    """
    values: dict[str, float] = {}
    for axis, scale in (("y", 1), ("z", 0.6)):
        h1, h3 = scale * rate * rng.uniform(0.9, 1.1), -scale * rate * rng.uniform(0.6, 0.8)
        at_1, at_0 = rng.uniform(0.03, 0.09, 2)
        values |= {f"{axis}_h0": at_1 * np.exp(-h1), f"{axis}_h1": h1}
        values |= {f"{axis}_h2": -at_0, f"{axis}_h3": h3}
    return values


def _lopsided(release: Tables, rng: np.random.Generator) -> Changes:
    """Remove all symmetry from T, the template, β and the edge correction."""
    terms = 17
    coefficients = rng.uniform(-1, 1, (terms, terms)) / np.add.outer(*[np.arange(terms) + 1] * 2)
    coefficients *= 0.5 / np.abs(coefficients).sum()
    coefficients[0, 0] = 0.65
    return kernels.lopsided(release, rng) | {
        "beta": {"terms": terms, "coefficients": coefficients},
        "edge": _edge(rng, 12),
    }


def _rolled(release: Tables, rng: np.random.Generator) -> Changes:
    """Move the axis and add a roll, on a field so wide that θ differs from its tangent."""
    geometry = _about(rng, detector_size_mm=60, focal_length_mm=200, axis_y=0.38, axis_z=0.62)
    return {"geometry": geometry | {"roll_deg": rng.choice([-1, 1]) * rng.uniform(100, 170)}}


def _bad_pixels(release: Tables, rng: np.random.Generator, scattered: int = 60) -> Changes:
    """Mask part of a column by one edge, a patch by another, and scattered pixels."""
    is_bad = np.zeros((N_PIXELS, N_PIXELS), bool)
    is_bad[3, 60:180] = is_bad[150:160, 246:256] = True
    is_bad.flat[rng.choice(np.flatnonzero(~is_bad), scattered, replace=False)] = True
    return {
        "bad_pixels": {"count": is_bad.sum(), "pixels": np.argwhere(is_bad)},
        "error_radius": _about(rng, bad_gain_arcmin=0.03, bad_width=0.12),
    }


def _most_bad_pixels(release: Tables, rng: np.random.Generator) -> Changes:
    """Mask as many pixels as the table holds."""
    return _bad_pixels(release, rng, scattered=2048 - 220)


def _small_window(release: Tables, rng: np.random.Generator) -> Changes:
    """Make the window cut the peak, and the edge correction so sharp that it needs 64 bits."""
    return {"search": {"alpha": rng.uniform(0.5, 0.7), "half_window": 2}, "edge": _edge(rng, 250)}


def _wide_window(release: Tables, rng: np.random.Generator) -> Changes:
    """Widen the window until the barycentre often lies between sources or off the detector."""
    search = {"alpha": rng.uniform(0.7, 0.8), "half_window": release.n_d // 2 - 1}
    return {"search": search, "edge": _edge(rng, 4)}


def _every_field(release: Tables, rng: np.random.Generator) -> Changes:
    """Give every field a value other than zero, so that each term of the radius matters."""
    w_peak, threshold = release.correlator.w[0, 0], _noise_slope(release)
    noise = _about(rng, a=300, b=60, edge_gain=3, faint_gain=4, b_growth=20, stretch_power=1.4)
    others = _about(rng, c=0.1, edge_floor=0.8, systematic_arcmin=0.3, counts_per_height=0.45)
    background = _about(rng, background_arcmin=0.25, background_edge_arcmin=0.5)
    shift = _about(rng, pull_arcmin=90, leftover_arcmin=0.6, leftover_slope_arcmin=1.2)
    shift |= _about(rng, blend_distance=0.27, neighbour_limit_arcmin=5)
    counts = _about(rng, c_epsilon_min=0.03 * w_peak, c_epsilon_max=0.08 * w_peak, rho_q=12)
    counts |= _about(rng, background_floor=25, floor_share=0.2)
    detection = _about(rng, noise_slope=threshold, noise_offset=15, background_gain=0.02)
    detection |= _about(rng, ghost_second=0.16, ghost_third=0.06, third_keeps=0.75)
    law = _about(rng, threshold=7, radius_arcmin=2, radius_index=0.7, method_arcmin=0.5)
    return {
        "counts": counts | {"needs_detection": 1},
        "detection": detection | {"needs_first": 1},
        "error_radius": noise | others | background | shift,
        "snr_law": law | _about(rng, systematic_arcmin=0.3),
    }


def _switched_off(release: Tables, rng: np.random.Generator) -> Changes:
    """Turn off every rule that a field can turn off, and make the radius use S itself."""
    return kernels.without_template(release) | {
        "counts": {"needs_detection": 0, "floor_share": 0},
        "detection": {"needs_first": 0, "third_keeps": 0},
        "error_radius": {"counts_per_height": 0},
        "beta": {"terms": 1, "coefficients": [[0.7]]},
    }


def _crowded(release: Tables, rng: np.random.Generator) -> Changes:
    """Lower the thresholds to let ghosts through, and let neighbours dominate the radius."""
    detection = _about(rng, noise_slope=0.3 * _noise_slope(release), third_keeps=0.9)
    detection |= _about(rng, ghost_second=0.12, ghost_third=0.01)
    radius = _about(rng, a=3, b=1, c=0.001, systematic_arcmin=0.02, neighbour_limit_arcmin=60)
    radius |= _about(rng, background_arcmin=0.05, blend_distance=0.18)
    return {"detection": detection, "error_radius": radius, "counts": {"rho_q": 3}}


def _faint_kernel(release: Tables, rng: np.random.Generator) -> Changes:
    """Scale heights and thresholds to under 1, and put an empty map exactly on its thresholds."""
    gain = 0.004
    zeros = ("noise_offset", "background_gain", "ghost_second", "ghost_third", "third_keeps")
    detection = dict.fromkeys(zeros, 0.0) | {"noise_slope": 0.5 * gain * _noise_slope(release)}
    return kernels.lopsided(release, rng, gain) | {
        "counts": {"c_epsilon_min": 0, "c_epsilon_max": 0, "rho_q": 0},
        "detection": detection,
        "snr_law": {"threshold": 0},
    }


def _valleys(release: Tables, rng: np.random.Generator) -> Changes:
    """Make the first barycentre fall between two hot bins, so that the second peak is higher.

    Each subtraction lowers C so far that the next pass sees one of them alone. The kernel is the
    same for every release. The edge correction has the wrong sign, and crosses the middle.
    """
    changes, w_peak = kernels.gaussian(release.n_d)
    level, edge = -rng.uniform(4, 5) * w_peak, _edge(rng, 3)
    return changes | {
        "search": {"alpha": rng.uniform(0.7, 0.75), "half_window": release.n_d // 2 - 1},
        "counts": {"c_epsilon_min": level, "c_epsilon_max": level, "needs_detection": 0},
        "detection": _about(rng, noise_slope=80),
        "edge": edge | {name: -edge[name] for name in ("y_h0", "y_h2", "z_h0", "z_h2")},
    }


def _high_ghosts(release: Tables, rng: np.random.Generator) -> Changes:
    """Allow a later source to be detected only where the earlier peaks have almost no height."""
    return {"detection": _about(rng, ghost_second=8, ghost_third=8) | {"needs_first": 0}}


def _undersubtracted(release: Tables, rng: np.random.Generator) -> Changes:
    """Subtract only half of each source, so that it is detected again.

    The joint fit then gives some sources no height at all.
    """
    c_epsilon_min = rng.uniform(0.9, 1.1) * release.correlator.w[0, 0]
    return {
        "counts": {"c_epsilon_min": c_epsilon_min, "c_epsilon_max": 0},
        "detection": _about(rng, ghost_second=0.02, ghost_third=0.01),
    }


def _oversubtracted(release: Tables, rng: np.random.Generator) -> Changes:
    """Subtract so much that all of C can fall below zero, and the estimates of B with it."""
    level = -rng.uniform(0.4, 0.6) * release.correlator.w[0, 0]
    return {"counts": {"c_epsilon_min": level, "c_epsilon_max": level}}


def _near_minimum(release: Tables, rng: np.random.Generator) -> Changes:
    """Give equation 21 a solution in some passes of a map, and none in others."""
    c_epsilon_min = -rng.uniform(0.4, 0.5) * np.ptp(release.correlator.w)
    return {"counts": {"c_epsilon_min": c_epsilon_min, "c_epsilon_max": 0, "rho_q": 0}}


def _no_solution(release: Tables, rng: np.random.Generator) -> Changes:
    """Leave equation 21 no positive solution, so that all three passes find the same peak."""
    w = release.correlator.w
    return {
        "counts": {"c_epsilon_min": -1.5 * np.ptp(w), "c_epsilon_max": 0, "rho_q": 0},
        "detection": {"ghost_second": 0, "ghost_third": 0, "third_keeps": 0},
        "error_radius": {"blend_distance": 0.9 / release.n_d},
    }


def _noise_slope(release: Tables) -> float:
    return 0 if release.is_paper else release.detection.noise_slope


#: This lists the changes that make each set. A later change overrules an earlier one.
SETS: dict[str, tuple[Change, ...]] = {
    "release": (),
    "lopsided": (_lopsided,),
    "rolled": (_rolled,),
    "bad_pixels": (_most_bad_pixels,),
    "small_window": (_small_window,),
    "wide_window": (_every_field, _switched_off, _undersubtracted, _wide_window),
    "every_field": (_lopsided, _rolled, _bad_pixels, _every_field),
    "crowded": (_lopsided, _every_field, _crowded),
    "faint_kernel": (_every_field, _faint_kernel),
    "valleys": (_every_field, _valleys),
    "high_ghosts": (_every_field, _valleys, _high_ghosts),
    "oversubtracted": (_every_field, _switched_off, _oversubtracted),
    "near_minimum": (_switched_off, _wide_window, _near_minimum),
    "no_solution": (_every_field, _no_solution),
}
