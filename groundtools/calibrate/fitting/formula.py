"""The Leicester formula as the calibration fits use it."""

from collections.abc import Mapping
from dataclasses import fields

import numpy as np

from groundtools.compute.fitting import FreeParameter
from groundtools.optics.leicester import Shape
from onboard_model.arrays import Floats

SHAPE_NAMES = tuple(field.name for field in fields(Shape))
ARM_LENGTH = "arm_half_length_arcmin"

# Those of an MXT-like optic near 1 keV: where a fit starts if nothing better is known.
USUAL_CORE_INDEX, USUAL_ARM_STRENGTH, USUAL_ARM_LENGTH_ARCMIN = 1.4, 0.5, 80.0

_IN_WORDS = {
    "core_width_arcmin": "the core's width G",
    "core_index": "the core's index a",
    "arm_strength": "the arms' strength η",
    ARM_LENGTH: "the arms' half-length H",
}


def free_shape(start: Shape) -> dict[str, FreeParameter]:
    """Bounds wide enough for any lobster-eye optic. Without them the fit runs off to NaN."""
    return {
        "core_width_arcmin": FreeParameter(start.core_width_arcmin, 1, 100),
        "core_index": FreeParameter(start.core_index, 0.3, 12),
        "arm_strength": FreeParameter(start.arm_strength, 0, 20),
        ARM_LENGTH: FreeParameter(start.arm_half_length_arcmin, 15, 400),
    }


def bound_cause(name: str, value: float) -> str:
    """For an error message: what it means that a parameter of the shape ended on its bound."""
    return (
        f"the formula cannot describe the image, since {_IN_WORDS[name]} runs to its limit, "
        f"{value:.4g}. An extended or smeared source, a second one, or a background that is not a "
        "plane would do that"
    )


def shape_of(values: Mapping[str, float]) -> Shape:
    """The shape among the values of a fit."""
    return Shape(*(values[name] for name in SHAPE_NAMES))


def pixel_profile(shape: Shape, offset_arcmin: Floats, pixel_arcmin: float) -> Floats:
    """f(x) averaged over each pixel, by three-point Gauss–Legendre."""
    step = np.sqrt(0.15) * pixel_arcmin
    left, middle, right = shape.profile(np.add.outer([-step, 0, step], offset_arcmin))
    return np.asarray((5 * (left + right) + 8 * middle) / 18)


def fwhm_arcmin(shape: Shape) -> float:
    """The full width at half maximum of the formula alone."""
    offsets = np.linspace(0, shape.arm_half_length_arcmin, 4000)
    return 2 * float(np.interp(-0.5, -shape.profile(offsets), offsets))
