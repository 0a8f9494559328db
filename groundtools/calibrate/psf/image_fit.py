"""The Leicester formula, fitted to the test images of one energy."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from groundtools.calibrate.fitting.formula import (
    ARM_LENGTH,
    SHAPE_NAMES,
    USUAL_ARM_LENGTH_ARCMIN,
    USUAL_ARM_STRENGTH,
    USUAL_CORE_INDEX,
    bound_cause,
    free_shape,
    pixel_profile,
    shape_of,
)
from groundtools.calibrate.fitting.level import Level
from groundtools.calibrate.fitting.likelihood import (
    Component,
    Image,
    PoissonFit,
    Values,
    fit_poisson,
)
from groundtools.calibrate.fitting.residual_map import Patch
from groundtools.calibrate.psf.image_start import ImageStart, block_sums, prepared
from groundtools.compute.fitting import FreeParameter
from groundtools.errors import FitError
from groundtools.formats.psf_images import PsfImage
from groundtools.optics.leicester import Shape
from onboard_model.arrays import Floats

_USEFUL_ARM_ERROR = 0.25  # of H: known any worse, the usual value is the better guess


@dataclass(frozen=True)
class ImageFit:
    """One image's part of a fit. Errors are empty for an image that does not hold counts."""

    image: PsfImage
    shape: Shape
    errors: dict[str, float]
    arm_length_held: bool
    centre_arcmin: Floats
    centre_error_arcmin: float | None
    unevenness: float  # of the background, over the part of the image that is fitted
    patch: Patch

    def chi_squared(self, ratio: Floats | float = 1.0) -> float | None:
        """Pearson's χ² per cell of about 2′, whose expectation is 1 however few the counts."""
        if not self.image.is_counts:
            return None
        factor = np.maximum(1, np.rint(2 / self.image.pixel_arcmin.mean())).astype(int)
        expected = block_sums(self.patch.source * ratio + self.patch.rest, factor)
        counts, used = block_sums(self.patch.counts, factor), expected > 0.01
        return float(np.mean((counts - expected)[used] ** 2 / expected[used]))


def fit_images(images: Sequence[PsfImage], arm_length_arcmin: float | None) -> list[ImageFit]:
    """One shape for all the images; each has its own centre, flux and background.

    H is held at `arm_length_arcmin`, or else fitted, or held at 80′ if the images cannot tell it.
    A background slopes only where its image calls for that.

    Raises
    ------
    InputError
        If an image shows no source.
    FitError
        If the formula cannot describe an image.
    """
    starts = [prepared(image) for image in images]
    levels = [Level(f"image{k}", one.image.valid.astype(float)) for k, one in enumerate(starts)]
    arm_length = arm_length_arcmin or USUAL_ARM_LENGTH_ARCMIN
    fit = _fit(starts, levels, arm_length)
    levels = [
        level.as_called_for(level.measured(fit, mixture))
        for level, mixture in zip(levels, fit.mixtures, strict=True)
    ]
    fit = _fit(starts, levels, arm_length_arcmin)
    if arm_length_arcmin is None and not _tells_arm_length(fit):
        fit = _fit(starts, levels, arm_length)
    _check_bounds(fit, starts)

    values, errors = {ARM_LENGTH: arm_length} | fit.values, fit.errors
    has_errors = all(image.is_counts for image in images)
    fits = []
    for k, (start, level, mixture) in enumerate(zip(starts, levels, fit.mixtures, strict=True)):
        y, z = start.image.coordinates()
        fits.append(
            ImageFit(
                image=start.image,
                shape=shape_of(values),
                errors={n: errors[n] for n in SHAPE_NAMES if has_errors and n in errors},
                arm_length_held=ARM_LENGTH not in fit.values,
                centre_arcmin=np.array([values[f"y{k}"], values[f"z{k}"]]),
                centre_error_arcmin=max(errors[f"y{k}"], errors[f"z{k}"]) if has_errors else None,
                unevenness=abs(level.slope_in(values)),
                patch=Patch.of(mixture, y - values[f"y{k}"], z - values[f"z{k}"]),
            )
        )
    return fits


def _fit(
    starts: Sequence[ImageStart], levels: Sequence[Level], arm_length_arcmin: float | None
) -> PoissonFit:
    """H is free if it is None."""
    usual = USUAL_CORE_INDEX, USUAL_ARM_STRENGTH, USUAL_ARM_LENGTH_ARCMIN
    free = free_shape(Shape(starts[0].width_arcmin, *usual))
    held = {} if arm_length_arcmin is None else {ARM_LENGTH: arm_length_arcmin}
    free = {name: parameter for name, parameter in free.items() if name not in held}
    shape_names = list(free)

    def source(k: int, image: PsfImage) -> Component:
        y, z = image.coordinates()

        def template(values: Values) -> Floats:
            shape = shape_of({**values, **held})
            along_y = pixel_profile(shape, y - values[f"y{k}"], image.pixel_arcmin[0])
            along_z = pixel_profile(shape, z - values[f"z{k}"], image.pixel_arcmin[1])
            return np.asarray(along_y * along_z * image.valid)[None]

        return Component([*shape_names, f"y{k}", f"z{k}"], template)

    def priors(values: Values) -> list[float]:
        return [residual for level in levels for residual in level.priors(values)]

    images = []
    for k, ((image, centre, width), level) in enumerate(zip(starts, levels, strict=True)):
        for axis, start in zip("yz", centre, strict=True):
            free[f"{axis}{k}"] = FreeParameter(start, start - width, start + width)
        free |= level.free
        images.append(Image(image.values[None], [level.component, source(k, image)]))
    return fit_poisson(", ".join(one.image.label for one in starts), images, free, priors)


def _tells_arm_length(fit: PoissonFit) -> bool:
    is_precise = fit.errors[ARM_LENGTH] < _USEFUL_ARM_ERROR * fit.values[ARM_LENGTH]
    return is_precise and not set(fit.on_bounds) & set(SHAPE_NAMES)


def _check_bounds(fit: PoissonFit, starts: Sequence[ImageStart]) -> None:
    for k, one in enumerate(starts):
        if {f"y{k}", f"z{k}"} & set(fit.on_bounds):
            raise FitError(
                f"{one.image.label}: the fit runs off by {one.width_arcmin:.0f}′ from the "
                "brightest spot, so that is not the core of a source; mask what else is bright"
            )
    if stuck := [name for name in fit.on_bounds if name in SHAPE_NAMES]:
        labels = ", ".join(one.image.label for one in starts)
        raise FitError(f"{labels}: {bound_cause(stuck[0], fit.values[stuck[0]])}")
