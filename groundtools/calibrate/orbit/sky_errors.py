"""Measure how far the on-board model puts known sources from where they are on the sky.

The noise that these offsets are judged against comes from the PSF and the photons, by the
Cramér–Rao bound, and never from the error radius of the tables that are being judged.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from groundtools.calibrate.fitting.dataset import BINS
from groundtools.calibrate.fitting.poisson import Mixture
from groundtools.calibrate.orbit.joint_fit import JointFit, Target
from groundtools.calibrate.orbit.recalibration import Recalibration
from groundtools.data.calibration import GEOMETRY
from groundtools.optics.background import Background
from groundtools.optics.cramer_rao import R90_PER_SIGMA, position_covariance
from groundtools.optics.geometry import ARCMIN_PER_RADIAN, field_arcmin, tangent_of
from groundtools.optics.psf import Psf
from groundtools.optics.psf_model import FIELD_SYSTEMATIC_ARCMIN
from onboard_model import Tables, localize_batch
from onboard_model.arrays import Complexes, Floats
from onboard_model.pixels import bad_pixel_mask, block_sums, count_image
from onboard_model.thresholds import N_PIXELS

_SIGMAS = 2.0  # A change counts as a gain or as a loss only if it exceeds its noise by this factor.
# The geometry is fitted to four times the held-out photons. Its noise changes the sum of their
# squared offsets by up to 1 ± 2 of their variances, however many the pointings, with long tails.
_GEOMETRY_VARIANCES = 12.0
_FEWEST_DEGREES_OF_FREEDOM = 4  # Fewer degrees of freedom than this cannot show a scatter.


@dataclass(frozen=True)
class SkyErrors:
    """Each pointing's measured less true direction, as dy + i·dz, and its noise per axis (1σ)."""

    offsets_arcmin: Complexes
    noise_arcmin: Floats

    @property
    def rms_arcmin(self) -> float:
        """Return the rms distance from the true positions."""
        return float(np.sqrt(np.mean(np.abs(self.offsets_arcmin) ** 2)))


@dataclass(frozen=True)
class Gain:
    """The fall in the rms sky error from one set of tables to another, and its 1σ noise."""

    arcmin: float
    noise_arcmin: float

    @property
    def exceeds_noise(self) -> bool:
        """Return whether the gain is over 2σ."""
        return self.arcmin > _SIGMAS * self.noise_arcmin


def sky_errors(
    tables: Tables, targets: Sequence[Target], result: Recalibration, psf: Psf
) -> SkyErrors:
    """Localize `targets`, which are pointings of `result`. `psf` is the fitted, weighted one.

    Where a pointing has several sources, the peak nearest to its target counts: the paper's
    software may rank the ghost of a brighter one above it.
    """
    model, geometry, grid = result.joint.model, result.joint.geometry, result.grid
    maps, noise, is_good = [], [], ~bad_pixel_mask(tables.bad_pixels.pixels)
    for target in targets:
        exposure = target.exposure
        mixture = target.mixture(exposure.banded(grid), grid, model, geometry)
        on_board = block_sums(count_image(exposure.i, exposure.j) * is_good, N_PIXELS // tables.n_d)
        maps.append(_flattened(on_board, mixture, grid.live))
        at, (background, counts) = exposure.position(geometry), mixture.counts[:2]
        bound = position_covariance(psf, at.real, at.imag, max(counts, 1), max(background, 1))
        noise.append(np.sqrt(np.trace(bound) / 2))

    found = localize_batch(tables, maps)
    true = np.array([[one.exposure.target] for one in targets])
    offsets = (tangent_of(found.theta_deg, found.phi_deg) - true) * ARCMIN_PER_RADIAN
    nearest = [
        min(row, key=abs) if target.neighbours else row[0]
        for row, target in zip(offsets, targets, strict=True)
    ]
    return SkyErrors(np.array(nearest), np.array(noise))


def _flattened(photon_map: Floats, mixture: Mixture, live: Floats) -> Floats:
    """Reweight a photon map to what it would be on a flat background of as many counts.

    Stray light pulls the on-board position whatever the tables, and the error radius allows for
    it by `background.unevenness`. Left in, it would be taken for a fault of the optic too.
    """
    background, *sources = mixture.parts
    flat = Background().expected_map(BINS) * live
    flat *= background.sum() / flat.sum()
    ratio = sum(sources, flat) / np.maximum(sum(sources, background), 1e-12)
    finer = np.ones((len(photon_map) // BINS,) * 2)
    return np.asarray(photon_map * np.kron(ratio, finer))


def worst_allowed_rms_arcmin(before: SkyErrors) -> float:
    """Return the old rms, plus what chance can add to it if the instrument has not changed.

    That is two standard errors of the noise of these photons, and the noise of the new geometry.
    """
    variance, count = np.mean(before.noise_arcmin**2), len(before.noise_arcmin)
    scatter = 2 * variance / np.sqrt(count)
    of_geometry = _GEOMETRY_VARIANCES * variance / count
    return float(np.sqrt(before.rms_arcmin**2 + _SIGMAS * scatter + of_geometry))


def gain_of(before: SkyErrors, after: SkyErrors) -> Gain:
    """Return the fall in the rms sky error from `before` to `after`, with its noise.

    Both sets of tables saw the same photons, so their noise is shared and only the shift between
    them counts. With b and a the offsets before and after, |b|² - |a|² = |b - a|² + 2 (b - a)·a,
    and only the last a has noise.
    """
    shifts = np.abs(before.offsets_arcmin - after.offsets_arcmin)
    noise_of_squares = 2 * np.linalg.norm(shifts * after.noise_arcmin) / len(shifts)
    noise = noise_of_squares / (before.rms_arcmin + after.rms_arcmin)
    return Gain(before.rms_arcmin - after.rms_arcmin, float(noise))


def observed_gain(old: Tables, new: Tables, result: Recalibration, psf: Psf) -> tuple[float, Gain]:
    """Return the rms sky error of all photons with the `old` tables, and the `new` ones' gain.

    All the photons are five times the held-out ones, so they can show a far smaller change. But the
    new geometry was fitted to them, and each fitted parameter lowers the sum of their squared
    offsets by two variances (Mallows' C_p). That amount is therefore added back.
    """
    before, after = (sky_errors(one, result.whole, result, psf) for one in (old, new))
    fitted = sum(name in result.joint.fit.free for name in GEOMETRY)
    flattery = 2 * fitted * np.mean(after.noise_arcmin**2) / len(result.whole)
    honest_rms = float(np.sqrt(after.rms_arcmin**2 + flattery))
    noise = gain_of(before, after).noise_arcmin
    return before.rms_arcmin, Gain(before.rms_arcmin - honest_rms, noise)


def remaining_systematic_arcmin(
    tables: Tables, result: Recalibration, psf: Psf, before_arcmin: float
) -> float:
    """Return the systematic r90 that remains after the recalibration.

    It is the scatter that noise does not explain, together with the geometry's own uncertainty.

    All photons count here, so the scatter is corrected for the parameters that were fitted to
    it. If too few sources are alone to show a scatter, the parent's systematic stands. Sources at
    one place on the detector say nothing of the rest of the field, which then gets its own term.
    """
    variance, lone = _geometry_variance(result.joint), result.lone
    if not result.spans_field:
        variance += (FIELD_SYSTEMATIC_ARCMIN / R90_PER_SIGMA) ** 2
    freedom = 2 * len(lone) - 4  # Four parameters were fitted: the axis's y and z, the roll and F.
    if freedom < _FEWEST_DEGREES_OF_FREEDOM or "roll_deg" not in result.joint.fit.free:
        return max(before_arcmin, R90_PER_SIGMA * float(np.sqrt(variance)))
    found = sky_errors(tables, lone, result, psf)
    excess = np.sum(np.abs(found.offsets_arcmin) ** 2) / freedom - np.mean(found.noise_arcmin**2)
    return R90_PER_SIGMA * float(np.sqrt(variance + max(excess, 0)))


def _geometry_variance(joint: JointFit) -> float:
    """Return the variance that the geometry's errors give a position, in arcmin² per axis.

    It is the mean for a source anywhere in the field.
    """
    errors, field = joint.fit.errors, field_arcmin(joint.geometry)
    lever = field / np.sqrt(12)  # This is the rms distance from the axis, along y or z.
    turn = np.radians(errors.get("roll_deg", 0)) ** 2
    stretch = (errors.get("focal_length_mm", 0) / joint.geometry.focal_length_mm) ** 2
    shift = (errors["axis_y"] ** 2 + errors["axis_z"] ** 2) / 2
    return float(shift * field**2 + (turn + stretch) * lever**2)
