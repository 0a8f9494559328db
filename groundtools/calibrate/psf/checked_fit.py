"""Fit the images of one energy, and make the checks on them that need a fit to decide."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, replace

from groundtools.calibrate.fitting.formula import USUAL_SHAPE
from groundtools.calibrate.fitting.poisson import cstat
from groundtools.calibrate.psf.image_checks import doubtful_zeros, photon_size
from groundtools.calibrate.psf.image_fit import ImageFit, fit_images
from groundtools.calibrate.psf.image_start import Start, prepared
from groundtools.compute.fitting import Values
from groundtools.data.psf_image import PsfImage
from groundtools.data.readings import warn
from groundtools.errors import FitError, InputError
from onboard_model.arrays import Flags

# If two images' first guesses of the width differ by the first factor, the widths are fitted. The
# images are refused if those differ by the second, since two samplings differ by at least 2.
_DOUBTFUL_WIDTHS, _MOST_WIDTH_RATIO = 1.25, 1.6
_FEWEST_FOR_A_WIDTH = 500  # This many counts give the width to about a tenth.
# Zeros are false if they raise the Cash statistic by as much as a hundred missing photons would,
# and by a good share of the χ² that the image has anyway, in cells that hold several photons each.
_COST_OF_FALSE_ZEROS, _SHARE_OF_MISFIT, _CELL_ARCMIN = 200.0, 0.3, 4.0


def checked_fit(images: Sequence[PsfImage], fixed: Values) -> list[ImageFit]:
    """Fit the images of one energy, without the areas of exact zeros that no PSF explains.

    Raises
    ------
    InputError
        If an image shows no source, or two of them differ grossly in width.
    FitError
        If the formula cannot describe an image.
    """
    starts = [prepared(image) for image in images]
    zeros = [doubtful_zeros(one.image) for one in starts]
    masked = [
        one._replace(image=replace(one.image, valid=one.image.valid & ~doubtful))
        for one, doubtful in zip(starts, zeros, strict=True)
    ]
    _check_widths(masked)
    if not any(one.any() for one in zeros):
        return fit_images(starts, fixed)
    try:
        without_zeros = fit_images(masked, fixed)
    except FitError:
        _warn_of_zeros(images, zeros, "but the rest is too little to fit, so they count as data")
        return fit_images(starts, fixed)

    # The zeros beyond the end of an arm are data, and cost the formula next to nothing.
    misfit = sum(float(fit.cell_misfits(_CELL_ARCMIN).sum()) for fit in without_zeros)
    least_cost = _COST_OF_FALSE_ZEROS * max(photon_size(one.image) for one in starts)
    allowed = _statistic(without_zeros) + max(least_cost, _SHARE_OF_MISFIT * misfit)
    for near in (None, without_zeros[0].shape):
        with suppress(FitError):
            if _statistic(with_zeros := fit_images(starts, fixed, near)) < allowed:
                return with_zeros
    _warn_of_zeros(images, zeros, "so they are masked")
    return without_zeros


def _warn_of_zeros(images: Sequence[PsfImage], zeros: Sequence[Flags], outcome: str) -> None:
    for image, doubtful in zip(images, zeros, strict=True):
        if doubtful.any():
            warn(
                image.source,
                f"{doubtful.mean():.1%} of image {image.place} is exact zeros beside many photons, "
                f"as beyond a camera's edge or in a dead column, {outcome}",
            )


def _statistic(fits: Sequence[ImageFit]) -> float:
    return sum(cstat(fit.patch.counts, fit.patch.source + fit.patch.rest) for fit in fits)


def _check_widths(starts: Sequence[Start]) -> None:
    """Refuse images of one energy that differ grossly in width, since one has a wrong scale."""
    ends = min(starts, key=lambda one: one.width), max(starts, key=lambda one: one.width)
    if ends[1].width < _DOUBTFUL_WIDTHS * ends[0].width:
        return
    held = {name: v for name, v in asdict(USUAL_SHAPE).items() if name != "core_width_arcmin"}
    with suppress(FitError):
        fits = [fit_images([one], held)[0] for one in ends]
        narrow, wide = (fit.shape.core_width_arcmin for fit in fits)
        are_bright = all(fit.patch.source.sum() > _FEWEST_FOR_A_WIDTH for fit in fits)
        if are_bright and wide > _MOST_WIDTH_RATIO * narrow:
            raise InputError(
                f"{fits[0].image.label} and {fits[1].image.label} are of one energy, but their "
                f"cores are about {narrow:.1f}′ and {wide:.1f}′ wide; they may have different "
                "scales, so check the size of their pixels"
            )
