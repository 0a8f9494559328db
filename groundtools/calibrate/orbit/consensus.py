"""Find the geometry that most pointings agree on, and the pointings that do not.

In complex numbers, the position on the detector is axis + scale × tangent, where the scale holds
both F/L and the roll. So two pointings fix a geometry, and any number give a straight-line fit.
"""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from groundtools.optics.geometry import field_arcmin, to_detector
from onboard_model.arrays import Complexes, Flags, Floats
from onboard_model.layout import Geometry

# These limits are more than a launch can do to a telescope.
MAX_AXIS_SHIFT_ARCMIN = 15.0
MAX_ROLL_CHANGE_DEG = 10.0
MAX_FOCAL_CHANGE = 0.06

_OPTIC_ARCMIN = 0.05  # No position is trusted to better than this, however bright its source is.
# A pointing agrees if it lies within this many σ, added in quadrature to the share of the FWHM by
# which the bare formula can be off.
_AGREEING_SIGMAS, _FORMULA_PER_FWHM = 5, 0.04
# Roll and F are fitted only if the roll can be known this well. The same error in F is 0.5%.
_USEFUL_ROLL_DEG = 0.3


@dataclass(frozen=True)
class Consensus:
    """A geometry, which pointings agree with it, and how far each lies from it."""

    geometry: Geometry
    agrees: Flags
    offsets_arcmin: Floats
    # This says whether the pointings are spread widely enough to give the roll and F.
    constrains_scale: bool


def find_consensus(
    parent: Geometry,
    tangents: Complexes,
    positions: Complexes,
    errors_arcmin: Floats,
    fwhm_arcmin: float,
) -> Consensus:
    """Try the geometry of each pointing and each pair, and keep the one that most agree with."""
    errors = np.hypot(errors_arcmin, _OPTIC_ARCMIN)
    tolerance = np.hypot(_AGREEING_SIGMAS * errors, _FORMULA_PER_FWHM * fwhm_arcmin)

    def through(chosen: Flags) -> Consensus:
        geometry, constrained = _line_fit(
            parent, tangents[chosen], positions[chosen], errors[chosen]
        )
        offsets = np.abs(to_detector(geometry, tangents) - positions) * field_arcmin(geometry)
        agrees = (offsets < tolerance) & _is_plausible(geometry, parent)
        return Consensus(geometry, agrees, offsets, constrained)

    def support(found: Consensus) -> tuple[int, float]:
        moved = np.abs(to_detector(found.geometry, tangents) - to_detector(parent, tangents))
        return int(found.agrees.sum()), -float(moved[found.agrees].sum())

    indices = np.arange(len(tangents))
    seeds = [np.isin(indices, seed) for size in (1, 2) for seed in combinations(indices, size)]
    best = max(map(through, seeds), key=support)
    for _ in range(3):
        if best.agrees.any():
            best = through(best.agrees)
    return best


def _line_fit(
    parent: Geometry, tangents: Complexes, positions: Complexes, errors_arcmin: Floats
) -> tuple[Geometry, bool]:
    """Fit a geometry to the pointings, and say whether they constrain the roll and F.

    Those two stay the parent's where the pointings cannot give them to 0.3° and 0.5%.
    """
    weights = (field_arcmin(parent) / errors_arcmin) ** 2
    predicted = to_detector(parent, tangents)
    lever = predicted - np.average(predicted, weights=weights)
    information = float((weights * np.abs(lever) ** 2).sum())
    constrained = information > np.radians(_USEFUL_ROLL_DEG) ** -2
    change = (weights * lever.conj() * positions).sum() / information if constrained else 1.0
    turned = replace(
        parent,
        focal_length_mm=parent.focal_length_mm * max(float(abs(change)), 1e-6),
        roll_deg=parent.roll_deg + float(np.angle(change, deg=True)),
    )
    shift = complex(np.average(positions - to_detector(turned, tangents), weights=weights))
    moved = replace(turned, axis_y=parent.axis_y + shift.real, axis_z=parent.axis_z + shift.imag)
    return moved, bool(constrained)


def _is_plausible(geometry: Geometry, parent: Geometry) -> bool:
    """Return whether a launch could cause this change. If not, the catalogue is likely wrong."""
    shift = np.hypot(geometry.axis_y - parent.axis_y, geometry.axis_z - parent.axis_z)
    return bool(
        shift * field_arcmin(parent) < MAX_AXIS_SHIFT_ARCMIN
        and abs(geometry.roll_deg - parent.roll_deg) < MAX_ROLL_CHANGE_DEG
        and abs(geometry.focal_length_mm / parent.focal_length_mm - 1) < MAX_FOCAL_CHANGE
    )
