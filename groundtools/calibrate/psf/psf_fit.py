"""Fit a PSF model to test images: a shape at each energy, a residual map, and the true centre."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from groundtools.calibrate.fitting.formula import fwhm_arcmin
from groundtools.calibrate.fitting.residual_map import MapFit, Patch, fit_residual_map
from groundtools.calibrate.psf.checked_fit import checked_fit
from groundtools.calibrate.psf.image_checks import without_copies
from groundtools.calibrate.psf.image_fit import ImageFit
from groundtools.compute.fitting import Values
from groundtools.compute.workers import Workers
from groundtools.data.psf_image import PsfImage
from groundtools.errors import InputError
from groundtools.optics.cramer_rao import R90_PER_SIGMA
from groundtools.optics.curve import DEFAULT_EFFECTIVE_AREA
from groundtools.optics.psf_model import (
    DEFAULT_SYSTEMATIC_ARCMIN,
    FIELD_SYSTEMATIC_ARCMIN,
    MAX_OFFSET_ARCMIN,
    PsfModel,
)
from groundtools.optics.spectrum import AbsorbedPowerLaw
from groundtools.optics.weighting import count_spectrum

# An optic's own offset stays under this share of the FWHM, and a misplaced source rarely does.
_NEAR_PER_FWHM = 0.15


@dataclass(frozen=True)
class PsfFit:
    """The model, and the fits that it was made from, by rising energy."""

    model: PsfModel
    images: tuple[ImageFit, ...]
    map_fit: MapFit | None
    at_reference: bool  # This says whether the source is taken to lie at the WCS reference point.
    # This is the systematic at the images' place in the field, or None if they cannot tell it.
    local_systematic_arcmin: float | None

    @property
    def errors(self) -> list[dict[str, float]]:
        """Return the errors of the parameters of each of the model's shapes."""
        return list({fit.image.energy_kev: fit.errors for fit in self.images}.values())


def fit_psf_model(
    images: Sequence[PsfImage],
    *,
    with_map: bool,
    source_at: str,
    fixed: Values,
    seed: int,
    workers: Workers,
) -> PsfFit:
    """Fit the images of each energy, and then one residual map to them all.

    The parameters in `fixed` are held at every energy.

    `source_at` says where the source truly is: "reference", "fit", or "auto".
    A lopsided optic peaks beside the true image of its source, and that offset is most of the
    error of a bright source. It can be measured only if the true image is known. "auto" takes it
    to be the WCS reference point when the formula is not enough and the fits peak near there.
    """
    images = without_copies(images)
    energies = sorted({image.energy_kev for image in images})
    fits: list[ImageFit] = []
    for done, energy in enumerate(energies):
        workers.report("Fitting images", done, len(energies))
        fits += checked_fit([one for one in images if one.energy_kev == energy], fixed)

    patches = [_in_counts(fit) for fit in fits]
    weights = np.array([patch.source.sum() for patch in patches])
    fwhm = float(np.average([fwhm_arcmin(fit.shape) for fit in fits], weights=weights))
    centres = np.array([fit.centre_arcmin for fit in fits])
    is_near = np.average(np.abs(centres), weights=weights) < _NEAR_PER_FWHM * fwhm
    if source_at == "reference" and np.abs(centres).max() > MAX_OFFSET_ARCMIN:
        label = fits[np.abs(centres).argmax()].image.label
        raise InputError(
            f"{label}: the source is over {MAX_OFFSET_ARCMIN:g}′ from the WCS reference"
        )

    def residual_map(parts: Sequence[Patch]) -> MapFit | None:
        workers.report("Residual map", 0, 1)
        return fit_residual_map(parts, fwhm, np.random.default_rng(seed)) if with_map else None

    at_reference = source_at == "reference"
    map_fit = None if at_reference else residual_map(patches)
    if source_at == "auto" and map_fit and is_near:
        at_reference = bool(np.abs(centres).max() < MAX_OFFSET_ARCMIN)
    shapes = {fit.image.energy_kev: fit.shape for fit in fits}
    model, local = PsfModel(tuple(shapes), tuple(shapes.values())), None
    if at_reference:
        fits = [replace(fit, patch=_from_reference(fit.patch, fit)) for fit in fits]
        map_fit = residual_map(list(map(_from_reference, patches, fits)))
        of_image = np.array([fit.image.energy_kev for fit in fits])
        offsets = [
            complex(np.average(centres, weights=(of_image == e) * weights)) for e in energies
        ]
        model = replace(model, offsets_arcmin=tuple(offsets))
        if map_fit and len(energies) > 1:
            local = _systematic_arcmin(model, fits)
    here = DEFAULT_SYSTEMATIC_ARCMIN if local is None else local
    model = replace(
        model,
        residual=map_fit.residual if map_fit else None,
        systematic_arcmin=float(np.hypot(here, FIELD_SYSTEMATIC_ARCMIN)),
    )
    return PsfFit(model, tuple(fits), map_fit, at_reference, local)


def _from_reference(patch: Patch, fit: ImageFit) -> Patch:
    y, z = fit.centre_arcmin.real, fit.centre_arcmin.imag
    return replace(patch, dy_arcmin=patch.dy_arcmin + y, dz_arcmin=patch.dz_arcmin + z)


def _systematic_arcmin(model: PsfModel, fits: Sequence[ImageFit]) -> float:
    """Return the r90 that the uncertainty of the peak's offsets adds to a typical burst.

    It is the error of the burst's mean offset, in quadrature with the shift of that mean if the
    photon index is off by 0.5.
    """
    energies = model.energies_kev
    harder, typical, softer = (
        count_spectrum(AbsorbedPowerLaw(index, 1.5e21), DEFAULT_EFFECTIVE_AREA, (0.2, 10))
        for index in (1.5, 2.0, 2.5)
    )
    shift = (harder.share - softer.share) @ model.offsets_at(typical.energy_kev) / 2
    shares = [
        typical.share @ np.interp(typical.energy_kev, energies, one)
        for one in np.eye(len(energies))
    ]
    # The offset at an energy is the mean over its images.
    of_images = [[f.centre_error_arcmin for f in fits if f.image.energy_kev == e] for e in energies]
    errors = [np.linalg.norm(one) / len(one) for one in of_images]
    noise = R90_PER_SIGMA * np.linalg.norm(np.multiply(shares, errors))
    return float(np.hypot(noise, abs(shift)))


def _in_counts(fit: ImageFit) -> Patch:
    """Scale a normalized image so that its pixel-to-pixel scatter is that of counts."""
    patch = fit.patch
    if fit.image.is_counts:
        return patch
    expected = patch.source + patch.rest
    steps = np.diff((patch.counts - expected) / np.sqrt(np.maximum(expected, 1e-9)), axis=0)
    used = np.minimum(expected[1:], expected[:-1]) > np.median(expected[expected > 0])
    scale = 1 / max(float(np.mean(steps[used] ** 2)) / 2, 0.01)
    layers = {name: getattr(patch, name) * scale for name in ("counts", "source", "rest")}
    return replace(patch, **layers)
