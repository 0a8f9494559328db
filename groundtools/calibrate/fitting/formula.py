"""The Leicester formula as the calibration fits use it."""

from dataclasses import fields

import numpy as np
from lmfit import Parameters

from groundtools.calibrate.fitting.likelihood import PoissonFit
from groundtools.compute.fitting import Values
from groundtools.errors import FitError
from groundtools.optics.leicester import Shape

SHAPE_NAMES = tuple(field.name for field in fields(Shape))
ARM_LENGTH = "arm_half_length_arcmin"

#: That of an MXT-like optic near 1 keV: where a fit starts if nothing better is known.
USUAL_SHAPE = Shape(12.8, 1.4, 0.5, 80.0)

#: Wide enough for any lobster-eye optic. Without bounds the fit runs off to NaN.
BOUNDS = dict(zip(SHAPE_NAMES, [(1, 100), (0.3, 12), (0, 20), (15, 400)], strict=True))

_IN_WORDS = (
    "the core's width G",
    "the core's index a",
    "the arms' strength η",
    "the arms' half-length H",
)


def shape_parameters(start: Shape, fixed: Values) -> Parameters:
    """G, a, η and H. Those in `fixed` are held at its values, and the others begin at `start`."""
    parameters = Parameters()
    for name, (low, high) in BOUNDS.items():
        if name in fixed:
            parameters.add(name, fixed[name], vary=False)
        else:
            parameters.add(name, getattr(start, name), min=low, max=high)
    return parameters


def check_shape(what: str, fit: PoissonFit) -> None:
    """Raise a `FitError` that names the cause, if a parameter of the shape ended on its bound."""
    for name, words in zip(SHAPE_NAMES, _IN_WORDS, strict=True):
        if name in fit.on_bounds:
            raise FitError(
                f"{what}: the formula cannot describe the image, since {words} runs to its limit, "
                f"{fit.values[name]:.4g}. An extended or smeared source, a second one, or a "
                "background that is not a plane would do that"
            )


def shape_of(values: Values) -> Shape:
    """The shape among the values of a fit."""
    return Shape(*(values[name] for name in SHAPE_NAMES))


def fwhm_arcmin(shape: Shape) -> float:
    """The full width at half maximum of the formula alone."""
    offsets = np.linspace(0, shape.arm_half_length_arcmin, 4000)
    return 2 * float(np.interp(-0.5, -shape.profile(offsets), offsets))
