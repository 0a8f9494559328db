"""Fit the Leicester formula to the test images of one energy."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from groundtools.calibrate.fitting import formula
from groundtools.calibrate.fitting.dataset import Dataset
from groundtools.calibrate.fitting.formula import ARM_LENGTH, SHAPE_NAMES, USUAL_SHAPE
from groundtools.calibrate.fitting.residual_map import Patch
from groundtools.calibrate.fitting.sky_model import Candidate, SkyFit, SkyModel
from groundtools.calibrate.fitting.templates import BandedPsf, PixelGrid
from groundtools.calibrate.psf.image_start import Start
from groundtools.compute.fitting import Values
from groundtools.data.psf_image import PsfImage
from groundtools.errors import FitError
from groundtools.optics.leicester import Shape
from onboard_model.arrays import Floats
from onboard_model.pixels import block_sums

# H is fitted only if its error is under this share of it. Otherwise the usual value is the better
# guess.
_USEFUL_ARM_ERROR = 0.25
_SHORT_ARMS_ARCMIN = 35.0


@dataclass(frozen=True)
class ImageFit:
    """One image's part of a fit. It has errors and correlations only if the images hold counts."""

    image: PsfImage
    shape: Shape
    errors: dict[str, float]
    correlations: dict[tuple[str, str], float]
    held: list[str]
    centre_arcmin: complex
    centre_error_arcmin: float
    unevenness: float  # This is the background's slope, over the part of the image that is fitted.
    patch: Patch

    def chi_squared(self, ratio: Floats | float = 1.0) -> float | None:
        """Return Pearson's χ² per cell of about 2′, or None if the image does not hold counts.

        Its expectation is 1 however few the counts are.
        """
        return float(self.cell_misfits(2, ratio).mean()) if self.image.is_counts else None

    def cell_misfits(self, cell_arcmin: float, ratio: Floats | float = 1.0) -> Floats:
        """Return the terms of Pearson's χ², for the formula times `ratio`."""
        factor = np.maximum(1, np.rint(cell_arcmin / self.image.pixel_arcmin.mean())).astype(int)
        expected = block_sums(self.patch.source * ratio + self.patch.rest, factor)
        counts, used = block_sums(self.patch.counts, factor), expected > 0.01
        return np.asarray((counts - expected)[used] ** 2 / expected[used])


def fit_images(starts: Sequence[Start], fixed: Values, near: Shape | None = None) -> list[ImageFit]:
    """Fit one shape to all the images. Each has its own centre, flux and background.

    The parameters in `fixed` are held. So is H, at 80′, if the images cannot tell it.
    A background slopes only where its image calls for that. The search for H may begin `near` a
    known shape.

    Raises
    ------
    FitError
        If the formula cannot describe an image.
    """
    images, centres, widths = zip(*starts, strict=True)
    guess, sources = replace(USUAL_SHAPE, core_width_arcmin=widths[0]), []
    for k, image in enumerate(images):
        (y, z), live = image.coordinates(), image.valid.astype(float)
        grid = PixelGrid(y, z, image.pixel_arcmin.tolist(), live)
        dataset = Dataset(image.values[None], BandedPsf(guess), grid)
        sources.append(Candidate(f"centre{k}", dataset, centres[k], reach=widths[k]))
    labels = ", ".join(image.label for image in images)

    usual_arms = formula.free_shape(guess, {ARM_LENGTH: guess.arm_half_length_arcmin, **fixed})
    model = replace(SkyModel.empty([one.home for one in sources]).adding(*sources), psf=usual_arms)
    model = replace(model, backgrounds=model.fitted(labels).backgrounds_as_called_for)
    best = _telling_arms(labels, model, near or guess, fixed) or model.fitted(labels)
    # Arms that start far too long vanish before they can shrink, so try shorter ones.
    if _is_on_a_bound(best):
        shorter = replace(guess, arm_half_length_arcmin=_SHORT_ARMS_ARCMIN)
        best = _telling_arms(labels, model, shorter, fixed) or best
    for image, source in zip(images, sources, strict=True):
        if set(source.parameters) & set(best.fit.on_bounds):
            raise FitError(
                f"{image.label}: the fit runs off by {source.reach:.0f}′ from the "
                "brightest spot, so that is not the core of a source; mask what else is bright"
            )
    formula.check_shape(labels, best.fit)

    errors = best.fit.errors if all(image.is_counts for image in images) else {}
    with_errors = [name for name in SHAPE_NAMES if name in errors]
    return [
        ImageFit(
            image=image,
            shape=formula.shape_of(best.fit.values),
            errors={name: errors[name] for name in with_errors},
            correlations={two: best.fit.correlation(*two) for two in combinations(with_errors, 2)},
            held=[name for name in SHAPE_NAMES if name not in best.fit.free],
            centre_arcmin=source.position,
            centre_error_arcmin=max(errors.get(name, 0) for name in source.parameters),
            unevenness=abs(best.model.backgrounds[source.home].slope or 0),
            patch=best.patch(source.home),
        )
        for image, source in zip(images, best.model.sources, strict=True)
    ]


def _telling_arms(labels: str, model: SkyModel, start: Shape, fixed: Values) -> SkyFit | None:
    """Return the fit with H free, or None if H is held or the images cannot determine it."""
    if ARM_LENGTH in fixed:
        return None
    try:
        best = replace(model, psf=formula.free_shape(start, fixed)).fitted(labels)
    # In a faint image, the likelihood has a kink wherever the end of an arm passes a photon.
    except FitError:
        return None
    is_precise = best.fit.errors[ARM_LENGTH] < _USEFUL_ARM_ERROR * best.fit.values[ARM_LENGTH]
    return best if is_precise and not _is_on_a_bound(best) else None


def _is_on_a_bound(best: SkyFit) -> bool:
    return bool(set(best.fit.on_bounds) & set(SHAPE_NAMES))
