"""The Leicester formula, fitted to the test images of one energy."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter

from groundtools.calibrate.formula import ARM_LENGTH, free_shape, pixel_profile, shape_of
from groundtools.calibrate.residual_map import Patch
from groundtools.compute.fitting import BoundError, FreeParameter
from groundtools.compute.likelihood import PoissonFit, fit_poisson
from groundtools.errors import FitError, InputError
from groundtools.formats.psf_images import PsfImage
from groundtools.optics.leicester import Shape
from onboard_model.arrays import Floats

USUAL_ARM_LENGTH_ARCMIN = 80.0

_FINEST_PIXEL_ARCMIN = 0.25  # finer pixels cost time and add nothing
_REACH_ARCMIN = 120.0
_NOMINAL_COUNTS = 1e6


@dataclass(frozen=True)
class ImageFit:
    """One image's part of a fit. Errors are empty for an image that does not hold counts."""

    image: PsfImage
    shape: Shape
    errors: dict[str, float]
    arm_length_held: bool
    centre_arcmin: Floats
    centre_error_arcmin: float | None
    patch: Patch

    def chi_squared(self, ratio: Floats | float = 1.0) -> float | None:
        """Pearson's χ² per cell of about 2′, whose expectation is 1 however few the counts."""
        if not self.image.is_counts:
            return None
        factor = np.maximum(1, np.rint(2 / self.image.pixel_arcmin.mean())).astype(int)
        expected = _blocks(self.patch.source * ratio + self.patch.rest, factor)
        counts, used = _blocks(self.patch.counts, factor), expected > 0.01
        return float(np.mean((counts - expected)[used] ** 2 / expected[used]))


def fit_images(images: Sequence[PsfImage], arm_length_arcmin: float | None) -> list[ImageFit]:
    """One shape for all the images; each has its own centre, flux and background.

    H is held at `arm_length_arcmin`, or else fitted, or held at 80′ if the images cannot tell it.
    """
    prepared = [_prepared(image) for image in images]
    images = [image for image, _, _ in prepared]
    start = Shape(prepared[0][2], 1.4, 0.5, USUAL_ARM_LENGTH_ARCMIN)
    free = free_shape(start)
    for k, (_, (y, z), width) in enumerate(prepared):
        free |= {
            f"y{k}": FreeParameter(y, y - width, y + width),
            f"z{k}": FreeParameter(z, z - width, z + width),
        }
    coordinates = [image.coordinates() for image in images]

    def fit(held: dict[str, float]) -> PoissonFit:
        def templates(values: dict[str, float]) -> list[Floats]:
            shape, stacks = shape_of(values | held), []
            for k, (image, (y, z)) in enumerate(zip(images, coordinates, strict=True)):
                along_y = pixel_profile(shape, y - values[f"y{k}"], image.pixel_arcmin[0])
                along_z = pixel_profile(shape, z - values[f"z{k}"], image.pixel_arcmin[1])
                stacks.append(np.array([along_y * along_z * image.valid, image.valid]))
            return stacks

        loose = {name: parameter for name, parameter in free.items() if name not in held}
        what = ", ".join(image.label for image in images)
        return fit_poisson(what, [image.values for image in images], templates, loose)

    held = {ARM_LENGTH: arm_length_arcmin or USUAL_ARM_LENGTH_ARCMIN}
    result = None
    if arm_length_arcmin is None:
        try:
            result = fit({})
            is_constrained = result.fit.errors[ARM_LENGTH] < 0.25 * result.fit.values[ARM_LENGTH]
            result, held = (result, {}) if is_constrained else (None, held)
        except FitError as error:
            if isinstance(error, BoundError) and error.parameter.startswith(("y", "z")):
                raise
    result = result or fit(held)

    values, errors = result.fit.values | held, result.fit.errors
    has_errors = all(image.is_counts for image in images)
    return [
        ImageFit(
            image=image,
            shape=shape_of(values),
            errors={k: v for k, v in errors.items() if has_errors and k in vars(start)},
            arm_length_held=bool(held),
            centre_arcmin=np.array([values[f"y{k}"], values[f"z{k}"]]),
            centre_error_arcmin=max(errors[f"y{k}"], errors[f"z{k}"]) if has_errors else None,
            patch=Patch(image.values, source, rest, y - values[f"y{k}"], z - values[f"z{k}"]),
        )
        for k, (image, (y, z), (source, rest)) in enumerate(
            zip(images, coordinates, result.components, strict=True)
        )
    ]


def _prepared(image: PsfImage) -> tuple[PsfImage, Floats, float]:
    """The image binned and cropped to what matters, with first guesses of its centre and width."""
    pixel = float(np.sqrt(abs(np.linalg.det(image.steps_arcmin))))
    if (factor := int(_FINEST_PIXEL_ARCMIN / pixel) + 1) > 1:
        valid = _blocks(image.valid.astype(float), factor) == factor**2
        image = replace(
            image,
            values=_blocks(image.values, factor) * valid,
            valid=valid,
            origin_arcmin=image.origin_arcmin + image.steps_arcmin.sum(axis=1) * (factor - 1) / 2,
            steps_arcmin=image.steps_arcmin * factor,
        )
        pixel *= factor
    if not image.values.any():
        raise InputError(f"{image.label}: too many pixels are masked")
    if not image.is_counts:
        # The best fit does not depend on the scale; a nominal one keeps the tolerances sound.
        image = replace(image, values=image.values * (_NOMINAL_COUNTS / image.values.sum()))

    coverage = gaussian_filter(image.valid.astype(float), 1.5 / pixel)
    smooth = gaussian_filter(image.values, 1.5 / pixel) / np.maximum(coverage, 0.2)
    peak = np.array(np.unravel_index(smooth.argmax(), smooth.shape))
    floor = np.percentile(smooth[image.valid], 10)
    if floor > 0.7 * smooth.max():
        raise InputError(f"{image.label}: shows no source, or is too small to hold its core")
    core_area = (smooth > (smooth.max() + floor) / 2).sum() * pixel**2
    centre = image.origin_arcmin + image.steps_arcmin @ peak

    low = np.maximum(peak - int(_REACH_ARCMIN / pixel), 0)
    part = tuple(map(slice, low, peak + int(_REACH_ARCMIN / pixel) + 1))
    origin = image.origin_arcmin + image.steps_arcmin @ low
    image = replace(image, values=image.values[part], valid=image.valid[part], origin_arcmin=origin)
    return image, centre, float(np.clip(1.2 * np.sqrt(core_area), 3, 40))


def _blocks(values: Floats, factor: int) -> Floats:
    """Sums over squares of `factor` pixels. Rows and columns that are left over are dropped."""
    rows, columns = (size // factor for size in values.shape)
    whole = values[: rows * factor, : columns * factor]
    return np.asarray(whole.reshape(rows, factor, columns, factor).sum(axis=(1, 3)))
