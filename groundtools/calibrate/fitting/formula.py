"""The Leicester formula as the calibration fits use it."""

from dataclasses import fields

import numpy as np
from lmfit import Parameters

from groundtools.calibrate.fitting.likelihood import PoissonFit
from groundtools.calibrate.fitting.sky_model import FreePsf
from groundtools.calibrate.fitting.templates import BandedPsf
from groundtools.compute.fitting import Values
from groundtools.errors import FitError
from groundtools.optics.leicester import Shape

SHAPE_NAMES = tuple(field.name for field in fields(Shape))
ARM_LENGTH = "arm_half_length_arcmin"

#: A fit starts from this shape, that of an MXT-like optic near 1 keV, if nothing better is known.
USUAL_SHAPE = Shape(12.8, 1.4, 0.5, 80.0)

#: These bounds are wide enough for any lobster-eye optic. Without them the fit runs off to NaN.
BOUNDS = dict(zip(SHAPE_NAMES, [(1, 100), (0.3, 12), (0, 20), (15, 400)], strict=True))

_IN_WORDS = "core's width G", "core's index a", "arms' strength η", "arms' half-length H"


def free_shape(start: Shape, fixed: Values) -> FreePsf:
    """Return a PSF with one G, a, η and H for all energies, for a fit to vary.

    The parameters in `fixed` are held, and the others begin at `start`.
    """
    parameters = Parameters()
    for name, (low, high) in BOUNDS.items():
        if name in fixed:
            parameters.add(name, fixed[name], vary=False)
        else:
            parameters.add(name, getattr(start, name), min=low, max=high)
    return FreePsf(parameters, lambda _, values: BandedPsf(shape_of(values)))


def check_shape(what: str, fit: PoissonFit) -> None:
    """Raise a `FitError` that names the cause, if a parameter of the shape ended on its bound."""
    for name, words in zip(SHAPE_NAMES, _IN_WORDS, strict=True):
        if name in fit.on_bounds:
            raise FitError(
                f"{what}: the formula cannot describe the image, since the {words} runs to its "
                f"limit, {fit.values[name]:.4g}. An extended or smeared source, a second one, or a "
                "background that is not a plane would do that"
            )


def shape_of(values: Values) -> Shape:
    """Return the formula's shape from the values of a fit."""
    return Shape(*(values[name] for name in SHAPE_NAMES))


def fwhm_arcmin(shape: Shape) -> float:
    """Return the full width at half maximum of the formula alone."""
    offsets = np.linspace(0, shape.arm_half_length_arcmin, 4000)
    return 2 * float(np.interp(-0.5, -shape.profile(offsets), offsets))
