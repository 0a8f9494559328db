"""The Leicester formula as the calibration fits use it."""

from dataclasses import fields

import numpy as np

from groundtools.compute.fitting import FreeParameter
from groundtools.optics.leicester import Shape
from onboard_model.arrays import Floats

SHAPE_NAMES = tuple(field.name for field in fields(Shape))
ARM_LENGTH = "arm_half_length_arcmin"


def free_shape(start: Shape) -> dict[str, FreeParameter]:
    """Bounds wide enough for any lobster-eye optic. Without them the fit runs off to NaN."""
    return {
        "core_width_arcmin": FreeParameter(start.core_width_arcmin, 1, 100),
        "core_index": FreeParameter(start.core_index, 0.3, 12),
        "arm_strength": FreeParameter(start.arm_strength, 0, 20),
        ARM_LENGTH: FreeParameter(start.arm_half_length_arcmin, 15, 400),
    }


def shape_of(values: dict[str, float]) -> Shape:
    return Shape(*(values[name] for name in SHAPE_NAMES))


def pixel_profile(shape: Shape, offset_arcmin: Floats, pixel_arcmin: float) -> Floats:
    """f(x) averaged over each pixel, by three-point Gauss–Legendre."""
    step = np.sqrt(0.15) * pixel_arcmin
    left, middle, right = shape.profile(np.add.outer([-step, 0, step], offset_arcmin))
    return np.asarray((5 * (left + right) + 8 * middle) / 18)


def fwhm_arcmin(shape: Shape) -> float:
    offsets = np.linspace(0, shape.arm_half_length_arcmin, 4000)
    return 2 * float(np.interp(-0.5, -shape.profile(offsets), offsets))
