"""The Leicester formula, fitted to the test images of one energy."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations

import numpy as np

from groundtools.calibrate.fitting import formula
from groundtools.calibrate.fitting.background import BackgroundComponent
from groundtools.calibrate.fitting.formula import ARM_LENGTH, SHAPE_NAMES, USUAL_SHAPE
from groundtools.calibrate.fitting.likelihood import PoissonFit, fit_poisson, free_vector, vector_in
from groundtools.calibrate.fitting.poisson import Image
from groundtools.calibrate.fitting.residual_map import Patch
from groundtools.calibrate.fitting.templates import BandedPsf, PixelGrid
from groundtools.calibrate.psf.image_start import ImageStart, prepared
from groundtools.compute.fitting import Values
from groundtools.errors import FitError
from groundtools.formats.psf_images import PsfImage
from groundtools.optics.leicester import Shape
from onboard_model.arrays import Floats
from onboard_model.pixels import block_sums

_USEFUL_ARM_ERROR = 0.25  # of H: known any worse, the usual value is the better guess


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


def fit_images(images: Sequence[PsfImage], fixed: Values) -> list[ImageFit]:
    """One shape for all the images; each has its own centre, flux and background.

    The parameters in `fixed` are held. So is H, at 80′, if the images cannot tell it.
    A background slopes only where its image calls for that.

    Raises
    ------
    InputError
        If an image shows no source.
    FitError
        If the formula cannot describe an image.
    """
    starts = [prepared(image) for image in images]
    planes = [
        BackgroundComponent(f"slope{k}", one.image.valid.astype(float))
        for k, one in enumerate(starts)
    ]
    with_arm_length = {ARM_LENGTH: USUAL_SHAPE.arm_half_length_arcmin, **fixed}
    fit = _fit(starts, planes, with_arm_length)
    backgrounds = [
        one.as_called_for(one.measured(fit, mixture))
        for one, mixture in zip(planes, fit.mixtures, strict=True)
    ]
    with_free_arms = None if ARM_LENGTH in fixed else _fit_arm_length(starts, backgrounds, fixed)
    fit = with_free_arms or _fit(starts, backgrounds, with_arm_length)
    _check_bounds(fit, starts)

    errors = fit.errors if all(image.is_counts for image in images) else {}
    with_errors = [name for name in SHAPE_NAMES if name in errors]
    fits = []
    for k, (start, mixture) in enumerate(zip(starts, fit.mixtures, strict=True)):
        (y, z), centre = start.image.coordinates(), vector_in(fit.values, f"centre{k}")
        fits.append(
            ImageFit(
                image=start.image,
                shape=formula.shape_of(fit.values),
                errors={name: errors[name] for name in with_errors},
                correlations={two: fit.correlation(*two) for two in combinations(with_errors, 2)},
                held=[name for name in SHAPE_NAMES if name not in fit.free],
                centre_arcmin=centre,
                centre_error_arcmin=max(errors.get(f"centre{k}_{axis}", 0) for axis in "yz"),
                unevenness=abs(backgrounds[k].at(fit.values).slope or 0),
                patch=Patch.of(mixture, y - centre.real, z - centre.imag),
            )
        )
    return fits


def _fit(
    starts: Sequence[ImageStart], backgrounds: Sequence[BackgroundComponent], fixed: Values
) -> PoissonFit:
    first_guess = replace(USUAL_SHAPE, core_width_arcmin=starts[0].width_arcmin)
    of_shape, images = formula.shape_parameters(first_guess, fixed), []
    for k, (image, centre, width) in enumerate(starts):
        grid = PixelGrid(*image.coordinates(), image.pixel_arcmin.tolist(), backgrounds[k].live)
        source = grid.source(
            lambda values: BandedPsf(formula.shape_of(values)),
            partial(vector_in, name=f"centre{k}"),
            of_shape | free_vector(f"centre{k}", centre, centre, width),
        )
        images.append(Image(image.values[None], [backgrounds[k].component, source]))
    labels = ", ".join(one.image.label for one in starts)
    return fit_poisson(labels, images, [one.prior for one in backgrounds])


def _fit_arm_length(
    starts: Sequence[ImageStart], backgrounds: Sequence[BackgroundComponent], fixed: Values
) -> PoissonFit | None:
    """The fit with H free, or None if the images cannot tell it."""
    try:
        fit = _fit(starts, backgrounds, fixed)
    except FitError:  # in a faint image, each photon that the end of an arm passes is a step
        return None
    is_precise = fit.errors[ARM_LENGTH] < _USEFUL_ARM_ERROR * fit.values[ARM_LENGTH]
    return fit if is_precise and not set(fit.on_bounds) & set(SHAPE_NAMES) else None


def _check_bounds(fit: PoissonFit, starts: Sequence[ImageStart]) -> None:
    for k, one in enumerate(starts):
        if {f"centre{k}_y", f"centre{k}_z"} & set(fit.on_bounds):
            raise FitError(
                f"{one.image.label}: the fit runs off by {one.width_arcmin:.0f}′ from the "
                "brightest spot, so that is not the core of a source; mask what else is bright"
            )
    formula.check_shape(", ".join(one.image.label for one in starts), fit)
