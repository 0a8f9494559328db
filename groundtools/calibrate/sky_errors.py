"""How far the on-board model puts known sources from where they are on the sky."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from groundtools.calibrate.joint_fit import JointFit, Target
from groundtools.optics.cramer_rao import R90_PER_SIGMA
from groundtools.optics.geometry import ARCMIN_PER_RADIAN, field_arcmin, tangent_of
from groundtools.tables.encode import with_values
from onboard_model import Tables, localize_batch
from onboard_model.arrays import Complexes, Floats


@dataclass(frozen=True)
class SkyErrors:
    """For each pointing: measured less true, as dy + i·dz, and the σ per axis of noise alone."""

    offsets_arcmin: Complexes
    noise_arcmin: Floats

    @property
    def rms_arcmin(self) -> float:
        return float(np.sqrt(np.mean(np.abs(self.offsets_arcmin) ** 2)))


def sky_errors(tables: Tables, targets: Sequence[Target]) -> SkyErrors:
    """Where a pointing has several sources, the one found nearest to its target counts."""
    bare = with_values(tables, error_radius={"systematic_arcmin": 0})
    found = localize_batch(bare, [one.exposure.photon_map(bare) for one in targets])
    true = np.array([[one.exposure.target] for one in targets])
    offsets = (tangent_of(found.theta_deg, found.phi_deg) - true) * ARCMIN_PER_RADIAN
    is_source = np.arange(offsets.shape[1]) <= [[len(one.neighbours)] for one in targets]
    chosen = np.arange(len(targets)), np.where(is_source, np.abs(offsets), np.inf).argmin(axis=1)
    return SkyErrors(offsets[chosen], found.r90_arcmin[chosen] / R90_PER_SIGMA)


def worst_allowed_rms_arcmin(before: SkyErrors, after: SkyErrors) -> float:
    """The old rms, plus two standard errors of what the noise of the photons can add to it."""
    scatter = 2 * np.mean(after.noise_arcmin**2) / np.sqrt(len(after.noise_arcmin))
    return float(np.sqrt(before.rms_arcmin**2 + 2 * scatter))


def remaining_systematic_arcmin(
    tables: Tables, targets: Sequence[Target], joint: JointFit, before_arcmin: float
) -> float:
    """The r90 of the scatter that noise does not explain, with the geometry's own uncertainty.

    All photons count here, so the scatter is corrected for the parameters that were fitted to
    it. A pointing with a neighbour is biased by it and is left out. If too few remain to show a
    scatter, the parent's systematic stands.
    """
    errors = joint.fit.errors
    field = field_arcmin(joint.geometry)
    lever = field / np.sqrt(12)  # the rms distance from the axis, along y or z
    turn = np.radians(errors.get("roll_deg", 0)) ** 2
    stretch = (errors.get("focal_length_mm", 0) / joint.geometry.focal_length_mm) ** 2
    variance = (errors["axis_y"] ** 2 + errors["axis_z"] ** 2) / 2 * field**2
    variance += (turn + stretch) * lever**2

    lone = [one for one in targets if not one.neighbours]
    freedom = 2 * len(lone) - (4 if "roll_deg" in errors else 2)
    if freedom < 4 or "roll_deg" not in errors:
        return max(before_arcmin, R90_PER_SIGMA * float(np.sqrt(variance)))
    found = sky_errors(tables, lone)
    excess = np.sum(np.abs(found.offsets_arcmin) ** 2) / freedom - np.mean(found.noise_arcmin**2)
    return R90_PER_SIGMA * float(np.sqrt(variance + max(excess, 0)))
